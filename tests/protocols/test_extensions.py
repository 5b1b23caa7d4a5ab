"""The forms that Troupe adds, through `check`, `replay` and projected files."""
import json

from tool import ToolTest, protocol

GROUP = "A W[1..N]"
STREAM = """aux global protocol Stream(role X, role Y) {
  rec L { choice at X { item() from X to Y; continue L; } or { end() from X to Y; } } }"""
ROUNDS = protocol("""rec L { choice at P {
    put(x: int) from P to B;
    par { continue L; } and {
      give(y: int) from B to C; ack(z: int) from C to B where z == y;
      done(w: int) from B to P where w == x;
    }
  } or { exit() from P to B; } }
  exit() from B to C;""", "P B C")
VISITS = protocol("""rec L { choice at S {
    S introduces C; next() from S to R; hello() from R to C; bye() from C to S; continue L;
  } or { end() from S to R; } }""", "S R")
TREE = protocol("""ask() from A to B; choice at B {
    par { P(B as A, new B); } and { P(B, new B); } sum() from B to A;
  } or { leaf() from B to A; }""")


class Types(ToolTest):
    def test_built_in_types(self):
        for written, good, bad in [
                ("int", "-9223372036854775808", "9223372036854775808"), ("int", "1", "1.5"),
                ("nat", "18446744073709551615", "-1"), ("real", "3", '"3"'), ("bool", "true", "1"),
                ("str", '"a)(!"', "null"), ("string", '""', "[]"), ("bytes", '"00ff"', "7"),
                ("list<list<nat>>", "[[1], []]", "[[-1]]"), ("int, int", "1, 2", "1"),
                ("", "", "1"), ("map<int, str>", '{"1": "a"}', '{"x": "a"}')]:
            source = protocol(f"m({written}) from A to B;")
            self.replay(source, "A", f"B!m({good})", "complete")
            self.replay(source, "B", f"A?m({bad})", 1)
        self.wrong(protocol("m(list) from A to B;"), "list<T>")

    def test_a_declared_type_is_any_one_value(self):
        source = protocol("m(int) from A to B;", before='data <cpp> "T" from "t.hpp" as int;')
        self.replay(source, "A", 'B!m({"a": [null]})', "complete")
        self.replay(source, "A", "B!m()", 1)


class Groups(ToolTest):
    def test_either_name_refers_to_a_role(self):
        source = "global protocol P(role Sink as S, role Worker[1..N] as W) {" \
                 " m() from Sink to W[1..N]; r() from Worker[N] to S; }"
        self.replay(source, "Worker[2]", "Sink?m();S!r()", "complete", "-D", "N=2")
        drawn = self.troupe("fsm", "P.scr", "P", "Sink", "-DN=1", "--format", "json")
        self.assertEqual(json.loads(drawn.stdout), {
            "initial": 0, "terminal": 2, "edges": [[0, "W[1]!m()", 1], [1, "W[1]?r()", 2]]})

    def test_sends_ascend_and_gathers_take_any_order(self):
        source = protocol("m() from A to W[1..N]; r() from W[1..N] to A;", GROUP)
        self.replay(source, "A", "W[1]!m();W[2]!m();W[2]?r();W[1]?r()", "complete", "-DN=2")
        self.replay(source, "A", "W[2]!m()", 1, "-DN=2")
        self.replay(source, "A", "W[1]!m();W[2]!m();W[2]?r();W[2]?r()", 4, "-DN=2")
        self.replay(protocol("r() from W[i:1..N] to A;", GROUP), "A", "W[2]?r()", 1, "-DN=2")

    def test_a_picked_member_holds_for_the_branch(self):
        source = protocol("rec L { choice at A { job() from A to W[i]; done() from W[i] to A;"
                          " continue L; } or { end() from A to W[1..N]; } }", GROUP)
        self.valid(source)
        self.replay(source, "A", "W[3]!job();W[3]?done();W[1]!job();W[3]?done()", 4, "-DN=3")
        self.wrong(protocol("choice at A { job() from A to W[i]; }", GROUP), "may deadlock")
        self.wrong(protocol("m() from A to W[i];", GROUP), "i is neither a parameter")

    def test_indices_are_proved_at_the_sizes_given(self):
        third = protocol("m() from A to W[1..N]; x() from W[3] to A;", GROUP)
        self.wrong(third, "W[3] is out of range", "-DN=2")
        self.assertIn("explored at N=3, N=4", self.valid(third, "-DN=50").stdout)
        ring = protocol("m() from W[i:1..N] to W[i % N + 1];", "W[1..N]")
        self.assertIn("explored at N=2, N=3, N=4", self.valid(ring).stdout)
        self.assertIn("explored at N=2\n", self.valid(ring, "-DN=2").stdout)
        self.wrong(ring, "must be different roles", "-DN=1")
        self.wrong(ring, "has no members", "-DN=0")
        self.wrong(ring, "limit of 100000 members", "-DN=100001")
        self.wrong(protocol("m() from A to W[1 / (N - N)];", GROUP), "divides by zero")

    def test_a_group_can_be_passed_to_a_call(self):
        source = protocol("do Q(A, W[2..N]); x() from A to W[1];", GROUP,
                          "aux global protocol Q(role X, role Y[1..K]) { m() from X to Y[1..K]; }")
        self.replay(source, "A", "W[2]!m();W[3]!m();W[1]!x()", "complete", "-DN=3")

    def test_everyone_talking_to_everyone_is_checked_pair_by_pair(self):
        source = protocol("par[i:1..N] { par[j:i+1..N] { Stream(W[i], W[j]);"
                          " Stream(W[j], W[i]); } }", "W[1..N]", STREAM)
        self.valid(source, "--max-states", "5000")
        self.replay(source, "W[60]", "W[120]!item();W[1]?end();W[1]!item()", "incomplete",
                    "-DN=120")


