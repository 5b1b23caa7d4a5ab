"""Speaks raw frames to a real troupe-broker, as docs/wire-bus.md says. usage: wire_test.py BIN"""

import json
import os
import random
import re
import resource
import signal
import socket
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

import msgpack
import zmq

PROGRAMS = Path(sys.argv.pop(1))
PAGE = Path(__file__).resolve().parents[2] / "docs" / "wire-bus.md"
PATIENCE_MS = 30_000
MEMORY_CAP = 512 << 20
FRAME_LIMIT = (17 << 20) + 4096


def cap_memory():
    if not os.environ.get("TROUPE_SANITIZE"):  # A sanitizer reserves terabytes.
        resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP))


def frame(*items):
    return b"\x01" + msgpack.packb(items)


class Peer:
    def __init__(self, context, url, options):
        self.socket = context.socket(zmq.DEALER)
        defaults = {"routing_id": b"r" + os.urandom(16), "reconnect_ivl": -1, "linger": 0,
                    "rcvtimeo": PATIENCE_MS, "sndtimeo": PATIENCE_MS}
        for name, value in (defaults | options).items():
            setattr(self.socket, name, value)
        self.socket.connect(url)

    def tell(self, *items):
        self.socket.send(frame(*items))

    def hear(self):
        while (event := msgpack.unpackb(self.socket.recv()[1:])) == ["pong"]:
            pass
        return event

    def ask(self, *items):
        self.tell(*items)
        return self.hear()


class BrokerTest(unittest.TestCase):
    def start(self, *flags):
        self.broker = subprocess.Popen(
            [PROGRAMS / "troupe-broker", "--listen", "tcp://127.0.0.1:0", *flags],
            stderr=subprocess.PIPE, text=True, preexec_fn=cap_memory)
        self.addCleanup(self.stop)
        self.url = self.broker.stderr.readline().split("listening on ")[1].strip()
        self.context = zmq.Context()
        self.peers = []

    def stop(self):
        self.context.destroy()
        self.broker.terminate()
        log = self.broker.communicate()[1]
        self.assertEqual(self.broker.returncode, 0, log)

    def peer(self, **options):
        self.peers.append(Peer(self.context, self.url, options))
        return self.peers[-1]

    def client(self, name, secret=b"", **options):
        peer = self.peer(**options)
        kind, peer.address = peer.ask("hello", name, secret)
        self.assertEqual(kind, "welcome")
        return peer

    def assert_served(self, client):
        self.assertEqual(client.ask("send", client.address, b"still here")[-1], b"still here")

    def assert_goodbye(self, event, cause):
        self.assertEqual(event[0], "goodbye")
        self.assertIn(cause, event[1])


