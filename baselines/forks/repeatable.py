"""Catch a controller that gives two costs for one seed and schedule: its forks would be noise."""

import warnings
from typing import Any

import numpy as np

from baselines.forks.branches import Allowance
from baselines.forks.playing import begin
from baselines.forks.terms import Starts, Terms
from rh_gym.checks import InputError
from rh_gym.compiled import Floats
from rh_gym.envs.playthrough import Playthrough

TOLERANCE = 1e-7
"""Of the mean cost of a slot. Sums in another order differ by less."""

_OWN_DRAWS = (
    "It draws random numbers outside the rng that reset is given, keeps something from one episode "
    "to the next, or has a solver that stops by the clock"
)
_SHARED = (
    "Its copies share state, such as a global, a class attribute or a closure that changes. Keep "
    "all that changes in the instance"
)


def check_solves(terms: Terms) -> int:
    """The most solves that :func:`check_repeatable` makes."""
    return 4 * (len(terms.mandatory[:2]) + 2)


def check_repeatable(problem: Any, seed: int, allowance: Allowance) -> tuple[bool, Floats]:
    """Play one start twice from the seed, and once as a fork beside a controller that waits.

    :returns: whether the controller can be copied, and the costs, by which to know it again.
    """
    terms = Terms.of(problem, problem.episode(seed).window)
    until = (*terms.mandatory, *[terms.slots] * 3)[2]
    waiting = tuple(slot for slot in terms.mandatory if slot < until)
    free = (s for s in range(until // 3, until) if s not in waiting and s in terms.kept([s]))
    slot = next(free, 1)
    starting = tuple(start for start in terms.kept([slot]) if start < until)

    def fresh() -> Playthrough:
        allowance.spend(1)
        return begin(problem, seed)

    def play(one: Playthrough, starts: Starts, end: int = until) -> list[float]:
        allowance.spend(sum(one.slot <= start < end for start in starts))
        return [one.step(now in starts) for now in range(one.slot, end)]

    started = play(fresh(), starting)
    _compare(started, play(fresh(), starting), seed, _OWN_DRAWS)
    original = fresh()
    before = play(original, waiting, slot)
    _compare(started[: slot - 1], before, seed, _OWN_DRAWS)
    if not _can_copy(original):
        return False, np.array(started)
    try:
        forked = before + play(original.fork(), starting)  # it must leave the original unmoved
        ahead = min(until, terms.next_mandatory(slot - 1))
        waited = play(original, (), ahead)
    except InputError:
        raise
    except Exception as error:  # the same slots have just been played without a fault
        raise InputError(
            f"a copy of the controller fails with {error!r} where the controller itself does not. "
            + _SHARED
        ) from error
    _compare(started, forked, seed, _SHARED)
    _compare(play(fresh(), waiting, ahead), before + waited, seed, _SHARED)
    return True, np.array(started)


def _can_copy(play: Playthrough) -> bool:
    """Whether the controller can be forked. If not, the user is told what that costs."""
    try:
        play.fork()
    except Exception as error:  # users' objects can raise anything
        warnings.warn(
            f"the controller cannot be copied ({error}), so each fork is replayed from its seed, "
            "which takes more of solves=; to avoid that, give it a __deepcopy__ method",
            stacklevel=1,
        )
        return False
    return True


def _compare(first: list[float], second: list[float], seed: int, cause: str) -> None:
    one, other = np.array(first), np.array(second)
    apart = np.flatnonzero(np.abs(one - other) > TOLERANCE * np.abs(one).sum() / max(len(one), 1))
    if len(apart):
        place = apart[0]
        raise InputError(
            f"the controller gave two costs for one seed ({seed}) and schedule: {one[place]:.9g} "
            f"and {other[place]:.9g} at slot {place + 1}, so what a start is worth cannot be "
            f"measured. {cause}"
        )
