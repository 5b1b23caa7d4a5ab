"""The roles of a valid protocol agree on incarnations, and on what an assertion means."""
from tool import ToolTest, protocol

PLAY = ("--sessions", "40", "--steps", "30")
CLINIC = ("rec L {{ choice at A {{ mild() from A to N; N introduces C; a() from N to C; continue L;"
          " }} or {{ grave() from A to N, B; N introduces C; b() from N to C; {cure}"
          " x() from B to C; continue L; }} or {{ stop() from A to N, B; }} }}")


def loop(body):
    """A repeats the body for as long as it likes."""
    return (f"rec L {{ choice at A {{ go() from A to B; {body} continue L; }}"
            " or { stop() from A to B; } }")


def rounds(body, start="A introduces C; go() from A to B;"):
    return (f"rec L {{ choice at A {{ {start} par {{ continue L; }} and {{ {body} }} }}"
            " or { stop() from A to B; } }")


class AgreementTest(ToolTest):
    def runs(self, source, *flags):
        self.valid(source, *flags)
        done = self.troupe("simulate", "P.scr", "P", *PLAY, *flags)
        with self.subTest(source=source):
            self.assertEqual(done.returncode, 0, done.stderr)
            self.assertNotIn("never took", done.stdout)


class Incarnations(AgreementTest):
    def test_branches_of_a_par_share_one(self):
        self.runs(protocol(loop("A introduces C; par { m() from A to B; } and { x() from C to B; }"
                                " and { y() from B to C; }")))

    def test_an_introduced_role_introduces(self):
        self.runs(protocol(loop("A introduces C; C introduces D; x() from D to B;")))
        self.runs(protocol(loop("A introduces C; hi() from B to C; rec M { choice at C {"
                                " C introduces D; more() from C to B; x() from B to D; continue M;"
                                " } or { enough() from C to B; } }")))

    def test_two_introducers_in_one_loop(self):
        self.runs(protocol(loop("A introduces C; B introduces D; x() from C to D;"
                                " y() from D to C;")))

    def test_members_of_a_group_introduce(self):
        self.runs(protocol("rec L { choice at M { job() from M to W[i]; W[i] introduces C;"
                           " ask() from M to C; x() from C to W[i], M; continue L; }"
                           " or { stop() from M to W[1..N]; } }", "M W[1..N]"), "-D", "N=5")

    def test_each_open_round_has_its_own(self):
        self.runs(protocol(rounds("ticket(k: int) from B to C, A; B introduces D;"
                                  " x() from D to C; back(v: int) from C to A where v == k;")))

    def test_a_role_that_cannot_know_which_is_refused(self):
        done = self.wrong(protocol(CLINIC.format(cure=""), "A N B"),
                          "x() from B to C#1 may never be read")
        self.assertIn("N introduces C#1", done.stderr)
        self.runs(protocol(CLINIC.format(cure="meet() from N to B;"), "A N B"))

    def test_news_of_one_that_comes_through_another_branch_is_refused(self):
        self.wrong(protocol("par { m() from A to B; } and { n() from B to D; A introduces C;"
                            " x() from C to D; }", "A B D"), "x() from C#1 to D may never be read")

    def test_newcomers_that_may_get_each_others_messages_are_refused(self):
        def parcels(order):
            return protocol(loop(f"A introduces C; choice at C {{ {order} parcel() from B to D;"
                                 " got() from D to C; } or { nothing() from C to B; }"))
        self.wrong(parcels("want() from C to B; C introduces D;"),
                   "parcel() from B to D#1 may mix up two incarnations:"
                   " B is at work for C#1, and D#1 for C#2")
        self.runs(parcels("C introduces D; want() from C to B;"))

    def test_so_are_those_whose_messages_may_be_read_in_each_others_place(self):
        for body in ("want() from C to B; C introduces D; x() from D to B; } or { n() from C to B;",
                     "C introduces D; x() from D to B; } or { C introduces D; y() from D to B;"):
            self.wrong(protocol(loop(f"A introduces C; choice at C {{ {body} }}")),
                       "may mix up two incarnations")

    def test_and_those_of_open_rounds(self):
        def parcels(order):
            return protocol(rounds(f"choice at B {{ {order} parcel() from S to D;"
                                   " got() from D to B; } or { nothing() from B to S; }"
                                   " bye() from B to C;") + " end() from B to S;", "A B S")
        self.wrong(parcels("want() from B to S; B introduces D;"), "may mix up two incarnations")
        self.runs(parcels("B introduces D; want() from B to S;"))

    def test_a_projected_file_loads_without_the_fields_of_others(self):
        self.write("P.scr", protocol(
            "A introduces C; " + rounds("x(v: int) from C to B where v == k;", "go() from A to B;"
                                        " n(k: int) from B to C;").replace(
                "stop() from A to B;", "stop() from A to B; end() from B to C;")
            + " bye() from C to D;", "A B D"))
        local = self.troupe("project", "P.scr", "P", "D").stdout
        self.assertIn("x(v: int) from C to B", local)
        self.replay(local, "D", "C?bye()", "complete")

    def test_a_call_waits_for_its_player_to_be_introduced(self):
        child = "aux global protocol Q(role X, role Y, role Z) { m() from X to Y, Z; }"
        self.runs(protocol("m() from A to B; A introduces C; Q(B, C, new Z);", before=child))
        self.runs(protocol("A introduces C; m() from B to C; Q(B, C, new Z);", before=child))
        self.runs(protocol("A introduces D; A introduces C; Q(D, C, new Z);", "A", child))
        self.runs(protocol("A introduces C; m() from A to B; Q(B, C, new Z);", before=child))
        self.runs(protocol(rounds("Q(C, B, new Z); Q(A, C, new Z);"), before=child))


