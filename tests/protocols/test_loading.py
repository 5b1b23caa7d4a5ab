"""What release 0.1.0 could run still loads, with a warning where `check` refuses it."""
from tool import ToolTest, protocol

WARNING = "warning: troupe check refuses this: "
AT_FIVE = protocol("hi() from M to W[1..N]; choice at M { a() from M to W[1];"
                   " c() from M to W[5..N]; } or { b() from M to W[1]; }", "M W[1..N]")
GROWING = "aux global protocol Q(role X, role Y) { q() from X to Y; Q(Y, new Y); }"


class Risks(ToolTest):
    def only_warns(self, source, reason, role):
        self.wrong(source, reason)
        for words in (["gen", "P.scr", "-o", "."], ["project", "P.scr", "P", "-o", "."]):
            done = self.troupe(*words)
            self.assertEqual(done.returncode, 0, done.stderr)
            self.assertIn(WARNING, done.stderr)
            self.assertIn(reason, done.stderr)
            self.assertNotIn("error", done.stderr)
        self.assertIn("struct P ", (self.folder / "P.hpp").read_text())
        done = self.troupe("check", f"P_{role}.scr")
        self.assertEqual((done.returncode, done.stderr), (0, ""))

    def test_a_fault_at_a_further_size(self):
        self.only_warns(AT_FIVE, "(with N=5)", "M")
        done = self.troupe("simulate", "P.scr", "P", "-DN=4")
        self.assertEqual((done.returncode, done.stderr), (0, ""))

    def test_a_rule_that_fails_only_at_unequal_sizes(self):
        self.only_warns(protocol("par { m() from M to W[1..N]; } and { m() from M to W[K+1..N];"
                                 " v() from M to V[1..K]; }", "M W[1..N] V[1..K]"), "N=3)", "M")
        self.assertEqual(self.troupe("simulate", "P.scr", "P", "-DN=2", "-DK=2").returncode, 0)

    def test_a_fault_of_agreement(self):
        self.only_warns(protocol("par { m() from A to B; } and { n() from B to D; A introduces C;"
                                 " x() from C to D; }", "A B D"), "may never be read", "D")

    def test_growth_in_a_branch_that_is_never_taken(self):
        self.only_warns(protocol("choice at A { a() from A to B; Q(B, new Y); }"
                                 " or { b() from A to B; }", before=GROWING), "Q recurses", "B")

    def test_a_load_that_asks_for_no_warnings_logs_it_and_runs(self):
        self.write("P.scr", protocol("m() from A to B;") + GROWING.removeprefix("aux"))
        done = self.troupe("simulate", "P.scr", "P")
        self.assertEqual(done.stdout, "20 sessions, 0 violations, 0 failed\n")
        self.assertIn(WARNING + "Q recurses on every path", done.stderr)

    def test_a_run_that_does_grow_is_stopped(self):
        self.write("P.scr", GROWING.removeprefix("aux"))
        done = self.troupe("simulate", "P.scr", "Q", "--sessions", "1")
        self.assertEqual(done.returncode, 1, done.stderr)
        self.assertIn("1 failed", done.stdout)

    def test_a_fault_at_an_equal_size_is_an_error_even_after_such_a_fault(self):
        self.write("P.scr", protocol(
            "hi() from A to W[1..N]; par { m() from A to B; } and { n() from B to D;"
            " A introduces C; x() from C to D; } choice at A { a() from A to W[1];"
            " c() from A to W[4..N]; } or { b() from A to W[1]; }", "A B D W[1..N]"))
        done = self.troupe("gen", "P.scr", "-o", ".")
        self.assertEqual(done.returncode, 1)
        self.assertRegex(done.stderr, r"error: .*\(with N=4\)")
