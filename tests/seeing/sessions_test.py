"""troupe sessions, against real nodes."""

import signal
import unittest

import msgpack
from harness import Case, RawClient, eventually, line_of

QUOTE = "Quote Buyer=Customer Seller=Shop Bank=Lender"


class Stalls(Case):
    def stalled(self, session_id, states=None):
        """The session, once it is stalled and every role's thread has answered.

        On a slow machine it also stalls on its way, so a test names the states that will last.
        """
        def attempt():
            found = self.survey("--session", session_id, "--stalled")["sessions"]
            seen = [role["state"] for session in found for role in session["roles"]]
            self.assertEqual(seen, states or seen)
            return found and "unknown" not in seen and found[0]
        return eventually(attempt)

    def text_with(self, expected):
        def attempt():
            text = self.troupe("sessions", "--stalled-after", "100ms", *self.bus).stdout
            self.assertRegex(text, expected)
            return text
        return eventually(attempt)


class OnZeroMq(Stalls):
    def test_names_the_role_that_never_answers_and_its_line(self):
        front = self.stage("front", "Customer", "Shop")
        self.stage("back", "Lender")
        session_id = front.do(f"start {QUOTE}:defer")
        line = line_of("percent(int)")
        self.text_with(
            r"(?s)front +2 +0 +Customer \(1\), Shop \(1\).*"
            rf"Stuck.scr:{line}: Bank \(Lender#[0-9a-f]{{8}} on node back\) owes percent to Seller;"
            r" it deferred the send\n\n2 nodes, 1 session, 1 stalled\n$")

        session = self.stalled(session_id, ["receiving", "receiving", "deferred"])
        self.assertEqual(
            [(r["role"], r["node"], r["state"], r["line"], r["waits_for"])
             for r in session["roles"]],
            [("Buyer", "front", "receiving", line_of("price("), ["Seller"]),
             ("Seller", "front", "receiving", line, ["Bank"]),
             ("Bank", "back", "deferred", line, [])])
        self.assertEqual([(debt["role"], debt["line"]) for debt in session["owes"]],
                         [("Bank", line)])
        self.assertGreaterEqual(session["idle_ms"], 100)

    def test_reports_a_deadlock_of_two_sessions_as_one(self):
        left = self.stage("left", "LastingLeft")
        self.stage("right", "LastingRight")
        ids = self.deadlock(left)
        bystander = left.do("start Favour Giver=LastingLeft:defer Taker=@right")
        self.text_with(r"deadlock of 2 sessions:\n(  in session .* owes gift to Taker.*\n){2}\n"
                       r"2 nodes, 3 sessions, 3 stalled, 1 deadlock\n$")
        survey = eventually(lambda: (found := self.survey())["deadlocks"] and found)
        self.assertEqual([sorted(each["sessions"]) for each in survey["deadlocks"]], [sorted(ids)])
        self.assertEqual({(w["session"], w["awaited_session"])
                          for w in survey["deadlocks"][0]["waits"]}, {(*ids,), (*ids[::-1],)})
        self.assertEqual({each["id"]: each["state"] for each in survey["sessions"]},
                         {ids[0]: "deadlocked", ids[1]: "deadlocked", bystander: "stalled"})

    def test_names_a_role_whose_node_is_frozen(self):
        front = self.stage("front", "Customer", "Shop")
        back = self.stage("back", "Lender")
        self.stalled(front.do(f"start {QUOTE}:defer"), ["receiving", "receiving", "deferred"])
        back.child.send_signal(signal.SIGSTOP)
        self.text_with(rf"Stuck.scr:{line_of('percent(int)')}: Bank \(Lender#\w+ on node back\) "
                       "owes percent to Seller; its node does not answer")


class OnRabbitMq(OnZeroMq):
    on_rabbitmq = True


