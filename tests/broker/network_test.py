"""Names, other users, lost machines and too few descriptors. usage: network_test.py [TEST...]

`Hosts` runs under `scripts/lib/with-hosts far`. The rig is that of tests/operations.
"""

import os
import re
import signal
import socket
import subprocess
import time
import unittest
from pathlib import Path

import msgpack
import zmq

from rig import BUILD, PATIENCE_SECONDS, Broker, Rig, output_of, until


class NetworkTest(unittest.TestCase):
    def setUp(self):
        self.rig = self.enterContext(Rig())

    def failure_to_reach(self, bus, *before):
        """What a client says as it gives up, or nothing if it connects."""
        done = subprocess.run([*before, BUILD / "bin/plain_bus", "--bus", bus, "--connect-timeout",
                               "3s"], capture_output=True, text=True, timeout=PATIENCE_SECONDS)
        self.assertIn(done.returncode, (0, 1), done.stderr)
        return done.stderr if done.returncode else ""


class OneMachine(NetworkTest):
    def test_a_broker_without_descriptors_says_so_and_goes_on(self):
        for listen in ("tcp://127.0.0.1:0", f"ipc://{self.rig.folder}/bus"):
            broker = self.rig.start("broker", "prlimit", "--nofile=40:40",
                                    BUILD / "bin/troupe-broker", "--listen", listen)
            url = broker.wait_for("listening on ")
            node = self.rig.node("large", url, [], "--threads", "40", "--connect-timeout", "2s",
                                 ready=False)
            self.assertEqual(node.wait(), 1)
            self.assertTrue(node.holding("the broker is out of file descriptors"), node.lines)
            broker.wait_for("turned a client away: the broker is out of file descriptors")

            place = url.partition("//")[2]
            family, place = ((socket.AF_UNIX, place) if url.startswith("ipc") else
                             (socket.AF_INET, ("127.0.0.1", int(place.rpartition(":")[2]))))
            crowd = [socket.socket(family) for _ in range(50)]
            for each in crowd:
                each.connect(place)
            broker.wait_for("closed a new connection: the broker is out of file descriptors")
            for each in crowd:
                each.close()
            self.assertEqual(self.failure_to_reach(url), "")
            self.assertEqual(broker.stop(), 0)

    def test_a_client_without_descriptors_says_so(self):
        url = Broker(self.rig).url
        clients = [self.rig.start("client", "prlimit", f"--nofile={limit}",
                                  BUILD / "bin/plain_bus", "--bus", bus, "--connect-timeout", "2s")
                   for limit in range(6, 18)
                   for bus in (url, url.replace("127.0.0.1", "localhost"))]
        for client in clients:
            self.assertEqual(client.wait(), 1, client.lines)
            self.assertTrue(client.holding("limit of open files"), client.lines)

    def test_the_folder_decides_who_reaches_a_socket(self):
        path = self.rig.folder / "bus"
        url = Broker(self.rig, listen=f"ipc://{path}").url
        self.assertEqual(path.stat().st_mode & 0o222, 0o222)
        # Without its capabilities, root too is bound by permissions.
        unprivileged = ["setpriv", "--bounding-set=-all"] if os.geteuid() == 0 else []
        self.assertEqual(self.failure_to_reach(url, *unprivileged), "")
        self.rig.folder.chmod(0o600)
        self.rig.callback(self.rig.folder.chmod, 0o700)
        self.assertIn("check the permissions of its folder",
                      self.failure_to_reach(url, *unprivileged))

    def test_a_lasting_outage_is_explained(self):
        broker = Broker(self.rig)
        node = self.rig.node("store", broker.url, [], "--threads", "1")
        broker.process.kill()
        node.wait_for("cannot connect again: nothing listens there")


