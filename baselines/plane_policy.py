"""What ``regression`` plays on any news but simulated forecasts; ``planes`` has the arithmetic."""

from collections.abc import Callable
from functools import cached_property
from math import isqrt

import numpy as np

from baselines import planes
from baselines.partial import PartialRealisations
from baselines.plane_fitting import PlaneFit
from rh_gym.compiled import Bools, Floats, Ints
from rh_gym.core.tables import WindowTables
from rh_gym.evaluation.policy import Lineup, Policy, Rule, Situation
from rh_gym.memory import check_fits
from rh_gym.problem import Problem

MOST_TABLE_BYTES = 2**28
"""A window whose planes take more is fitted a second time, a range of slots at a time, in play."""

_PLANES_BYTES = 4 * planes.PLANES * (planes.WEIGHTS + 1)  # for each slot and number of starts

_Found = tuple[np.ndarray, int, Ints]
"""Planes for each window, and the places in them of a slot and of each episode's free starts."""


class PlanePolicy(Policy):
    """Start iff the contribution and the value after a start beat every plane of waiting.

    A few recorded weeks are thin evidence, so there the average problem of ``pr`` must agree.
    """

    def __init__(self, problem: Problem, samples: int, seed: int) -> None:
        super().__init__(problem)
        self.samples, self.seed = samples, seed
        self.tables_kept = tables_needed(problem)
        self._tables = WindowTables(self._fit, max(1, problem.windows_at_once // 8))
        self._by_lead = planes.shares(problem.gain.leads)
        self._average = PartialRealisations(problem)

    def rule(self, lineup: Lineup) -> Rule:
        rows, units, planes_at = self._planes_of(lineup.windows)
        has_planes = units[rows] > 0
        alone = has_planes & (not self.problem.gain.recorded)
        on_path = None if alone.all() else self._average.rule(lineup)

        def decide(now: Situation) -> Bools:
            fitted, slot, free = planes_at(now.slot, now.free)
            starts = planes.prefers_start(fitted, units, rows, slot, free, now.parts, self._by_lead)
            return starts if on_path is None else (starts | ~has_planes) & (on_path(now) | alone)

        return decide

    def _planes_of(self, windows: Ints) -> tuple[Ints, Floats, Callable[[int, Ints], _Found]]:
        """Each episode's row, each row's unit, and where to find a slot's planes."""
        problem = self.problem
        if self._step == problem.slots:
            rows, (fitted, units) = self._tables(windows)
            return rows, units, lambda slot, free: (fitted, slot, free)
        distinct, rows = np.unique(windows, return_inverse=True)
        size_bytes = 8 * len(distinct) * self.tables_kept * problem.slots * problem.budget
        remedy = "play fewer episodes at once, or lower days or the budget"
        check_fits(size_bytes, f"looking ahead in {len(distinct):,} windows at once", remedy)
        fits = [*map(self._fitter, distinct.tolist())]
        return rows, np.array([fit.unit for fit in fits]), _Ranges(fits, self._step).at

    def _fit(self, window: int) -> tuple[np.ndarray, float]:
        fit = self._fitter(window)
        return fit.planes_from(0), fit.unit

    @cached_property
    def _step(self) -> int:
        return _slots_at_once(self.problem)

    def _fitter(self, window: int) -> PlaneFit:
        return PlaneFit(self.problem, window, self.samples, self.seed, self._step)


class _Ranges:
    """The planes of one range of slots, for the numbers of free starts that can occur in it."""

    def __init__(self, fits: list[PlaneFit], step: int) -> None:
        self._fits, self._step = fits, step
        self._first = self._least = self._most = -1
        self._fitted = np.zeros(0)

    def at(self, slot: int, free: Ints) -> _Found:
        first = slot - slot % self._step
        least, most = max(free.min() - (first + self._step - slot) - 2, 0), max(free.max(), 1)
        if first != self._first or least < self._least or most > self._most:
            self._first, self._least, self._most = first, least, most
            self._fitted = np.stack([fit.planes_from(first, least, most) for fit in self._fits])
        return self._fitted, slot - first, free - self._least


def tables_needed(problem: Problem) -> int:
    """:attr:`Policy.tables_kept` of a :class:`PlanePolicy`."""
    step = _slots_at_once(problem)
    # In ranges it holds at most two copies of the planes, and a state of two slots for each.
    slots = step if step == problem.slots else 2 * step + 2.2 * problem.slots / step
    return int(_PLANES_BYTES / 8 * slots / problem.slots) + 1 + PartialRealisations.tables_kept


def _slots_at_once(problem: Problem) -> int:
    if _PLANES_BYTES * problem.slots * (problem.free_starts.max() + 1) <= MOST_TABLE_BYTES:
        return problem.slots
    return isqrt(problem.slots)