class Types(AgreementTest):
    def test_a_label_has_one_payload_while_rounds_are_open(self):
        source = protocol(rounds("ok() from B to A; stop(int) from A to B;", "go() from A to B;"))
        self.wrong(source, "while a round is open; give them different labels")

    def test_it_may_have_another_once_they_have_ended(self):
        self.runs(protocol(rounds("m() from A to B;", "go() from A to B;") + "m(int) from A to B;"))


class DeepBuffers(AgreementTest):
    def test_messages_that_are_stuck_behind_each_other_are_refused(self):
        def crossing(reply):
            return protocol(f"par {{ x() from D to B; {reply} p() from A to B; }} and {{"
                            " q() from A to B; go() from A to D; y() from D to B; }", "A B D")
        done = self.wrong(crossing(""), "may never be read")
        self.assertIn("a run that shows it:", done.stderr)
        self.runs(crossing("seen() from B to A;"))


class Budget(AgreementTest):
    @staticmethod
    def kinds(count, more=""):
        """A server whose loop introduces many kinds of role, each of which is counted apart."""
        branches = "".join(f"A introduces C{n}; go{n}() from A to B; x() from C{n} to B;"
                           " continue L; } or { " for n in range(count))
        return protocol(f"rec L {{ choice at A {{ {branches} stop() from A to B; }} }} {more}",
                        "A B N" if more else "A B")

    def test_independent_loops_do_not_multiply(self):
        clients = [f"W{n}" for n in range(8)]
        loops = " } and { ".join(
            f"rec L {{ choice at {w} {{ ask() from {w} to M; ok() from M to {w}; continue L; }}"
            f" or {{ bye() from {w} to M; }} }}" for w in clients)
        source = protocol(f"M introduces C; hi() from C to M; par {{ {loops} }}",
                          "M " + " ".join(clients))
        self.assertEqual(self.valid(source, "--max-states", "20000").stdout, "P.scr: P is valid\n")

    def test_an_endless_loop_hides_no_fault_beside_it(self):
        self.wrong(protocol("par { rec L { a() from A to B; b() from B to A; continue L; } } and {"
                            " n(k: int) from W[1..2] to M;"
                            " c(v: int) from W[1] to W[2] where v == k; }", "A B M W[1..2]"),
                   "may mean different values by k")

    def test_past_the_budget_the_result_line_says_so(self):
        self.assertEqual(self.valid(self.kinds(8), "--max-states", "50000").stdout,
                         "P.scr: P is valid; agreement is past the budget and only sampled\n")
        self.runs(self.kinds(8), "--max-states", "50000")

    def test_the_sample_finds_a_fault_that_comes_late(self):
        late = "m() from A to B; m() from B to A;" * 20 + CLINIC.format(cure="")
        done = self.wrong(self.kinds(8, late), "x() from B to C#", "--max-states", "50000")
        self.assertIn("a run that shows it:", done.stderr)


