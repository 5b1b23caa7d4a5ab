#!/usr/bin/env python3
"""Generates the header of each accepted corpus protocol, and compiles an actor for every role."""

import argparse
import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
CORPUS = ROOT.parent / "shared" / "scribble-corpus"
HEADERS_PER_UNIT = 25
SKIPPED = 77


def accepted_cases():
    for listing in (CORPUS / f"{name}.jsonl" for name in ("generated", "language", "public")):
        for line in listing.read_text().splitlines():
            case = json.loads(line)
            if case.get("fair") == "accept":
                yield case


def generate(troupe, case, folder):
    """Returns the lines that include the case's header and host each of its roles."""
    folder.mkdir()
    path = CORPUS / case["file"]
    if "source" in case:
        path = folder / case["file"]
        path.write_text(case["source"])
    command = [troupe, "gen", path, "-o", folder, "--namespace", folder.name]
    if "import_path" in case:
        command += ["-I", CORPUS / case["import_path"]]
    for name, value in case.get("parameters", {}).items():
        command += ["-D", f"{name}={value}"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    if done.returncode != 0:
        sys.exit(f"{case['file']}: gen failed:\n{done.stderr}")
    header = folder / f"{path.stem}.hpp"
    roles = re.findall(r"^struct (\w+::\w+) : ::troupe::Role", header.read_text(), re.M)
    return [f'#include "{header}"  // {case["file"]}'] + [
        f"template void host<{folder.name}::{role}>(troupe::Registry&);" for role in roles
    ]


def compile_unit(compiler, lines, unit):
    unit.write_text("#include <troupe/registry.hpp>\n"
                    "template <class R> void host(troupe::Registry& registry) {\n"
                    '  registry.host("Any", [](R&) {});\n'
                    "}\n" + "\n".join(lines) + "\n")
    includes = [f"-I{ROOT / layer / 'include'}" for layer in ("common", "protocols", "node")]
    flags = ["-std=c++20", "-fsyntax-only", "-Wall", "-Wextra", "-Werror"]
    return subprocess.run([compiler, *flags, *includes, unit])


def main():
    if not CORPUS.is_dir():
        print(f"skipped: there is no {CORPUS}")
        return SKIPPED
    cases = list(accepted_cases())[::ARGS.every]
    failures = 0
    with tempfile.TemporaryDirectory() as scratch:
        for first in range(0, len(cases), HEADERS_PER_UNIT):
            lines = []
            for number, case in enumerate(cases[first:first + HEADERS_PER_UNIT], first):
                lines += generate(ARGS.build / "bin/troupe", case, Path(scratch, f"case{number}"))
            failures += compile_unit(ARGS.compiler, lines, Path(scratch, "unit.cpp")).returncode
    print(f"{len(cases)} headers: {'some do not compile' if failures else 'all compile'}")
    return 1 if failures or not cases else 0


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--build", type=Path, default=ROOT / "build")
    parser.add_argument("--compiler", default="g++")
    parser.add_argument("--every", type=int, default=1, help="take every Nth case")
    ARGS = parser.parse_args()
    sys.exit(main())
