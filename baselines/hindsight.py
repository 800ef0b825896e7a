"""``hindsight``: the best schedule that a search finds when it knows the future."""

import copy
import math
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np

from baselines.forks.branches import Allowance, Branches, OutOfSolves
from baselines.forks.even import even_starts
from baselines.forks.repeatable import check_repeatable, check_solves
from baselines.forks.search import Search
from baselines.forks.terms import Starts, Terms
from baselines.forks.work import shown as progress_shown
from baselines.schedules import FixedSchedule, OptPath
from rh_gym.checks import InputError, check_integer
from rh_gym.compiled import Bools
from rh_gym.core.rules import starts as ruled
from rh_gym.envs.playthrough import Playthrough
from rh_gym.evaluation.policy import Lineup, Policy, Searching
from rh_gym.pool import workers
from rh_gym.problem import Problem
from rh_gym.workers import check_jobs


class Hindsight(FixedSchedule, Searching):
    """The best schedule found for a controller's cost, not a bound. On a gain it is OptPath.

    It is never behind a schedule that it is shown, and :func:`rh_gym.evaluate` shows it those of
    the other policies. It is exact where ``solves`` suffices to try every schedule.

    :param solves: the most calls of ``replan`` that the search of each episode makes.
    :param shown: policies that it plays first in each episode, within ``solves``.
    :param jobs, scheduler, progress: as for ``learned-gain``, where it is given many episodes.
    """

    name = "hindsight"

    def __init__(
        self,
        problem: Problem,
        solves: int = 2_000,
        shown: Iterable[Any] = (),
        jobs: int = 1,
        scheduler: str | None = None,
        progress: bool = True,
    ) -> None:
        super().__init__(problem)
        self.solves = check_integer("solves", solves, 1)
        self.shown = list(shown) if np.iterable(shown) else [shown]
        if not all(map(callable, self.shown)):
            raise InputError(f"shown must list policies, each a policy(obs, info), not {shown!r}")
        self.jobs, self.scheduler, self.progress = check_jobs(jobs), scheduler, progress

    def schedules(self, lineup: Lineup) -> Bools:
        if not lineup.problem.solves:
            return OptPath(lineup.problem).schedules(lineup)
        return self.improve(lineup, [{}] * len(lineup.seeds))

    def improve(self, lineup: Lineup, known: list[dict[Starts, float]]) -> Bools:
        problem, episodes = lineup.problem, lineup.peek_future()
        tasks = [(i, each.seed, known[i], each.window) for i, each in enumerate(episodes)]
        started = np.zeros((len(tasks), problem.slots), np.bool_)
        with (
            workers(partial(self._numbered, problem), self.jobs, self.scheduler) as spread,
            progress_shown("searching", len(tasks), self.progress and len(tasks) > 1) as update,
        ):
            for place, starts in spread(tasks):
                started[place, list(starts)] = True
                update(1)
        return started

    def search(
        self,
        problem: Problem,
        seed: int,
        known: Mapping[Starts, float] | None = None,
        window: int | None = None,
    ) -> tuple[Starts, float]:
        """One episode's best starts, and their cost; NaN if the solves paid for no schedule.

        :param known: the costs of schedules that have been played already.
        """
        episode, allowance = problem.episode(seed, window), Allowance(self.solves)
        terms = Terms.of(problem, episode.window)
        costs = {s: cost for s, cost in (known or {}).items() if terms.kept(s, terms.spare) == s}
        costs |= dict(self._played(policy, episode, allowance) for policy in self.shown)
        hints = [terms.mandatory, *_spacings(problem, terms, episode.window)]
        if problem.gain is not None:
            hints.insert(1, terms.kept(map(int, episode.hindsight_path().starts), terms.spare))
        try:
            # A user's controller is replayed, unless there are solves to prove its copies sound.
            copies = problem.settings.controller is None
            if not copies and allowance.left >= 3 * check_solves(terms):
                copies = check_repeatable(problem, seed, allowance)[0]
            search = Search(Branches(problem, seed, allowance, copies, window=window), costs)
        except OutOfSolves:
            return min(costs.items(), key=lambda each: each[1], default=(terms.mandatory, math.nan))
        search.run(hints)
        return search.best, search.costs.get(search.best, math.nan)

    def _numbered(self, problem: Problem, task: tuple) -> tuple[int, Starts]:
        return task[0], self.search(problem, *task[1:])[0]

    def _played(self, policy: Any, episode: Any, allowance: Allowance) -> tuple[Starts, float]:
        policy = copy.copy(policy) if isinstance(policy, Policy) else policy  # it may be in play
        if callable(getattr(policy, "reset", None)):
            policy.reset()
        try:
            allowance.spend(1)
            play = Playthrough(episode.problem.rewarded("ems_cost"))
            (observation, info), cost = play.begin(episode), 0.0
            while play.slot < episode.problem.slots:
                started = bool(ruled(bool(policy(observation, info)), *play.allowed))
                allowance.spend(started)
                observation, reward, info = play.play(started)
                cost -= reward
        except OutOfSolves:
            raise InputError(
                f"hindsight cannot play the policies that it is shown within solves={self.solves}; "
                "raise it"
            ) from None
        return tuple(play.starts), cost


def _spacings(problem: Problem, terms: Terms, window: int) -> list[Starts]:
    """Even spacing; where starts have a price or no limit, with fewer of them too."""
    most = even_starts(problem, window)
    if terms.budget is not None and not terms.start_cost:
        return [most]
    periods = (math.ceil(terms.slots / (count + 1)) for count in (1, 2, 4, 8, 16))
    return [*(terms.kept(range(p, terms.slots, p), terms.spare) for p in periods), most]
