"""What we add to a controller's own time: ``python benchmarks/controller.py [file.py:Name]``.

First a step around a controller that does nothing, beside ``CartPole-v1``. Then ``learned-gain``
with 4 starts and its defaults: its time over that of the controller's own methods, and with two
jobs. Without an argument it is fitted on ``Heater``, which solves a linear program.
"""

import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np
from scipy.optimize import linprog
from timing import best_seconds

import baselines
import rh_gym  # noqa: F401 (registers the environments)
from rh_gym.controllers.loading import load

STEPS, BUDGET = 100_000, 4


class Idle:
    """Does nothing."""

    slots = 96

    def reset(self, rng: np.random.Generator) -> None: ...

    def replan(self) -> None: ...

    def advance(self) -> float:
        return 0.0

    def observe(self) -> dict[str, float]:
        return {"value": 0.0}


class Heater:
    """Fills a tank when power is cheap, for a demand that drifts. Running dry is dear."""

    slots = 96
    price = 2 + np.sin(np.arange(96) / 8)

    def reset(self, rng: np.random.Generator) -> None:
        self.demand = np.exp(rng.normal(0, 0.08, self.slots).cumsum())
        self.now, self.tank, self.plan = 0, 4.0, np.zeros(self.slots)

    def replan(self) -> None:
        left, self.expected = self.slots - self.now, self.demand[self.now]
        filled, drawn = np.tri(left), self.expected * np.arange(1, left + 1) - self.tank
        limits = np.vstack([filled, -filled]), np.r_[drawn + 12, -drawn]
        self.plan[self.now :] = linprog(self.price[self.now :], *limits).x

    def advance(self) -> float:
        now, self.now = self.now, self.now + 1
        level = self.tank + self.plan[now] - self.demand[now]
        self.tank = min(max(level, 0.0), 12.0)
        return self.price[now] * self.plan[now] + 10 * max(-level, 0.0)

    def observe(self) -> dict[str, float]:
        return {"surprise": self.demand[self.now] - self.expected, "tank": self.tank}


class Timed:
    """Adds up the time in a controller's own methods, over all its copies."""

    seconds = 0.0

    def __init__(self, make: Callable[[], Any]) -> None:
        self.controller = make()
        self.slots = self.controller.slots

    def _call(self, name: str, *arguments: Any) -> Any:
        method, began = getattr(self.controller, name), time.perf_counter()
        result = method(*arguments)
        Timed.seconds += time.perf_counter() - began
        return result

    def reset(self, rng: np.random.Generator) -> None:
        self._call("reset", rng)

    def replan(self) -> None:
        self._call("replan")

    def advance(self) -> float:
        return self._call("advance")

    def observe(self) -> Any:
        return self._call("observe")


def steps(env: gym.Env) -> None:
    env.reset(seed=0)
    for step in range(STEPS):
        _, _, terminated, truncated, _ = env.step(step & 1)
        if terminated or truncated:
            env.reset()


def fit_seconds(controller: Any, jobs: int) -> float:
    env = gym.make("RollingHorizon-v0", controller=controller, budget=BUDGET)
    Timed.seconds, began = 0.0, time.perf_counter()
    baselines.make("learned-gain", env, jobs=jobs, progress=False)
    return time.perf_counter() - began


def main(source: str = f"{__file__}:Heater") -> None:
    envs = gym.make("RollingHorizon-v0", controller=Idle, budget=BUDGET), gym.make("CartPole-v1")
    ours, peer = best_seconds(*(partial(steps, env) for env in envs), rounds=5)
    print(f"a step: {ours / STEPS * 1e6:.1f} µs, {peer / ours:.2f}× CartPole-v1's speed")
    alone = fit_seconds(partial(Timed, load(source)), 1)
    print(f"fitting: {alone:.0f} s, {alone / Timed.seconds:.2f}× the controller's own time")
    shared = fit_seconds(source, 2)
    print(f"with jobs=2: {shared:.0f} s, {alone / shared:.2f}× as fast")


if __name__ == "__main__":
    main(*sys.argv[1:])
