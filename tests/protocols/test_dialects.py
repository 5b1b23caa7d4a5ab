"""nuscr's dialect, and the errors that name the others."""
import json

from tool import ToolTest, protocol

AUCTION = """(*# RefinementTypes #*)
(* Bids (* only *) go up.
   (*) This closes nothing.
*)
module Auction;
(*) The rest of this line is no comment's start: (*
protocol Auction(role B, role B') @"a note" {
  connect(lot: Lot, list) from B to B';
  bid(x: int{x > 0}, who: string{len(who) <> 0}) from B to B'; @"x < 5"
  raise(x': int{x' = x + 1}) from B' to B;
  sold from B to B';
}
"""
BIDS = 'B\'!connect(1, null)\nB\'!bid(7, "ada")\nB\'?raise(8)\nB\'!sold()\n'


class Nuscr(ToolTest):
    def setUp(self):
        super().setUp()
        self.write("Auction.nuscr", AUCTION)

    def outcome(self, file, actions, *flags):
        done = self.troupe("replay", file, "Auction", "B", *flags, stdin=actions)
        return (done.stdout + done.stderr).splitlines()[-1]

    def test_every_form_is_read(self):
        done = self.troupe("check", "Auction.nuscr")
        self.assertEqual((done.stdout, done.stderr), ("Auction.nuscr: Auction is valid\n", ""))
        drawn = self.troupe("fsm", "Auction.nuscr", "Auction", "B", "--format", "json")
        self.assertEqual([edge[1] for edge in json.loads(drawn.stdout)["edges"]],
                         ["B'!connect(Lot, list)", "B'!bid(int, string)", "B'?raise(int)",
                          "B'!sold()"])
        for header in ("global", "protocol", "global protocol", "aux protocol"):
            self.valid(header + " P(role A, role B) { m() from A to B; }", "--dialect", "nuscr")

    def test_a_projection_keeps_an_opaque_list_apart_from_the_built_in_one(self):
        self.write("P.nuscr", protocol("m(list, map) from A to B; n(list<int>) from A to B;"))
        local = self.troupe("project", "P.nuscr", "P", "A").stdout
        self.replay(local, "A", "B!m(1, 2);B!n([3])", "complete")
        self.replay(local, "A", "B!m(1, 2);B!n(3)", 2)

    def test_refinements_are_assertions_in_the_file_and_in_its_projection(self):
        self.troupe("project", "Auction.nuscr", "Auction", "-o", "out")
        for file in ("Auction.nuscr", "out/Auction_B.scr"):
            self.assertEqual(self.outcome(file, BIDS), "complete")
            for good, bad, line in (("(7", "(0", 2), ('"ada"', '""', 2), ("(8)", "(9)", 3)):
                self.assertEqual(self.outcome(file, BIDS.replace(good, bad)),
                                 f"violation at line {line}")

    def test_operators_bind_as_in_nuscr(self):
        for refinement, outcome in (("x = 1 || x = 2 && x = 3", 1), ("not x = 2", "complete"),
                                    ("x = 1 || (x = 2 && x = 3)", "complete")):
            self.replay(protocol(f"m(x: int{{{refinement}}}) from A to B;"), "A", "B!m(1)", outcome,
                        "--dialect", "nuscr")

    def test_words_that_only_troupe_reserves_are_names_everywhere(self):
        for word in ("and", "as", "connect", "disconnect", "explicit", "import", "module"):
            self.write("P.nuscr", protocol(
                "rec _ { choice at _ { _(_: int{_ > 0 && 9 > _}, _) from _ to B; continue _; }"
                " or { par { m() from _ to B; } and { n(v: int{v > 0}) from _ to B; } } }"
                " _ from B to _;".replace("_", word), f"{word} B"))
            for role in (word, "B"):
                local = self.troupe("project", "P.nuscr", "P", role)
                self.assertEqual(local.returncode, 0, local.stderr)
                action = f"B!{word}" if role == word else f"{word}?{word}"
                self.replay(local.stdout, role, f"{action}(1, null);{action}(9, null)", 2)

    def test_a_declared_int_can_be_refined(self):
        self.replay(protocol("m(x: int{x > 0}) from A to B;",
                             before='type <java> "java.lang.Integer" from "rt.jar" as int;'),
                    "A", "B!m(0)", 1, "--dialect", "nuscr")

    def test_the_flag_travels_with_the_source(self):
        self.write("Auction.scr", AUCTION)
        self.assertEqual(self.outcome("Auction.scr", BIDS, "--dialect", "nuscr"), "complete")
        self.troupe("gen", "Auction.scr", "-o", ".", "--dialect", "nuscr")
        self.assertIn('"// dialect: nuscr\\n"', (self.folder / "Auction.hpp").read_text())
        self.write("Auction.scr", AUCTION + "// dialect: nuscr\n")
        self.assertEqual(self.outcome("Auction.scr", BIDS), "complete")

    def test_it_can_be_imported_and_run(self):
        self.valid("import Auction;" + protocol("do Auction.Auction(A, B);"))
        done = self.troupe("simulate", "Auction.nuscr", "Auction", "--sessions", "20")
        self.assertEqual(done.returncode, 0, done.stdout + done.stderr)

    def test_the_dialect_changes_no_digest_and_no_verdict(self):
        self.write("P.scr", protocol("m(x: int) from A to B where x > 0;"))
        self.write("P.nuscr", "(* Short *) protocol P(role A, role B) {\n"
                   "m(x: int{x > 0}) from A to B; }")
        plain, short = (self.troupe("project", file, "P", "A").stdout.split('"')[1]
                        for file in ("P.scr", "P.nuscr"))
        self.assertEqual(plain, short)
        self.wrong(protocol("a(x: int) from A to B; b(y: int{y = x}) from B to C;", "A B C"),
                   "C has not seen x", "--dialect", "nuscr")

    def test_bad_input(self):
        for source, message in (("(* (* *)", "P.scr:1:1: error: this comment is never closed"),
                                (protocol("m(x: int{x >}) from A to B;"), "expected a value"),
                                (protocol("m(x: int{x + 1}) from A to B;"), "true or false")):
            self.wrong(source, message, "--dialect", "nuscr")
        self.assertEqual(self.check(AUCTION, "--dialect", "ocaml").returncode, 2)
        crashing = "(*# ErrorHandlingCrashBranch #*)" + protocol("crash from A to B;")
        self.assertIn("ordinary message", self.valid(crashing, "--dialect", "nuscr").stderr)


