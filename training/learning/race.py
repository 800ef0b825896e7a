"""Whether an agent is ahead of another policy, surely enough to stop training."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from rh_gym.checks import InputError
from rh_gym.compiled import Floats
from rh_gym.evaluation.estimates import Estimate, mean
from rh_gym.evaluation.evaluating import chunk_episodes
from rh_gym.evaluation.playing import check_policies
from rh_gym.stream import Purpose, reserved_seeds
from training.learning.curve import Episodes, Validation

CONFIDENCE = 0.999
"""One-sided. It is high because a run asks again after every round."""


class Rival(NamedTuple):
    """The policy to pass, and the text that named it."""

    name: str
    policy: Any


class Race:
    """A lead on the validation's episodes counts once it holds on many more, which are paired.

    :ivar level: the rival's mean on the validation's episodes.
    """

    def __init__(self, validation: Validation, rival: Rival, jobs: int) -> None:
        problem, self.rival = validation.problem, rival
        check_policies({rival.name: rival.policy}, problem)
        if getattr(rival.policy, "name", None) == "optpath" and not problem.solves:
            raise InputError("no agent can be ahead of optpath, which bounds the gain; try pr")
        self.level = validation.score(rival.policy).value
        self.count = validation.sizes.race
        seeds = reserved_seeds(1, Purpose.VALIDATION, self.count)
        groups = [seeds[chunk] for chunk in chunk_episodes(problem, seeds, self.count)]
        self._episodes = Episodes(problem, groups, jobs if validation.sizes.spreads else 1)

    def lead(self, agent: Any) -> Estimate:
        """The agent's return less the rival's, with its 95% interval."""
        return mean(self._episodes.returns(agent) - self._rivals_returns)

    def is_sure(self, lead: Estimate) -> bool:
        """Whether such a lead is no chance."""
        sure, usual = stdtrit(self.count - 1, np.array([CONFIDENCE, 0.975]))
        return bool(lead.value > lead.margin * sure / usual + 1e-9 * abs(self.level))

    @cached_property
    def _rivals_returns(self) -> Floats:
        return self._episodes.returns(self.rival.policy)
