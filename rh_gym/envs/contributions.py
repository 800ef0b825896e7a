"""The contributions of many episodes, slot after slot: from a gain's rows, or its banded form."""

from typing import Any, Protocol

import numpy as np

from rh_gym.compiled import Bools, Floats, Ints, Seeds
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


def follow(problem: Problem, seeds: Seeds, windows: Ints, parts: Floats) -> Contributions:
    """What follows these episodes from where they have these ``parts``."""
    kind = _Banded if problem.gain.banded else _FromRows
    return kind(problem.gain, seeds, windows, problem.firsts[windows], parts)


class _FromRows:
    def __init__(self, gain: Any, seeds: Seeds, windows: Ints, firsts: Ints, parts: Floats) -> None:
        self._next_rows, self._table = gain.many_rows(seeds, windows, firsts)
        self._by_episode, self.signs = np.ascontiguousarray(parts.T), np.zeros((0, len(seeds)))

    @property
    def parts(self) -> Floats:
        return self._by_episode.T

    def advance(self, state: Ints, started: Bools, totals: Floats) -> None:
        rules.collect(self._by_episode, totals, self._table, self._next_rows, state)


class _Banded:
    def __init__(self, gain: Any, seeds: Seeds, windows: Ints, firsts: Ints, parts: Floats) -> None:
        self._feed, self.parts = gain.feed(seeds, windows, firsts), parts
        self._quiet, self._is_empty = gain.quiet_slots(firsts), False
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