class Frames(BrokerTest):
    def test_the_page_is_true(self):
        self.start()
        peer = self.peer()
        lines = re.findall(r"^([<>]) ([0-9a-f ]+)(\[.*\])$", PAGE.read_text(), re.MULTILINE)
        self.assertGreater(len(lines), 10)
        for direction, digits, shown in lines:
            data = bytes.fromhex(digits)
            items = [item.decode() if isinstance(item, bytes) else item
                     for item in msgpack.unpackb(data[1:])]
            self.assertEqual(items, json.loads(shown))
            if direction == ">":
                peer.socket.send(data)
            else:
                self.assertEqual(peer.socket.recv(), data)

    def test_only_a_client_that_offers_to_answer_gets_roll_calls(self):
        self.start()
        offer = int(re.search(r"`sync` with the id (\d+)", PAGE.read_text())[1])
        plain, willing = self.client("plain"), self.client("willing")
        for client, ticket in ((plain, 3), (willing, offer)):
            client.tell("declare", 1, "jobs", "round_robin")
            client.tell("bind", 2, "jobs", "")
            self.assertEqual(client.ask("sync", ticket), ["synced", ticket])
        self.assertEqual(plain.ask("publish", "jobs", "", b"")[0], "message")
        self.assertEqual(willing.hear(), ["roll_call"])
        willing.tell("present")
        self.assert_served(willing)

    def test_a_bad_frame_ends_only_its_sender(self):
        self.start()
        bystander = self.client("bystander")
        good = frame("publish", "news", "k", b"body")
        cases = [([good[:size]], "cannot read a frame") for size in range(len(good))] + [
            ([b"\x02" + good[1:]], "wire version 2"),
            ([good + b"\xc0"], "cannot read a frame"),
            ([frame("launch")], "unknown frame 'launch'"),
            ([frame("sync")], "'sync' has 2 items, not 1"),
            ([frame("declare", 1, "x", "topic")], "unknown kind of exchange"),
            ([frame("send", "a:b", "str, not bin")], "cannot read a frame"),
            ([b"\x01\xdd\xff\xff\xff\xff"], "cannot read a frame"),
            ([b"\x01\x93\xa4send\xa0\xc6\xff\xff\xff\xff"], "cannot read a frame"),
            ([b"\x01" + b"\x91" * 1_000_000], "cannot read a frame"),
            ([b"", good], "a message has one part")]
        for number, (parts, cause) in enumerate(cases):
            for sender in (self.peer(), self.client(f"sender{number}")):
                sender.socket.send_multipart(parts)
                self.assert_goodbye(sender.hear(), cause)
        self.assert_served(bystander)
        counters = msgpack.unpackb(bystander.ask("report")[1])[1]
        self.assertEqual(counters["malformed_frames_total"], 2 * len(cases))
        self.assertEqual(counters["connections"], 1)

    def test_an_oversized_frame_or_noise_ends_only_that_connection(self):
        self.start()
        bystander = self.client("bystander")
        greeting = b"\xff" + bytes(8) + b"\x7f\x03\x00" + b"NULL".ljust(52, b"\0")
        ready = b"\x04\x1c\x05READY\x0bSocket-Type\0\0\0\x06DEALER"
        noise = random.Random(1).randbytes(10_000)
        claims = [b"\x02" + size.to_bytes(8, "big") for size in (FRAME_LIMIT + 1, 1 << 40, 1 << 63)]
        for data in [greeting + noise] + [greeting + ready + claim for claim in claims]:
            port = int(self.url.rpartition(":")[2])
            with socket.create_connection(("127.0.0.1", port), PATIENCE_MS / 1000) as raw:
                raw.sendall(data)
                try:
                    while raw.recv(4096):
                        pass
                except ConnectionResetError:
                    pass
            self.assert_served(bystander)

    def test_the_broker_checks_names_itself(self):
        self.start()
        client = self.client("ann")
        self.assertIn("the limit is 200", client.ask("declare", 7, "n" * 201, "direct")[2])
        self.assertIn("control characters", client.ask("bind", 8, "a\nb", "")[2])
        client.socket.send(frame("publish", "news", "?", b"").replace(b"?", b"\xff"))
        self.assertIn("is not UTF-8", client.hear()[5])  # msgpack refuses a str that is not.
        self.assert_served(client)
        self.assert_goodbye(self.peer().ask("hello", "admin:ann", b""), "hello takes a name")
        self.assert_goodbye(self.peer().ask("send", client.address, b""), "say hello first")

    def test_only_the_secret_takes_an_address_over(self):
        self.start()
        ann = self.client("ann", b"secret")
        self.client("bob", b"")
        for name, secret in (("ann", b"guess"), ("ann", b""), ("bob", b"")):
            self.assert_goodbye(self.peer().ask("hello", name, secret), "holds the address")
        self.assert_served(ann)
        self.assert_served(self.client("ann", b"secret"))
        self.assert_goodbye(ann.hear(), "connected again")

    def test_the_last_frames_of_a_client_that_has_gone_are_carried_out(self):
        self.start()
        receiver = self.client("receiver")
        for number in range(20):
            with zmq.Context() as context:
                leaver = Peer(context, self.url, {"linger": PATIENCE_MS})
                address = leaver.ask("hello", f"leaver{number}", b"")[1]
                self.broker.send_signal(signal.SIGSTOP)
                receiver.tell("send", address, b"too late")
                for _ in range(100):
                    leaver.tell("send", receiver.address, b"last words")
                leaver.socket.close()
            self.broker.send_signal(signal.SIGCONT)
            for _ in range(100):
                while (event := receiver.hear())[0] == "returned":
                    pass
                self.assertEqual(event[-1], b"last words")

    def test_a_client_that_reads_no_answers_is_dismissed(self):
        self.start("--max-backlog-bytes", "1000000", "--max-message-bytes", "100000")
        bystander = self.client("bystander")
        deaf = self.client("deaf", rcvhwm=1, sndhwm=10)
        for _ in range(2 * MEMORY_CAP // 100_000):
            deaf.tell("send", "nobody:home", bytes(100_000))
        self.assertIn("dismissed anonymous:deaf", self.broker.stderr.readline())
        self.assert_served(bystander)

    def test_a_large_fanout_to_stalled_clients_is_bounded(self):
        self.start("--max-total-backlog-bytes", "16000000")
        sender = self.client("sender")
        for number in range(60):
            stalled = self.client(f"stalled{number}", rcvhwm=1)
            stalled.tell("declare", 1, "all", "fanout")
            stalled.tell("bind", 2, "all", "")
            stalled.ask("sync", 3)
        for body in (b"", b"", b"", bytes(16 << 20)):
            sender.tell("publish", "all", "", body)
        self.assertEqual(sender.hear()[4], "full")
        self.assert_served(sender)


class WithKeys(BrokerTest):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.keys = {name: zmq.curve_keypair() for name in ("broker", "ann", "eve")}
        key, clients = Path(folder.name, "key"), Path(folder.name, "clients")
        key.touch(0o600)
        key.write_bytes(b"secret-key: " + self.keys["broker"][1])
        clients.write_bytes(b"ann " + self.keys["ann"][0] + b"\neve " + self.keys["eve"][0])
        self.start("--key", key, "--clients", clients)

    def key(self, name):
        public, secret = self.keys[name]
        return {"curve_serverkey": self.keys["broker"][0], "curve_publickey": public,
                "curve_secretkey": secret}

    def test_another_key_gets_another_address(self):
        ann = self.client("one", b"secret", **self.key("ann"))
        eve = self.client("one", b"secret", **self.key("eve"))
        eve.tell("send", ann.address, b"")
        self.assertEqual(ann.hear(), ["message", "", "ann:one", "eve:one", b""])

    def test_a_routing_id_gives_no_identity(self):
        route = b"known to eve as well"
        ann = self.client("one", routing_id=route, **self.key("ann"))
        watcher = self.client("two", **self.key("ann"))
        self.peer(routing_id=route, **self.key("eve")).tell("send", watcher.address, b"forged")
        for _ in range(100):
            watcher.tell("send", ann.address, b"for ann")
            self.assertEqual(ann.hear()[-1], b"for ann")
            self.assert_served(watcher)
        self.peers.pop().socket.close()
        ann.socket.close()
        while msgpack.unpackb(watcher.ask("report")[1])[1]["connections"] > 1:
            pass
        eve = self.peer(routing_id=route, **self.key("eve"))
        self.assert_goodbye(eve.ask("send", watcher.address, b""), "say hello first")

    def test_a_short_routing_id_is_refused(self):
        peer = self.peer(routing_id=b"1", **self.key("ann"))
        self.assert_goodbye(peer.ask("hello", "one", b""), "ZMQ_ROUTING_ID")


if __name__ == "__main__":
    unittest.main()