class Parallel(ToolTest):
    def test_what_follows_waits_for_all_branches(self):
        source = protocol("par { a() from A to B; } and { b() from B to A; } c() from A to B;")
        self.replay(source, "A", "B?b();B!a();B!c()", "complete")
        self.replay(source, "A", "B!a();B!c()", 2)

    def test_branches_may_not_share_a_message(self):
        self.wrong(protocol("par { m(int) from A to B; } and { m(str) from A to B; }"), "both send")
        self.wrong(protocol("par[i:1..N] { m() from A to W[i]; m() from A to B; }", GROUP + " B"),
                   "both send m() from A to B")
        self.valid(protocol("par { m() from A to B; } and { m() from B to A; }"))

    def test_a_message_may_block_the_one_that_is_awaited(self):
        self.valid(protocol("par { Stream(A, B); } and { Stream(B, A); }", before=STREAM))
        self.wrong(protocol("par { go() from A to C; ok() from C to B; } and { x() from D to B; }"
                            " par { choice at A { a() from A to B; c() from A to C; }"
                            " or { b() from A to B; } } and { y() from D to C; }", "A B C D"),
                   "C may deadlock")

    def test_a_branch_may_starve_while_its_role_is_busy(self):
        self.wrong(protocol("par { rec L { t() from A to C; continue L; } } and {"
                            " choice at A { a() from A to B; c() from B to C; }"
                            " or { b() from A to B; } }", "A B C"), "C may starve")

    def test_a_choice_may_start_with_a_par(self):
        source = protocol("choice at A { par { a() from A to B; } and { b() from A to B; } }"
                          " or { c() from A to B; }")
        self.valid(source)
        self.replay(source, "B", "A?b();A?a()", "complete")
        self.replay(source, "B", "A?b();A?c()", 2)

    def test_open_rounds_keep_their_own_values(self):
        self.valid(ROUNDS)
        self.replay(ROUNDS, "B", "P?put(1);P?put(2);C!give(7);P?put(3);C!give(8);C?ack(7);"
                    "C!give(9);P!done(1);P?exit();C?ack(8);C?ack(9);P!done(2);P!done(3);C!exit()",
                    "complete")
        self.replay(ROUNDS, "B", "P?put(1);P?put(2);C!give(7);C?ack(7);P!done(2)", 5)
        self.replay(ROUNDS, "B", "P?put(1);C!give(1);P?exit();C!exit()", 4)
        self.replay(ROUNDS, "C", "B?give(5);B?give(6);B!ack(5);B!ack(6);B?exit()", "complete")
        self.replay(ROUNDS, "C", "B?give(5);B?exit()", 2)
        self.replay(ROUNDS, "C", "B?give(5);" * 50 + "B!ack(5);" * 51, 101)

    def test_a_role_in_open_rounds_must_be_told_of_their_end(self):
        self.wrong(ROUNDS.replace("exit() from B to C;", ""), "C may deadlock")
        self.wrong(protocol("rec L { m() from A to B; par { continue L; } and { continue L; } }"),
                   "only one branch")