class Causes(Stalls):
    def test_tells_why_a_role_does_not_send_in_either_style(self):
        node = self.stage("one", "Any", "Direct")
        for style, manner, state in [("Any", "sleep", "sleeping"), ("Any", "work", "suspended"),
                                     ("Direct", "sleep", "sleeping"),
                                     ("Direct", "defer", "deferred")]:
            session = self.stalled(
                node.do(f"start Quote Buyer={style} Seller={style} Bank={style}:{manner}"),
                ["receiving", "receiving", state])
            self.assertEqual([debt["messages"] for debt in session["owes"]],
                             [["percent to Seller"]])

    def test_a_dead_session_is_not_shown_while_its_work_goes_on(self):
        node = self.stage("one", "Any")
        session_id = node.do("start Quote Buyer=Any Seller=Any Bank=Any:work")
        self.stalled(session_id, ["receiving", "receiving", "suspended"])
        node.do("cancel")
        self.assertEqual(self.survey()["sessions"], [])

    def test_blames_the_reader_when_credit_runs_out(self):
        node = self.stage("one", "Any")
        node.do("start Flood Source=Any Sink=Any:doze")
        self.text_with(r"Source .* awaiting_credit +Sink")
        text = self.text_with(r"Sink .* has a message to read; it is sleeping")
        self.assertNotIn("owes", text)

    def test_a_session_of_which_only_the_creator_tells_is_silent(self):
        creator, host = self.stage("creator"), self.stage("host", "Any")
        creator.do("start Favour Giver=Any:defer Taker=Any")
        host.child.send_signal(signal.SIGSTOP)
        self.text_with(r"of Favour: silent\n.*\n +Giver +Any#\w+ +host +- +unknown")

    def test_a_handler_that_blocks_its_thread(self):
        front = self.stage("front", "Customer", "Shop")
        self.stage("back", "Lender")
        front.do(f"start {QUOTE}:block")
        self.text_with("Bank .* owes percent to Seller; its node does not answer")
        eventually(lambda: self.survey()["warnings"] == [
            "1 of the 2 threads of node back did not answer; a handler may be blocking"])

    def test_a_role_that_nobody_takes(self):
        node = self.stage("one", "Customer", "Shop")
        session_id = node.do(f"invite {QUOTE}")
        eventually(lambda: [d["text"] for d in self.stalled(session_id)["owes"]]
                   == ["Bank is missing; no actor has taken the role"])

    def test_a_label_is_shown_and_chooses_a_session_with_its_children(self):
        node = self.stage("one", "Any")
        parent = node.do("start Nest Parent=Any Child=Any #order-17")
        node.do("start Favour Giver=Any:defer Taker=Any #order-1")
        self.text_with(rf'session {parent[:12]} "order-17" of Nest')

        def chosen():
            return [(each["protocol"], each["label"])
                    for each in self.survey("--label", "order-17")["sessions"]]
        eventually(lambda: sorted(chosen()) == [("Favour", "order-17"), ("Nest", "order-17")])

    def test_each_member_of_a_group(self):
        node = self.stage("one", "Chief", "Hand")
        session = self.stalled(node.do("start Errand Boss=Chief Clerk=Hand:defer"),
                               ["receiving", "deferred", "deferred"])
        self.assertEqual(session["roles"][0]["waits_for"], ["Clerk[1]", "Clerk[2]"])
        self.assertEqual([debt["role"] for debt in session["owes"]], ["Clerk[1]", "Clerk[2]"])

    def test_a_parent_points_to_its_child_session(self):
        node = self.stage("one", "Any")
        parent_id = node.do("start Nest Parent=Any Child=Any")
        child = eventually(lambda: self.survey("--protocol", "Favour")["sessions"])[0]
        eventually(lambda: self.stalled(parent_id)["roles"][1]["waits_for"]
                   == ["session " + child["id"][:12]])

    def test_a_wait_for_a_session_closes_a_cycle(self):
        left = self.stage("left", "LastingLeft")
        self.stage("right", "LastingRight")
        left.do("start Favour Giver=LastingLeft:await Taker=LastingRight")
        self.text_with("(?s)deadlock of 2 sessions:.*it waits for another session to end")
        left.do("start Favour Giver=LastingLeft:then Taker=LastingRight")
        self.text_with("4 sessions, 4 stalled, 2 deadlocks\n$")

    def test_a_cycle_that_a_timer_can_break_is_no_deadlock(self):
        left = self.stage("left", "LastingLeft", "LastingRight")
        self.deadlock(left)
        self.text_with("1 deadlock\n$")
        left.do("busy @right")
        self.text_with("1 node, 2 sessions, 2 stalled\n$")


