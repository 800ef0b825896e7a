"""What is taken from the real EMS: the losses of forks, and whole episodes' observations."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from baselines.forks.branches import Branches
from baselines.forks.terms import Starts
from baselines.forks.work import Arrays
from baselines.learned.cars import CARS, UNPLANNED, WAITS
from rh_gym.slots import SLOTS_PER_DAY

_FORKS_A_START = 2
_LASTING = SLOTS_PER_DAY
"""For how long a fork's bill counts. Cars that are put off crowd out those that come after them,
which a shorter time would miss."""


def forks(branches: Branches) -> Iterator[Arrays]:
    """Under a random schedule, what one more start would save, some slots before each start.

    A row has the observation there, which of the ``WAITS`` it is, and the saving, in euros.
    """
    starts, rng = _random_starts(branches)
    for count, (last, start) in enumerate(pairwise((0, *starts))):
        fitting = np.flatnonzero(np.less(WAITS, start - last))
        if not len(fitting):
            continue
        seen = branches.observations(starts[:count], last + 1, start - 1)
        for wait in rng.permutation(fitting)[:_FORKS_A_START].tolist():
            slot = start - WAITS[wait]
            if seen[slot - last - 1][UNPLANNED].any():
                waiting, starting = (
                    branches.costs(schedule, slot + _LASTING, slot).sum()
                    for schedule in (starts, tuple(sorted((*starts, slot))))
                )
                yield {"seen": seen[slot - last - 1], "wait": wait, "loss": waiting - starting}
        branches.keep([starts])


def screens(branches: Branches) -> Iterator[Arrays]:
    """One row: a random schedule's observations of slots 1 to ``T − 1``, without their cars."""
    starts, seen = _random_starts(branches)[0], []
    play = branches.root.base.fork()
    while play.slot < branches.terms.slots:
        seen.append(play.observation[: CARS.start])
        branches.allowance.spend(play.slot in starts)
        play.step(play.slot in starts)
    yield {"seen": np.array(seen), "window": branches.window}


def _random_starts(branches: Branches) -> tuple[Starts, np.random.Generator]:
    """About as many free starts as the budget has in all."""
    terms, rng = branches.terms, np.random.default_rng([branches.seed, 1])
    chance = (terms.spare + len(terms.mandatory)) / terms.slots
    return terms.kept(np.flatnonzero(rng.random(terms.slots) < chance).tolist()), rng
