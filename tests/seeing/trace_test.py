"""troupe trace: recording from real nodes, and drawing."""

import json
import re
import unittest
import xml.etree.ElementTree as ElementTree

import msgpack
import pika
from harness import BUILD, Case, eventually, line_of

HEADER = {"format": "troupe-trace", "version": 1}
SVG = "{http://www.w3.org/2000/svg}"
QUOTE_ARROWS = ["r0->>r1: ask()", "r1->>r2: rate()", "r2->>r1: percent()", "r1->>r0: price()"]


class Traces(Case):
    @property
    def path(self):
        return self.folder / "trace.jsonl"

    def record(self, *flags, threads=4):
        """A recorder that all the threads have answered."""
        def attempt():
            recorder = self.start(BUILD / "bin/troupe", "trace", "record", self.path, *self.bus,
                                  *flags)
            if recorder.wait_for("recording to ").endswith(f": {threads} threads answered"):
                return recorder
            recorder.stop()
        return eventually(attempt)

    def events(self):
        return [json.loads(line) for line in self.path.read_text().splitlines()]

    def draw(self, *flags):
        return self.troupe("trace", "draw", self.path, *flags).stdout

    def arrows(self, *flags):
        return re.findall(r"r\d+-+>>r\d+: .*", self.draw(*flags))

    def two_nodes(self):
        self.stage("back", "Shop")
        return self.stage("front", "Customer", "Lender")


class OnZeroMq(Traces):
    def test_records_chosen_sessions_without_payloads(self):
        front = self.two_nodes()
        recorder = self.record("--protocol", "Quote", "--count", 1)
        front.do("run Favour Giver=Shop Taker=Customer")
        session_id = front.do("run Quote Buyer=Customer::secret Seller=Shop Bank=Lender")
        self.assertEqual(recorder.wait(), 0)
        header, *events = self.events()
        self.assertEqual(header, header | HEADER | {"payloads": False})
        self.assertEqual({event["session"] for event in events}, {session_id})
        self.assertNotIn("secret", self.path.read_text())
        self.assertEqual(self.arrows(), QUOTE_ARROWS)
        self.assertEqual(self.troupe("trace", "list", self.path).stdout,
                         f"{session_id}  Quote  8 steps  0 violations  completed\n")

    def test_a_label_chooses_a_session_and_its_child_which_names_its_parent(self):
        front = self.two_nodes()
        recorder = self.record("--label", "<17>", "--count", 2)
        front.do("run Favour Giver=Shop Taker=Customer #<1>")
        parent = front.do("start Nest Parent=Shop Child=Customer #<17>")
        eventually(lambda: '"parent"' in self.path.read_text())
        recorder.stop()
        listed = self.troupe("trace", "list", self.path, "--label", "<17>").stdout
        self.assertRegex(listed, rf'(?m)^{parent}  Nest .*  "<17>"$')
        self.assertRegex(listed, rf'(?m)^\w+  Favour .*  "<17>"  child of {parent}$')
        self.assertEqual(self.troupe("trace", "list", self.path).stdout, listed)
        child = re.search(r"(\w+)  Favour", listed)[1]
        drawing = ElementTree.fromstring(self.draw("--session", child, "--format", "svg"))
        self.assertIn(f'child of {parent[:12]}, "<17>"', "".join(drawing.itertext()))
        self.assertIn(f'child of {parent[:12]}, "#60;17#62;"\n', self.draw("--session", child))


class OnRabbitMq(OnZeroMq):
    on_rabbitmq = True

    def test_a_node_outlives_an_asker_with_no_address(self):
        front = self.two_nodes()
        url, prefix = self.bus[1].split("?prefix=")
        question = [1, 1, "trace", {"protocols": [], "sessions": [], "running": True}]
        with pika.BlockingConnection(pika.URLParameters(url)) as connection:
            channel = connection.channel()
            channel.confirm_delivery()
            channel.basic_publish(prefix + "troupe.inspect", "", msgpack.packb(question))
        front.do("run Favour Giver=Shop Taker=Customer")
        eventually(lambda: [node["threads_heard"] for node in self.survey()["nodes"]] == [2, 2])


