"""A small case for each rule of scribble-java's language."""
from tool import ToolTest, protocol

MODULE = 'module P; data <java> "D" from "d" as D; sig <java> "M" from "m" as M;'
SUB = "aux global protocol Q(role X, role Y) { m() from X to Y; }"
GENERIC = "aux global protocol G<sig S, type T>(role X, role Y) { S from X to Y; (T) from Y to X; }"


class Names(ToolTest):
    def test_nothing_is_declared_twice(self):
        self.wrong(protocol("m() from A to B;", "A B A"), "already a role A")
        self.wrong(protocol("m() from A to B;") * 2, "P is already declared")
        self.wrong(protocol("M from A to B;", before=MODULE + 'data <j> "" from "" as M;'),
                   "M is already declared")
        self.wrong("global protocol P<sig S, type S>(role A, role B) { S from A to B; }",
                   "already a parameter S")

    def test_everything_is_bound_and_slips_get_a_suggestion(self):
        self.wrong(protocol("m() from Buyer to Seler;", "Buyer Seller"), "did you mean Seller?")
        self.wrong(protocol("m(itn) from A to B;"), "did you mean int?")
        self.wrong(protocol("rec Loop { m() from A to B; continue Lop; }"), "did you mean Loop?")
        self.wrong(protocol("do Z(A, B);"), "no protocol Z")
        self.wrong(protocol("do lib.Q(A, B);"), "no module is imported as lib")
        self.wrong(protocol("m(Q@Z) from A to B;", before=SUB), "Z is not a role of Q")
        self.wrong(protocol("choise at A { m() from A to B; }"), "expected 'choice'")

    def test_data_and_sig_keep_their_places(self):
        self.valid(protocol("M from A to B; m(D, P.D) from B to A;", before=MODULE))
        self.wrong(protocol("D from A to B;", before=MODULE), "a message is needed here")
        self.wrong(protocol("m(M) from A to B;", before=MODULE), "M is a sig")
        self.wrong(protocol("end from A to B;", before=MODULE), "a label is written end()")
        self.valid(protocol("end from A to B;"))

    def test_calls_fit_their_protocol(self):
        self.valid(protocol("do G<m(D), D>(A, B); do G<M, int>(B, A);", before=MODULE + GENERIC))
        self.wrong(protocol("do Q(A);", before=SUB), "Q has 2 roles")
        self.wrong(protocol("do Q(A, A);", before=SUB), "given twice")
        self.wrong(protocol("do G<M>(A, B);", before=MODULE + GENERIC), "2 parameters")
        self.wrong(protocol("do G<M, m()>(A, B);", before=MODULE + GENERIC), "needs a payload type")
        self.wrong(protocol("do G<D, D>(A, B);", before=MODULE + GENERIC), "a message is needed")

    def test_no_role_sends_to_itself_or_idles(self):
        self.wrong(protocol("m() from A to B, A;"), "cannot send to itself")
        self.wrong(protocol("m() from A to B;", "A B C"), "C takes no part")
        self.wrong(protocol("m() from A to B;", "A B C", "aux"), "C takes no part")

    def test_labels_may_be_digits_empty_or_soft_keywords(self):
        words = "007 1x data type sig par new where within introduces size local for wrap"
        self.valid(protocol(" ".join(f"{word}() from A to B;" for word in words.split() + [""])))
        self.valid(protocol(" ".join(f"{word} from A to B;" for word in words.split())))
        self.valid(protocol("m() from par to new; m() from where to within; do Q(new, par);",
                            "par new where within", SUB))
        self.wrong(protocol("rec() from A to B;"), "error")


