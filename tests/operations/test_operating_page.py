"""Holds docs/operating.md to the script and the program that it describes."""

import os
import re
import subprocess
import tempfile
import unittest
from pathlib import Path

from rig import BUILD, ROOT, output_of
from soak import SCENARIOS

PAGE = (ROOT / "docs/operating.md").read_text()
WITH_HOSTS = ROOT / "scripts/lib/with-hosts"
SKIP = 77


def section(title):
    return PAGE.partition(f"## {title}\n")[2].partition("\n## ")[0]


class OperatingPage(unittest.TestCase):
    def test_warehouse_runs_in_three_namespaces_by_the_commands_shown(self):
        trial = subprocess.run([WITH_HOSTS, "one", "true"], capture_output=True, text=True)
        if trial.returncode == SKIP:
            self.skipTest(trial.stderr.strip())
        printed = output_of(ROOT / "scripts/namespaces").splitlines()
        shown = "".join(re.findall(r"```text\n(.*?)```", section("Across hosts"), re.S))
        self.assertEqual(printed[-1], "1000 completed, 0 failed")
        self.assertEqual([line for line in printed if re.match(r"\w+\$ |\S+ = |\d+ comp", line)],
                         shown.splitlines())

    def test_a_lack_of_namespaces_is_a_skip_with_its_reason_except_under_ci(self):
        folder = self.enterContext(tempfile.TemporaryDirectory())
        Path(folder, "unshare").write_text("#!/bin/sh\necho not permitted >&2; exit 1\n")
        Path(folder, "unshare").chmod(0o755)
        for ci, code in (("", SKIP), ("true", 1)):
            done = subprocess.run([WITH_HOSTS, "one", "true"], capture_output=True, text=True,
                                  env={"PATH": f"{folder}:{os.environ['PATH']}", "CI": ci})
            self.assertEqual(done.returncode, code)
            self.assertIn("Cannot make network namespaces (not permitted)", done.stderr)

    def test_each_setting_exists_with_the_default_shown(self):
        usage = output_of(BUILD / "bin/troupe-node", "--help")
        rows = re.findall(r"^\| `--([\w-]+)` \| ?(\S*) \|", section("Settings"), re.M)
        self.assertEqual(len(rows), section("Settings").count("\n| `"))
        for name, default in rows:
            self.assertIn(f"[TROUPE_{name.upper().replace('-', '_')}]", usage)
            self.assertRegex(usage, rf"--{name} .*[=\[]{default}\b" if default else f"--{name} ")

    def test_each_soak_scenario_is_described(self):
        self.assertEqual(re.findall(r"^\| `([\w-]+)`", section("Soak runs"), re.M), list(SCENARIOS))
