"""News as rows on the clock of slots, and the replay of recorded ones: a log's or an archive's."""

from typing import Any, NamedTuple

import numpy as np

from rh_gym.compiled import Floats, Ints, kernel
from rh_gym.memory import check_fits
from rh_gym.slots import SLOTS_PER_DAY

KNOWN, EXPIRES, VALUE = range(3)
"""The columns of a table of news. A start at slot ``t`` can use ``known ≤ t < expires``."""

NEVER = 2.0**40

AVERAGED_DAYS = 20
"""On recorded news, the average gains come from this many days before the episode, at most."""

MOST_HISTORY = 60
"""A policy studies at most this many recorded episodes. Older ones belong to another season."""


class EpisodeRows(NamedTuple):
    """The news of some episodes, in one table.

    Episode ``i``'s rows begin at ``begins[i]``. They are in order of ``known``, from slot 1 on,
    expire with the episode at the latest, and end in a row that is never known.
    """

    begins: Ints
    table: Floats

    @staticmethod
    def of(episodes: list[Any], slots: int) -> "EpisodeRows":
        """From each episode's ``(known, expires, value)``, in any order."""
        tables = [
            Record(*columns).replay(np.zeros(1, np.int64), slots).table for columns in episodes
        ]
        sizes = np.array([len(table) for table in tables], np.int64)
        return EpisodeRows(sizes.cumsum() - sizes, np.concatenate([np.zeros((0, 3)), *tables]))

    def columns(self) -> tuple[Ints, Ints, Floats]:
        """The first episode's ``known``, ``expires`` and ``value``."""
        rows = self.table[self.begins[0] :]
        known, expires, value = rows[: (rows[:, KNOWN] == NEVER).argmax()].T
        return known.astype(np.int64), expires.astype(np.int64), value

    def mean_rises(self, slots: int, leads: int) -> Floats:
        """``[t, h]``: the mean worth of what slot ``t`` brings and slot ``t + h`` can last use.

        The last column also has all that lasts longer.
        """
        return _summed(self.begins, self.table, slots, leads) / max(len(self.begins), 1)


class Record:
    """Rows of news whose times are slot numbers, which may be negative.

    :param outlasting: whether an episode has the rows that expire after its end. An archive's are
        about slots that it does not have.
    """

    def __init__(self, known: Any, expires: Any, value: Any, outlasting: bool = True) -> None:
        table = np.column_stack([known, expires, value]).astype(float, copy=False)
        table = table[(table[:, EXPIRES] > table[:, KNOWN]) & (table[:, VALUE] != 0)]
        self.table = table[np.argsort(table[:, KNOWN], kind="stable")]
        self._known = self.table[:, KNOWN].copy()
        self.table.flags.writeable, self._outlasting = False, outlasting

    def replay(self, firsts: Ints, slots: int) -> EpisodeRows:
        """The episodes whose slot 0 is at ``firsts``."""
        distinct, places = (
            np.unique(firsts, return_inverse=True) if len(firsts) > 1 else (firsts, 0)
        )
        begins, table = self._copied(distinct, slots, slots)
        return EpisodeRows(np.atleast_1d(begins[places]), table)

    def repeat_days(self, midnights: Ints, slots: int, per_day: int = SLOTS_PER_DAY) -> EpisodeRows:
        """For each of these days, an episode in which every day is like it."""
        return EpisodeRows(*self._copied(midnights, per_day, slots))

    def rises(self, firsts: Ints, slots: Ints, length: int, leads: int) -> Floats:
        """``[h, i]``: what slot ``slots[i]`` brings about the slot ``h`` ahead, if episode ``i``,
        of ``length`` slots, has that."""
        lows = np.searchsorted(self._known, firsts + slots)
        return _rises(self.table, lows, firsts + slots, firsts + length, leads)

    def _copied(self, firsts: Ints, period: int, slots: int) -> tuple[Ints, Floats]:
        lows, highs = np.searchsorted(self._known, (firsts, firsts + period))
        count = int((highs - lows).sum()) * (slots // period)
        check_fits(24 * count, f"replaying {count:,} rows of news", "lower days, or merge rows")
        return _copy(self.table, firsts, lows, highs, period, slots, self._outlasting)


@kernel
def _copy(
    rows: Floats, firsts: Ints, lows: Ints, highs: Ints, period: int, slots: int, outlasting: bool
) -> tuple[Ints, Floats]:
    """Rows ``lows[i]`` to ``highs[i] − 1`` for episode ``i``, again every ``period`` slots."""
    count = len(firsts)
    for i in range(len(firsts)):
        count += (highs[i] - lows[i]) * (slots // period)
    begins, table, count = np.empty(len(firsts), np.int64), np.empty((count, 3)), 0
    for i, first in enumerate(firsts):
        begins[i] = count
        for shift in range(-first, slots - first, period):
            for row in range(lows[i], highs[i]):
                known, expires = rows[row, KNOWN] + shift, rows[row, EXPIRES] + shift
                if known > 0 and (outlasting or expires <= slots):
                    count = put(table, count, known, min(expires, slots), rows[row, VALUE])
        count = put(table, count, NEVER, NEVER, 0.0)
    return begins, table[:count]


@kernel
def _rises(rows: Floats, lows: Ints, nows: Ints, ends: Ints, leads: int) -> Floats:
    rises = np.zeros((leads, len(lows)))
    for i, row in enumerate(lows):
        while row < len(rows) and rows[row, KNOWN] == nows[i]:
            if rows[row, EXPIRES] <= ends[i]:
                rises[int(rows[row, EXPIRES]) - nows[i] - 1, i] += rows[row, VALUE]
            row += 1
    return rises


@kernel
def put(table: Floats, row: int, known: float, expires: float, value: float) -> int:
    """Write a row; gives the number of the next."""
    table[row, KNOWN], table[row, EXPIRES], table[row, VALUE] = known, expires, value
    return row + 1


@kernel
def _summed(begins: Ints, table: Floats, slots: int, leads: int) -> Floats:
    rises = np.zeros((slots, leads))
    for row in begins:
        while table[row, KNOWN] < slots:
            known = int(table[row, KNOWN])
            rises[known, min(int(table[row, EXPIRES]) - known, leads) - 1] += table[row, VALUE]
            row += 1
    return rises
