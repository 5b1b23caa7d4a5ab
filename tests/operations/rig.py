"""Starts Troupe's programs for a test, watches their output, and ends them all afterwards."""

import fcntl
import json
import os
import secrets
import signal
import subprocess
import tempfile
import termios
import threading
import time
from contextlib import ExitStack
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("TROUPE_BUILD", ROOT / "build"))
PATIENCE_SECONDS = int(os.environ.get("PATIENCE", 30))


class Failed(AssertionError):
    pass


def require(condition, complaint):
    if not condition:
        raise Failed(complaint)


def until(condition, awaited, pause_seconds=0.02):
    """Returns the condition's first true value."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (value := condition()):
        require(time.monotonic() < deadline, f"waited {PATIENCE_SECONDS}s for {awaited}")
        time.sleep(pause_seconds)
    return value


def output_of(*command):
    done = subprocess.run(command, capture_output=True, text=True, timeout=300)
    require(done.returncode == 0, f"{command} failed:\n{done.stdout}{done.stderr}")
    return done.stdout.strip()


class Process:
    """A child with both output streams collected. It dies with this program."""

    def __init__(self, name, command):
        self.name = name
        self.lines = []
        self.changed = threading.Condition()
        self.silent = False
        self.child = subprocess.Popen(["setpriv", "--pdeathsig", "KILL", *map(str, command)],
                                      stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                                      stderr=subprocess.STDOUT, text=True, errors="replace")
        self.collector = threading.Thread(target=self.collect, daemon=True)
        self.collector.start()

    def collect(self):
        for line in self.child.stdout:
            with self.changed:
                self.lines.append(line.rstrip("\n"))
                self.changed.notify_all()
        with self.changed:
            self.silent = True
            self.changed.notify_all()

    def holding(self, text):
        return [line for line in self.lines if text in line]

    def wait_for(self, text, occurrence=1):
        """Returns what follows the text in the nth line that holds it."""
        with self.changed:
            self.changed.wait_for(lambda: self.silent or len(self.holding(text)) >= occurrence,
                                  PATIENCE_SECONDS)
            found = self.holding(text)
        require(len(found) >= occurrence, f"{self.name} did not say '{text}' ({occurrence})")
        return found[occurrence - 1].partition(text)[2]

    def type(self, line):
        self.child.stdin.write(line + "\n")
        self.child.stdin.flush()

    def wait_until_input_is_read(self):
        until(lambda: fcntl.ioctl(self.child.stdin, termios.FIONREAD, bytes(4)) == bytes(4),
              f"{self.name} to read")

    def signal(self, number):
        self.child.send_signal(number)

    def wait(self):
        self.collector.join(PATIENCE_SECONDS)
        require(self.silent, f"{self.name} did not end")
        return self.child.wait()

    def stop(self):
        self.signal(signal.SIGTERM)
        return self.wait()

    def kill(self):
        self.child.kill()
        self.wait()
        self.child.stdout.close()
        self.child.stdin.close()

    def resident_kib(self):
        pages = Path(f"/proc/{self.child.pid}/statm").read_text().split()[1]
        return int(pages) * os.sysconf("SC_PAGESIZE") // 1024


class SoakNode(Process):
    """See soak_node.cpp."""

    def command(self, **command):
        self.type(json.dumps(command))

    def run(self, sessions, messages, *, sink="Sink", at_once=None, filler_bytes=0, pause_ns=0,
            skipped=-1):
        self.command(run=dict(sessions=sessions, messages=messages, sink=sink, skipped=skipped,
                              at_once=at_once or sessions, filler_bytes=filler_bytes,
                              pause_ns=pause_ns))

    def status(self):
        self.command(status=True)
        answer = self.wait_for("status {")
        with self.changed:
            self.lines.remove("status {" + answer)
        return json.loads("{" + answer)

    def reach(self, count, least):
        """Waits until the count is that high. Only standing still uses up the patience."""
        value = None
        while value is None or value < least:
            before = value
            until(lambda: self.sound_status()[count] != before,
                  f"{self.name} to go on from {before} {count} to {least}")
            value = self.sound_status()[count]
        return value

    def complete(self, sessions):
        """Runs that many more, and stops waiting as soon as one fails."""
        def outcomes():
            status = self.status()
            require(status["failed"] == before["failed"], f"{self.holding('failure ')[-1:]}")
            return status["completed"] - before["completed"]

        until(lambda: self.status()["failed"] == len(self.holding("failure ")), "earlier failures")
        before = self.status()
        self.run(sessions, 2)
        until(lambda: outcomes() == sessions, "new sessions")

    def sound_status(self):
        status = self.status()
        require(status["failed"] == 0, f"a session failed: {self.holding('failure ')[:1]}")
        return status


class Broker:
    def __init__(self, rig, *flags, listen="tcp://127.0.0.1:0", host=None):
        self.rig, self.flags, self.url, self.host = rig, flags, listen, host
        self.start()

    def start(self):
        self.process = self.rig.start("broker", BUILD / "bin/troupe-broker", "--listen", self.url,
                                      *self.flags, host=self.host)
        self.url = self.process.wait_for("listening on ").split()[0]


class RabbitMq:
    """A server of its own; or with no members given, ctest's shared one if that runs."""

    def __init__(self, rig, members=None):
        self.folder = BUILD / "rabbitmq"
        if members is None and (self.folder / "member1").exists():
            try:
                self.url = self.script("url")
                return
            except Failed:
                pass
        self.folder = rig.folder / "rabbitmq"
        # However this program ends, the end of the pipe makes the shell stop the server.
        undertaker = subprocess.Popen(
            ["sh", "-c", 'read -r _; "$0" stop "$1"', ROOT / "scripts/rabbitmq", self.folder],
            stdin=subprocess.PIPE, start_new_session=True)
        rig.callback(undertaker.communicate)
        self.url = self.script("start", "--members", str(members or 1))

    def script(self, verb, *words):
        return output_of(ROOT / "scripts/rabbitmq", verb, self.folder, *words)

    def fresh_url(self):
        return f"{self.url}?prefix=test{secrets.token_hex(6)}."


