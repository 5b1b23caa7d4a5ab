"""Files as people save them, input past the limits, and wrong use of the commands."""
import codecs
import os
import random

from tool import ToolTest, protocol

CLEAN = "// caf\u00e9\nglobal protocol P(role A, role B) {\n  m(int) from A to B;\n}\n"


def saved_forms(text):
    yield codecs.BOM_UTF8 + text.encode()
    for encoding in ("utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"):
        yield text.encode(encoding)
    for old, new in (("\n", "\r\n"), ("\n", "\r"), (" ", "\t"), (" ", "\u00a0")):
        yield text.replace(old, new).encode()
    yield text.replace(" ", "\u00a0").encode("cp1252")
    yield text.rstrip().encode()


class SavedFiles(ToolTest):
    def test_each_form_gives_what_the_clean_file_gives(self):
        def outcome(content):
            self.write("P.scr", content)
            done = self.troupe("project", "P.scr", "P")
            return done.returncode, done.stdout, done.stderr.partition("\n")[0]
        for text, code in ((CLEAN, 0), (CLEAN.replace("to B", "to Z"), 1)):
            expected = outcome(text)
            self.assertEqual(expected[0], code)
            for content in saved_forms(text):
                self.assertEqual(outcome(content), expected, content)

    def test_replay_counts_lines_as_an_editor_does(self):
        self.replay(CLEAN, "A", "\ufeff# a note\r;\r;  B!m( 1 )\r;B!m(2)", 4)
        self.replay(CLEAN, "A", "", "incomplete")
        for line in ("nonsense", "B!m(1", "B!m(tea)", "Z!m(1)", "B?m(1)", "B!!m(1)", "call P"):
            self.replay(CLEAN, "A", line, 1)

    def test_what_is_no_protocol_file(self):
        self.wrong("", "holds no protocol")
        self.wrong("/* only a comment */", "holds no protocol")
        self.wrong("/* open", "never closed")
        self.wrong(random.Random(1).randbytes(4000), "binary")
        self.wrong(protocol("m\u00e9() from A to B;"), "cannot stand outside a comment")
        os.mkdir(self.folder / "folder.scr")
        for name in ("missing.scr", "folder.scr", "/dev/zero"):
            done = self.troupe("check", name)
            self.assertEqual(done.returncode, 1)
            self.assertRegex(done.stderr, f"^{name}:1:1: error: ")


class Limits(ToolTest):
    def test_nesting(self):
        deep = 100_000
        for body in ("rec L {" * deep, "m(" + "list<" * deep,
                     "m() from A to B where " + "(" * deep, "m() from A to B where " + "!" * deep):
            self.wrong(protocol(body), "limit of 256 levels")
        self.valid(protocol("choice at A { m() from A to B;" * 250 + "}" * 250))
        chain = "".join(f"aux global protocol Q{n}(role A, role B) {{ do Q{n + 1}(A, B); }}"
                        for n in range(300))
        self.wrong(chain + protocol("m() from A to B;").replace("P(", "Q300("), "256 levels")

    def test_sizes(self):
        self.wrong(" " * (17 << 20), "limit")
        self.wrong(protocol("m() from A to W[1..5000];", "A W[1..5000]"), "5000 participants")
        self.wrong(protocol("m" * 201 + "() from A to B;"), "200 characters")
        self.wrong(protocol("m() from A to B" + ", B" * 2000 + ";"), "2000 items")
        self.wrong(protocol("m() from A to B where 1" + " + 1" * 500 + " > 0;"), "500 terms")
        self.wrong(protocol("".join(f"A introduces C{n};" for n in range(33))), "32 introduced")

    def test_growth_by_inlining_and_unrolling(self):
        doubling = "".join(f"aux global protocol Q{n}(role A, role B)"
                           f" {{ do Q{n + 1}(A, B); do Q{n + 1}(A, B); }}" for n in range(60))
        self.wrong(doubling + protocol("m() from A to B;").replace("P(", "Q60("), "1000000 state")
        self.wrong(protocol("par[i:1..99999999999] { par[j:1..0] { m() from A to B; } }"),
                   "10000000 statements")

    def test_a_long_sequence_is_no_deep_one(self):
        self.valid(protocol("a() from A to B; b() from B to A;\n" * 10_000), "--unfair")

    def test_errors_stop_at_fifty(self):
        self.wrong(protocol("m() from A to Z;\n" * 500), "stopped after 50 errors")


class Usage(ToolTest):
    def test_wrong_usage_is_2_and_a_wrong_name_is_1(self):
        self.write("P.scr", protocol("m(list<int>) from A to W[1..N];", "A W[1..N]"))
        for arguments, code, message in [
                ("check", 2, "FILE"), ("check P.scr -D N", 2, "N=4"),
                ("check P.scr -DN=x", 2, "N=4"),
                ("fsm P.scr P A", 2, "-D N=4"), ("fsm P.scr P A -DN=2 --format png", 2, "png"),
                ("fsm P.scr Q A", 1, "the file has P"), ("project P.scr P Z", 1, "it has A, W"),
                ("fsm P.scr P W[3] -DN=2", 1, "A, W[1] to W[2]"),
                ("check P.scr -DK=2", 0, "no protocol has the parameter K")]:
            done = self.troupe(*arguments.split())
            self.assertEqual(done.returncode, code, arguments)
            self.assertIn(message, done.stderr)

    def test_every_file_is_checked(self):
        self.write("Good.scr", CLEAN)
        done = self.troupe("check", "missing.scr", "Good.scr")
        self.assertEqual((done.returncode, done.stdout), (1, "Good.scr: P is valid\n"))

    def test_drawings_show_forks_and_keep_types_as_text(self):
        self.write("P.scr", protocol("par { a(list<int>) from A to B; } and { b() from B to A; }"))
        dot, mermaid = (self.troupe("fsm", "P.scr", "P", "A", "--format", form).stdout
                        for form in ("dot", "mermaid"))
        self.assertEqual((dot.count('"fork"'), dot.count('"join"')), (2, 2))
        self.assertIn('"B!a(list<int>)"', dot)
        self.assertIn("B!a(list#lt;int#gt;)", mermaid)
