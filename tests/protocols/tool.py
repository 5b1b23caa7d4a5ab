"""Runs the `troupe` program that TROUPE_PROGRAM names, on files in a folder of the test's own."""
import os
import pathlib
import subprocess
import tempfile
import unittest

ROOT = pathlib.Path(__file__).resolve().parents[2]


def protocol(body, roles="A B", before=""):
    """A protocol P. The body is alone on line 2, so an error's column is a place in it."""
    declared = ", ".join("role " + role for role in roles.split())
    return f"{before} global protocol P({declared}) {{\n{body}\n}}\n"


class ToolTest(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = pathlib.Path(folder.name)

    def write(self, name, content):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())

    def troupe(self, *arguments, stdin=""):
        return subprocess.run([os.environ["TROUPE_PROGRAM"], *arguments], cwd=self.folder,
                              input=stdin, capture_output=True, text=True, timeout=240)

    def check(self, source, *flags):
        self.write("P.scr", source)
        return self.troupe("check", "P.scr", *flags)

    def valid(self, source, *flags):
        done = self.check(source, *flags)
        with self.subTest(source=source[:300]):
            self.assertEqual(done.returncode, 0, done.stderr)
        return done

    def wrong(self, source, message, *flags):
        done = self.check(source, *flags)
        with self.subTest(source=source[:300]):
            self.assertEqual(done.returncode, 1, done.stderr)
            self.assertRegex(done.stderr, r"^[\w/]+\.scr:\d+:\d+: ")
            self.assertIn(message, done.stderr)
        return done

    def replay(self, source, role, actions, outcome, *flags):
        """The actions are separated by `;`. The outcome is a word, or the line at fault."""
        self.write("P.scr", source)
        done = self.troupe("replay", "P.scr", "P", role, *flags, stdin=actions.replace(";", "\n"))
        is_violation = isinstance(outcome, int)
        with self.subTest(source=source, actions=actions):
            self.assertEqual(done.stdout.splitlines()[-1:],
                             [f"violation at line {outcome}" if is_violation else outcome],
                             done.stdout + done.stderr)
            self.assertEqual(done.returncode, int(is_violation))
        return done
