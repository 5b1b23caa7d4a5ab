"""The sizes that `check` explores, and protocols that grow without end."""
from tool import ROOT, ToolTest, protocol

GROUP = "M W[1..N]"
SPREAD = protocol("m() from M to W[1..N];", GROUP)


def wrong_from(members):
    """These members are never told of the second branch."""
    return protocol(f"hi() from M to W[1..N]; choice at M {{ a() from M to W[1];"
                    f" c() from M to W[{members}]; }} or {{ b() from M to W[1]; }}", GROUP)


class Sizes(ToolTest):
    def test_the_named_size_is_explored(self):
        self.assertIn("explored at N=2, N=3, N=4, N=9\n", self.valid(SPREAD, "-DN=9").stdout)
        hidden = wrong_from("2..N/2/2/2")
        self.assertNotIn("N=16", self.valid(hidden).stdout)
        self.wrong(hidden, "(with N=16)", "-DN=16")

    def test_sizes_around_constants_are_explored(self):
        self.wrong(wrong_from("7..N"), "(with N=7)")
        self.wrong(wrong_from("4..N-4"), "(with N=8)")
        self.valid(wrong_from("7..N"), "-DN=6")

    def test_parameters_are_explored_at_unequal_values(self):
        for more in ("", " X[1..I] Y[1..J]"):
            others = "hi() from M to X[1..I], Y[1..J];" if more else ""
            self.wrong(protocol(f"hi() from M to V[1..K]; {others} choice at M {{"
                                " a() from M to W[1..N]; } or { b() from M to W[1..K]; }",
                                GROUP + " V[1..K]" + more), "K=2, N=3)")

    def test_sizes_that_no_session_can_have_are_passed_over(self):
        done = self.valid(protocol("m() from W[i:1..N] to V[i]; e() from W[1] to V[1..K];",
                                   "W[1..N] V[1..K]"), "-DK=3", "-DN=3")
        self.assertIn("explored at K=2 N=2, K=3 N=2, K=3 N=3\n", done.stdout)

    def test_a_named_size_past_the_budget_is_not_called_explored(self):
        for flags in (["-DN=500", "--max-states", "1000"], ["-DN=6000"]):
            self.assertEqual(self.valid(SPREAD, *flags).stdout,
                             "P.scr: P is valid, explored at N=2, N=3, N=4; past the budget and"
                             f" not explored: {flags[0][2:]}\n")

    def test_an_index_that_needs_a_larger_group_suggests_its_size(self):
        self.wrong(protocol("m() from M to W[1..N]; r() from W[30] to M;", GROUP), "-D N=30")
        self.wrong(protocol("m() from M to W[1..N], V[1..K]; r() from V[3] to M;",
                            GROUP + " V[1..K]"), "with -D K=3\n")
        never = self.wrong(protocol("m() from M to W[N+1];", GROUP), "out of range")
        self.assertNotIn("-D", never.stderr)

    def test_large_groups_are_decided_in_few_states(self):
        for example, size in (("savina/micro/Big.scr", 6), ("wordcount/WordCount.scr", 20)):
            done = self.valid((ROOT / "examples" / example).read_text(), f"-DN={size}",
                              "--max-states", "20000")
            self.assertTrue(done.stdout.endswith(f"N=4, N={size}\n"), done.stdout)

    def test_a_fault_in_an_all_to_all_group_is_found(self):
        big = (ROOT / "examples/savina/micro/Big.scr").read_text()
        self.wrong(big.replace("1..N]", "1..6]").replace("Peer[i+1..N]", "Peer[i+1..5]")
                   .replace("..N", "..6").replace("i+1..6", "i+1..5"), "Peer[6]")

    def test_branches_that_block_each_others_buffers_deadlock(self):
        self.wrong(protocol("par { p() from D to C; y() from C to R; x() from S to R; }"
                            " and { m() from S to R; q() from R to C; z() from D to C; }",
                            "S R C D"), "may deadlock")


class Growth(ToolTest):
    def test_a_call_that_recurses_on_every_path_is_reported(self):
        for body in ("m() from A to B; P(B, new B);",
                     "choice at A { a() from A to B; P(B, new B); }"
                     " or { b() from A to B; P(A, new B); }",
                     "par { m() from A to B; } and { P(B, new B); }",
                     "rec L { choice at A { a() from A to B; continue L; }"
                     " or { b() from A to B; } } P(B, new B);",
                     "rec L { m() from A to B; P(B, new B); continue L; }"):
            self.wrong(protocol(body), "P recurses on every path, so")

    def test_recursion_through_other_protocols_is_reported_where_it_is(self):
        others = """aux global protocol Q(role X, role Y) { q() from X to Y; do R(Y, X); }
            aux global protocol R(role X, role Y) { r() from X to Y; S(Y, new Y); }
            aux global protocol S(role X, role Y) { s() from X to Y; Q(Y, new Y); }"""
        done = self.wrong(protocol("Q(A, new Y);", "A", others),
                          "Q recurses on every path, here through S")
        self.assertNotIn("P recurses", done.stderr)

    def test_one_way_out_is_enough(self):
        self.valid(protocol("m() from A to B; Q(B, new Y);", before="""
            aux global protocol Q(role X, role Y) {
              choice at X { a() from X to Y; P(Y, new B); } or { b() from X to Y; } }"""))
        self.valid(protocol("choice at A { a() from A to B; P(B, new B); }"
                            " or { rec L { t() from A to B; continue L; } }"))
