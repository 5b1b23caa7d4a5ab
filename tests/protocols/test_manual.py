"""The examples of docs/language.md and docs/dialects.md do what the pages say.

A `scribble` block whose first line is `// NAME.scr` is that file, and must be valid unless the line
goes on. A `console` block has commands, each followed by all that it prints.
"""
import os
import re
import subprocess

from tool import ROOT, ToolTest


class Manual(ToolTest):
    def test_the_language(self):
        self.run_page("language.md", 11)

    def test_the_dialects(self):
        self.run_page("dialects.md", 2)

    def run_page(self, file, fewest_blocks):
        page = (ROOT / "docs" / file).read_text()
        blocks = re.findall(r"^```(scribble|console)\n(.*?)^```$", page, re.M | re.S)
        self.assertGreaterEqual(len(blocks), fewest_blocks)
        for language, text in blocks:
            if language == "console":
                self.run_transcript(text)
                continue
            name, remark = re.match(r"// (\S+\.(?:nu)?scr)(.*)", text).groups()
            self.write(name, text)
            done = self.troupe("check", name)
            self.assertEqual((done.returncode, bool(done.stderr)),
                             (1, True) if remark else (0, False), done.stderr)

    def run_transcript(self, text):
        path = os.path.dirname(os.environ["TROUPE_PROGRAM"]) + os.pathsep + os.environ["PATH"]
        for step in re.split(r"^\$ ", text, flags=re.M)[1:]:
            command, _, expected = step.partition("\n")
            done = subprocess.run(command, shell=True, cwd=self.folder, text=True, timeout=240,
                                  env={**os.environ, "PATH": path},
                                  stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
            self.assertEqual(done.stdout, expected, command)