class Imports(ToolTest):
    MAIN = protocol("do L.Q(A, B);", before="module P; import a.b.Lib as L;")

    def test_a_module_is_found_on_the_path(self):
        self.write("lib/a/b/Lib.scr", "module a.b.Lib;" + SUB)
        self.wrong(self.MAIN, "cannot find a/b/Lib.scr")
        self.valid(self.MAIN, "-I", "lib")

    def test_an_import_declares_its_name_and_is_checked(self):
        self.write("a/b/Lib.scr", "module Lib;" + SUB)
        self.wrong(self.MAIN, "must start with 'module a.b.Lib;'")
        self.write("a/b/Lib.scr", "module a.b.Lib;" + SUB + protocol("m() from A to Z;"))
        self.wrong(self.MAIN, "a/b/Lib.scr:2:15: error")

    def test_the_file_given_may_have_another_name(self):
        done = self.valid(protocol("m() from A to B;", before="module Other;"))
        self.assertIn("warning: the module Other", done.stderr)

    def test_a_module_keeps_its_order(self):
        late = protocol("m(T) from A to B;") + 'data <cpp> "T" from "t.hpp" as T;'
        self.valid(late)
        self.wrong("module P;" + late, "4:1: error: move this up")

    def test_modules_may_import_each_other(self):
        self.write("a/b/Lib.scr", "module a.b.Lib; import P;" + SUB)
        self.valid(self.MAIN)


class Structure(ToolTest):
    def test_only_an_enabled_role_acts_in_a_branch(self):
        self.wrong(protocol("choice at A { a() from A to B; } or { b() from B to A; }"),
                   "B cannot send here")
        self.wrong(protocol("rec L { b() from B to A; choice at A { continue L; }"
                            " or { a() from A to B; } }"), "after the continue at line 2")
        self.valid(protocol("choice at A { a() from B to A; }", before="aux"))

    def test_a_role_first_hears_from_one_sender(self):
        self.wrong(protocol("choice at A { a() from A to B, C; }"
                            " or { b() from A to B; c() from B to C; }", "A B C"),
                   "C cannot know whom to listen to")

    def test_connections(self):
        def explicit(body):
            return protocol(body, before="explicit")
        self.valid(explicit("hi() connect A to B; m() from B to A; disconnect A and B;"))
        self.wrong(explicit("m() from A to B;"), "not connected here")
        self.wrong(protocol("connect A to B;"), "already connected")
        self.wrong(explicit("rec L { connect A to B; continue L; }"), "already connected")
        self.wrong(explicit("connect A to B; choice at A { a() from A to B; disconnect A and B; }"
                            " or { b() from A to B; } m() from A to B;"), "after some branches")

    def test_nothing_follows_what_may_continue_or_never_ends(self):
        self.wrong(protocol("rec L { m() from A to B; continue L; } n() from A to B;"),
                   "never ends")
        self.wrong(protocol("rec L { choice at A { a() from A to B; continue L; }"
                            " or { b() from A to B; } c() from A to B; }"), "nothing may follow")
        self.valid(protocol("rec L { m() from A to B; continue L; } n() from C to D;", "A B C D"))

    def test_one_label_has_one_payload_in_a_state(self):
        self.wrong(protocol("choice at A { m(int) from A to B; } or { m(str) from A to B; }"),
                   "one label needs one payload")
        self.valid(protocol("m(int) from A to B; m(str) from A to B;"))

    def test_empty_parts_are_dropped_with_a_warning(self):
        done = self.valid(protocol("choice at A { m() from A to B; } or { } rec L { }"))
        self.assertIn("this branch is empty", done.stderr)
        self.assertIn("this loop is empty", done.stderr)

    def test_a_recursive_call_is_a_loop(self):
        swapping = protocol("m() from A to B; do P(B, A);")
        self.replay(swapping, "A", "B!m();B?m();B!m();B?m()", "incomplete")
        self.replay(swapping, "A", "B!m();B!m()", 2)

    def test_what_is_not_supported_says_so(self):
        self.wrong(protocol("interruptible { m() from A to B; }"), "'interruptible' is not supp")
        self.wrong(protocol("wrap A to B;"), "'wrap' is not supported")
        self.wrong("global protocol P(role A) instantiates Q(A);", "'instantiates' is not supp")


