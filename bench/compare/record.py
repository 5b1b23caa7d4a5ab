"""Keeps results between runs, and writes them into docs/performance.md."""

import dataclasses
import datetime
import json
import os
import platform
import re
import subprocess
from pathlib import Path

from .model import Case, Measured, Results

FORMAT = 1
FIGURES = re.compile(r"(?<=<!-- bench/run writes from here -->\n).*(?=<!-- to here -->)", re.DOTALL)
PEER_PACKAGES = {"Erlang": "erlang-base", "CAF": "libcaf-dev", "NATS": "nats-server",
                 "ZeroMQ": "libzmq3-dev", "RabbitMQ": "rabbitmq-server", "Celery": "python3-celery",
                 "GCC": "g++"}


def answer_of(*words: str) -> str:
    try:
        return subprocess.run(words, capture_output=True, text=True).stdout.strip()
    except OSError:
        return ""


def describe_machine() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    gibibytes = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    versions = [f"{name} {version[0]}" for name, package in PEER_PACKAGES.items()
                if (version := re.search(r"\d+(\.\d+)+", answer_of(
                    "dpkg-query", "--show", "--showformat=${Version}", package)))]
    return (f"{len(os.sched_getaffinity(0))} cores of {model[1] if model else platform.machine()} "
            f"with {gibibytes:.0f} GiB, {platform.freedesktop_os_release()['PRETTY_NAME']}, "
            f"over loopback. {', '.join(versions)}.")


def load(path: Path, cases: list[Case]) -> dict[str, Results]:
    """What was measured earlier on this machine, for cases whose rows are still the same."""
    try:
        stored = json.loads(path.read_text(encoding="utf-8"))
        if stored["format"] != FORMAT or stored["machine"] != describe_machine():
            return {}
        return {case.name: {label: Measured(**row) for label, row in rows.items()} for case in cases
                if list(rows := stored["cases"].get(case.name, {})) == [r.label for r in case.rows]}
    except (OSError, ValueError, KeyError, TypeError):
        return {}


def save(path: Path, results: dict[str, Results]) -> None:
    stored = {"format": FORMAT, "machine": describe_machine(), "cases": results}
    path.write_text(json.dumps(stored, default=dataclasses.asdict), encoding="utf-8")


def rewrite_figures(page: Path, tables: str, picture: Path) -> None:
    section = (f"Measured on {datetime.date.today()}, on {describe_machine()}\n\n"
               f"![Each case's medians as bars]({picture.name})\n\n{tables}")
    text, count = FIGURES.subn(lambda _: section, page.read_text(encoding="utf-8"))
    if count != 1:
        raise SystemExit(f"bench/run: {page} has lost the two comments that mark its figures")
    page.write_text(text, encoding="utf-8")
