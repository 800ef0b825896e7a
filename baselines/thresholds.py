"""The paper's threshold policies (its section 3.2): start iff ``c̃ ≥ f · τ`` (9)."""

from collections.abc import Callable

import numpy as np

from baselines.factors import Factor
from baselines.history import History
from baselines.schedules import even_without_past
from rh_gym.checks import check_number
from rh_gym.compiled import Floats, Ints
from rh_gym.core.tables import table_keys
from rh_gym.evaluation.policy import Lineup, Policy, Rule
from rh_gym.problem import Problem


class AverageRealisations(Policy):
    """AR: ``τ`` is a percentile of the gains along the average-gain path, mandatory ones included.

    :param percentile: from 0 to 1, interpolated linearly.
    :param factor, L, U, R, c: see :class:`baselines.factors.Factor`.
    """

    name = "ar"

    def __init__(
        self,
        problem: Problem,
        percentile: float = 0.25,
        factor: str | Callable[[int, float], float] = Factor.shape,
        L: float = Factor.L,
        U: float = Factor.U,
        R: int = Factor.R,
        c: float = Factor.c,
    ) -> None:
        super().__init__(problem)
        self.percentile = check_number("percentile", percentile, 0, 1)
        self.factor = Factor(factor, L, U, R, c)

    def gains(self, lineup: Lineup) -> tuple[list[Floats], Ints]:
        """Pools of gains whose percentile is a threshold, and which pool each episode has."""
        keys, rows = table_keys(lineup.windows, self.problem.averaging_seeds(lineup.seeds))
        return [np.array(self.problem.average_path(*key).gains) for key in keys], rows

    def thresholds(self, lineup: Lineup) -> Floats:
        """Each episode's ``τ``; NaN, which nothing reaches, where no start had any use."""
        pools, rows = self.gains(lineup)
        return np.array([np.quantile(p, self.percentile) if len(p) else np.nan for p in pools])[
            rows
        ]

    @even_without_past
    def rule(self, lineup: Lineup) -> Rule:
        tau, budget = self.thresholds(lineup), max(self.problem.budget, 1)
        cost = self.problem.rules.start_cost  # which the gains along a path are net of
        return lambda now: (
            now.contribution - cost
            >= self.factor(now.slot - now.last_start, now.used / budget) * tau
        )


class HistoricalRealisations(AverageRealisations):
    """HR: as AR, with the gains pooled over the hindsight paths of other episodes.

    :param history: how many other episodes.
    :param seed: which ones; see :mod:`baselines.history`.
    """

    name = "hr"

    def __init__(
        self,
        problem: Problem,
        percentile: float = 0.25,
        factor: str | Callable[[int, float], float] = Factor.shape,
        history: int = 20,
        seed: int = 0,
        L: float = Factor.L,
        U: float = Factor.U,
        R: int = Factor.R,
        c: float = Factor.c,
    ) -> None:
        super().__init__(problem, percentile, factor, L, U, R, c)
        self._history = History(problem, history, seed)

    def gains(self, lineup: Lineup) -> tuple[list[Floats], Ints]:
        return self._history.gains(lineup)


class Zhou(Policy):
    """The online knapsack threshold ``(U·e/L)^x · L/e`` of the paper's reference [58].

    ``L`` and ``U`` are the least positive and the greatest of HR's gains.
    """

    name = "zhou"

    def __init__(self, problem: Problem, history: int = 20, seed: int = 0) -> None:
        super().__init__(problem)
        self._history = History(problem, history, seed)

    @even_without_past
    def rule(self, lineup: Lineup) -> Rule:
        pools, rows = self._history.gains(lineup)
        positive = [pool[pool > 0] for pool in pools]
        limits = np.array([(p.min(), p.max()) if len(p) else (np.nan, np.nan) for p in positive])
        low, high = limits[rows].T
        budget, cost = max(self.problem.budget, 1), self.problem.rules.start_cost
        return lambda now: (
            now.contribution - cost >= (high * np.e / low) ** (now.used / budget) * low / np.e
        )


class Eager(Policy):
    """Start whenever there is anything to gain, while the budget lasts."""

    name = "eager"

    def rule(self, lineup: Lineup) -> Rule:
        return lambda now: now.contribution > self.problem.rules.start_cost
