"""How a gain's news is followed: as rows, or in its banded form. :func:`form_of` chooses."""

from functools import lru_cache
from typing import Any

import numpy as np

from rh_gym.compiled import Bools, Floats, Ints, Seeds
from rh_gym.core import contribution
from rh_gym.core.gain import Gain
from rh_gym.core.relative_observation import parts_needed
from rh_gym.core.rules import SLOT, WINDOW
from rh_gym.problem import Episode, Problem


class Rows:
    """Replays the rows of a batch of episodes; see :func:`rh_gym.core.contribution.collect`.

    :ivar by_lead: whether parts are kept as ``[lead, episode]``, and not the other way.
    :ivar signs: ``[sign, episode]``, what is known about the news that is next to come.
    """

    by_lead = False

    def __init__(self, problem: Problem, seeds: Seeds, state: Ints) -> None:
        windows, self.signs = state[WINDOW].copy(), np.zeros((0, len(seeds)))
        self._next, self._table = problem.gain.many_rows(seeds, windows, problem.firsts[windows])

    @staticmethod
    def leads(problem: Problem) -> int:
        """How many parts to keep. The rich observation may need more than the gain shows."""
        return max(problem.gain.leads, parts_needed(problem.timeline.hour))

    @staticmethod
    def news_of(episode: Episode) -> Floats:
        """One episode's news, as the ``step`` of an observation takes it."""
        return episode.problem.gain.rows_of(episode).table

    def advance(self, parts: Floats, totals: Floats, state: Ints, started: Bools) -> None:
        """Bring the contributions and their parts to the slots in ``state``."""
        contribution.collect(parts, totals, self._table, self._next, state)


class Bands:
    """Draws each slot's news as it comes; see :func:`rh_gym.core.contribution.advance`."""

    by_lead = True
    signs: Floats

    def __init__(self, problem: Problem, seeds: Seeds, state: Ints) -> None:
        slots, windows = state[SLOT], state[WINDOW].copy()
        self._feed = problem.gain.feed(seeds, windows, problem.firsts[windows])
        self._quiet = _quiet_slots(problem.gain) if (slots == slots[0]).all() else frozenset()
        self._is_empty = False

    @staticmethod
    def leads(problem: Problem) -> int:
        return problem.gain.leads

    @staticmethod
    def news_of(episode: Episode) -> Floats:
        return episode.problem.gain.table(episode)

    def advance(self, parts: Floats, totals: Floats, state: Ints, started: Bools) -> None:
        """It skips a slot that has no news, if every part is 0 already."""
        slots = state[SLOT]
        is_quiet = slots.item(0) in self._quiet
        if not (is_quiet and self._is_empty):
            rises, carry, self.signs = self._feed(slots)
            contribution.advance(parts, rises, carry, started, totals)
            self._is_empty = is_quiet


@lru_cache(maxsize=4)  # every reset of a batch asks again
def _quiet_slots(gain: Any) -> frozenset[int]:
    return gain.quiet_slots()


def form_of(gain: Gain) -> Any:
    """:class:`Rows` or :class:`Bands`."""
    return Bands if gain.banded else Rows


def shown_parts(parts: Floats, leads: int) -> Floats:
    """``parts[..., lead]`` cut to ``leads``, of which the last has all that lasts longer too."""
    return parts if parts.shape[-1] == leads else np.add.reduceat(parts, np.arange(leads), axis=-1)
