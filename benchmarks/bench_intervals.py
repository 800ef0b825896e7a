"""How often the benchmark's interval covers the true interquartile mean, on invented scores.

Usage: python benchmarks/bench_intervals.py [TRIALS]
"""

import sys
from collections.abc import Callable

import numpy as np
from scipy import stats

from training.bench.statistics import iqm

MEANS = np.array([[0.9], [0.7], [0.8], [0.5]])

Law = Callable[[np.random.Generator, tuple[int, int]], np.ndarray]
LAWS: dict[str, Law] = {
    "normal, tasks apart": lambda rng, shape: rng.normal(MEANS, 0.03, shape),
    "normal, tasks overlap": lambda rng, shape: rng.normal(MEANS, 0.2, shape),
    "one run in five fails": lambda rng, shape: (
        rng.normal(MEANS, 0.05, shape) * (rng.random(shape) > 0.2)
    ),
}


def main() -> None:
    trials, rng = int(sys.argv[1]) if sys.argv[1:] else 1000, np.random.default_rng(0)
    for name, law in LAWS.items():
        truth = stats.trim_mean(law(rng, (len(MEANS), 1_000_000)), 0.25, axis=None)
        for seeds in (3, 5, 10):
            found = (iqm(list(law(rng, (len(MEANS), seeds))), 1000) for _ in range(trials))
            covered = np.mean([each.low <= truth <= each.high for each in found])
            print(f"{name:<24}{seeds:>3} seeds: {covered:.1%}", flush=True)


if __name__ == "__main__":
    main()