class Behaviour(ToolTest):
    def test_a_role_that_is_not_told_waits_for_ever(self):
        done = self.wrong("global protocol P(role A, role B, role C) {\n"
                          "  hi() from B to A;\n"
                          "  choice at A { a() from A to B; c() from B to C; }\n"
                          "  or { b() from A to B; }\n}", "P.scr:3:34: error: C may deadlock")
        self.assertIn("the shortest run found:\n    line 2: hi() from B to A\n"
                      "    line 4: b() from A to B\n", done.stderr)

    def test_a_role_may_guess_wrong(self):
        self.wrong(protocol("choice at A { m() from A to B; a() from A to B; }"
                            " or { m() from A to B; b() from A to B; }"),
                   "B cannot tell the branches apart")
        self.valid(protocol("choice at A { m() from A to B; a() from A to B; }"
                            " or { m() from A to B; a() from A to B; }"))

    def test_a_message_may_be_left_over(self):
        self.wrong(protocol("choice at A { m() from A to B; } "
                            "or { m() from A to B; n() from A to B; }"), "B has ended")

    def test_a_role_may_starve_in_a_cycle(self):
        self.wrong(protocol("choice at A { c() from A to C, B; } or { b() from A to B;"
                            " rec L { m() from A to B; continue L; } }", "A B C"), "C may starve")

    def test_starving_is_found_beside_a_large_part(self):
        busy = "".join(f"m{n}() from D to E; r{n}() from E to D;" for n in range(200))
        self.wrong(protocol(f"rec K {{ {busy} continue K; }} choice at A {{ c() from A to C, B; }}"
                            " or { b() from A to B; }", "D E A B C"), "C may starve")

    def test_choices_are_fair_unless_asked(self):
        source = protocol("rec L { choice at A { a() from A to B; continue L; }"
                          " or { b() from A to B, C; } }", "A B C")
        self.valid(source)
        self.wrong(source, "if a role makes the same choice for ever, C may starve", "--unfair")

    def test_a_role_at_its_initial_accept_is_finished(self):
        self.valid(protocol("connect A to B; choice at A { a() from A to B; connect B to C; }"
                            " or { b() from A to B; }", "A B C", "explicit"), "--unfair")

    def test_many_workers_take_few_states(self):
        workers = [f"W{n}" for n in range(32)]
        gather = "".join(f"done() from {worker} to M;" for worker in workers)
        self.valid(protocol(f"rec L {{ job() from M to {', '.join(workers)}; {gather}"
                            " continue L; }", " ".join(["M"] + workers)),
                   "--unfair", "--max-states", "1000")

    def test_independent_loops_add_their_states(self):
        loops = "".join(f"rec L {{ a() from A{n} to B{n}; b() from B{n} to A{n}; continue L; }}"
                        for n in range(20))
        self.valid(protocol(loops, " ".join(f"A{n} B{n}" for n in range(20))),
                   "--max-states", "2000")

    def test_past_the_budget_it_does_not_say_valid(self):
        done = self.wrong(protocol("m() from A to B;" * 50), "cannot decide", "--max-states", "20")
        self.assertEqual(done.stdout, "")


class Slips(ToolTest):
    def test_each_slip_is_pointed_at(self):
        self.wrong(protocol("a() from A to B\nb() from B to A;"), "2:16: error: a ';' is missing")
        self.wrong(protocol("a() from A to B; }"), "3:1: error: this '}' is stray")
        self.wrong(protocol("choice at A { a() from A to B; } } or { b() from A to B; }"),
                   "2:34: error: this '}' ends the protocol")
        self.wrong(protocol("rec L { a() from A to B;"), "is never closed")
        self.wrong(protocol("m() from A to W[1..n];", "A W[1..N]"), "did you mean N?")
        self.assertIn("2:1: warning: this loop has no 'continue L;'",
                      self.valid(protocol("rec L { a() from A to B; }")).stderr)

    def test_all_errors_come_in_one_run_with_their_lines(self):
        done = self.wrong(protocol("a(foo) from A to B;\n\tb() from A to Z;\ncontinue L;"),
                          "    3 |  b() from A to Z;\n      |                ^")
        self.assertEqual(done.stderr.count(": error: "), 3)
