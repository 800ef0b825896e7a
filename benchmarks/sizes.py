"""Long episodes and large logs: processor time and peak memory, under a cap of 4 GB.

Usage: python benchmarks/sizes.py [CASE…]. Each case runs in a process of its own, on Linux.
"""

import resource
import subprocess
import sys
import time
from typing import Any

import gymnasium
import numpy as np
import pandas as pd

import baselines
import rh_gym

CAP_BYTES = 4 * 10**9


def log(rows: int, days: int, life: str | None = None) -> pd.DataFrame:
    """News that lives for up to four hours; but one row in 250 for ``life``."""
    rng = np.random.default_rng(0)
    known = pd.to_datetime(rng.integers(0, days * 86_400, rows), unit="s", utc=True)
    lives_s = rng.integers(900, 4 * 3600, rows)
    if life:
        lives_s[::250] = pd.Timedelta(life).total_seconds()
    expires = known + pd.to_timedelta(lives_s, "s")
    return pd.DataFrame({"known": known, "expires": expires, "value": rng.exponential(size=rows)})


def after(days: int, rows: int, life: str | None = None, **more: Any) -> dict[str, Any]:
    """One window of ``days``, with enough days before it for every policy to learn from."""
    start = str(np.datetime64(days + 60, "D"))
    return {"news": log(rows, 2 * days + 60, life), "days": days, "start": start, **more}


CASES = {
    "hr-short": ("hr", lambda: after(60, 50_000)),
    "hr-20-days": ("hr", lambda: after(60, 50_000, "20D")),
    "hr-never": ("hr", lambda: after(60, 50_000, "36500D")),
    "hr-minutes-short": ("hr", lambda: after(7, 50_000, slot="1min")),
    "hr-minutes-never": ("hr", lambda: after(7, 50_000, "36500D", slot="1min")),
    "regression-million": ("regression", lambda: after(40, 10**6)),
    **{
        f"regression-site-{days}": ("regression", lambda days=days: {"task": "site", "days": days})
        for days in (6, 12, 24)
    },
}


def seconds(policy: str, settings: dict[str, Any]) -> float:
    """The processor time of one episode, with the fit and OptPath."""
    env, began = gymnasium.make(rh_gym.ENV_ID, **settings), time.process_time()
    rh_gym.evaluate([baselines.make(policy, env)], env, episodes=1)
    return time.process_time() - began


def measure(name: str) -> None:
    """Print one case, after a small one that loads the kernels."""
    resource.setrlimit(resource.RLIMIT_AS, (CAP_BYTES, CAP_BYTES))
    policy, settings = CASES[name]
    seconds(policy, {"task": "site", "days": 5} if "site" in name else after(5, 1000, "20D"))
    taken = seconds(policy, settings())
    peak_gb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(f"{name:22} {taken:7.2f} s {peak_gb:5.2f} GB", flush=True)


if __name__ == "__main__":
    if len(names := sys.argv[1:] or [*CASES]) == 1:
        measure(names[0])
    else:
        for name in names:
            subprocess.run([sys.executable, __file__, name], check=False)
