#!/usr/bin/env python3
"""Write the domain traces described in README.md: generate.py DIRECTORY [--seed SEED].

No abstract domain is run here. The generator follows a few concrete points that the current
value is sure to contain, and picks guards that keep some of them, so it never becomes empty.
"""

import argparse
import random
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

Number = int | Fraction
Terms = list[tuple[Number, int]]  # (coefficient, variable)
Points = list[list[Number]]
ENTRY, STATE, OTHER, SCRATCH, WIDENED = "r0", "r1", "r2", "r3", "r4"
POINTS = 24


class Family(NamedTuple):
    name: str
    variables: int
    procedures: int
    steps: int  # compound statements per procedure
    joins: int = 99  # how many of them may join, per group; convex hulls grow fast


FAMILIES = [
    Family("octagon-dense-16", 16, 100, 12), Family("octagon-dense-64", 64, 6, 20),
    Family("octagon-dense-128", 128, 3, 20), Family("octagon-blocks-64", 64, 8, 24),
    Family("octagon-blocks-256", 256, 2, 30), Family("interval-256", 256, 15, 60),
    Family("polyhedra-dense-5", 5, 120, 3, 2), Family("polyhedra-dense-8", 8, 20, 3, 1),
    Family("polyhedra-blocks-24", 24, 30, 6, 2), Family("polyhedra-blocks-48", 48, 15, 16, 1),
    Family("octagon-big", 6, 16, 6), Family("polyhedra-big", 4, 24, 3, 2),
]


def value(terms: Terms, point: list[Number]) -> Number:
    return sum(a * point[x] for a, x in terms)


def negated(terms: Terms) -> Terms:
    return [(-a, x) for a, x in terms]


def text(terms: Terms) -> list[str]:
    return [f"{a} x{x}" for a, x in terms]


