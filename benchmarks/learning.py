"""``train --until`` and a first ``compare``, beside release 0.2: ``python benchmarks/learning.py``.

It takes about six minutes. Times are of whole commands, each in a new process.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from released import CHECKOUT, released

SEEDS = range(5)
RH_GYM = [sys.executable, "-P", "-c", "from training.cli import main; main()"]


def run(tree: Path, cache: str, *arguments: object) -> tuple[float, float, str]:
    """A command's seconds on the clock and on the processor, and what it printed."""
    variables = os.environ | {"PYTHONPATH": str(tree), "NUMBA_CACHE_DIR": cache}
    began, before = time.perf_counter(), os.times()
    done = subprocess.run([*RH_GYM, *map(str, arguments)], env=variables, capture_output=True)
    if done.returncode:
        sys.exit(done.stderr.decode())
    after = os.times()
    busy = sum(after[2:4]) - sum(before[2:4])
    return time.perf_counter() - began, busy, done.stdout.decode()


def report(what: str, then: list[tuple], now: list[tuple]) -> None:
    for column, kind in enumerate(("clock", "CPU")):
        old, new = ([each[column] for each in runs] for runs in (then, now))
        print(
            f"{what}, {kind}: {statistics.median(new):.1f} s ({min(new):.1f} to {max(new):.1f}); "
            f"release 0.2 {statistics.median(old):.1f} s; "
            f"{statistics.median(old) / statistics.median(new):.2f}x"
        )


def main() -> None:
    with released("108a60d") as old, tempfile.TemporaryDirectory() as folder:
        trees = {"old": old, "new": CHECKOUT}
        for name, tree in trees.items():  # so that Python's own caches are filled
            run(tree, f"{folder}/{name}", "train", "--steps", 1, "--out", f"{folder}/{name}-warm")
        cold = [
            [run(tree, f"{folder}/{name}-{turn}", "compare") for name, tree in trees.items()]
            for turn in range(7)
        ]
        report("the first compare", *map(list, zip(*cold, strict=True)))

        whole = run(old, f"{folder}/old", "train", "--out", f"{folder}/whole")
        until = []
        for seed in SEEDS:
            flags = "--until", "pr", "--seed", seed, "--out", f"{folder}/{seed}"
            until.append(run(CHECKOUT, f"{folder}/new", "train", *flags))
            print(f"seed {seed}:", *until[-1][2].replace(f"{folder}/", "").splitlines())
        report("train --until pr", [whole], until)


if __name__ == "__main__":
    main()