class Recording(Traces):
    def test_payloads_stay_text(self):
        front = self.two_nodes()
        recorder = self.record("--payloads", "--count", 1)
        front.do("run Quote Buyer=Customer::<b>&;#%%</text> Seller=Shop Bank=Lender")
        self.assertEqual(recorder.wait(), 0)
        self.assertEqual(self.arrows()[::3], [
            'r0->>r1: ask("#60;b#62;#38;#59;#35;#37;#37;#60;/text#62;")', "r1->>r0: price(250)"])
        drawing = ElementTree.fromstring(self.draw("--format", "svg"))
        self.assertIn('ask("<b>&;#%%</text>")', [text.text for text in drawing.iter(SVG + "text")])

    def test_marks_the_violation(self):
        front = self.two_nodes()
        recorder = self.record("--count", 2)
        front.do("run Quote Buyer=Customer Seller=Shop Bank=Lender")
        front.do("run Quote Buyer=Customer Seller=Shop:cheat Bank=Lender")
        self.assertEqual(recorder.wait(), 0)
        heading = f"VIOLATION at Stuck.scr:{line_of('rate()')}"
        self.assertRegex(self.draw(), rf"ask\(\)\n  rect .*\n +Note over r1: {heading}<br/>"
                                      r"Seller sent price\(\) to Buyer out of order")
        self.draw("-o", self.folder / "trace.svg")
        box = ElementTree.parse(self.folder / "trace.svg").find(f"{SVG}g[@class='violation']")
        self.assertEqual(box.find(SVG + "text").text, heading)

    def test_a_violation_gives_no_values_away(self):
        front = self.two_nodes()
        recorder = self.record("--count", 1)
        front.do(f"run Quote Buyer=Customer::{'secret' * 4} Seller=Shop Bank=Lender")
        self.assertEqual(recorder.wait(), 0)
        eventually(lambda: "secret" in "\n".join(front.lines))
        for shown in (self.path.read_text(), json.dumps(eventually(
                lambda: self.survey()["violations"]))):
            self.assertIn("wrong payload", shown)
            self.assertNotIn("secret", shown)

    def test_joins_a_running_session_and_stops_on_a_signal(self):
        front = self.two_nodes()
        front.do("start Favour Giver=Shop:defer Taker=Customer")
        session_id = front.do("start Favour Giver=Shop:defer Taker=Customer")
        recorder = self.record("--session", session_id[:12])
        self.assertEqual(recorder.stop(), 0)
        self.assertEqual({event["session"] for event in self.events()[1:]}, {session_id})
        self.assertRegex(self.draw(), "began before the recording\n.*the recording ends here")

    def test_names_each_role_that_is_introduced(self):
        node = self.stage("one", "Any")
        recorder = self.record("--count", 1, threads=2)
        node.do("run Clinic Desk=Any Doctor=Any")
        self.assertEqual(recorder.wait(), 0)
        self.assertIn("participant r2 as Patient#35;1\n", self.draw())
        self.assertEqual(self.arrows(), ["r0->>r2: introduces", "r0->>r1: come()",
                                         "r1->>r2: how()", "r2->>r1: well()"])

    def test_a_file_that_cannot_be_written(self):
        done = self.troupe("trace", "record", self.folder / "no/trace", *self.bus, code=1)
        self.assertIn("cannot write", done.stderr)


def step(event, role, peer, label, time_us):
    return {"event": event, "session": "a" * 32, "time_us": time_us, "role": role, "peer": peer,
            "label": label, "file": "P.scr", "line": 1}


class Drawing(Traces):
    STEPS = [step("receive", "B", "A", "ping", 1), step("send", "B", "A", "pong", 2),
             step("send", "A", "B", "ping", 100), step("receive", "A", "B", "pong", 101)]

    def save(self, *events, tail="", encoding="utf-8", newline="\n"):
        lines = "".join(json.dumps(each) + "\n" for each in events)
        self.path.write_text(lines + tail, encoding=encoding, newline=newline)

    def test_causes_come_first_whatever_the_clocks_say(self):
        self.save(HEADER, *self.STEPS)
        self.assertEqual(self.arrows(), ["r0->>r1: ping()", "r1->>r0: pong()"])

    def test_a_message_that_was_not_read_is_dashed(self):
        self.save(HEADER, *self.STEPS[:3])
        self.assertEqual(self.arrows()[1], "r1-->>r0: pong()")

    def test_a_message_sent_before_the_recording_is_drawn_where_it_is_read(self):
        self.save(HEADER, self.STEPS[0], self.STEPS[1], self.STEPS[3],
                  step("send", "A", "B", "ping", 102))
        self.assertEqual(self.arrows(), ["r0->>r1: ping()", "r1->>r0: pong()", "r0-->>r1: ping()"])

    def test_a_long_session_keeps_its_ends(self):
        self.save(HEADER, *(step("send", "A", "B", f"m{n}", n) for n in range(100)))
        self.assertEqual([arrow[9:] for arrow in self.arrows("--limit", 4)],
                         ["m0()", "m1()", "m98()", "m99()"])
        self.assertIn("96 steps left out", self.draw("--limit", 4))

    def test_other_encodings_later_additions_and_a_cut_line(self):
        self.save(HEADER, *self.STEPS)
        clean = self.draw()
        for encoding in ("utf-8-sig", "utf-16"):
            self.save(HEADER | {"later": 1}, {"event": "later", "session": "a" * 32}, *self.STEPS,
                      tail='{"event": "se', encoding=encoding, newline="\r\n")
            done = self.troupe("trace", "draw", self.path)
            self.assertEqual(done.stdout, clean)
            self.assertIn("cut short", done.stderr)

    def test_says_what_is_wrong_with_a_file(self):
        for events, cause in [
                ([], "is empty"), ([HEADER], "holds no session"), ([[1]], ":1:1: this is not a"),
                ([HEADER | {"version": 2}], "has version 2"),
                ([HEADER, {"event": "send", "session": "a"}], ':2:1: the event has no "time_us"')]:
            self.save(*events)
            self.assertIn(cause, self.troupe("trace", "draw", self.path, code=1).stderr)


if __name__ == "__main__":
    unittest.main()