class Hosts(NetworkTest):
    HOSTS = Path("/run/hosts")

    def setUp(self):
        super().setUp()
        output_of("ip", "link", "set", "lo", "up")
        self.known = self.HOSTS.read_text()
        self.addCleanup(self.HOSTS.write_text, self.known)

    def name(self, *lines):
        self.HOSTS.write_text(self.known + "".join(line + "\n" for line in lines))

    def test_every_address_of_a_name_is_tried(self):
        Broker(self.rig, listen="tcp://[::1]:5670")
        self.name("::1 six both", "127.0.0.1 both")
        for host in ("six", "both"):
            self.assertEqual(self.failure_to_reach(f"tcp://{host}:5670"), "")
        self.assertIn("the host name nowhere does not resolve",
                      self.failure_to_reach("tcp://nowhere:5670"))

    def test_an_address_that_turns_a_client_away_is_passed_and_named(self):
        keys = self.rig.folder / "hub"
        output_of(BUILD / "bin/troupe", "keygen", keys)
        Broker(self.rig, "--key", f"{keys}.key", "--clients", f"{keys}.pub",
               listen="tcp://127.0.0.1:5670")
        self.name("::1 both", "127.0.0.1 both")
        self.assertIn("give --key and --broker-key", self.failure_to_reach("tcp://both:5670"))
        Broker(self.rig, listen="tcp://[::1]:5670")
        self.assertEqual(self.failure_to_reach("tcp://both:5670"), "")

    def test_a_name_is_looked_up_again_without_a_long_wait(self):
        broker = Broker(self.rig)
        self.name("127.0.0.1 bus")
        # With this heartbeat, a node that waited for an answer would outlast the test's patience.
        node = self.rig.node("store", broker.url.replace("127.0.0.1", "bus"), [], "--threads", "1",
                             "--bus-heartbeat", "10min")
        self.name()
        broker.process.kill()
        node.wait_for("the host name bus does not resolve")
        moved = Broker(self.rig, listen=broker.url.replace("127.0.0.1", "127.0.0.2"))
        self.name("127.0.0.2 bus")
        until(lambda: subprocess.run([BUILD / "bin/warehouse", "--bus", moved.url, "--sessions",
                                      "1"], capture_output=True).returncode == 0, "a purchase")

    def test_a_payload_may_be_on_its_way_for_longer_than_any_timeout(self):
        output_of("ip", "address", "replace", "10.77.0.100/24", "dev", "switch")
        output_of(*"tc qdisc add dev far root tbf rate 24mbit burst 32k latency 100ms".split())
        self.addCleanup(output_of, *"tc qdisc del dev far root".split())
        bus = Broker(self.rig, "--insecure", listen="tcp://10.77.0.100:0").url
        impatient = ("--failure-timeout", "3s", "--outage-grace", "3s", "--bus-heartbeat", "1s")
        source = self.rig.soak_node("source", bus, *impatient)
        sink = self.rig.soak_node("sink", bus, "--sink", "Sink", *impatient, host="far")
        source.command(allow=1)
        began = time.monotonic()
        source.run(1, 1, filler_bytes=12_000_000)
        source.reach("completed", 1)
        self.assertGreater(time.monotonic() - began, 3)
        self.assertEqual(sink.holding("lost the bus"), [])

    # One test, since both take half a minute.
    def test_a_lost_machine_is_dropped_and_a_busy_client_is_not(self):
        output_of("ip", "address", "replace", "10.77.0.100/24", "dev", "switch")
        broker = Broker(self.rig, "--insecure", "--log-level", "debug",
                        listen="tcp://10.77.0.100:5670")
        far = self.rig.node("far", broker.url, [], "--threads", "1", host="far")
        lost = re.search(r"(\S+:\S+) connected", broker.process.holding(" connected")[0])[1]
        context = self.enterContext(zmq.Context())
        sender, busy = (self.enterContext(context.socket(zmq.DEALER)) for _ in range(2))

        def tell(peer, *items):
            peer.send(b"\x01" + msgpack.packb(items))

        def hear(peer):
            while (event := msgpack.unpackb(peer.recv()[1:])) == ["pong"]:
                pass
            return event

        for name, peer in (("sender", sender), ("busy", busy)):
            peer.rcvhwm, peer.linger, peer.rcvtimeo = 1, 0, 1000 * PATIENCE_SECONDS
            peer.connect(broker.url)
            tell(peer, "hello", name, b"")
            hear(peer)
        for _ in range(2000):
            tell(sender, "send", "anonymous:busy", bytes(16_384))
        tell(sender, "sync", 1)
        self.assertEqual(hear(sender), ["synced", 1])
        busy_until = time.monotonic() + 34

        far.signal(signal.SIGSTOP)
        output_of("ip", "link", "set", "far", "nomaster")
        self.addCleanup(output_of, "ip", "link", "set", "far", "master", "switch")
        tell(sender, "send", lost, b"")
        time.sleep(max(0, busy_until - time.monotonic()))  # The busy time under test.
        broker.process.wait_for(f"dropped {lost} and what waited for it")
        broker.process.wait_for(f"{lost} left")

        tell(sender, "send", "anonymous:busy", b"last")
        tell(sender, "sync", 2)
        self.assertEqual(hear(sender), ["synced", 2])
        self.assertEqual([len(hear(busy)[-1]) for _ in range(2001)], [16_384] * 2000 + [4])


if __name__ == "__main__":
    unittest.main()
