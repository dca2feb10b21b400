#!/usr/bin/env python3
"""Replay every trace with ldrf and with its peer, and print the table of ratios. See README.md."""

import argparse
import shutil
import statistics
import subprocess
import sys
import tempfile
from itertools import zip_longest
from pathlib import Path
from typing import NamedTuple

HERE = Path(__file__).resolve().parent
TIMEOUT = 120
GNU_TIME = shutil.which("time")


class Replayer(NamedTuple):
    name: str
    path: Path
    variant: tuple[str, ...] = ()
    is_exact: bool = True


class Result(NamedTuple):
    seconds: float
    answers: list[str]
    kilobytes: int | None


class Failure(Exception):
    pass


def peers_of(trace: str, directory: Path) -> list[Replayer]:
    """The fastest libraries for a trace, of which the faster in this run counts."""
    ppl, pplite = directory / "replay_ppl", directory / "replay_pplite"
    if trace.startswith("interval"):
        return [Replayer("PPL", ppl)]
    if trace == "octagon-big":
        return [Replayer("PPL, exact", ppl)]
    if trace == "octagon-solver":  # ELINA crashes in a meet
        return [Replayer("PPL, doubles", ppl, ("double",), is_exact=False)]
    if trace.startswith("octagon"):
        return [Replayer("ELINA", directory / "replay_elina", is_exact=False)]
    factored = Replayer("PPLite `F_Poly`", pplite, ("factored",))
    # `Poly` does not decompose, and does not finish these.
    return [factored] if "blocks" in trace else [Replayer("PPLite `Poly`", pplite), factored]


def replay(replayer: Replayer, trace: Path, repeats: int) -> Result:
    command = [str(replayer.path), str(trace), str(repeats), *replayer.variant]
    measured = [GNU_TIME, "-f", "kilobytes: %M"] if GNU_TIME else []
    run = subprocess.run([*measured, "timeout", str(TIMEOUT), *command], capture_output=True, text=True)
    if run.returncode != 0:
        cause = f"not done in {TIMEOUT} s" if run.returncode == 124 else run.stderr.strip()[-300:]
        raise Failure(f"{replayer.name} on {trace.name}: {cause}")

    def reported(key: str) -> list[str]:
        return [line.split()[1] for line in run.stderr.splitlines() if line.startswith(key)]

    seconds = statistics.median(map(float, reported("seconds:")))
    return Result(seconds, run.stdout.splitlines(), next(map(int, reported("kilobytes:")), None))


def measure(replayer: Replayer, trace: Path) -> Result:
    """The median of as many replays as fit about two seconds, up to 21, and the memory of a single one."""
    first = replay(replayer, trace, 1)
    repeats = min(21, int(2 / max(first.seconds, 1e-3)) | 1)
    return first if repeats == 1 else first._replace(seconds=replay(replayer, trace, repeats).seconds)


def row(ours: Replayer, peers: list[Replayer], trace: Path) -> tuple[str, bool]:
    """A line of the table, and whether the answers agree with those of every exact peer."""
    results = []
    for peer in peers:
        try:
            results.append((measure(peer, trace), peer))
        except Failure as failure:
            print(failure, file=sys.stderr)
    own = measure(ours, trace)
    if not results:
        return f"| `{trace.stem}` | none finished | | {own.seconds * 1e3:.1f} | | | |", False
    theirs, peer = min(results, key=lambda result: result[0].seconds)
    differing = sum(a != b for a, b in zip_longest(own.answers, theirs.answers))
    memory = f"{own.kilobytes / theirs.kilobytes:.2f}" if own.kilobytes and theirs.kilobytes else ""
    cells = [f"`{trace.stem}`", peer.name, f"{theirs.seconds * 1e3:.1f}", f"{own.seconds * 1e3:.1f}",
             f"{theirs.seconds / own.seconds:.1f}", memory, str(differing)]
    agrees = all(result.answers == own.answers for result, peer in results if peer.is_exact)
    return f"| {' | '.join(cells)} |", agrees


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    against = parser.add_mutually_exclusive_group(required=True)
    against.add_argument("--peers", type=Path, help="the directory of the peers' built replayers")
    against.add_argument("--baseline", type=Path, help="another build of our own replay, as the peer")
    parser.add_argument("--replay", type=Path, help="our replay; by default cargo builds it")
    parser.add_argument("--seed", default="", help="of the generated traces")
    parser.add_argument("--only", nargs="+", default=[""], help="traces whose names have one of these")
    arguments = parser.parse_args()
    if not arguments.replay:
        build = ["cargo", "build", "--release", "-p", "ldrf-benches", "--bin", "replay"]
        subprocess.run([*build, "--target-dir", "target"], cwd=HERE.parent, check=True)
    ours = Replayer("ldrf", arguments.replay or HERE.parent / "target/release/replay")

    with tempfile.TemporaryDirectory() as directory:
        for generator in "generate.py", "generate_typed.py":
            command = [sys.executable, "-B", HERE / generator, directory, f"--seed={arguments.seed}"]
            subprocess.run(command, check=True)
        traces = [*Path(directory).iterdir(), *HERE.glob("recorded/*.trace")]
        traces = [trace for trace in traces if any(part in trace.stem for part in arguments.only)]
        if not traces:
            parser.error(f"no trace has any of {arguments.only} in its name")
        traces.sort(key=lambda trace: [word.zfill(4) if word.isdigit() else word for word in trace.stem.split("-")])
        baseline = [Replayer("baseline", arguments.baseline)]
        peers = {trace: baseline if arguments.baseline else peers_of(trace.stem, arguments.peers) for trace in traces}
        for replayer in [ours, *(peer for each in peers.values() for peer in each)]:
            if not replayer.path.is_file():
                parser.error(f"{replayer.path} is not built")
        print("| Trace | Peer | Peer, ms | Ours, ms | Times faster | Memory | Answers that differ |")
        print("|---|---|--:|--:|--:|--:|--:|")
        all_agree = True
        for trace in traces:
            line, agrees = row(ours, peers[trace], trace)
            print(line, flush=True)
            all_agree &= agrees
    return 0 if all_agree else 1


if __name__ == "__main__":
    try:
        sys.exit(main())
    except (Failure, OSError, subprocess.CalledProcessError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
