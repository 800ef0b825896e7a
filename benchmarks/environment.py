"""Steps a second beside CartPole, resets included: ``python benchmarks/environment.py``."""

import tracemalloc
from collections.abc import Callable
from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np
import pandas as pd
from timing import best_seconds

from rh_gym import ENV_ID, MARKET_ENV_ID, SITE_ENV_ID, Scenario

ENVS = 1024
SINGLE_STEPS = 4 * 2879
VECTOR_STEPS = 2880  # whole episodes of 3 and of 30 days, with their resets
MANY_ENVS = 16_384


def year_of_news(rows: int = 10_000) -> pd.DataFrame:
    """Rows at random times, which last from a quarter of an hour to twelve hours."""
    rng = np.random.default_rng(0)
    seconds = np.sort(rng.integers(365 * 86_400, size=rows))
    known = pd.Timestamp("2025-01-01", tz="Europe/Amsterdam") + pd.to_timedelta(seconds, "s")
    expires = known + pd.to_timedelta(rng.integers(900, 43_200, rows), "s")
    return pd.DataFrame({"known": known, "expires": expires, "value": rng.lognormal(size=rows)})


TASKS: dict[str, tuple[str, dict[str, Any]]] = {
    "paper": (ENV_ID, {}),
    "paper, 30 days": (ENV_ID, {"days": 30}),
    "paper, normal errors": (ENV_ID, {"errors": "normal"}),
    "paper, rich": (ENV_ID, {"observation": "rich"}),
    "market": (MARKET_ENV_ID, {}),
    "market, 30 days": (MARKET_ENV_ID, {"days": 30}),
    "site": (SITE_ENV_ID, {}),
    "site, 30 days": (SITE_ENV_ID, {"days": 30}),
    "log": (ENV_ID, {"news": year_of_news()}),
    "log, rich": (ENV_ID, {"news": year_of_news(), "observation": "rich"}),
}


def single(env_id: str, **settings: Any) -> Callable[[], None]:
    env = gym.make(env_id, **settings)
    actions = np.random.default_rng(0).integers(2, size=SINGLE_STEPS).tolist()

    def run() -> None:
        env.reset(seed=0)
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                env.reset()

    return run


def vector(
    env_id: str, envs: int = ENVS, steps: int = VECTOR_STEPS, **settings: Any
) -> Callable[[], None]:
    env = gym.make_vec(env_id, envs, vectorization_mode="vector_entry_point", **settings)
    actions = np.random.default_rng(0).integers(2, size=(64, envs))

    def run() -> None:
        env.reset(seed=0)
        for step in range(steps):
            env.step(actions[step % len(actions)])

    return run


def resets(scenario: Scenario) -> Callable[[], None]:
    env = gym.make(ENV_ID, scenario=scenario)

    def run() -> None:
        for seed in range(2000):
            env.reset(seed=seed)

    return run


def peak_bytes(job: Callable[[], object]) -> int:
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def main() -> None:
    for name, job, steps in (
        ("single", single, SINGLE_STEPS),
        ("vector", vector, ENVS * VECTOR_STEPS),
    ):
        jobs = [
            job("CartPole-v1"),
            *(job(env_id, **settings) for env_id, settings in TASKS.values()),
        ]
        peer, *times = best_seconds(*jobs, rounds=15)
        print(f"{name}: CartPole makes {steps / peer:,.0f} steps/s")
        taken = dict(zip(TASKS, times, strict=True))
        for task, seconds in taken.items():
            months = f"; {seconds / taken[task.split(',')[0]]:.2f}x the time of 3 days" * (
                "30" in task
            )
            print(f"  {task}: {steps / seconds:,.0f}, {peer / seconds:.2f}x{months}")

    for task in ("paper", "market", "site", "log"):
        env_id, settings = TASKS[task]
        jobs = [vector(env_id, MANY_ENVS, 288, jobs=n, **settings) for n in (1, 2)]
        one, two = best_seconds(*jobs, rounds=15)
        print(f"{task}, {MANY_ENVS:,} at once: jobs=2 is {one / two:.2f}x jobs=1")

    loads = [partial(gym.make, ENV_ID, news=year_of_news(rows)) for rows in (10_000, 100_000)]
    (few, many), (small, large) = best_seconds(*loads), map(peak_bytes, loads)
    print(f"ten times the rows: {many / few:.1f}x the time, {large / small:.1f}x the memory")

    builtin = Scenario.builtin()
    short, long = best_seconds(resets(builtin), resets(builtin.repeated(3653 * 96)))
    print(f"reset: {short / 2000 * 1e6:.0f} us; on a ten-year scenario {long / short:.2f}x that")

    print(f"memory: {peak_bytes(vector(ENV_ID)) / 1e6:.1f} MB at the peak for {ENVS} envs")


if __name__ == "__main__":
    main()
