"""The release's nodes and this tree's hold sessions together, on every kind of bus."""

import json
from collections import namedtuple

from rig import RabbitMq, until
from versions import NEW, OLD, SOURCE, ReleaseTest

BOTH_WAYS = ((OLD, NEW), (NEW, OLD))
# Between them: groups, par, child sessions, introductions, and more messages than credit.
SAVINA = [(["ring", "--n", 100], "100"), (["counting", "--n", 20000], "20000"),
          (["kfork", "--n", 20], "1200"), (["fork-create", "--n", 100], "100"),
          (["fibonacci", "--n", 8], "21"), (["pingpong", "--n", 20], "20"),
          (["chameneos", "--n", 100], "200"), (["philosophers", "--n", 5], "100"),
          (["barber", "--n", 20], "20"), (["banking", "--n", 50, "--actors", 10], "50")]
# The release knows no pieces, which this tree uses past 128 KiB. The second is at the limit.
LARGE_BYTES = (200 << 10, (16 << 20) - 100)
Cast = namedtuple("Cast", "source sink doomed_source doomed_sink")


class Together(ReleaseTest):
    def stop_after_work(self, *nodes):
        for node in nodes:
            self.assertEqual(node.stop(), 0)
            self.assertRegex(node.wait_for("stopped after "), r"^[1-9]\d* roles and 0 violations")

    def purchases(self, bus):
        for one, other in BOTH_WAYS:
            store = self.node(one, bus[one], "warehouse", "--host", "Warehouse")
            street = self.node(other, bus[other], "warehouse", "--host", "Customer", "--host",
                               "Shop", "--host", "Authenticator")
            for creator in (OLD, NEW):
                self.assert_purchases(creator, bus[creator])
                until(lambda: len(json.loads(creator.troupe(
                    "sessions", "--json", "--bus", bus[creator]))["nodes"]) == 2, "both nodes")
            self.stop_after_work(store)
            store = self.node(one, bus[one], "warehouse", "--host", "Warehouse")
            cheat = self.start(one, "warehouse", "--bus", bus[one], "--sessions", 1, "--cheat")
            cheat.wait_for("Warehouse.scr:4: B sent buy() to S out of order")
            self.assertEqual((cheat.wait(), store.stop(), street.stop()), (1, 0, 0))

    def savina(self, bus):
        nodes = [self.node(version, bus[version], "savina") for version in (OLD, NEW)]
        for creator in (OLD, NEW):
            for words, result in SAVINA:
                self.assert_ends_with(self.start(creator, "savina", *words, "--bus", bus[creator]),
                                      f"result: {result}")
        self.stop_after_work(*nodes)

    def streams(self, bus):
        for one, other in BOTH_WAYS:
            source = self.soak_node(one, bus[one])
            sink = self.soak_node(other, bus[other], "--sink", f"{other.name}Sink")
            source.command(allow=1000)
            source.run(5, 1000, sink=f"{other.name}Sink", filler_bytes=1000)
            for size in LARGE_BYTES:
                source.run(1, 2, sink=f"{other.name}Sink", filler_bytes=size)
            source.reach("completed", 7)
            self.assertEqual(sink.status()["read"], 5004)
            source.run(1, 3, sink=f"{other.name}Sink", skipped=1)
            self.assertRegex(source.wait_for("failure cancelled: "), "Sink.*2 came when 1 was due")
            source.kill()
            sink.kill()

    def open_idle_sessions(self, source, sink, name):
        """Four, so that they are on both threads of each node."""
        before = sink.status()["read"]
        source.command(allow=1)
        source.run(4, 2, sink=name)
        sink.reach("read", before + 4)

    def liveness(self, bus):
        """Two deaths are noticed in turn, so the other sessions are idle for two timeouts."""
        def node(version, *flags):
            return self.soak_node(version, bus[version], "--failure-timeout", "2s", *flags)

        casts = []
        for one, other in BOTH_WAYS:
            lasting, doomed = f"{other.name}Lasting", f"{other.name}Doomed"
            cast = Cast(node(one), node(other, "--sink", lasting), node(one),
                        node(other, "--sink", doomed, "--name", doomed))
            self.open_idle_sessions(cast.source, cast.sink, lasting)
            self.open_idle_sessions(cast.source, cast.doomed_sink, doomed)
            self.open_idle_sessions(cast.doomed_source, cast.sink, lasting)
            casts.append(cast)
        for cast in casts:
            cast.doomed_sink.kill()
        for cast in casts:
            self.assertRegex(cast.source.wait_for("failure node_lost: ", 4), r"node \w+Doomed")
            self.assertEqual(cast.sink.status()["actors"], 8)
            cast.doomed_source.kill()
        for cast in casts:
            until(lambda: cast.sink.status()["actors"] == 4, "the sink to notice the death")
            cast.source.command(allow=2)
            until(lambda: cast.source.status()["completed"] == 4, "the idle sessions to complete")
            self.assertEqual(cast.source.status()["failed"], 4)
            cast.source.kill()
            cast.sink.kill()

    def hold_sessions(self, old_bus, new_bus=None):
        bus = {OLD: old_bus, NEW: new_bus or old_bus}
        self.purchases(bus)
        self.savina(bus)
        self.streams(bus)
        self.liveness(bus)

    def test_through_the_released_broker(self):
        self.hold_sessions(self.broker(OLD))

    def test_through_the_new_broker(self):
        self.hold_sessions(self.broker(NEW))

    def test_on_rabbitmq_directly_and_through_each_others_bridges(self):
        server = RabbitMq(self.rig, members=1)
        self.hold_sessions(server.fresh_url())
        url = server.fresh_url()
        self.hold_sessions(self.broker(NEW, "--amqp", url), self.broker(OLD, "--amqp", url))

    def test_the_released_python_client_buys_from_new_nodes(self):
        bus, protocol = self.broker(NEW), self.rig.folder / "Buyer.scr"
        self.node(NEW, bus, "warehouse")
        protocol.write_text(OLD.troupe("project", SOURCE / "examples/warehouse/Warehouse.scr",
                                       "Purchase", "Buyer"))
        self.assert_ends_with(self.rig.start("buyer", SOURCE / "examples/python_buyer/buyer.py",
                                             "--bus", bus, "--protocol", protocol, "buy", "tea"),
                              "completed")
