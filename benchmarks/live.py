"""The scheduler beside a bare commit and ``rh-gym --version``: ``python benchmarks/live.py``.

Times are medians of calls that take turns. The files lie in the system's temporary folder.
"""

import sqlite3
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import closing
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd
from commands import RH_GYM

import baselines

ZONE = "Europe/Amsterdam"
TODAY = pd.date_range("2024-06-03", periods=96, freq="15min", tz=ZONE)
ROWS_PER_DAY = 200


def history(years: int) -> pd.DataFrame:
    """News up to today's end. The latest year is the same, however many there are."""
    rng, count = np.random.default_rng(0), years * 365 * ROWS_PER_DAY
    gaps, lives, values = rng.exponential(1, (count, 3)).T
    known = TODAY[-1] - pd.to_timedelta((gaps.cumsum() * 86_400 / ROWS_PER_DAY).astype(int), "s")
    expires = known + pd.to_timedelta((lives * 4 * 3600).astype(int), "s")
    return pd.DataFrame({"known": known, "expires": expires, "value": values})[::-1]


def seconds(job: Callable[[], object]) -> float:
    began = time.perf_counter()
    job()
    return time.perf_counter() - began


def site(path: Path, policy: str, log: pd.DataFrame) -> baselines.Scheduler:
    """A scheduler that has been told all but today, and has made today's initial plan."""
    scheduler = baselines.Scheduler(
        path, policy, days=1, iterations_per_day=4, mandatory=["13:00"], timezone=ZONE
    )
    scheduler.tell(log[log.known <= TODAY[0]])
    scheduler.decide(TODAY[0])
    return scheduler


def calls(folder: Path, policy: str, logs: list[pd.DataFrame]) -> None:
    """Before each call come that slot's rows, and one that is days late."""
    sites = [site(folder / f"{policy}-{i}.db", policy, log) for i, log in enumerate(logs)]
    today, times = logs[0][logs[0].known > TODAY[0]], []
    with closing(sqlite3.connect(folder / f"{policy}-peer.db", isolation_level=None)) as peer:
        peer.execute("CREATE TABLE decisions (slot)")
        for slot, now in enumerate(TODAY[1:]):
            late = {"known": now - pd.Timedelta(days=3), "expires": TODAY[-1], "value": 0.1}
            for scheduler in sites:
                scheduler.tell(today[today.known <= now])
                scheduler.tell(late)
            commit = partial(peer.execute, "INSERT INTO decisions VALUES (?)", [slot])
            decides = [partial(scheduler.decide, now) for scheduler in sites]
            times.append([seconds(commit), *map(seconds, decides)])
    bare, one, ten = map(median, zip(*times, strict=True))
    print(
        f"decide, {policy}: {1e3 * one:.2f} ms, {one / bare:.2f}x a bare commit's "
        f"{1e3 * bare:.2f} ms; with ten years of news {ten / one:.2f}x that"
    )


def command(folder: Path, policy: str, logs: list[pd.DataFrame]) -> None:
    """Late in the day, when there are most slots to show the policy again."""

    def run(*arguments: object) -> None:
        done = subprocess.run([*RH_GYM, *map(str, arguments)], capture_output=True, text=True)
        if done.returncode > 1 or done.stderr:
            sys.exit(done.stderr)

    paths = [folder / f"{policy}-command-{i}.db" for i in range(len(logs))]
    for path, log in zip(paths, logs, strict=True):
        site(path, policy, log).tell(log[log.known > TODAY[0]])
    times = []
    for now in TODAY[-7:]:
        decides = [partial(run, "live", "decide", path, "--now", now) for path in paths]
        times.append([seconds(partial(run, "--version")), *map(seconds, decides)])
    version, one, ten = map(median, zip(*times, strict=True))
    print(
        f"rh-gym live decide, {policy}: {one:.2f} s, {one / version:.2f}x rh-gym --version's "
        f"{version:.2f} s; with ten years of news {ten / one:.2f}x that"
    )


def main() -> None:
    logs = [history(1), history(10)]
    for policy in sys.argv[1:] or ("pr", "regression"):
        with tempfile.TemporaryDirectory() as folder:
            calls(Path(folder), policy, logs)
            command(Path(folder), policy, logs)


if __name__ == "__main__":
    main()
