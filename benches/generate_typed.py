#!/usr/bin/env python3
"""Write the traces with the bounds of machine types: generate_typed.py DIRECTORY [--seed SEED].

They are the dense families of generate.py, in which half of the inputs are known only to fit their type.
"""

import argparse
from pathlib import Path

from generate import Family, Generator

TYPE_LIMITS = {"i32": 2**31, "i64": 2**63}

FAMILIES = [
    Family("octagon-i32-32", 32, 20, 16), Family("octagon-i64-32", 32, 20, 16),
    Family("polyhedra-i32-6", 6, 40, 3, 2), Family("polyhedra-i64-6", 6, 40, 3, 2),
]


class TypedGenerator(Generator):
    def constrain(self, register: str, x: int, others: list[int], group: list[int]) -> None:
        if others and self.rng.random() >= 0.5:
            super().constrain(register, x, others, group)
        else:
            self.assume(register, [(1, x)], TYPE_LIMITS[self.shape] - 1)
            self.assume(register, [(-1, x)], TYPE_LIMITS[self.shape])


def write(directory: Path, seed: str) -> None:
    directory.mkdir(parents=True, exist_ok=True)
    for family in FAMILIES:
        lines = TypedGenerator(family, seed).lines
        (directory / f"{family.name}.trace").write_text("\n".join(lines) + "\n")


def main() -> None:
    parser = argparse.ArgumentParser(description="Write one trace of each family with machine types.")
    parser.add_argument("directory", type=Path, help="where to write them; made if missing")
    parser.add_argument("--seed", default="", help="any text; the same seed gives the same traces")
    arguments = parser.parse_args()
    try:
        write(arguments.directory, arguments.seed)
    except OSError as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
