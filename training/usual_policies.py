"""What ``rh-gym compare`` plays unless it is told."""

import warnings

import baselines
from baselines.agents import SHIPPED
from rh_gym.checks import InputError
from rh_gym.problem import Problem


def usual_policies(problem: Problem) -> list[str]:
    """The baselines that suit a problem, from the simplest to those that see the future."""
    own = problem.settings.controller is not None
    is_scarce = problem.rules.limited or problem.rules.start_cost > 0
    if problem.gain is None:
        return [
            "static",
            *["random"] * problem.rules.limited,
            "classical",
            *["learned-gain"] * is_scarce,
        ]
    *online, optpath = baselines.DEFAULT_POLICIES
    # On news that comes in every slot, eager has spent its budget by noon.
    online += ["regression"] if problem.gain.banded else ["eager", "regression"]
    if own:
        online += ["learned-gain"] * is_scarce
    elif problem.settings.news is None:
        online += [name for name in baselines.names() if _is_made_for(name, problem)]
    return [*online, optpath]


def _is_made_for(name: str, problem: Problem) -> bool:
    """Whether a name is that of a shipped agent, which was trained for this problem's task."""
    if name not in (*SHIPPED, "learned-garage"):
        return False
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*not trained for")
        try:
            baselines.make(
                name, problem, **{"gain": problem.settings.gain} if name in SHIPPED else {}
            )
        except (InputError, UserWarning):
            return False
    return True
