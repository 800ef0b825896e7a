"""What ``rh-gym compare`` plays unless it is told."""

import warnings

import baselines
from baselines.agents import SHIPPED
from rh_gym.checks import InputError
from rh_gym.problem import Problem


def usual_policies(problem: Problem) -> list[str]:
    """The baselines that suit a problem, from the simplest to those that see the future."""
    is_scarce = problem.rules.limited or problem.rules.start_cost > 0
    learned = ["learned-gain"] * (is_scarce and problem.settings.controller is not None)
    if problem.gain is None:
        return ["static", *["random"] * problem.rules.limited, "classical", *learned]
    *online, optpath = baselines.DEFAULT_POLICIES
    # On news that comes in every slot, eager has spent its budget by noon.
    online += ["regression"] if problem.gain.banded else ["eager", "regression"]
    if problem.settings.gain != "news":
        learned = [name for name in (*SHIPPED, "learned-garage") if _is_made_for(name, problem)]
    return [*online, *learned, optpath]


def _is_made_for(name: str, problem: Problem) -> bool:
    """Whether a shipped agent was trained for this problem's task."""
    params = {"gain": problem.settings.gain} if name in SHIPPED else {}
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*not trained for")
        try:
            baselines.make(name, problem, **params)
        except (InputError, UserWarning):
            return False
    return True
