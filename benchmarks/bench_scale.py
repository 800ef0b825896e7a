"""Make anew the shipped returns of ``classical`` and ``regression``, the ends of the score's scale.

Usage: python benchmarks/bench_scale.py [TASK ...]. A change to them changes every score, and so
needs a new ``protocol.VERSION``.
"""

import sys
from typing import Any

import numpy as np

from rh_gym.files import FORMAT, atomic_path
from training.bench.protocol import TASKS
from training.bench.scale import ENDS, FILE, fresh_returns


def main() -> None:
    arrays: dict[str, Any] = dict(np.load(FILE)) if FILE.exists() else {"format": FORMAT}
    for name in sys.argv[1:] or TASKS:
        arrays[f"{name}_test"] = fresh_returns(*TASKS[name].test())
        arrays[f"{name}_validation"] = fresh_returns(*TASKS[name].validation())
        print(name, dict(zip(ENDS, arrays[f"{name}_test"].mean(axis=1).tolist(), strict=True)))
    with atomic_path(FILE) as draft:
        np.savez_compressed(draft, **arrays)


if __name__ == "__main__":
    main()
