"""Runs Troupe and its peers side by side. A whole run rewrites docs/performance.md's figures."""

import argparse
import shutil
import signal
import sys
import time
from pathlib import Path

from . import record
from .cases import all_cases
from .model import Case, Results
from .runner import MOST_ROUNDS, Runner
from .table import tables

BUILD = Path("build-bench")
PAGE = Path("docs/performance.md")
QUICK_SCALE = 100


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="bench/run", description=__doc__)
    parser.add_argument("cases", metavar="CASE", nargs="*", help="run only these")
    parser.add_argument("--list", action="store_true", help="name the cases")
    parser.add_argument("--quick", action="store_true",
                        help="one round at tiny sizes, to see that all works; nothing is recorded")
    parser.add_argument("--only-parse", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    names = [case.name for case in all_cases()]
    for name in arguments.cases:
        if name not in names:
            parser.error(f"there is no case '{name}'; the cases are {', '.join(names)}")
    if arguments.list:
        print("\n".join(names))
    if arguments.list or arguments.only_parse:
        parser.exit()
    return arguments


def measure(cases: list[Case], most_rounds: int) -> dict[str, Results]:
    results = {}
    with Runner((BUILD / "bin").resolve()) as runner:
        for case in cases:
            began = time.monotonic()
            results[case.name] = runner.measure(case, most_rounds)
            print(f"{case.name}: {time.monotonic() - began:.0f} s", file=sys.stderr)
            for label, row in results[case.name].items():
                if row.failure:
                    print(f"{case.name}: {label} failed: {row.failure}", file=sys.stderr)
    return results


def report(cases: list[Case], results: dict[str, Results], is_recorded: bool) -> None:
    from .plot import draw  # Not at the top: matplotlib may not be installed when --help is asked.

    picture = BUILD / "performance.png"
    (BUILD / "performance.md").write_text(tables(cases, results), encoding="utf-8")
    print(tables(cases, results))
    if draw(cases, results, picture):
        print(f"The plot is {picture}.")
    if not is_recorded:
        return
    results = record.load(BUILD / "results.json", all_cases()) | results
    record.save(BUILD / "results.json", results)
    if len(results) == len(all_cases()):
        draw(all_cases(), results, picture)
        record.rewrite_figures(PAGE, tables(all_cases(), results), picture)
        shutil.copy(picture, PAGE.parent)
        print(f"Rewrote the figures of {PAGE}.")


def main() -> int:
    arguments = parse_arguments()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda number, frame: sys.exit(128 + number))
    cases = [case for case in all_cases(QUICK_SCALE if arguments.quick else 1)
             if case.name in arguments.cases or not arguments.cases]
    results = measure(cases, 1 if arguments.quick else MOST_ROUNDS)
    report(cases, results, is_recorded=not arguments.quick)
    return int(any(row.failure for rows in results.values() for row in rows.values()))


if __name__ == "__main__":
    sys.exit(main())
