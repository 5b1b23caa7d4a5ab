"""Real brokers, nodes and commands for the tests in this folder.

BUILD names the build folder, and PATIENCE the seconds after which a wait fails.
"""

import json
import os
import queue
import signal
import subprocess
import tempfile
import threading
import time
import unittest
import urllib.error
import urllib.request
import uuid
from pathlib import Path

import msgpack
import zmq

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
BUILD = Path(os.environ.get("BUILD", ROOT / "build")).resolve()
PROTOCOLS = HERE / "Stuck.scr"
PATIENCE = int(os.environ.get("PATIENCE", 30))


def line_of(text):
    """The number of the line of Stuck.scr that holds the text."""
    lines = PROTOCOLS.read_text().splitlines()
    return next(number for number, line in enumerate(lines, 1) if text in line)


def eventually(attempt):
    """Repeats the attempt until it gives a true value and fails no assertion."""
    deadline = time.monotonic() + PATIENCE
    while True:
        try:
            result = attempt()
            assert result, f"the condition did not come to hold: {result!r}"
            return result
        except AssertionError:
            if time.monotonic() > deadline:
                raise
        time.sleep(0.1)


def fetch(url, method="GET", headers=None):
    """The status, headers and text of a response, without any proxy."""
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    request = urllib.request.Request(url, method=method, headers=headers or {})
    try:
        response = opener.open(request, timeout=PATIENCE)
    except urllib.error.HTTPError as refusal:
        response = refusal
    with response:
        return response.status, response.headers, response.read().decode()


class Process:
    """A program whose two output streams are read as one."""

    def __init__(self, *command):
        self.child = subprocess.Popen(
            [str(word) for word in command], stdin=subprocess.PIPE, stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT, text=True, cwd=HERE)
        self.lines, self.unread = [], queue.Queue()
        self.reader = threading.Thread(target=self._read, daemon=True)
        self.reader.start()

    def _read(self):
        for line in self.child.stdout:
            self.lines.append(line.rstrip("\n"))
            self.unread.put(self.lines[-1])
        self.unread.put(None)

    def wait_for(self, text):
        """What follows the text, in the next line that holds it."""
        try:
            while (line := self.unread.get(timeout=PATIENCE)) is not None:
                if text in line:
                    return line.split(text, 1)[1]
        except queue.Empty:
            pass
        raise AssertionError(f"no {text!r} from {self.child.args}:\n" + "\n".join(self.lines))

    def do(self, command):
        """Gives a stage one command, and returns its result."""
        print(command, file=self.child.stdin, flush=True)
        return self.wait_for("done ")

    def wait(self):
        code = self.child.wait(PATIENCE)
        self.reader.join(PATIENCE)
        return code

    def stop(self):
        self.child.send_signal(signal.SIGTERM)
        return self.wait()

    def kill(self):
        self.child.kill()
        self.wait()
        self.child.stdin.close()
        self.child.stdout.close()


class Case(unittest.TestCase):
    """Each test has a folder and, once it asks, a bus of its own."""

    on_rabbitmq = False

    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)
        self._url = None

    def start(self, *command):
        process = Process(*command)
        self.addCleanup(process.kill)
        return process

    def start_broker(self, *flags):
        broker = self.start(BUILD / "bin/troupe-broker", "--listen", "tcp://127.0.0.1:0", *flags)
        self._url = broker.wait_for("listening on ").rstrip('"}')
        return broker

    def rabbitmq_url(self):
        if not (BUILD / "rabbitmq").exists():
            self.skipTest("the ctest fixture rabbitmq is not running")
        url = subprocess.check_output([ROOT / "scripts/rabbitmq", "url", BUILD / "rabbitmq"])
        return f"{url.decode().strip()}?prefix={uuid.uuid4().hex}."

    @property
    def bus(self):
        if self._url is None and self.on_rabbitmq:
            self._url = self.rabbitmq_url()
        elif self._url is None:
            self.start_broker()
        return ["--bus", self._url]

    def stage(self, name, *types, flags=()):
        """A node of stage.cpp. No test lasts long enough for it to give another up."""
        hosts = [word for each in types for word in ("--host", each)]
        node = self.start(BUILD / "tests/bin/seeing_stage", PROTOCOLS.name, "--name", name, *hosts,
                          "--threads", 2, "--failure-timeout", "10min", *self.bus, *flags)
        node.wait_for("ready")
        return node

    def troupe(self, *words, code=0):
        done = subprocess.run([BUILD / "bin/troupe", *map(str, words)], capture_output=True,
                              text=True, timeout=PATIENCE)
        self.assertEqual(done.returncode, code, done.stdout + done.stderr)
        return done

    def survey(self, *flags):
        done = self.troupe("sessions", "--json", "--stalled-after", "100ms", *self.bus, *flags)
        return json.loads(done.stdout)

    def start_keyed_broker(self, **rights):
        """Lists a key for each name, with those rights. Returns each key's flags."""
        for name in ["broker", *rights]:
            self.troupe("keygen", self.folder / name)
        lines = [f"{self._public_line(name)} {words}\n" for name, words in rights.items()]
        (self.folder / "clients").write_text("".join(lines))
        self.start_broker("--key", self.folder / "broker.key", "--clients", self.folder / "clients")
        broker_key = ["--broker-key", self.folder / "broker.pub"]
        return {name: ["--key", self.folder / f"{name}.key", *broker_key] for name in rights}

    def _public_line(self, name):
        return (self.folder / f"{name}.pub").read_text().strip().splitlines()[-1]

    def deadlock(self, left):
        """Two actors, each of which defers its gift until it has had the other's."""
        left.do("actor @left LastingLeft")
        left.do("actor @right LastingRight")
        return [left.do("start Favour Giver=@left:defer Taker=@right"),
                left.do("start Favour Giver=@right:defer Taker=@left")]


class RawClient:
    """A client of the broker that speaks docs/wire-bus.md itself."""

    def __init__(self, case):
        context = zmq.Context()
        case.addCleanup(context.destroy, linger=0)
        self.socket = context.socket(zmq.DEALER)
        case.addCleanup(self.socket.close, linger=0)
        self.socket.setsockopt(zmq.ROUTING_ID, uuid.uuid4().hex.encode())
        self.socket.setsockopt(zmq.RCVTIMEO, PATIENCE * 1000)
        self.socket.connect(case.bus[1])
        self.request("hello", uuid.uuid4().hex, b"")
        self.next("welcome")

    def request(self, *fields):
        self.socket.send(b"\x01" + msgpack.packb(fields))

    def next(self, kind):
        while (event := msgpack.unpackb(self.socket.recv()[1:]))[0] != kind:
            pass
        return event[1:]

    def listen_on(self, exchange):
        self.request("declare", 1, exchange, "fanout")
        self.request("bind", 2, exchange, "")
        self.request("sync", 3)
        self.next("synced")
