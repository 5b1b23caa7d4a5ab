"""Nodes that die, stall, start early and shut down, as real processes."""

import secrets
import signal
import socket
import time

import msgpack
import zmq
from rig import PATIENCE_SECONDS, Broker, RabbitMq, require_purchases, until
from rigged import RiggedTest

TIMEOUT_SECONDS = 3
IMPATIENT = ("--failure-timeout", f"{TIMEOUT_SECONDS}s", "--bus-heartbeat", "1s")
ASKS = "order ("


class OnAnyBus:
    def test_a_killed_node_fails_only_its_sessions_and_a_computing_one_fails_none(self):
        source = self.rig.soak_node("source", self.bus, *IMPATIENT)
        sinks = {name: self.rig.soak_node(name, self.bus, "--sink", name, *IMPATIENT)
                 for name in ("doomed", "busy", "idle")}
        source.command(allow=1)
        for name, sink in sinks.items():
            source.run(10, 3, sink=name)
            sink.reach("read", 10)
        sinks["busy"].command(compute=True)
        sinks["busy"].status()
        source.command(allow=2)
        sinks["busy"].wait_for("computing")

        sinks["doomed"].kill()
        killed_at = time.monotonic()
        source.wait_for("failure node_lost: node doomed, which plays Sink, has been silent", 10)
        print(f"the kill showed after {time.monotonic() - killed_at:.2f}s")

        # The busy node has by now been computing for longer than the dead one was silent.
        sinks["busy"].command(compute=False)
        source.command(allow=3)
        until(lambda: source.status()["sessions"] == 0, "the other sessions")
        until(lambda: source.status()["completed"] + source.status()["failed"] == 30, "outcomes")
        self.assertEqual((source.status()["completed"], source.status()["failed"]), (20, 10))

    def test_a_frozen_node_is_passed_over_until_it_thaws(self):
        for bus in self.ways_to_bus():
            # With this heartbeat, RabbitMQ does not end the frozen node's connections.
            frozen, healthy = (self.rig.soak_node(name, bus, "--sink", "Sink", "--threads", 2,
                                                  "--bus-heartbeat", "10min")
                               for name in ("frozen", "healthy"))
            source = self.rig.soak_node("source", bus, "--threads", 1)
            source.command(allow=2)
            frozen.signal(signal.SIGSTOP)
            source.complete(1)
            source.complete(100)
            source.complete(1000)
            frozen.signal(signal.SIGCONT)
            # Invitations that waited for it come first, and lead to no session.
            until(lambda: source.complete(10) or frozen.status()["read"] > 0, "a share")
            self.assertLess(frozen.status()["invited"] - frozen.status()["read"] // 2, 250)
            for node in (source, frozen, healthy):
                node.kill()


class OverZeroMq(OnAnyBus, RiggedTest):
    def setUp(self):
        self.broker = Broker(self.rig)
        self.bus = self.broker.url

    def ways_to_bus(self):
        return [self.bus]

    def hosts_of(self, actor_type):
        with zmq.Context() as context, context.socket(zmq.DEALER) as client:
            client.linger, client.rcvtimeo = 0, PATIENCE_SECONDS * 1000
            client.connect(self.bus)
            for request, answer in ((["hello", secrets.token_hex(8), b""], "welcome"),
                                    (["report"], "report")):
                client.send(b"\x01" + msgpack.packb(request))
                while (event := msgpack.unpackb(client.recv()[1:]))[0] != answer:
                    pass
        return sum(bindings for name, _, bindings, _ in msgpack.unpackb(event[1])[2]
                   if name == f"troupe.type.{actor_type}")

    def test_the_soak_would_notice_a_lost_message(self):
        source = self.rig.soak_node("source", self.bus)
        self.rig.soak_node("sink", self.bus, "--sink", "Sink")
        source.command(allow=10)
        source.run(1, 10, skipped=4)
        source.wait_for("5 came when 4 was due")
        source.run(1, 10, skipped=9)
        source.wait_for("the sink counted 9")

    def test_a_frame_that_the_bus_can_never_carry_fails_its_session_by_name(self):
        bus = Broker(self.rig, "--max-message-bytes", 10_000).url
        source = self.rig.soak_node("source", bus)
        self.rig.soak_node("sink", bus, "--sink", "Sink")
        source.command(allow=2)
        source.run(1, 1, filler_bytes=20_000)
        self.assertRegex(source.wait_for("failure node_lost: "),
                         r"cannot be reached: the body has \d+ bytes, and the limit is 10000")
        source.complete(1)

    def test_nodes_may_start_before_the_broker(self):
        self.broker.process.kill()
        patient = ("--connect-timeout", "2min")
        # Hanging up on the node shows that it has tried, and failed, before the broker starts.
        with socket.create_server(("127.0.0.1", int(self.bus.rpartition(":")[2]))) as vacancy:
            self.rig.node("early", self.bus, [], *patient, ready=False)
            vacancy.settimeout(PATIENCE_SECONDS)
            vacancy.accept()[0].close()
        warehouse = self.rig.warehouse(self.bus, 50, *patient, "--deadline", "2min")
        self.broker.start()
        require_purchases(warehouse, 50)

    def test_a_node_that_was_given_up_drops_its_old_sessions_and_takes_new_ones(self):
        source = self.rig.soak_node("source", self.bus, *IMPATIENT)
        sink = self.rig.soak_node("sink", self.bus, "--sink", "Sink", *IMPATIENT)
        source.command(allow=1)
        source.run(1, 2)
        sink.reach("read", 1)
        sink.signal(signal.SIGSTOP)
        source.wait_for("failure node_lost: node sink")
        sink.signal(signal.SIGCONT)
        source.command(allow=2)
        source.complete(10)
        until(lambda: sink.status()["sessions"] == 0, "the old session to go")

    def test_an_outage_past_the_grace_fails_sessions_and_the_nodes_recover(self):
        hasty = (*IMPATIENT, "--outage-grace", "500ms")
        source = self.rig.soak_node("source", self.bus, *hasty)
        sink = self.rig.soak_node("sink", self.bus, "--sink", "Sink", *hasty)
        source.command(allow=1)
        source.run(1, 2)
        sink.reach("read", 1)
        self.broker.process.kill()
        source.wait_for("failure node_lost: node sink, which plays Sink, is out of reach")
        self.broker.start()
        source.command(allow=2)
        source.complete(10)

    def test_sigterm_lets_open_sessions_finish_and_sends_new_ones_elsewhere(self):
        old = self.rig.node("old", self.bus, [], "--drain-timeout", "2min", "--threads", 1)
        buyer = self.rig.buyer(self.bus)
        buyer.wait_for(ASKS)
        self.rig.node("new", self.bus, [], "--threads", 1)
        old.signal(signal.SIGTERM)
        old.wait_for("stopping")
        # The line comes before the node has withdrawn from the bus.
        until(lambda: self.hosts_of("Warehouse") == 1, "the old node to withdraw")
        require_purchases(self.rig.warehouse(self.bus, 50), 50)
        buyer.type("buy tea")
        self.assertEqual((buyer.wait(), old.wait()), (0, 0))
        old.wait_for("stopped after 2 roles")

    def test_sigterm_lets_a_creator_learn_its_outcomes(self):
        office = self.rig.soak_node("office", self.bus, "--authenticator")
        self.rig.node("store", self.bus, ["Warehouse", "Customer", "Shop"])
        warehouse = self.rig.warehouse(self.bus, 10 ** 9, "--drain-timeout", "2min")
        office.command(allow=10 ** 9)
        office.reach("read", 200)
        warehouse.stop()
        self.assertRegex("\n".join(warehouse.lines), r"^\d+ completed, 0 failed$")

    def test_sigterm_names_the_sessions_that_outlast_the_deadline(self):
        node = self.rig.node("store", self.bus, [], "--drain-timeout", "100ms")
        buyer = self.rig.buyer(self.bus)
        buyer.wait_for(ASKS)
        self.assertEqual((node.stop(), buyer.wait()), (0, 1))
        self.assertEqual(buyer.lines[-1],
                         "buyer: shutdown: node store shut down before S had finished")
        self.assertRegex(node.holding("fails")[0], "session [0-9a-f]{32} of Purchase fails")


class OverAmqp(OnAnyBus, RiggedTest):
    def setUp(self):
        self.bus = RabbitMq(self.rig).fresh_url()

    def ways_to_bus(self):
        return [self.bus, Broker(self.rig, "--amqp", RabbitMq(self.rig).fresh_url()).url]

    def test_one_purchase_spans_two_bridges_and_direct_amqp(self):
        east, west = (Broker(self.rig, "--amqp", self.bus).url for _ in range(2))
        nodes = [self.rig.node("street", east, ["Customer"]),
                 self.rig.node("store", west, ["Warehouse"]),
                 self.rig.node("office", self.bus, ["Authenticator"])]
        require_purchases(self.rig.warehouse(east, 1), 1)
        self.assertEqual(self.rig.buyer(east, "buy", "tea").wait(), 0)
        for node, roles in zip(nodes, (1, 2, 2)):
            node.stop()
            node.wait_for(f"stopped after {roles} roles and 0 violations")
