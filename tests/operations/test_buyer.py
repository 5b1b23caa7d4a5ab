"""The Python buyer against C++ nodes."""

import os
import signal

from rig import BUILD, Broker, RabbitMq, output_of
from rigged import RiggedTest

ASKS = "order ("
BOUGHT = ["auth token-for-ada", "deliver tea", "completed"]


class OnAnyBus:
    def start_nodes(self, *flags):
        self.store = self.rig.node("store", self.bus, ["Warehouse"], *flags)
        self.office = self.rig.node("office", self.bus, ["Authenticator", "Shop"], *flags)

    def outcome(self, *words):
        buyer = self.rig.buyer(self.bus, *words)
        return buyer.wait(), buyer.lines

    def test_each_branch_completes_and_leaves_the_nodes_nothing_to_say(self):
        self.start_nodes()
        self.assertEqual(self.outcome("buy", "tea"), (0, BOUGHT))
        self.assertEqual(self.outcome("--user", "zoë", "req", "coffee"),
                         (0, ["auth token-for-zoë", "price 400", "completed"]))
        self.assertEqual(self.outcome("quit"), (0, ["auth token-for-ada", "completed"]))
        for node in (self.store, self.office):
            self.assertEqual(node.stop(), 0)
            self.assertEqual(node.holding("warn"), [])
            node.wait_for("stopped after 3 roles and 0 violations")

    def test_a_payload_need_not_be_utf8_but_a_nodes_name_must(self):
        self.start_nodes()
        latin1 = os.fsdecode(b"zo\xeb")
        self.assertEqual(self.outcome("--user", latin1, "quit"),
                         (0, ["auth token-for-zo\\xeb", "completed"]))
        node = self.rig.node(latin1, self.bus, [], ready=False)
        node.wait_for("is not UTF-8")
        self.assertEqual(node.wait(), 1)

    def test_a_broken_protocol_brings_the_violation_back(self):
        self.start_nodes()
        for words, report in [
                (["--cheat", "buy", "tea"], r"wrong_order: \S*Warehouse.scr:4: B sent buy\(\)"),
                (["steal", "tea"], r"wrong_label: \S*Warehouse.scr:8: B sent steal\(\) to S"),
                (["buy", "tea", "now"], r"wrong_payload: \S*Warehouse.scr:11: B sent buy\(\)")]:
            code, lines = self.outcome(*words)
            self.assertEqual(code, 1)
            self.assertRegex(lines[-1], f"^buyer: {report}.*actor PythonBuyer.*node python-")
        self.assertEqual(self.outcome("buy", "tea"), (0, BOUGHT))

    def test_heartbeats_keep_an_idle_buyer_alive_longer_than_a_dead_one(self):
        self.start_nodes("--failure-timeout", "3s")
        idle = self.rig.buyer(self.bus)
        idle.wait_for(ASKS)
        dead = self.rig.buyer(self.bus)
        dead.wait_for(ASKS)
        dead.kill()
        self.rig.wait_for_any(f"node python-{dead.child.pid}, which plays B, has been silent")
        idle.type("buy tea")
        self.assertEqual(idle.wait(), 0)
        self.assertEqual(idle.lines[-2:], BOUGHT[1:])


class OverZeroMq(OnAnyBus, RiggedTest):
    def setUp(self):
        self.broker = Broker(self.rig)
        self.bus = self.broker.url

    def test_an_order_that_dies_with_the_broker_is_sent_again(self):
        self.start_nodes()
        buyer = self.rig.buyer(self.bus)
        buyer.wait_for(ASKS)
        self.broker.process.signal(signal.SIGSTOP)
        buyer.type("buy tea")
        buyer.wait_until_input_is_read()
        self.broker.process.kill()
        self.broker.start()
        self.assertEqual(buyer.wait(), 0)
        self.assertEqual(buyer.lines[-2:], BOUGHT[1:])

    def test_keys(self):
        keys = self.rig.folder
        for name in ("hub", "ada"):
            output_of(BUILD / "bin/troupe", "keygen", keys / name)
        self.bus = Broker(self.rig, "--key", keys / "hub.key", "--clients", keys / "ada.pub").url
        flags = ("--key", keys / "ada.key", "--broker-key", keys / "hub.pub")
        self.start_nodes(*flags)
        self.assertEqual(self.outcome(*flags, "buy", "tea"), (0, BOUGHT))


class OverAmqp(OnAnyBus, RiggedTest):
    def setUp(self):
        self.bus = RabbitMq(self.rig).fresh_url()