class Foreign(ToolTest):
    def named(self, source, words, *flags):
        done = self.wrong(source, words, *flags)
        self.assertNotIn("expected", done.stderr)

    def test_nuscr_in_a_scr_file(self):
        plain = protocol("m() from A to B;")
        for source in ("(* Hello *)" + plain, "(*# A #*)" + plain, "(*) Hello\n" + plain,
                       plain.replace("global", ""), plain.replace("protocol", ""),
                       protocol("m'() from A to B;"), protocol('m() from A to B; @"x"'),
                       protocol("m(x: int{x > 0}) from A to B;")):
            self.named(source, "nuscr's dialect: name the file .nuscr or pass --dialect nuscr, or ")

    def test_dialects_that_are_not_read(self):
        for source, words in (
                ("nested protocol Q(role X; new role Y) { m() from X to Y; }", "new B"),
                (protocol("A calls Q(B);"), "NestedProtocols"),
                (protocol("rec L [n<A>: int = 0] { m() from A to B; continue L [n + 1]; }"),
                 "loop variables"),
                ("global protocol P(role A, role B) (n: int) { m() from A to B; }",
                 "loop variables"),
                ("timed " + protocol("m() from A to B;"), "within 2s"),
                (protocol("m() from A to B within ]0;1] using a and resetting ();"), "timed"),
                ("global protocol P(reliable role A, role B) { m() from A to B; }", "Teatrino"),
                (protocol("foreach B[I:1,K] { m() from A to B[I]; }"), "par[i:1..N]"),
                (protocol("foreach (i:1..N) { m() from A to B[i]; }"), "Pabble"),
                (protocol("m() from A to B[1,K];"), "Scribble-Go"),
                (protocol("m(x: int) from A to B; @'x > 0'"), "Session*"),
                ("local protocol P_A(self A, role B) projects M.P { m() to B; }", "troupe project"),
                ("local protocol P at A(role A, role B) { m() to B; }", "another Scribble tool")):
            for flags in ((), ("--dialect", "nuscr")):
                self.named(source, words, *flags)

    def test_their_words_are_still_names(self):
        body = "foreach(i: int) from timed to reliable; calls() from reliable to nested;"
        self.valid(protocol(body, "timed reliable nested"))
        self.wrong(protocol(body + " m() from;", "timed reliable nested"), "expected a role")
        self.wrong(protocol("foreach() from A to B choice at A { m() from A to B; }"), "';'")

    def test_text_in_single_quotes_is_not_taken_for_a_prime(self):
        done = self.wrong(protocol("m(x: str) from A to B where x == 'a';"), "double quotes")
        self.assertNotIn("nuscr", done.stderr)
