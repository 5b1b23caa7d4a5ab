"""Follows a page as a reader would: saves its files and types its commands into one shell.

A `sh` block holds commands. In a `console` block they follow `$ `, and the other lines are lines of
their output, in order, where `...` stands for anything.
"""

import os
import re
import signal
import socket
import subprocess
import tempfile
import time
from pathlib import Path

from pages import COMMANDS, blocks_of

# A command may be a whole build. What it leaves in the background only has to start.
COMMAND_SECONDS = 400
START_SECONDS = 30
DEFAULT_PORT = "5670"
# These build, test or measure the whole project. CI runs them, or they have a test of their own.
RUN_ELSEWHERE = re.compile(r"(scripts/(?:test|demo|build|check-install)|bench/run)(?: [^;&|]*)?$")


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def steps_of(block, port):
    """Each command with the lines that it should print."""
    steps = []
    for line in block.text.replace(DEFAULT_PORT, str(port)).replace("\\\n", "").splitlines():
        if block.language == "console" and not line.startswith("$ "):
            steps[-1][1].append(line)
        elif command := re.sub(r"(^|\s+)# .*", "", line.removeprefix("$ ")):
            steps.append((command, []))
    return steps


def shows(output, expected):
    lines = iter(output.splitlines())
    patterns = (".*".join(map(re.escape, line.split("..."))) for line in expected if line != "...")
    return all(any(re.fullmatch(pattern, line.rstrip()) for line in lines) for pattern in patterns)


class Reader:
    def __init__(self, folder, environment):
        self.folder = folder
        self.port = free_port()
        self.scratch = tempfile.TemporaryDirectory()
        self.log = Path(self.scratch.name, "log")
        self.status = Path(self.scratch.name, "status")
        with self.log.open("a") as log:
            self.shell = subprocess.Popen(
                ["bash"], cwd=folder, env=environment, text=True, bufsize=1, stdin=subprocess.PIPE,
                stdout=log, stderr=log, start_new_session=True)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        os.killpg(self.shell.pid, signal.SIGKILL)
        self.shell.communicate()
        self.scratch.cleanup()

    def follow(self, page):
        for block in blocks_of(page):
            if block.mark == "save":
                (self.folder / Path(block.path).name).write_text(block.text)
            elif block.language in COMMANDS:
                for command, expected in steps_of(block, self.port):
                    self.type(block, command, expected)

    def type(self, block, command, expected):
        if script := RUN_ELSEWHERE.match(command):
            assert os.access(self.folder / script[1], os.X_OK), f"{block.where}: no {script[1]}"
            return
        start = self.log.stat().st_size

        def output():
            return self.log.read_bytes()[start:].decode(errors="replace")

        def require(holds, fault):
            assert holds, f"{block.where}: `{command}` {fault}. It printed:\n{output()}"

        def wait_until(condition, fault, seconds=COMMAND_SECONDS):
            deadline = time.monotonic() + seconds
            while not condition():
                require(time.monotonic() < deadline and self.shell.poll() is None, fault)
                time.sleep(0.02)

        self.status.write_text("")
        self.shell.stdin.write(f'{{ {command}\n}} </dev/null; echo "$? $PWD" >{self.status}\n')
        wait_until(lambda: self.status.read_text().endswith("\n"), "did not end")
        code, folder = self.status.read_text()[:-1].split(" ", 1)
        self.folder = Path(folder)
        require((code != "0") == (block.mark == "fails"), f"exited with {code}")
        if command.endswith("&"):
            wait_until(lambda: shows(output(), expected), f"never printed {expected}",
                       START_SECONDS)
        require(shows(output(), expected), f"did not print {expected}")