class NewActors(ToolTest):
    def test_a_child_session_is_a_call_and_a_return(self):
        self.valid(TREE, "--unfair")
        self.replay(TREE, "B", "A?ask();call P;call P;return P;return P;A!sum()", "complete")
        self.replay(TREE, "B", "A?ask();call P;return P;call P;return P;A!sum()", "complete")
        self.replay(TREE, "B", "A?ask();call P;return P;A!sum()", 4)
        self.replay(TREE, "B", "A?ask();call P;call P;call P", 4)

    def test_branches_that_start_the_same_call_may_return_in_any_order(self):
        source = protocol("par { Stream(A, new Y); a() from A to B; }"
                          " and { Stream(A, new Y); b() from A to B; }", before=STREAM)
        self.valid(source)
        for first, second in ("ab", "ba"):
            self.replay(source, "A", f"call Stream;return Stream;B!{first}();"
                        f"call Stream;return Stream;B!{second}()", "complete")

    def test_a_protocol_that_runs_as_a_child_is_checked_though_aux(self):
        self.wrong(protocol("Q(A, new Y);", "A", "aux global protocol Q(role X, role Y)"
                            " { choice at X { m() from Y to X; } }"), "Y cannot send here")

    def test_an_introduced_role_plays_one_round(self):
        self.valid(VISITS, "--unfair")
        self.replay(VISITS, "S", "C!!();R!next();C?bye();C!!();R!next();C?bye();R!end()",
                    "complete")
        self.replay(VISITS, "S", "R!next()", 1)
        self.replay(VISITS, "C", "R?hello();S!bye()", "complete")
        self.replay(VISITS, "C", "R?hello();S!bye();R?hello()", 3)

    def test_an_introduced_role_is_checked_like_any_other(self):
        self.wrong(protocol("A introduces C; choice at A { a() from A to B, C; }"
                            " or { b() from A to B; }"), "C may deadlock")
        self.wrong(protocol("choice at A { A introduces C; m() from A to B, C; } m() from A to C;"),
                   "C is not a role")
        self.wrong(protocol("A introduces B; m() from A to B;"), "needs a new name")
        self.valid(protocol("rec L { A introduces C; connect A to C; m() from C to A;"
                            " continue L; }", "A", "explicit"))


