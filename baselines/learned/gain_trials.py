"""Try levels on a task's gain, which needs no solver and is played in batches."""

from collections.abc import Sequence

import numpy as np

from baselines.forks.terms import Terms
from baselines.learned.level import Level
from baselines.learned.scores import Value
from baselines.learned.trials import Candidate
from rh_gym.compiled import Bools, Floats, Seeds
from rh_gym.evaluation.policy import Lineup, Policy, Rule, Situation
from rh_gym.evaluation.schedules import play_batch
from rh_gym.problem import Problem
from rh_gym.stream import Purpose, reserved_seeds

_SLOTS_A_STAGE = 150_000


class GainTrials:
    """:class:`baselines.learned.trials.Trials` of the contribution; a cost is minus the gain."""

    def __init__(self, problem: Problem, seed: int) -> None:
        self.problem, self.terms, self._key = problem, Terms.of(problem), seed
        self._count = int(np.clip(_SLOTS_A_STAGE // problem.slots, 8, 500))

    def plays(self, gap: float, share: float) -> float:
        return np.inf

    def watch(self, gap: float, share: float) -> tuple[Floats, Floats]:
        seeds, step, seen = self._seeds(), round(gap), []
        phases = np.arange(len(seeds)) % step

        def evenly(now: Situation) -> Bools:
            seen.append(now.contribution)
            return np.equal(phases, now.slot % step)

        started = play_batch(_Plays(self.problem, evenly), self.problem, seeds)[0]
        started[:, 0] = True  # the slot after each start opens a run, and slot 1 is seen first
        values, firsts = np.ravel(np.transpose(seen)), np.flatnonzero(started[:, :-1])
        scores = Value(None)(values, firsts, self.terms)
        return scores[firsts], np.maximum.reduceat(scores, firsts)

    def race(self, candidates: Sequence[Candidate], gap: float, share: float) -> Floats:
        seeds = self._seeds()
        return -np.array([self._gains(each, seeds) for each in candidates]).T

    def _gains(self, level: Candidate, seeds: Seeds) -> Floats:
        assert isinstance(level, Level)

        def decide(now: Situation) -> Bools:
            return level.passed(now.contribution[:, None], now.slot, now.free, self.terms)

        return play_batch(_Plays(self.problem, decide), self.problem, seeds)[1]

    def _seeds(self) -> Seeds:
        seeds = reserved_seeds(self._key, Purpose.FITTING, self._count + 1)
        self._key = int(seeds[0])
        return seeds[1:]


class _Plays(Policy):
    def __init__(self, problem: Problem, decide: Rule) -> None:
        super().__init__(problem)
        self._decide = decide

    def rule(self, lineup: Lineup) -> Rule:
        return self._decide
