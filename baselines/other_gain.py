"""A policy that watches one gain in an environment that shows another."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rh_gym.checks import InputError
from rh_gym.compiled import Bools
from rh_gym.envs.batch import Batch
from rh_gym.envs.observations import FREE, MINIMAL, SLOT, USED, rich_names
from rh_gym.evaluation.policy import Lineup, Policy, Rule, Situation
from rh_gym.problem import Problem


class OtherGain(Policy):
    """Plays the episodes a second time under ``policy``'s gain, never past the current slot."""

    def __init__(self, problem: Problem, policy: Policy) -> None:
        super().__init__(problem)
        if policy.observation_size > len(rich_names(policy.problem)):
            gain = policy.problem.settings.gain
            raise InputError(
                f"{policy.name} reads the EMS's state beside gain={gain!r}; choose that"
            )
        self.policy, self.tables_kept = policy, policy.tables_kept
        if hasattr(policy, "reset"):
            self.reset = policy.reset
        self.name = f"{policy.name}:gain={policy.problem.settings.gain}"

    def rule(self, lineup: Lineup) -> Rule:
        own, size = self.policy.problem, self.policy.observation_size
        decide = self.policy.rule(replace(lineup, problem=own))
        shadow = Batch(own, lineup.seeds, lineup.windows)

        def translate(now: Situation) -> Bools:
            nonlocal shadow
            if shadow.state[SLOT, 0] > now.slot:  # the environment is a copy from earlier on
                shadow = Batch(own, lineup.seeds, lineup.windows)
            while (slot := shadow.state[SLOT, 0]) < now.slot:
                shadow.step((now.last_start == slot).astype(np.int64))
            shadow.state[USED], shadow.state[FREE] = now.used, now.free
            seen = shadow.observe(rich=size > len(MINIMAL))[:, :size] if size else now.observation
            gains, parts = shadow.contributions.copy(), shadow.parts.T.copy()
            return decide(replace(now, observation=seen, contribution=gains, parts=parts))

        return translate


def on_gain(problem: Problem, gain: str | None, make: Callable[[Problem], Policy]) -> Policy:
    """The policy that ``make`` gives under ``gain``, ready to play ``problem``."""
    own = problem if gain is None else problem.with_gain(gain)
    return make(own) if own is problem else OtherGain(problem, make(own))
