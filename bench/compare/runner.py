"""Starts the servers and the programs, and gathers what they print."""

import contextlib
import json
import os
import re
import signal
import subprocess
import tempfile
import time
from pathlib import Path

from .model import Case, Command, Measured, Results, Sample

PATIENCE_SECONDS = 45
FEWEST_ROUNDS, MOST_ROUNDS = 3, 15

# NATS cuts off a consumer that is 64 MB behind, and refuses a payload of 1 MiB, by default.
NATS_SETTINGS = "listen: 127.0.0.1:-1\nmax_payload: 2MB\nmax_pending: 1GB\nwrite_deadline: 60s\n"


class RunFailed(Exception):
    pass


def output_of(words: list[str], environment: dict[str, str],
              patience: float = PATIENCE_SECONDS) -> list[str]:
    try:
        process = subprocess.Popen(words, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                                   stderr=subprocess.PIPE, encoding="utf-8", errors="replace",
                                   env=environment, start_new_session=True)
    except OSError as error:
        raise RunFailed(str(error)) from error
    with process:
        try:
            out, err = process.communicate(timeout=patience)
        except subprocess.TimeoutExpired as error:
            raise RunFailed(f"no result in {patience} s") from error
        finally:
            if process.returncode is None:
                os.killpg(process.pid, signal.SIGKILL)
    if process.returncode != 0 or not out.strip():
        raise RunFailed(f"exit code {process.returncode}: {' '.join(err.split())[-300:]}")
    return out.strip().splitlines()


class Runner(contextlib.ExitStack):
    """A server starts when a command first names it, and stops when the runner is left."""

    def __init__(self, programs: Path) -> None:
        super().__init__()
        self.folder = Path(self.enter_context(tempfile.TemporaryDirectory(prefix="troupe-bench-")))
        self.names = {"bin": str(programs), "cores": str(len(os.sched_getaffinity(0)))}
        self.environment = {name: value for name, value in os.environ.items()
                            if not name.startswith("TROUPE_")}
        self.environment["PATH"] = f"{programs}:{os.environ['PATH']}:/usr/sbin"
        self.environment["ERL_CRASH_DUMP_SECONDS"] = "0"

    def start_nats(self) -> str:
        settings, log = self.folder / "nats.conf", self.folder / "nats.log"
        settings.write_text(NATS_SETTINGS)
        log.write_text("")
        try:
            server = self.enter_context(subprocess.Popen(
                ["nats-server", "-c", settings, "-l", log], env=self.environment))
        except OSError as error:
            raise RunFailed(str(error)) from error
        self.callback(server.kill)
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not (ready := re.search(r"client connections on (\S+)\n", log.read_text())):
            if server.poll() is not None or time.monotonic() > deadline:
                raise RunFailed(f"nats-server did not start: {log.read_text()[-300:]}")
            time.sleep(0.02)
        return f"nats://{ready[1]}"

    def start_rabbitmq(self) -> str:
        folder = str(self.folder / "rabbitmq")
        self.callback(subprocess.call, ["scripts/rabbitmq", "stop", folder])
        return output_of(["scripts/rabbitmq", "start", folder], self.environment, 120)[-1]

    def prepare(self, command: Command) -> None:
        for name, start in (("nats", self.start_nats), ("rabbitmq", self.start_rabbitmq)):
            if f"{{{name}}}" in command.words and name not in self.names:
                self.names[name] = start()

    def run(self, command: Command) -> Sample:
        words = [word.format_map(self.names) for word in command.words.split()]
        words += [str(command.n)] if words[0] == "erl" else ["--n", str(command.n)]
        began = time.perf_counter()
        lines = output_of(words, self.environment)
        if command.result is not None:
            if lines[-1] != f"result: {command.result}":
                raise RunFailed(f"it printed '{lines[-1]}', not the result {command.result}")
            return {"value": (time.perf_counter() - began) * 1000}
        try:
            return {name: float(number) for name, number in json.loads(lines[0]).items()}
        except ValueError as error:
            raise RunFailed(f"it printed '{lines[0]}'") from error

    def measure(self, case: Case, most_rounds: int) -> Results:
        """Each round runs every command once, starting one further on than the last round."""
        measured = {row.command: Measured() for row in case.rows}
        for command, result in measured.items():
            try:
                self.prepare(command)
            except RunFailed as error:
                result.failure = str(error)
        order = list(measured)
        began = time.monotonic()
        for done in range(1, most_rounds + 1):
            for command in order:
                try:
                    if not measured[command].failure:
                        measured[command].samples.append(self.run(command))
                except RunFailed as error:
                    measured[command].failure = str(error)
            order.append(order.pop(0))
            after_next = (time.monotonic() - began) * (done + 1) / done
            if after_next > case.seconds * (1 if done >= FEWEST_ROUNDS else 2):
                break
        return {row.label: measured[row.command] for row in case.rows}
