"""What ``regression`` plays on any news but simulated forecasts; ``planes`` has the arithmetic."""

import numpy as np

from baselines import planes
from baselines.partial import PartialRealisations
from rh_gym.compiled import Bools
from rh_gym.core.paths import flags
from rh_gym.core.tables import WindowTables
from rh_gym.evaluation.policy import Lineup, Policy, Rule, Situation
from rh_gym.problem import Problem

MOST_BAD_NEWS = 0.05
"""Waiting can dodge bad news in more ways than a few planes follow. Where more than this share of
the examples' news is bad, the average problem is the better guide. So it is for news that lasts,
and under a ``start_cost`` or a ``min_gap``, which the planes do not know."""


class PlanePolicy(Policy):
    """Start iff the contribution and the value after a start beat every plane of waiting.

    A record's few weeks are thin evidence, so there the average problem of ``pr`` must agree.
    """

    tables_kept = planes.PLANES * (planes.WEIGHTS + 1) // 2 + PartialRealisations.tables_kept

    def __init__(self, problem: Problem, samples: int, seed: int) -> None:
        super().__init__(problem)
        self.samples, self.seed = samples, seed
        self._tables = WindowTables(self._fit, max(1, problem.windows_at_once // 8))
        self._by_lead = planes.shares(problem.gain.leads)
        self._average = PartialRealisations(problem)

    def rule(self, lineup: Lineup) -> Rule:
        rows, (fitted, units) = self._tables(lineup.windows)
        has_planes = units[rows] > 0
        alone = has_planes & (not self.problem.gain.recorded)
        on_path = None if alone.all() else self._average.rule(lineup)

        def decide(now: Situation) -> Bools:
            known = rows, now.slot, now.free, now.parts, self._by_lead
            starts = planes.prefers_start(fitted, units, *known)
            return starts if on_path is None else (starts | ~has_planes) & (on_path(now) | alone)

        return decide

    def _fit(self, window: int) -> tuple[np.ndarray, float]:
        """Each slot's planes by what is known then, and their constants' unit, or else 0."""
        problem, gain = self.problem, self.problem.gain
        shape = problem.slots, problem.free_starts.max() + 1, planes.PLANES, planes.WEIGHTS + 1
        fitted, unit = np.zeros(shape, np.float32), 0.0
        is_mandatory = flags(problem.mandatory(window), problem.slots)
        is_plain = not (gain.lasting or problem.rules.start_cost or problem.rules.min_gap > 1)
        for since in gain.revisions(window) if is_plain else ():
            begins, table = gain.examples(window, self.samples, self.seed, since)
            bounds, news = planes.outcomes_of(begins, table, planes.BY_LEAD, problem.slots)
            if not since:
                if not news.any() or -news.clip(None, 0).sum() > MOST_BAD_NEWS * np.abs(news).sum():
                    break
                unit = float(news.max())
            tables = is_mandatory, planes.WAITING, planes.SAMPLE_STATES
            planes.fit(fitted, since, len(begins), bounds, news / unit, *tables)
        return fitted, unit
