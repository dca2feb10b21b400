#!/usr/bin/env python3
"""Times `ldrf check` on generated C programs at 1 and 10 times a size.

    scale.py LDRF [FAMILY...]       prints a table of the best of 5 runs
    scale.py --print FAMILY SIZE    prints one program

Every assertion holds, and a run counts only if all are proved.
"""

import os
import subprocess
import sys
import tempfile
import time
from typing import Callable

RUNS = 5
SECTIONS = 5


def locked(lock: str, code: str) -> str:
    return f"  pthread_mutex_lock(&{lock}); {code} pthread_mutex_unlock(&{lock});"


def paired(x: str, y: str) -> str:
    """A step whose assertion needs a relation to cross the lock."""
    return f"if ({x} < 100) {{ {x}++; {y}++; }} assert({x} == {y});"


def program(variables: list[str], locks: list[str], threads: list[list[str]],
            functions: tuple[str, ...] = ()) -> str:
    lines = ["#include <assert.h>", "#include <pthread.h>"]
    lines += [f"int {name};" for name in variables]
    lines += [f"pthread_mutex_t {name} = PTHREAD_MUTEX_INITIALIZER;" for name in locks]
    lines += functions
    for i, body in enumerate(threads):
        lines += [f"void *thread{i}(void *arg) {{", *body, "  return 0;", "}"]
    lines.append("int main(void) {")
    count = range(len(threads))
    lines += [f"  pthread_t t{i}; pthread_create(&t{i}, 0, thread{i}, 0);" for i in count]
    lines += [f"  pthread_join(t{i}, 0);" for i in count]
    return "\n".join([*lines, "  return 0;", "}", ""])


def names(prefixes: str, count: int) -> list[str]:
    return [f"{prefix}{i}" for i in range(count) for prefix in prefixes]


def disjoint(n: int) -> str:
    """n threads, each with its own lock and variables."""
    threads = [[locked(f"m{i}", paired(f"x{i}", f"y{i}"))] * SECTIONS for i in range(n)]
    return program(names("xy", n), names("m", n), threads)


def one_lock(n: int) -> str:
    """n threads on one lock and one pair of variables."""
    return program(["x", "y"], ["m"], [[locked("m", paired("x", "y"))] * SECTIONS] * n)


def many_locks(n: int) -> str:
    """A ring of n threads and n locks; each thread uses five of them."""
    def body(i: int) -> list[str]:
        used = [(i + step) % n for step in range(SECTIONS)]
        return [locked(f"m{k}", paired(f"x{k}", f"y{k}")) for k in used]

    return program(names("xy", n), names("m", n), [body(i) for i in range(n)])


def long_thread(n: int) -> str:
    """One thread of 5n sections over n pairs of variables, and a short one beside it."""
    long = [locked("m", paired(f"x{k % n}", f"y{k % n}")) for k in range(SECTIONS * n)]
    return program(names("xy", n), ["m"], [long, [locked("m", paired("x0", "y0"))]])


def racy(n: int) -> str:
    """A ring of n threads and n variables without locks; each thread uses five of them."""
    def body(i: int) -> list[str]:
        used = [(i + step) % n for step in range(SECTIONS)]
        return [f"  if (x{k} < 100) x{k}++; assert(x{k} >= 0);" for k in used]

    return program(names("x", n), [], [body(i) for i in range(n)])


def deep_calls(n: int) -> str:
    """A chain of 5n functions, each with a section, that two threads call."""
    section = locked("m", paired("x", "y"))
    chain = [f"void f{k}(void) {{{section} {f'f{k - 1}();' * (k > 0)} }}" for k in range(SECTIONS * n)]
    return program(["x", "y"], ["m"], [[f"  f{len(chain) - 1}();"]] * 2, tuple(chain))


def common_callee(n: int) -> str:
    """n functions that each call one function of twenty sections five times, in two threads."""
    common = "void common(void) {" + locked("m", paired("x", "y")) * 20 + "}"
    callers = [f"void f{k}(void) {{ {'common(); ' * SECTIONS}}}" for k in range(n)]
    return program(["x", "y"], ["m"], [[f"  f{k}();" for k in range(n)]] * 2, (common, *callers))


FAMILIES: dict[str, Callable[[int], str]] = {
    "disjoint": disjoint,
    "one-lock": one_lock,
    "many-locks": many_locks,
    "long-thread": long_thread,
    "racy": racy,
    "deep-calls": deep_calls,
    "common-callee": common_callee,
}


def measure(ldrf: str, source: str) -> tuple[float, float]:
    """The least wall time in seconds, and the peak memory in MB, preprocessor included."""
    with tempfile.NamedTemporaryFile("w", suffix=".c") as file:
        file.write(source)
        file.flush()
        runs = []
        for _ in range(RUNS):
            start = time.perf_counter()
            child = subprocess.Popen([ldrf, "check", file.name], stdout=subprocess.DEVNULL)
            _, status, usage = os.wait4(child.pid, 0)
            child.returncode = os.waitstatus_to_exitcode(status)
            if child.returncode != 0:
                sys.exit(f"ldrf check ended with status {child.returncode}")
            runs.append((time.perf_counter() - start, usage.ru_maxrss / 1024))
    return min(seconds for seconds, _ in runs), max(memory for _, memory in runs)


def main() -> None:
    match sys.argv[1:]:
        case ["--print", family, size] if family in FAMILIES and size.isdigit():
            print(FAMILIES[family](int(size)), end="")
        case [ldrf, *families] if os.path.isfile(ldrf) and set(families) <= set(FAMILIES):
            print("| Family | n = 200 | n = 2,000 | Time | Memory |\n|---|--:|--:|--:|--:|")
            for family in families or FAMILIES:
                (t1, m1), (t2, m2) = (measure(ldrf, FAMILIES[family](n)) for n in (200, 2000))
                sizes = f"{t1:.2f} s, {m1:.0f} MB | {t2:.2f} s, {m2:.0f} MB"
                print(f"| {family} | {sizes} | {t2 / t1:.1f}× | {m2 / m1:.1f}× |", flush=True)
        case _:
            sys.exit(f"{__doc__}\nFamilies: {', '.join(FAMILIES)}")


if __name__ == "__main__":
    main()