class Rig(ExitStack):
    def __init__(self):
        super().__init__()
        self.processes = []
        self.folder = Path(self.enter_context(tempfile.TemporaryDirectory()))

    def start(self, name, *command, host=None, kind=Process):
        """`host` is a namespace that scripts/lib/with-hosts has made."""
        process = kind(name, (["ip", "netns", "exec", host] if host else []) + list(command))
        self.processes.append(process)
        self.callback(process.kill)
        return process

    def node(self, name, bus, types, *flags, host=None, ready=True):
        """A troupe-node with those of Warehouse's actor types, or with all."""
        node = self.start(name, BUILD / "bin/troupe-node", "--name", name, "--bus", bus, *flags,
                          "--load", BUILD / "lib/troupe/warehouse.so",
                          *(word for each in types for word in ("--host", each)), host=host)
        if ready:
            node.wait_for("ready")
        return node

    def soak_node(self, name, bus, *flags, host=None):
        node = self.start(name, BUILD / "tests/bin/soak-node", "--name", name, "--bus", bus,
                          *flags, host=host, kind=SoakNode)
        node.wait_for("ready")
        return node

    def warehouse(self, bus, sessions, *flags, host=None):
        return self.start("warehouse", BUILD / "bin/warehouse", "--bus", bus, "--sessions",
                          sessions, *flags, host=host)

    def buyer(self, bus, *words):
        protocol = self.folder / "Buyer.scr"
        if not protocol.exists():
            protocol.write_text(output_of(BUILD / "bin/troupe", "project",
                                          ROOT / "examples/warehouse/Warehouse.scr", "Purchase",
                                          "Buyer"))
        return self.start("buyer", ROOT / "examples/python_buyer/buyer.py", "--bus", bus,
                          "--protocol", protocol, *words)

    def wait_for_any(self, text):
        """For a cause that only the node which finds it first will log."""
        until(lambda: any(process.holding(text) for process in self.processes), f"'{text}'")

    def logs(self):
        return "\n".join(f"{process.name}: {line}"
                         for process in self.processes for line in process.lines[-12:])


def require_purchases(warehouse, sessions):
    code = warehouse.wait()
    require(code == 0 and warehouse.holding(f"{sessions} completed, 0 failed"),
            f"warehouse exited with {code}")
