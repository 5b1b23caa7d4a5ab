"""Runs clang-tidy on each target's sources as one unit, so that shared headers are parsed once."""

import json
import os
import re
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

GCC_ONLY_FLAGS = {"-Wno-restrict", "-Wno-maybe-uninitialized", "-fno-semantic-interposition"}


def targets_of(build: Path) -> dict[str, tuple[list[str], list[str]]]:
    """Each target's compiler flags and source files."""
    targets: dict[str, tuple[list[str], list[str]]] = {}
    for entry in json.loads((build / "compile_commands.json").read_text()):
        words = shlex.split(entry["command"])
        output = words.index("-o")
        name = re.findall(r"CMakeFiles/([^/]+)\.dir", words[output + 1])[0]
        flags = [word for word in words[1:output] if word not in GCC_ONLY_FLAGS]
        targets.setdefault(name, (flags, []))[1].append(entry["file"])
    return targets


def tidy(build: Path, name: str, flags: list[str], sources: list[str]) -> bool:
    unit = build / "tidy" / f"{name}.cpp"
    unit.parent.mkdir(exist_ok=True)
    unit.write_text("".join(f'#include "{source}"\n' for source in sources))
    command = ["clang-tidy", "--quiet", "--config-file=.clang-tidy", str(unit), "--", *flags]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode != 0:
        print(f"clang-tidy failed for {name}:\n{done.stdout}{done.stderr}", flush=True)
    return done.returncode == 0


def main() -> int:
    build = Path(sys.argv[1]).resolve()
    targets = targets_of(build)
    names = sys.argv[2:] or sorted(targets)
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        clean = list(pool.map(lambda name: tidy(build, name, *targets[name]), names))
    print(f"clang-tidy: {sum(clean)} of {len(clean)} targets are clean")
    return 0 if all(clean) else 1


if __name__ == "__main__":
    sys.exit(main())
