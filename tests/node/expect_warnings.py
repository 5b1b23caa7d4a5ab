"""usage: expect_warnings.py FILE COMPILER FLAG...

Holds the compiler's warnings to the file's `// warns: PATTERN` comments, line by line.
"""

import re
import subprocess
import sys
from pathlib import Path

source, *command = sys.argv[1:]
done = subprocess.run([*command, "-std=c++20", "-fsyntax-only", "-Wall", "-Wextra", "-Wpedantic",
                       "-Wno-overloaded-virtual", source], capture_output=True, text=True)
if done.returncode != 0:
    sys.exit(done.stderr)
expected = {f"{source}:{number}": line.partition("// warns: ")[2]
            for number, line in enumerate(Path(source).read_text().splitlines(), 1)
            if "// warns: " in line}
given = dict(re.findall(r"^(.*?:\d+):\d+: warning: (.*)", done.stderr, re.MULTILINE))
faults = [f"{place}: wanted {expected.get(place, 'no warning')}, got {given.get(place, 'none')}"
          for place in sorted(expected.keys() | given.keys())
          if not re.search(expected.get(place, "(?!)"), given.get(place, ""))]
sys.exit("\n".join(faults) if faults or not expected else 0)