class Generator:
    def __init__(self, family: Family, seed: str) -> None:
        self.domain, self.shape = family.name.split("-")[:2]
        self.n, self.rng = family.variables, (rng := random.Random(family.name + seed))
        self.lines = [f"domain {self.domain}", f"variables {self.n}", "registers 5"]
        order = rng.sample(range(self.n), self.n)
        self.groups, self.regions = [order], [order[::2], order[1::2]]
        if self.shape == "blocks":
            sizes = [4, 8, 5, 7, 8] if self.domain == "octagon" else [3, 4, 3, 4, 3, 4, 3]
            sizes *= self.n // sum(sizes)
            self.groups = self.regions = [[order.pop() for _ in range(size)] for size in sizes]
        # Two octagon blocks in three hold differences only, so their variables stay unbounded.
        self.floating = [g for i, g in enumerate(self.groups) if i % 3 and self.domain == "octagon"]
        self.points: Points = [[0] * self.n for _ in range(POINTS)]
        self.emit("top", ENTRY)
        for group in self.groups:
            for i, x in enumerate(group):
                self.constrain(ENTRY, x, group[:i], group)
        entry_points = self.points
        for _ in range(family.procedures):
            self.emit("copy", STATE, ENTRY)
            self.points, joinable = entry_points, self.groups * family.joins
            rng.shuffle(joinable)
            for _ in range(family.steps):
                kind = rng.random() if joinable else 0
                if kind < 0.3:
                    self.statements(STATE, group := rng.choice(self.groups), 6)
                elif kind < 0.7:
                    self.fork(group := joinable.pop(), group, guarded=True)
                elif kind < 0.9:
                    self.loop(group := joinable.pop())
                else:
                    self.mix(group := joinable.pop(), joinable.pop() if joinable else group)
                self.query(group)

    def emit(self, *words: object) -> None:
        self.lines.append(" ".join(map(str, words)))

    def constant(self, size: int) -> Number:
        if self.domain == "polyhedra":  # convex hulls multiply constants into their coefficients
            size = size // 4 + 1
        small = self.rng.randint(-size, size)
        if self.shape != "big":
            return small
        big = self.rng.choice([-1, 1]) * 2 ** self.rng.choice([31, 53, 63]) + small
        return self.rng.choice([small, big, big, Fraction(small, 3), Fraction(big, 7)])

    def margin(self, size: int) -> Number:
        return max(number := self.constant(size), -number)

    def expression(self, variables: list[int], group: list[int], size: int) -> Terms:
        chosen = sorted(self.rng.sample(variables, min(size, len(variables))))
        if group in self.floating:
            return list(zip([1, -1], chosen))
        factors: list[Number] = [1, -1] if self.domain == "octagon" else [*[1, -1] * 4, 2, -2]
        if (self.domain, self.shape) == ("polyhedra", "big"):
            factors += [Fraction(2, 3), self.constant(2) or 1]
        return [(self.rng.choice(factors), x) for x in chosen]

    def condition(self, group: list[int]) -> tuple[Terms, list[Number]]:
        """Pick the left side of a guard; also return its sorted values at the points."""
        sizes = {"interval": [1], "octagon": [1, 2, 2, 2], "polyhedra": [1, 2, 2, 3]}[self.domain]
        size = 2 if group in self.floating else self.rng.choice(sizes)
        (a, x), *rest = self.expression(group, group, size)
        terms = [(1 if a > 0 else -1, x), *rest]
        return terms, sorted(value(terms, p) for p in self.points)

    def assume(self, register: str, terms: Terms, bound: Number) -> None:
        self.emit("assume", register, *text(terms), "<=", bound)
        self.points = [p for p in self.points if value(terms, p) <= bound]

    def constrain(self, register: str, x: int, others: list[int], group: list[int]) -> None:
        """Tie the unconstrained x to one of the others, or give it a range of its own."""
        base = self.expression(others, group, 0 if self.domain == "interval" else 1)
        low, width = self.constant(20), self.margin(20) + 1
        if not base:
            width += 10 if self.domain == "polyhedra" else 200
        elif self.rng.random() < 0.25 or (self.domain == "polyhedra" and len(others) in (5, 6)):
            width = 0  # the second case keeps the entry polytope to at most 64 vertices
        self.points = [[*p[:x], value(base, p) + low + self.rng.randint(0, int(width)), *p[x + 1:]]
                       for p in (self.points * POINTS)[:POINTS]]
        terms = sorted([(1, x), *negated(base)], key=lambda term: term[1])
        if width == 0:
            self.emit("assume", register, *text(terms), "=", low)
        elif base or group not in self.floating:
            self.assume(register, terms, low + width)
            self.assume(register, negated(terms), -low)

    def statements(self, register: str, group: list[int], most: int) -> None:
        for _ in range(self.rng.randint(1, most)):
            x, kind = self.rng.choice(group), self.rng.random()
            if kind < 0.15:
                self.emit("forget", register, f"x{x}")
                self.constrain(register, x, [y for y in group if y != x], group)
            elif kind < 0.3:
                terms, values = self.condition(group)
                self.assume(register, terms, values[-1] + self.margin(3))
            else:
                size = 1 if self.domain == "octagon" else self.rng.randint(1, 2)
                terms = [(1, x)] if kind < 0.6 else self.expression(group, group, size)
                terms = [] if kind > 0.95 and group not in self.floating else terms
                offset = self.constant(9)
                self.emit("assign", register, f"x{x}", *text(terms), offset)
                self.points = [[*p[:x], value(terms, p) + offset, *p[x + 1:]] for p in self.points]

    def fork(self, first: list[int], second: list[int], guarded: bool) -> None:
        """Run different statements on two copies of the state, and join them."""
        terms, values = self.condition(first)
        start, reached, bound = self.points, [], values[len(values) // 2]
        self.emit("copy", OTHER, STATE)
        for register, group, sign in (STATE, first, 1), (OTHER, second, -1):
            self.points = start
            if guarded:
                self.assume(register, [(sign * a, x) for a, x in terms], sign * bound)
            self.statements(register, group, 2)
            reached += self.points
        self.emit("join", STATE, OTHER)
        self.points = self.rng.sample(reached, min(POINTS, len(reached)))

    def loop(self, group: list[int]) -> None:
        terms, values = self.condition(group)
        start, first_line, bound = self.points, len(self.lines), values[len(values) // 2]
        self.emit("copy", OTHER, STATE)
        self.assume(OTHER, terms, bound)
        self.statements(OTHER, group, 3)
        self.lines += [f"leq {OTHER} {STATE}", f"join {OTHER} {STATE}",
                       f"widen {WIDENED} {STATE} {OTHER}", f"copy {STATE} {OTHER}"]
        self.lines += self.lines[first_line:] * (1 if self.domain == "polyhedra" else 2)
        self.points = start + self.points
        self.assume(STATE, negated(terms), -bound)

    def mix(self, first: list[int], second: list[int]) -> None:
        self.fork(first, second, guarded=False)
        self.lines += [f"copy {OTHER} {STATE}", f"top {STATE}"]
        for region in self.regions:
            kept = [-1, *sorted(region), self.n]
            gaps = [f"x{a + 1}..x{b - 1}" if b - a > 2 else f"x{a + 1}"
                    for a, b in zip(kept, kept[1:]) if b - a > 1]
            self.emit("copy", SCRATCH, OTHER)
            self.emit("forget", SCRATCH, *gaps)
            self.emit("meet", STATE, SCRATCH)
        if self.shape != "blocks" and self.domain != "interval":  # relate the halves again
            terms: Terms = list(zip([1, -1], sorted(self.rng.choice(r) for r in self.regions)))
            for side in terms, negated(terms):
                self.assume(STATE, side, max(value(side, p) for p in self.points))

    def query(self, group: list[int]) -> None:
        terms, values = self.condition(group)
        if self.rng.random() < 0.25:  # an assertion: can its negation hold?
            self.emit("copy", SCRATCH, STATE)
            self.emit("assume", SCRATCH, *text(terms), "<=", values[0] - self.margin(90))
            self.emit("empty", SCRATCH)
        else:
            self.emit("bounds", STATE, *text([(1 if a > 0 else -1, x) for a, x in terms[:2]]))


def main() -> None:
    parser = argparse.ArgumentParser(description="Write one trace of each family.")
    parser.add_argument("directory", type=Path, help="where to write them; made if missing")
    parser.add_argument("--seed", default="", help="any text; the same seed gives the same traces")
    arguments = parser.parse_args()
    try:
        arguments.directory.mkdir(parents=True, exist_ok=True)
        for family in FAMILIES:
            lines = Generator(family, arguments.seed).lines
            (arguments.directory / f"{family.name}.trace").write_text("\n".join(lines) + "\n")
    except OSError as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
