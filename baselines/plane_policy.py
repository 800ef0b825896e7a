"""What ``regression`` plays on any news but simulated forecasts; ``planes`` has the arithmetic."""

from typing import Any

import numpy as np

from baselines import planes
from baselines.partial import PartialRealisations
from rh_gym.compiled import Bools, Floats, Ints
from rh_gym.evaluation.policy import Lineup, Policy, Rule, Situation
from rh_gym.problem import Problem
from rh_gym.solvers.paths import flags
from rh_gym.stream import Purpose, reserved_seeds
from rh_gym.world.tables import WindowTables

MOST_BAD_NEWS = 0.05
"""Waiting can dodge bad news in more ways than a few planes follow. Where more than this share of
the examples' news is bad, the average problem is the better guide."""


class PlanePolicy(Policy):
    """Start iff the contribution and the value after a start beat every plane of waiting.

    A record's few weeks are thin evidence, so there the average problem of ``pr`` must agree.
    """

    tables_kept = planes.PLANES * (planes.WEIGHTS + 1) // 2 + PartialRealisations.tables_kept

    def __init__(self, problem: Problem, samples: int, seed: int) -> None:
        super().__init__(problem)
        self.samples, self.seed = samples, seed
        self._tables = WindowTables(self._fit, max(1, problem.windows_at_once // 8))
        self._by_lead = planes.shares(problem.gain.leads, problem.gain.lasting)
        self._average = PartialRealisations(problem)

    def rule(self, lineup: Lineup) -> Rule:
        seeds = self.problem.averaging_seeds(lineup.seeds)
        rows, (fitted, units) = self._tables(lineup.windows, seeds)
        has_planes = units[rows] > 0
        alone = has_planes & (not self.problem.gain.recorded)
        on_path = None if alone.all() else self._average.rule(lineup)

        def decide(now: Situation) -> Bools:
            known = rows, now.slot, now.free, now.parts, self._by_lead
            starts = planes.prefers_start(fitted, units, *known)
            return starts if on_path is None else (starts | ~has_planes) & (on_path(now) | alone)

        return decide

    def _fit(self, window: int, like: int | None = None) -> tuple[np.ndarray, float]:
        """Each slot's planes by what is known then, and their constants' unit, or else 0."""
        problem, gain = self.problem, self.problem.gain
        shape = problem.slots, problem.free_starts.max() + 1, planes.PLANES, planes.WEIGHTS + 1
        fitted, unit = np.zeros(shape, np.float32), 0.0
        carry = gain.average(window, like).carry if gain.lasting else np.zeros(problem.slots)
        known = carry, flags(problem.mandatory(window), problem.slots)
        for since in gain.revisions(window):
            count, bounds, news = self._outcomes(window, like, since)
            if not since:
                if not news.any() or -news.clip(None, 0).sum() > MOST_BAD_NEWS * np.abs(news).sum():
                    break
                unit = float(news.max())
            tables = *known, planes.WAITING, planes.SAMPLE_STATES
            planes.fit(fitted, since, count, bounds, news / unit, *tables)
        return fitted, unit

    def _outcomes(self, window: int, like: int | None, since: int) -> tuple[int, Ints, Floats]:
        """The number of examples, and their news as :func:`baselines.planes.outcomes_of` has it."""
        gain: Any = self.problem.gain
        slots = self.problem.slots
        if not gain.banded:
            begins, table = gain.examples(window, self.samples, self.seed, since)
            return len(begins), *planes.outcomes_of(begins, table, planes.BY_LEAD, slots)
        seed = int(reserved_seeds(self.seed, Purpose.FITTING)[0])
        seeds, firsts = gain.history(window, self.samples, seed)
        count, news = len(seeds), np.zeros((0, planes.WEIGHTS))
        if count:
            feed = gain.feed(seeds, np.full(count, window), firsts, like)
            news = np.vstack([feed(np.full(count, t))[0].T @ self._by_lead for t in range(slots)])
        return count, count * np.arange(slots + 1), news
