"""The contributions of many episodes, slot after slot: from a gain's rows, or its banded form."""

from typing import Any, Protocol

import numpy as np

from rh_gym.compiled import Bools, Floats, Ints, Seeds, kernel
from rh_gym.problem import Problem, rules


class Contributions(Protocol):
    """Follows some episodes' news.

    :ivar parts: as ``[lead, episode]``; see :func:`rh_gym.problem.rules.advance`.
    :ivar signs: ``[sign, episode]``, what a banded gain tells of the news that is next to come.
    """

    parts: Floats
    signs: Floats

    def advance(self, slots: Ints, last: Ints, started: Bools, totals: Floats) -> Floats | None:
        """Move on to ``slots``, and write each ``c̃`` to ``totals``. May copy ``parts``."""


def follow(problem: Problem, seeds: Seeds, windows: Ints, parts: Floats) -> Contributions:
    """What follows these episodes from where they have these ``parts``."""
    kind = _Banded if problem.gain.banded else _FromRows
    return kind(problem.gain, seeds, windows, problem.firsts[windows], parts)


class _FromRows:
    def __init__(self, gain: Any, seeds: Seeds, windows: Ints, firsts: Ints, parts: Floats) -> None:
        self._next_rows, self._table = gain.many_rows(seeds, windows, firsts)
        self.parts, self.signs = parts, np.zeros((0, len(seeds)))

    def advance(self, slots: Ints, last: Ints, started: Bools, totals: Floats) -> None:
        rules.collect(self.parts, totals, self._table, self._next_rows, last, slots)


class _Banded:
    def __init__(self, gain: Any, seeds: Seeds, windows: Ints, firsts: Ints, parts: Floats) -> None:
        self._feed, self.parts = gain.feed(seeds, windows, firsts), parts

    def advance(self, slots: Ints, last: Ints, started: Bools, totals: Floats) -> Floats:
        rises, carry, self.signs = self._feed(slots)
        _advance(self.parts, rises, carry, started, totals)
        return rises


@kernel
def _advance(parts: Floats, rises: Floats, carry: Floats, started: Bools, totals: Floats) -> None:
    if _any(rises) or _any(parts):  # not at night
        rules.advance_all(parts, rises, carry, started, totals)


@kernel
def _any(rows: Floats) -> bool:
    for lead in range(len(rows)):
        bits, row = 0, rows[lead].view(np.int64)
        for i in range(len(row)):
            bits |= row[i]
        if bits:
            return True
    return False
