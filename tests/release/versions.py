"""A release and this tree, side by side, as scripts/check-release has built them."""

import os
from pathlib import Path

from rig import SoakNode, output_of
from rigged import RiggedTest

HOME = Path(os.environ["RELEASE_HOME"])
SOURCE = HOME / "source"


class Version:
    """An installed Troupe, and the release's programs as they were built against it."""

    def __init__(self, name, prefix):
        self.name, self.prefix, self.programs = name, Path(prefix), HOME / name

    def program(self, name):
        return (self.prefix if name.startswith("troupe") else self.programs) / "bin" / name

    def library(self, name):
        return self.programs / f"lib/troupe/{name}.so"

    def troupe(self, *words):
        return output_of(self.program("troupe"), *map(str, words))


OLD = Version("old", os.environ["RELEASE_PREFIX"])
NEW = Version("new", os.environ["CURRENT_PREFIX"])


class ReleaseTest(RiggedTest):
    def start(self, version, program, *words, **options):
        return self.rig.start(f"{version.name} {program}", version.program(program), *words,
                              **options)

    def broker(self, version, *flags):
        """Returns its URL."""
        broker = self.start(version, "troupe-broker", "--listen", "tcp://127.0.0.1:0", *flags)
        return broker.wait_for("listening on ").split()[0]

    def node(self, version, bus, library, *flags):
        node = self.start(version, "troupe-node", "--bus", bus, "--threads", 1, "--load",
                          version.library(library), *flags)
        node.wait_for("ready")
        return node

    def soak_node(self, version, bus, *flags):
        node = self.start(version, "soak-node", "--bus", bus, "--threads", 2, *flags,
                          kind=SoakNode)
        node.wait_for("ready")
        return node

    def assert_ends_with(self, process, line, code=0):
        self.assertEqual((process.wait(), process.lines[-1:]), (code, [line]), process.name)

    def assert_purchases(self, version, bus, *flags):
        self.assert_ends_with(self.start(version, "warehouse", "--bus", bus, "--sessions", 20,
                                         *flags), "20 completed, 0 failed")