class Listing(Stalls):
    def test_lists_more_sessions_than_fit_a_page(self):
        node = self.stage("one", "Any")
        node.do("many 5000 Favour Giver=Any:defer Taker=Any")
        eventually(lambda: len({each["id"] for each in self.survey()["sessions"]}) == 5000)
        text = self.text_with("and 4950 more; --limit 0 shows all")
        self.assertEqual(text.count(" of Favour: "), 50)

    def test_an_empty_bus_and_a_node_that_opts_out(self):
        self.assertEqual(self.troupe("sessions", *self.bus).stdout,
                         "0 nodes, 0 sessions, 0 stalled\n")
        self.stage("shy", "Any", flags=["--inspection", "off"])
        self.assertEqual(self.survey()["nodes"], [])

    def test_wrong_usage(self):
        self.assertIn("--bus", self.troupe("sessions", code=2).stderr)
        done = self.troupe("sessions", "--session", "x", code=2)
        self.assertIn("not a session's id", done.stderr)

    def test_a_name_cannot_control_the_terminal(self):
        self.stage("red\x1b[31m", "Any")
        self.assertNotIn("\x1b", self.text_with("1 node"))

    def test_a_node_outlives_malformed_questions(self):
        self.stage("one", "Any")
        client = RawClient(self)
        letters = [[2, 1, "survey", None], [1, 1, "trace", 5], [1, 1, "machines", "zz"], [1],
                   [1, 1, "more", None]]
        for body in [b"", b"\xc1", *map(msgpack.packb, letters)]:
            client.request("publish", "troupe.inspect", "", body)
        self.assertEqual(msgpack.unpackb(client.next("message")[3])[2], "error")
        self.text_with("1 node, 0 sessions")


class Access(Case):
    NODE = "declare=troupe.* bind=troupe.* publish=troupe.type.*,troupe.role.*"

    def test_only_a_key_with_the_right_sees_sessions(self):
        keys = self.start_keyed_broker(node=self.NODE, viewer="publish=troupe.inspect")
        node = self.stage("one", "Any", flags=keys["node"])
        node.do("start Favour Giver=Any:defer Taker=Any")
        eventually(lambda: len(self.survey(*keys["viewer"])["sessions"]) == 1)

        trace = self.folder / "trace"
        for command in (["sessions"], ["dashboard", "--listen", "0"],
                        ["trace", "record", trace]):
            done = self.troupe(*command, *self.bus, *keys["node"], code=1)
            self.assertEqual(done.stdout, "")
            self.assertIn("lacks publish=troupe.inspect", done.stderr)
        done = self.troupe("trace", "record", trace, "--payloads", *self.bus, *keys["viewer"],
                           code=1)
        self.assertIn("lacks publish=troupe.inspect.payloads", done.stderr)

    def test_a_question_sent_past_the_exchange_is_not_answered(self):
        self.stage("one", "Any")
        address = eventually(lambda: self.survey()["nodes"])[0]["id"]
        client = RawClient(self)
        client.request("send", address, msgpack.packb([1, 7, "survey", None]))
        client.request("publish", "troupe.inspect", address, msgpack.packb([1, 8, "survey", None]))
        self.assertEqual(msgpack.unpackb(client.next("message")[3])[1:3], [8, "summary"])

    def test_a_node_works_without_the_right_to_be_seen(self):
        names = "troupe.type.*,troupe.role.*"
        keys = self.start_keyed_broker(node=f"declare={names} bind={names} publish={names}")
        node = self.stage("one", "Any", flags=keys["node"])
        node.do("run Favour Giver=Any Taker=Any")
        eventually(lambda: "will not answer questions to troupe.inspect" in "\n".join(node.lines))


if __name__ == "__main__":
    unittest.main()
