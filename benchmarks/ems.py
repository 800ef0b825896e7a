"""The EMS's speed beside plain Pyomo, and how it scales. Run ``python benchmarks/ems.py``.

Times are CPU seconds of this process, so other work on the machine matters little.
"""

import resource
import statistics
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import pyomo.environ as pyo

import baselines
from rh_gym import Problem, RollingHorizonEnv, Settings
from rh_gym.compiled import Floats
from rh_gym.ems.matrix import Matrix
from rh_gym.ems.model import build_model
from rh_gym.ems.operation import Operation
from rh_gym.ems.planner import Planner
from rh_gym.slots import SLOTS_PER_HOUR
from rh_gym.world.microgrid import Microgrid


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


def plain_iteration(planner: Planner, now: int, stored_kwh: Floats, day_ahead_kwh: Floats) -> None:
    """Build the Pyomo model from this hour on, and solve it with HiGHS."""
    inputs = planner.inputs(now - now % SLOTS_PER_HOUR, now, stored_kwh, day_ahead_kwh)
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
        state = played.stored_kwh[:, now], played.day_ahead_kwh
        iteration = partial(played.planner.plan, now, *state, plan)
        fast_s.append(seconds(iteration))
        plain_s.append(seconds(partial(plain_iteration, played.planner, now, *state)))
        plan = iteration()
    for name, average in (("mean", statistics.mean), ("median", statistics.median)):
        fast, plain = average(fast_s), average(plain_s)
        print(
            f"an iteration, {name} of {len(fast_s)} with the cold first: {1000 * fast:.1f} ms, "
            f"plain Pyomo {1000 * plain:.0f} ms: {plain / fast:.0f}× faster"
        )
    return sum(plain_s)


def episodes(plain_s: float) -> None:
    """Time default episodes."""
    for reward in ("ems_cost", "ems_saving"):
        env = RollingHorizonEnv(reward=reward)
        took = statistics.median(seconds(partial(ar_episode, env, seed)) for seed in range(7))
        print(f"an ar episode, {reward}: {took:.2f} s: {plain_s / took:.0f}× faster than Pyomo")
    problem = Problem(Settings(reward="ems_cost"))
    play = Operation(problem).play
    for name, starts in (("static", range(0)), ("every slot", range(problem.slots))):
        took = statistics.median(
            seconds(partial(play, problem.episode(seed), starts)) for seed in range(3)
        )
        print(f"an episode of {name}: {took:.2f} s")
    print(f"compiling, once a process: {seconds(partial(Matrix, Microgrid(), 48, True)):.2f} s")


def thirty_days(days: int) -> tuple[float, float]:
    """Seconds a day, and the process's peak memory in MB, over 30 days of ``ar`` episodes."""
    env = RollingHorizonEnv(reward="ems_cost", days=days)
    ar_episode(RollingHorizonEnv(reward="ems_cost"), 99)  # compiles the matrix and the kernels
    took = sum(seconds(partial(ar_episode, env, seed)) for seed in range(30 // days))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return took / 30, peak / (1e6 if sys.platform == "darwin" else 1e3)


def scaling() -> None:
    """Time per simulated day and memory, by episode length, each in a new process."""
    lengths = (3, 10, 30)
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        figures = list(pool.map(thirty_days, lengths))
    for days, (day_s, peak_mb) in zip(lengths, figures, strict=True):
        print(
            f"{days:2} days: {day_s:.3f} s a day ({day_s / figures[0][0]:.2f}× that of 3 days), "
            f"peak memory {peak_mb:.0f} MB ({peak_mb / figures[0][1]:.2f}×)"
        )


if __name__ == "__main__":
    scaling()  # first, because a new process inherits its parent's peak memory
    episodes(iterations())