class Conditions(ToolTest):
    def holds(self, fields, assertion, values, is_true=True):
        self.replay(protocol(f"m({fields}) from A to B where {assertion};"), "A", f"B!m({values})",
                    "complete" if is_true else 1)

    def test_operators(self):
        self.holds("n: int", "1 + n * 2 - 7 / 2 == 4 && n % 2 != 0 && -n < 0", "3")
        self.holds("n: int", "!(n > 3) && (n >= 4 || n <= 3)", "3")
        self.holds("x: real", "x / 2 == 1.5 && x < 1e1", "3")
        self.holds("s: str, b: bool", 's == "a\\"" && s < "b" && b == true', '"a\\"", true')
        self.holds("l: list<int>, m: map<str, int>", "size(l) == 2 * size(m)", '[1, 2], {"a": 1}')
        self.holds("a: list<real>, b: list<real>", "a == b", "[1, 2.5], [1.0, 2.5]")
        self.holds("n: nat", "n > 9223372036854775807", "18446744073709551615")

    def test_overflow_and_division_by_zero_fail(self):
        self.holds("n: int", "n + 1 > 0 || true", "9223372036854775807", False)
        self.holds("n: int", "n / -1 != 0", "-9223372036854775808", False)
        self.holds("n: nat", "n * n != 0", "18446744073709551615", False)
        for operator in "/%":
            self.holds("n: int", f"1 {operator} n != 5", "0", False)
        self.holds("x: real", "1 / x != 5", "0.0", False)
        self.holds("n: int", "n == 0 || 1 / n > 0", "0")

    def test_assertions_are_typed(self):
        for assertion in ("n", "n && true", "size(n) > 0", "s + 1 > 0", "n == s", "n % 1.5 == 0"):
            self.wrong(protocol(f"m(n: int, s: str) from A to B where {assertion};"), "error")
        self.wrong(protocol("m(n: int) from A to B where n = 1;"), "expected '=='")

    def test_earlier_names_must_be_known_at_both_ends_on_every_path(self):
        self.wrong(protocol("m(x: int) from A to B; n(y: int) from B to C where y > x;", "A B C"),
                   "C has not seen x")
        self.valid(protocol("m(x: int) from A to B, C; n(y: int) from B to C where y > x;",
                            "A B C"))
        both = "choice at A { a(x: int) from A to B; } or { b(x: int) from A to B; }" \
               " n(y: int) from B to A where y > x;"
        self.replay(protocol(both), "B", "A?b(5);A!n(5)", 2)
        self.wrong(protocol(both.replace("b(x: int)", "b()")), "x names no field")

    def test_a_name_holds_its_latest_value_for_each_member(self):
        source = protocol("rec L { ask(x: int) from A to W[1..N];"
                          " say(y: int) from W[i:1..N] to A where y == x + i; continue L; }", GROUP)
        self.replay(source, "A", "W[1]!ask(10);W[2]!ask(20);W[1]?say(11);W[2]?say(22);"
                    "W[1]!ask(0);W[2]!ask(0);W[1]?say(11)", 7, "-DN=2")

    def test_timeouts(self):
        self.valid(protocol("a() from A to B within 5ms; b(n: int) from B to A within 2 min"
                            " where n > 0;"))
        self.wrong(protocol("a(n: int) from A to B where n > 0 within 1s;"), "before 'where'")
        self.wrong(protocol("a() from A to B within 2;"), "error")
        self.wrong(protocol("a() from A to B within 0s;"), "between 1ms")


class LocalFiles(ToolTest):
    def test_each_role_gets_a_file_with_the_same_machine(self):
        picking = protocol("rec i { choice at A { job(i: int) from A to W[i] within 1s where i < N;"
                           " Stream(W[i], A); continue i; } or { end() from A to W[1..N]; } }",
                           GROUP, STREAM)
        for source, roles in [(ROUNDS, "P B C"), (VISITS, "S R C"), (TREE, "A B"),
                              (picking, "A W[2]")]:
            self.write("P.scr", source)
            written = self.troupe("project", "P.scr", "P", "-o", "out").stdout.split()
            self.assertEqual(len(written), len(roles.split()))
            for role, file in zip(roles.split(), written):
                self.assertEqual(self.troupe("check", file).returncode, 0)
                local, whole = (self.troupe("fsm", each, "P", role, "-DN=3")
                                for each in (file, "P.scr"))
                self.assertEqual((local.returncode, local.stdout), (0, whole.stdout), local.stderr)

    def test_a_local_file_keeps_assertions_and_the_global_lines(self):
        self.write("P.scr", protocol("a(x: int) from A to B;\nQ(A, B);\n"
                                     "c(y: int) from B to A where y > x;", before=(
                                         "aux global protocol Q(role X, role Y)"
                                         " { b(x: int) from X to Y; }")))
        self.write("B.scr", self.troupe("project", "P.scr", "P", "B").stdout)
        done = self.troupe("replay", "B.scr", "P", "B", stdin="A?a(5)\nA?b(0)\nA!c(3)\n")
        self.assertIn("(P.scr:4): the assertion 'y > x' is false (y = 3, x = 5)", done.stdout)
        self.assertIn("lacks the role A", self.troupe("fsm", "B.scr", "P", "A").stderr)

    def test_the_first_format_stays_readable_and_a_later_one_is_refused(self):
        saved = ('local protocol P at B(role A, role B) format 1 digest "00" from "P.scr"\n'
                 "  messages m(n: int), r()\n{ m(n: int) from A where n > 0 @2; r() to A @3; }")
        self.replay(saved, "B", "A?m(1);A!r()", "complete")
        self.wrong(saved.replace("format 1", "format 2"), "cannot read format 2")
