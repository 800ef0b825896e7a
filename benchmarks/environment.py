"""Steps a second beside CartPole, resets included: ``python benchmarks/environment.py``."""

import tracemalloc
from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np
from timing import best_seconds

from rh_gym import ENV_ID, MARKET_ENV_ID, Scenario
from rh_gym.data.scenario import market_scenario

ENVS = 1024
SINGLE_STEPS = 4 * 2879
VECTOR_STEPS = 2880  # whole episodes of 3 and of 30 days, with their resets
TASKS: list[tuple[str, dict[str, Any]]] = [
    (ENV_ID, {}),
    (ENV_ID, {"days": 30}),
    (ENV_ID, {"observation": "rich"}),
    (ENV_ID, {"errors": "normal"}),
    (ENV_ID, {"observation": "rich", "scenario": market_scenario()}),
    (MARKET_ENV_ID, {}),
    (MARKET_ENV_ID, {"days": 30}),
]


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


def vector(env_id: str, **settings: Any) -> Callable[[], None]:
    env = gym.make_vec(env_id, ENVS, vectorization_mode="vector_entry_point", **settings)
    actions = np.random.default_rng(0).integers(2, size=(64, ENVS))

    def run() -> None:
        env.reset(seed=0)
        for step in range(VECTOR_STEPS):
            env.step(actions[step % len(actions)])

    return run


def resets(scenario: Scenario) -> Callable[[], None]:
    env = gym.make(ENV_ID, scenario=scenario)

    def run() -> None:
        for seed in range(2000):
            env.reset(seed=seed)

    return run


def main() -> None:
    for name, job, steps in (
        ("single", single, SINGLE_STEPS),
        ("vector", vector, ENVS * VECTOR_STEPS),
    ):
        jobs = [job("CartPole-v1"), *(job(env_id, **settings) for env_id, settings in TASKS)]
        peer, *times = best_seconds(*jobs, rounds=15)
        print(f"{name}: CartPole makes {steps / peer:,.0f} steps/s")
        for (env_id, settings), seconds in zip(TASKS, times, strict=True):
            print(f"  {env_id} {settings}: {steps / seconds:,.0f}, {peer / seconds:.2f}x")
        months = times[1] / times[0], times[-1] / times[-2]
        print("  a step at days=30 over one at days=3: {:.2f}x; market {:.2f}x".format(*months))

    builtin = Scenario.builtin()
    short, long = best_seconds(resets(builtin), resets(builtin.repeated(3653 * 96)))
    print(f"reset: {short / 2000 * 1e6:.0f} us; on a ten-year scenario {long / short:.2f}x that")

    tracemalloc.start()
    vector(ENV_ID)()
    print(f"memory: {tracemalloc.get_traced_memory()[1] / 1e6:.1f} MB at the peak for {ENVS} envs")


if __name__ == "__main__":
    main()
