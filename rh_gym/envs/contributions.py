"""The contributions of many episodes, slot after slot: from a gain's rows, or its banded form."""

from typing import Any, Protocol

import numpy as np

from rh_gym.compiled import Bools, Floats, Ints, Seeds
from rh_gym.data.record import EpisodeRows
from rh_gym.envs.prefetch import Prefetched
from rh_gym.gains.gain import Feed
from rh_gym.problem import Problem, rules
from rh_gym.problem.rules import SLOT


class Contributions(Protocol):
    """Follows some episodes' news.

    :ivar signs: ``[sign, episode]``, what a banded gain tells of the news that is next to come.
    """

    signs: Floats

    @property
    def parts(self) -> Floats:
        """As ``[lead, episode]``; see :func:`rh_gym.problem.rules.advance`."""

    def advance(self, state: Ints, started: Bools, totals: Floats) -> Floats | None:
        """Move on to ``state``, and write each ``c̃`` to ``totals``. May copy ``parts``."""


def follow(
    problem: Problem, seeds: Seeds, windows: Ints, parts: Floats, prefetch: bool
) -> Contributions:
    """What follows these episodes from where they have these ``parts``."""
    gain: Any = problem.gain
    firsts = problem.firsts[windows]
    if not gain.banded:
        return _FromRows(gain.many_rows(seeds, windows, firsts), parts)
    feed = gain.feed(seeds, windows, firsts)
    feed = Prefetched(feed, problem.slots) if prefetch else feed
    return _Banded(feed, gain.quiet_slots(firsts), parts)


class _FromRows:
    def __init__(self, rows: EpisodeRows, parts: Floats) -> None:
        self._next_rows, self._table = rows
        self._by_episode, self.signs = np.ascontiguousarray(parts.T), np.zeros((0, parts.shape[1]))

    @property
    def parts(self) -> Floats:
        return self._by_episode.T

    def advance(self, state: Ints, started: Bools, totals: Floats) -> None:
        rules.collect(self._by_episode, totals, self._table, self._next_rows, state)


class _Banded:
    def __init__(self, feed: Feed, quiet_slots: set[int], parts: Floats) -> None:
        self._feed, self.parts, self._quiet, self._is_empty = feed, parts, quiet_slots, False
        self._in_step: bool | None = None

    def advance(self, state: Ints, started: Bools, totals: Floats) -> Floats:
        if self._in_step is None:
            self._in_step = bool((state[SLOT] == state[SLOT, 0]).all())
        is_quiet = self._in_step and state.item(SLOT, 0) in self._quiet
        if is_quiet and self._is_empty:  # the night
            return np.zeros(self.parts.shape)
        rises, carry, self.signs = self._feed(state[SLOT])
        rules.advance_all(self.parts, rises, carry, started, totals)
        self._is_empty = is_quiet
        return rises
