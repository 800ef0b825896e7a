"""Environments with code of a user's in them, whose reward may be the user's own.

Every policy plays such an environment step by step, and so does OptPath. If all their returns are
what our model gives for their starts, the table is the usual one. If any is not, it has the
returns as played, and nothing that rests on our model's reward.
"""

import warnings
from collections.abc import Iterable

from gymnasium.spaces import Discrete

from rh_gym.checks import InputError
from rh_gym.compiled import Floats
from rh_gym.evaluation.matching import Entry
from rh_gym.evaluation.schedules import Hindsight, PlayedEpisode
from rh_gym.evaluation.wrapped.effects import names
from rh_gym.evaluation.wrapped.environments import WrappedEnv
from rh_gym.evaluation.wrapped.rewards import may_be_objective


def reference_entry(given: WrappedEnv) -> Entry | None:
    """OptPath, if it has to play: under as many of the layers as take its actions."""
    inner = given.taking(Discrete(2))
    if not given.rewarding or inner.spaces[1] != Discrete(2):
        return None
    return Entry(Hindsight.name, Hindsight(given.problem), inner.metered_as(given))


def reward_authors(played: list[PlayedEpisode], modelled: Floats, given: WrappedEnv) -> list[str]:
    """The layers because of which these episodes did not return what our model gives."""
    authors: list[str] = []
    for each, expected in zip(played, modelled.tolist(), strict=False):
        if (reading := each.reading) and not abs(reading.value - expected) <= reading.rounding:
            is_inside = not abs(reading.inner - expected) <= reading.rounding
            authors += [*[names(given.single[-1:])] * is_inside, *reading.authors]
    return list(dict.fromkeys(authors))


def missed_authors(entry: Entry | None, authors: Iterable[str]) -> list[str]:
    """Those of a reward's authors that an entry plays without."""
    metered = entry.wrapped.metered if entry and entry.wrapped else []
    return [name for name in authors if name not in {names([layer]) for layer in metered}]


def check_played_under(entry: Entry, authors: list[str]) -> None:
    """Refuse a policy whose return would be of another reward than the rest of the table's."""
    if missed := missed_authors(entry, authors):
        raise InputError(
            f"the reward comes from {', '.join(missed)}, under which {entry.name} cannot play; "
            "change actions in one wrapper, and the reward in another inside it"
        )


def warn_of_rewards_left_out(given: WrappedEnv, played: Iterable[PlayedEpisode]) -> None:
    """Name the wrappers whose change of the reward may have been meant to count."""
    if wrappers := list(filter(may_be_objective, given.layers)):
        warnings.warn(
            f"scores leave out {names(wrappers)}: a reward wrapper counts as an aid to training. "
            "To score a reward of your own, return it from the step of a gym.Wrapper",
            stacklevel=3,
        )
    if outside := {name for each in played if each.reading for name in each.reading.left_out}:
        warnings.warn(
            f"scores leave out what {', '.join(sorted(outside))} does to the reward, since it "
            "wraps an aid to training. To score it, put that aid outside it",
            stacklevel=3,
        )