class Assertions(AgreementTest):
    COMPARED = protocol("n(k: int) from A to B, C; c(v: int) from B to C where v == k;", "A B C")

    def test_a_multicast_repeats_a_value_that_its_receivers_compare(self):
        self.replay(self.COMPARED, "A", "B!n(1);C!n(1)", "complete")
        done = self.replay(self.COMPARED, "A", "B!n(1);C!n(2)", 2)
        self.assertIn("k is 2 here and was 1 for B", done.stdout)
        group = protocol("n(k: int, j: int) from M to W[1..N];"
                         " c(v: int) from W[i:1..N-1] to W[i+1] where v == k;", "M W[1..N]")
        self.replay(group, "M", "W[1]!n(1, 1);W[2]!n(1, 2);W[3]!n(2, 1)", 3, "-D", "N=3")
        self.runs(group, "-D", "N=3")

    def test_so_does_the_senders_projected_file(self):
        self.write("P.scr", self.COMPARED)
        self.replay(self.troupe("project", "P.scr", "P", "A").stdout, "A", "B!n(1);C!n(2)", 2)

    def test_other_values_may_differ(self):
        self.replay(protocol("n(k: int) from A to B, C; c(v: int) from B to A where v == k;",
                             "A B C"), "A", "B!n(1);C!n(2);B?c(1)", "complete")

    def test_each_members_branch_has_its_own_value(self):
        self.runs(protocol("par[i:1..N] { n(k: int) from W[i] to M, V[i];"
                           " c(v: int) from M to V[i] where v == k; }", "M W[1..N] V[1..N]"),
                  "-D", "N=3")

    def test_values_from_different_senders_are_refused(self):
        self.wrong(protocol("n(k: int) from W[1..2] to M;"
                            " c(v: int) from W[1] to W[2] where v == k;", "M W[1..2]"),
                   "W[1] and W[2] may mean different values by k")

    def test_a_sender_must_know_which_assertion_applies(self):
        self.wrong(protocol("choice at A { a() from A to C; m() from A to B;"
                            " x(v: int) from B to C where v > 0; } or { b() from A to C;"
                            " m() from A to B; x(v: int) from B to C where v < 0; }", "A B C"),
                   "B cannot know that it must meet 'v ")

    def test_rounds_that_may_overtake_each_other_are_refused(self):
        self.wrong(protocol(rounds("ask() from B to D; choice at D { a() from D to B;"
                                   " p(v: int) from B to A where v == k; } or { b() from D to B;"
                                   " q(v: int) from B to A where v == k; }",
                                   "go(k: int) from A to B;") + " bye() from B to D;", "A B D"),
                   "B and A may mean different values by k")

    def test_stand_ins_solve_equalities_of_every_type(self):
        for kind in ("int", "real", "str", "bytes", "bool", "list<str>", "map<str, list<real>>"):
            self.runs(protocol(f"n(k: {kind}) from A to B; c(u: {kind}, v: {kind}) from B to A"
                               " where u == v && k == v;"))
        self.runs(protocol("n(k: int, j: int) from A to B where k == 987654321 * 1000;"
                           " c(v: int) from B to A where 7 - (v + j * 31) == k * 13;"))
