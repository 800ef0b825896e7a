"""The paper's knapsack MILP (1)–(8): a slow, independent check of the path solver."""

from collections.abc import Iterable
from itertools import combinations

import numpy as np
import pyomo.environ as pyo
from numpy.typing import ArrayLike
from pyomo.contrib.appsi.solvers import Highs

from rh_gym.compiled import Floats
from rh_gym.core.highs import own_thread_pool
from rh_gym.core.paths import TIE, Schedule, check_instance


def solve_knapsack(gains: ArrayLike, k: int, mandatory: Iterable[int] = ()) -> Schedule:
    """Solve :func:`rh_gym.longest_path`'s problem with HiGHS.

    The model has ``O(T³)`` rows, so keep to about 50 slots. Of equally good schedules it returns
    any one that has no idle start.
    """
    matrix, k, slots = check_instance(gains, k, mandatory)
    largest = np.abs(np.triu(matrix, 1)).max()
    starts = list(slots)
    if largest > 0:
        model = knapsack_model(matrix / largest, k, slots)  # the solver's tolerances are absolute
        solver = Highs()
        solver.highs_options = {"mip_rel_gap": 0.0, "mip_abs_gap": 0.0}
        with own_thread_pool():
            solver.solve(model)
        starts = [t for t in range(1, len(matrix)) if pyo.value(model.x[t]) > 0.5]
    return _without_idle_starts(matrix, starts, slots)


def knapsack_model(gains: Floats, k: int, mandatory: tuple[int, ...]) -> pyo.ConcreteModel:
    """``x[t]`` takes slot ``t``; ``y[s, t]`` counts the gain of ``t`` following ``s``."""
    slots = range(len(gains))
    arcs = list(combinations(slots, 2))
    model = pyo.ConcreteModel()
    model.x = x = pyo.Var(slots, domain=pyo.Binary)
    model.y = y = pyo.Var(arcs, domain=pyo.Binary)
    model.gain = pyo.Objective(  # (1)
        expr=sum(gains[s, t] * y[s, t] for s, t in arcs), sense=pyo.maximize
    )
    model.rules = rules = pyo.ConstraintList()
    rules.add(sum(x[t] for t in slots) <= k + 1)  # (2)
    for t in (0, *mandatory):
        rules.add(x[t] == 1)  # (3)
    for s, t in arcs:
        rules.add(y[s, t] <= x[t])  # (4)
        rules.add(y[s, t] <= x[s])  # (5)
    for t in slots[1:]:
        into = sum(y[s, t] for s in slots[:t])
        rules.add(into <= 1)  # (6)
        if (gains[:t, t] < 0).any():
            rules.add(into >= x[t])  # the paper has no negative gains; they must count too
    for s in slots[:-1]:
        rules.add(sum(y[s, t] for t in slots[s + 1 :]) <= 1)  # (7)
    for s, t, later in combinations(slots, 3):
        rules.add(1 - x[t] + y[s, t] >= y[s, later])  # (8)
    return model


def _without_idle_starts(gains: Floats, starts: list[int], mandatory: tuple[int, ...]) -> Schedule:
    def schedule(chosen: list[int]) -> Schedule:
        return Schedule(tuple(chosen), tuple(gains[[0, *chosen][:-1], chosen].tolist()))

    best = schedule(starts)
    for slot in set(starts) - set(mandatory):
        fewer = [other for other in starts if other != slot]
        if schedule(fewer).value >= best.value - TIE * abs(best.value):
            return _without_idle_starts(gains, fewer, mandatory)
    return best
