"""The EMS's speed beside plain Pyomo. Run ``python benchmarks/ems.py``.

Name any of ``days``, ``pyomo`` and ``jobs`` to run only those parts. Times are CPU
seconds, but for those of ``jobs``, which need idle cores.
"""

import argparse
import resource
import statistics
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import gymnasium as gym
import numpy as np
import pyomo.environ as pyo

import baselines
from rh_gym import RollingHorizonEnv
from rh_gym.compiled import Bools
from rh_gym.energy.ems.model import build_model
from rh_gym.energy.ems.operation import Operation
from rh_gym.energy.ems.planner import Planner, State
from rh_gym.slots import SLOTS_PER_HOUR

PARTS = ("days", "pyomo", "jobs")


def vector_episodes(envs: gym.vector.VectorEnv, starts: Bools) -> tuple[float, list[list[float]]]:
    """The seconds on the clock and the rewards of an episode in each sub-environment."""
    began = time.perf_counter()
    envs.reset(seed=0)
    rewards = [envs.step(actions)[1].tolist() for actions in starts]
    return time.perf_counter() - began, rewards


def two_cores(count: int) -> bool:
    """Time ``jobs=2`` beside ``jobs=1``; returns whether the rewards agree to the bit."""
    make = partial(gym.make_vec, "RollingHorizonSched-v0", count, reward="ems_saving")
    both, agree = [make(jobs=1), make(jobs=2)], True
    chance = np.random.default_rng(0).random((287, count))
    for name, starts in (
        ("together", chance[:, [0] * count] < 1 / 8),
        ("each at random", chance < 1 / 8),
    ):
        runs = [vector_episodes(envs, starts) for envs in both * 4]
        one_s, two_s = (min(took for took, _ in runs[side::2]) for side in (0, 1))
        agree &= runs[0][1] == runs[1][1]
        print(
            f"{count} environments that start {name}: {starts.size / two_s:,.0f} steps a second "
            f"with jobs=2, {one_s / two_s:.2f}× jobs=1"
        )
    for envs in both:
        envs.close()
    return agree


def seconds(work: Callable[[], object]) -> float:
    """The CPU time of one call."""
    began = time.process_time()
    work()
    return time.process_time() - began


def ar_episode(env: RollingHorizonEnv, seed: int) -> None:
    """Play one episode of ``ar``, step by step."""
    policy = baselines.make("ar", env)
    observation, info = env.reset(seed=seed)
    ended = False
    while not ended:
        observation, _, ended, _, info = env.step(policy(observation, info))


def plain_iteration(planner: Planner, now: int, state: State) -> None:
    """Build the Pyomo model from this hour on, and solve it with HiGHS."""
    inputs = planner.inputs(now - now % SLOTS_PER_HOUR, now, state)
    model = build_model(planner.conditions.grid, len(inputs["open"]), planner.firm_pv, inputs)
    pyo.SolverFactory("highs").solve(model)


def iterations() -> float:
    """Time each iteration of an ``ar`` episode both ways; returns plain Pyomo's total."""
    env = RollingHorizonEnv(reward="ems_cost")
    ar_episode(env, 0)
    operation = Operation(env.problem)
    operation.play(env.peek_future(), env.starts)
    played = operation.simulator
    plan, fast_s, plain_s = None, [], []
    for now in (0, *env.starts):
        state = played.state(now)
        iteration = partial(played.planner.plan, now, state, plan)
        fast_s.append(seconds(iteration))
        plain_s.append(seconds(partial(plain_iteration, played.planner, now, state)))
        plan = iteration()
    for name, average in (("mean", statistics.mean), ("median", statistics.median)):
        fast, plain = average(fast_s), average(plain_s)
        print(
            f"an iteration, {name} of {len(fast_s)}: {1000 * fast:.1f} ms, "
            f"plain Pyomo {1000 * plain:.0f} ms: {plain / fast:.0f}× faster"
        )
    return sum(plain_s)


def episodes(plain_s: float) -> None:
    """Time default episodes."""
    for reward in ("ems_cost", "ems_saving"):
        env = RollingHorizonEnv(reward=reward)
        took = statistics.median(seconds(partial(ar_episode, env, seed)) for seed in range(7))
        print(f"an ar episode, {reward}: {took:.2f} s: {plain_s / took:.0f}× faster than Pyomo")


def thirty_days(days: int) -> tuple[float, float]:
    """Seconds a day, and the process's peak memory in MB, over 30 days of ``ar`` episodes."""
    env = RollingHorizonEnv(reward="ems_cost", days=days)
    ar_episode(RollingHorizonEnv(reward="ems_cost"), 99)  # compiles the matrix and the kernels
    took = sum(seconds(partial(ar_episode, env, seed)) for seed in range(30 // days))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return took / 30, peak / (1e6 if sys.platform == "darwin" else 1e3)


def scaling() -> None:
    """Time per simulated day and memory, by episode length, each in a new process."""
    lengths = (3, 30)
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        figures = list(pool.map(thirty_days, lengths))
    for days, (day_s, peak_mb) in zip(lengths, figures, strict=True):
        print(
            f"{days:2} days: {day_s:.3f} s a day ({day_s / figures[0][0]:.2f}× that of 3 days), "
            f"peak memory {peak_mb:.0f} MB ({peak_mb / figures[0][1]:.2f}×)"
        )


def main() -> None:
    """Run the parts asked for, and fail if any bills differ."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=PARTS)
    arguments, agree = parser.parse_args(), True
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"no part is called {unknown.pop()}; choose from {', '.join(PARTS)}")
    if "days" in arguments.parts:
        scaling()  # first, because a new process inherits its parent's peak memory
    if "pyomo" in arguments.parts:
        episodes(iterations())
    if "jobs" in arguments.parts:
        agree &= two_cores(64)
    sys.exit(0 if agree else "some bills differ")


if __name__ == "__main__":
    main()
