"""The build under test, and a fresh installation of it."""

import os
import subprocess
import tempfile
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("BUILD_FOLDER", ROOT / "build"))


def clean_environment():
    return {name: value for name, value in os.environ.items() if not name.startswith("TROUPE_")}


def temporary_folder(case):
    return Path(case.enterContext(tempfile.TemporaryDirectory()))


class Installed(unittest.TestCase):
    """Has `prefix`, whose programs are on the PATH of `environment`, and an empty `folder`."""

    def setUp(self):
        self.folder = temporary_folder(self)
        self.prefix = temporary_folder(self)
        self.environment = clean_environment()
        self.environment["PATH"] = f"{self.prefix}/bin:{os.environ['PATH']}"
        self.succeed("cmake", "--install", BUILD, "--prefix", self.prefix)

    def attempt(self, *command):
        return subprocess.run(command, cwd=self.folder, env=self.environment, text=True,
                              stdout=subprocess.PIPE, stderr=subprocess.STDOUT, timeout=300)

    def succeed(self, *command):
        done = self.attempt(*command)
        self.assertEqual(done.returncode, 0, done.stdout)
        return done.stdout
