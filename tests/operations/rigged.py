import unittest

from rig import Rig


class RiggedTest(unittest.TestCase):
    """Gives each test a Rig, and shows the programs' last words if the test fails."""

    def run(self, result):
        faults = len(result.failures) + len(result.errors)
        with Rig() as self.rig:
            super().run(result)
            if len(result.failures) + len(result.errors) > faults:
                print(self.rig.logs())
