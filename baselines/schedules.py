"""Policies that fix all their starts before the episode begins."""

from abc import abstractmethod
from collections.abc import Callable
from functools import wraps

import numpy as np

from baselines import spacing
from rh_gym.checks import InputError, check_integer
from rh_gym.compiled import Bools, Ints
from rh_gym.core.mandatory import times_s
from rh_gym.core.paths import flags
from rh_gym.core.tables import WindowTables
from rh_gym.evaluation.policy import Lineup, Policy, Rule
from rh_gym.problem import Problem
from rh_gym.slots import DAY_S
from rh_gym.stream import MAX_SEED, Purpose, reserved_seeds, uniforms


class FixedSchedule(Policy):
    """Follows a schedule."""

    @abstractmethod
    def schedules(self, lineup: Lineup) -> Bools:
        """``[episode, slot]``: whether to start."""

    def rule(self, lineup: Lineup) -> Rule:
        schedules = self.schedules(lineup)
        return lambda now: schedules[:, now.slot]


class Static(FixedSchedule):
    """Mandatory starts only."""

    name = "static"

    def schedules(self, lineup: Lineup) -> Bools:
        return np.zeros((len(lineup.seeds), self.problem.slots), np.bool_)


class Random(FixedSchedule):
    """The free iterations at random slots, fixed by ``seed`` and the episode's seed."""

    name = "random"

    def __init__(self, problem: Problem, seed: int = 0) -> None:
        super().__init__(problem)
        self._salt = reserved_seeds(check_integer("seed", seed, 0, MAX_SEED), Purpose.POLICY)

    def schedules(self, lineup: Lineup) -> Bools:
        problem = self.problem
        lots = uniforms(lineup.seeds ^ self._salt, Purpose.POLICY, problem.slots)
        lots[:, 0] = np.inf
        episodes, places = np.nonzero(problem.mandatory_table[lineup.windows] < problem.slots)
        lots[episodes, problem.mandatory_table[lineup.windows[episodes], places]] = -1.0
        if problem.rules.min_gap > 1:
            return np.array([self._spaced(order) for order in lots.argsort(axis=1)])
        return (lots.argsort(axis=1).argsort(axis=1) < problem.budget) & (lots < np.inf)

    def _spaced(self, order: Ints) -> Bools:
        """The first slots of ``order`` that keep their distance from those before them."""
        gap, chosen = self.problem.rules.min_gap, flags([0], self.problem.slots)
        for slot in order.tolist():
            if not chosen[max(slot - gap + 1, 0) : slot + gap].any():
                chosen[slot] = chosen.sum() <= self.problem.budget
        return chosen


class Classical(FixedSchedule):
    """The classical rolling horizon: evenly spaced starts.

    With mandatory slots and the same budget for each day, they lie on the paper's daily grid, which
    goes through local noon, or else through the first time of day in ``mandatory``. Otherwise they
    divide the episode evenly.

    :param period: on a controller with no budget, the slots from one start to the next. By default
        it is the one of least cost on reserved seeds, which ``seed`` picks.
    """

    name = "classical"
    period: int | None = None

    def __init__(self, problem: Problem, period: int | None = None, seed: int = 0) -> None:
        super().__init__(problem)
        if period is not None and problem.rules.limited:
            raise InputError(
                "classical takes period= only with no budget; a budget sets the period"
            )
        if period is not None:
            self.period = check_integer("period", period, problem.rules.min_gap)
        elif not problem.rules.limited:
            self.period = spacing.best_period(problem, check_integer("seed", seed, 0, MAX_SEED))

    def schedules(self, lineup: Lineup) -> Bools:
        windows, rows = np.unique(lineup.windows, return_inverse=True)
        return np.array([self._schedule(window) for window in windows.tolist()])[rows]

    def _schedule(self, window: int) -> Bools:
        problem, line, rules = self.problem, self.problem.timeline, self.problem.rules
        if self.period:
            return flags(spacing.periodic_starts(rules, window, self.period), problem.slots)
        each_day, left_over = divmod(problem.budget, problem.settings.days)
        if left_over or not line.dated or not problem.mandatory_count:
            free = int(problem.free_starts[window])
            return flags(spacing.even_starts(rules, window, free), problem.slots)
        anchor_s = [*times_s(problem.settings.mandatory), DAY_S // 2][0]
        grid = anchor_s // line.slot_s + np.round(np.arange(each_day) * line.per_day / each_day)
        times = line.day_fraction[line.firsts[window] :][: line.slots]
        return np.isin(np.round(times * line.per_day), grid % line.per_day)


def even_without_past(rule: Callable[..., Rule]) -> Callable[..., Rule]:
    """Let a policy that learns from earlier news play ``classical`` on windows that have none."""

    @wraps(rule)
    def informed(policy: Policy, lineup: Lineup) -> Rule:
        windows, rows = np.unique(lineup.windows, return_inverse=True)
        has_past = np.array([policy.problem.gain.has_past(w) for w in windows.tolist()])[rows]
        if has_past.all():
            return rule(policy, lineup)
        own, even = rule(policy, lineup), Classical(policy.problem).rule(lineup)
        return lambda now: np.where(has_past, own(now), even(now))

    return informed


class Dynamic(FixedSchedule):
    """The dynamic rolling horizon: the longest path of the gains (18) expected at slot 0."""

    name = "dynamic"

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._tables = WindowTables(self._path, problem.windows_at_once)

    def schedules(self, lineup: Lineup) -> Bools:
        rows, (paths,) = self._tables(lineup.windows, self.problem.averaging_seeds(lineup.seeds))
        return paths[rows]

    @even_without_past
    def rule(self, lineup: Lineup) -> Rule:
        return super().rule(lineup)

    def _path(self, window: int, seed: int | None = None) -> tuple[Bools]:
        return (flags(self.problem.average_path(window, seed).starts, self.problem.slots),)


class OptPath(FixedSchedule):
    """The longest path in hindsight. It sees the future, and so bounds the gain."""

    name = "optpath"

    def schedules(self, lineup: Lineup) -> Bools:
        paths = (episode.hindsight_path() for episode in lineup.peek_future())
        return np.array([flags(path.starts, self.problem.slots) for path in paths])
