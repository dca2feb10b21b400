#!/usr/bin/env python3
"""Checks that `ldrf check` lists a race on all memory on which ThreadSanitizer finds one.

    thread_sanitizer.py LDRF FIRST_SEED COUNT [OPTION...]
    thread_sanitizer.py --print SEED
"""

import json
import re
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

from race_programs import Generator, parts_of

RUNS = 2


def sanitized_lines(source: Path) -> set[int]:
    """The innermost lines of the program at which accesses race."""
    binary = source.with_suffix("")
    subprocess.run(["cc", "-w", "-g", "-fno-builtin", "-fsanitize=thread", "-o", binary, source], check=True)
    lines = set()
    for _ in range(RUNS):
        run = subprocess.run([binary], capture_output=True, text=True, timeout=60, env={"TSAN_OPTIONS": "atexit_sleep_ms=0"})
        if "FATAL" in run.stderr:
            sys.exit(run.stderr)
        for stack in re.findall(r"(?:[Ww]rite|[Rr]ead) of size \d+ at .*\n((?: +#.*\n)+)", run.stderr):
            lines.update(map(int, re.findall(rf"{source.name}:(\d+)", stack)[:1]))
    return lines


def compare(ldrf: str, options: list[str], seed: int, directory: Path) -> Counter[str]:
    text, source = Generator(seed).program(), directory / "program.c"
    source.write_text(text)
    raced = sanitized_lines(source)
    report = json.loads(subprocess.run([ldrf, "check", "--format", "json", *options, source], capture_output=True).stdout)
    warned = {access["line"] for race in report["races"] for access in race["accesses"]}
    lines = text.splitlines()
    found, listed = ({part for line in numbers for part in parts_of(lines[line - 1])} for numbers in (raced, warned))
    if found - listed:
        print(f"seed {seed}: the races of parts {sorted(found - listed)} are not listed", flush=True)
    return Counter({"programs": 1, "parts": len(parts_of(text)), "racy in a run": len(found),
                    "of those not listed": len(found - listed), "listed but not racy in a run": len(listed - found)})


def main() -> None:
    match sys.argv[1:]:
        case ["--print", seed] if seed.isdigit():
            print(Generator(int(seed)).program(), end="")
        case [ldrf, first, count, *options] if first.isdigit() and count.isdigit():
            totals: Counter[str] = Counter()
            with tempfile.TemporaryDirectory() as directory:
                for seed in range(int(first), int(first) + int(count)):
                    totals.update(compare(ldrf, options, seed, Path(directory)))
            print(*(f"{name}: {total}" for name, total in totals.items()), sep="\n")
            sys.exit(totals["of those not listed"] > 0)
        case _:
            sys.exit(__doc__)


if __name__ == "__main__":
    main()
