"""What users built with the release: their source, their command lines and their libraries."""

import re
import shutil

from rig import output_of, until
from versions import HOME, NEW, OLD, ReleaseTest


def usage_of(version, program, *words):
    text = output_of(version.program(program), *words, "--help")
    names = set(re.findall(r"(?<=[ ,])--?[A-Za-z][\w-]*|TROUPE_\w+", text))
    listing = re.split("(?i)\nsubcommands:\n", text)[1:]
    return names, re.findall(r"^  (\w+) ", "".join(listing), re.MULTILINE)


class Source(ReleaseTest):
    def test_the_starter_and_the_tutorial_run(self):
        self.assertEqual(output_of(HOME / "starter/hello"), "Hello, world!")
        self.assertIn("PASSED", output_of(HOME / "starter/greeter_test"))
        self.assertEqual(output_of(HOME / "tutorial/guess", "--secret", "7"),
                         "found 7 in 4 tries\ngame over")

    def test_the_examples_run(self):
        text = self.rig.folder / "text"
        text.write_text("tea tea")
        for words, line in [(["ping-pong"], "hello, world"),
                            (["warehouse", "--sessions", 100], "100 completed, 0 failed"),
                            (["savina", "fibonacci", "--n", 10], "result: 55"),
                            (["wordcount", text], "tea\t2"),
                            (["barbers", "none"], "  actors left waiting: 0")]:
            self.assert_ends_with(self.start(NEW, *words), line)

    def test_every_command_flag_and_variable_is_still_there(self):
        commands = [["troupe"], ["troupe-broker"], ["troupe-node"]]
        for command in commands:
            names, subcommands = usage_of(OLD, *command)
            self.assertIn("--help", names)
            self.assertEqual(names - usage_of(NEW, *command)[0], set(), command)
            commands += [[*command, each] for each in subcommands]
        self.assertIn(["troupe", "trace", "draw"], commands)


class ActorLibraries(ReleaseTest):
    def check(self, library):
        bus = self.broker(NEW)
        node = self.start(NEW, "troupe-node", "--bus", bus, "--load", library)
        until(lambda: node.silent or node.holding("ready"), "the node to start or end")
        if node.silent:
            self.assertEqual((node.wait(), len(node.lines)), (1, 1))
            self.assertIn("rebuild it", node.lines[0])
        else:
            self.assert_purchases(NEW, bus)

    def test_one_works_or_is_refused_while_the_release_is_still_installed(self):
        self.assertNotIn("not found", output_of("ldd", OLD.library("warehouse")))
        self.check(OLD.library("warehouse"))

    def test_one_works_or_is_refused_once_the_release_is_gone(self):
        library = shutil.copy(OLD.library("warehouse"), self.rig.folder)
        script = self.rig.folder / "forget.cmake"
        script.write_text(f'file(RPATH_REMOVE FILE "{library}")')
        output_of("cmake", "-P", script)
        self.assertNotIn(f"{OLD.prefix}/", output_of("ldd", library))
        self.check(library)
