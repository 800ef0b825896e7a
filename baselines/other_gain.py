"""A policy that watches one gain in an environment that shows another."""

from collections.abc import Callable

from rh_gym.checks import InputError
from rh_gym.core.observations import rich_names
from rh_gym.evaluation.policy import Policy, Shadowed
from rh_gym.problem import Problem


class OtherGain(Shadowed):
    """Plays the episodes a second time under ``policy``'s gain, never past the current slot."""

    def __init__(self, problem: Problem, policy: Policy) -> None:
        super().__init__(problem, policy)
        gain = policy.problem.settings.gain
        if policy.observation_size > len(rich_names(policy.problem)):
            raise InputError(
                f"{policy.name} reads the EMS's state beside gain={gain!r}; choose that"
            )
        self.name = f"{policy.name}:gain={gain}"


def on_gain(problem: Problem, gain: str | None, make: Callable[[Problem], Policy]) -> Policy:
    """The policy that ``make`` gives under ``gain``, ready to play ``problem``."""
    own = problem if gain is None else problem.with_gain(gain)
    return make(own) if own is problem else OtherGain(problem, make(own))
