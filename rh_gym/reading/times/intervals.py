"""Evenly spaced rows as intervals of time: their length, and the gaps between them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rh_gym.checks import InputError
from rh_gym.compiled import Floats, Ints
from rh_gym.reading.limits import MAX_ROWS
from rh_gym.reading.tables.table import Table
from rh_gym.reading.times.long_form import add_up
from rh_gym.reading.times.timeline import Timeline, evenness
from rh_gym.reading.times.uneven import always_changes

LONGEST_S = 3600

_STEADY_ROWS = 20
"""So many equal steps in a row are a resolution of their own, not a string of gaps."""
_FEWEST_LOGGED = 8


@dataclass(frozen=True, eq=False)
class Intervals:
    """An unbroken run of intervals, oldest first.

    :param edges_s: each one's start in seconds since 1970 UTC, and the last one's end.
    :param rows: each one's row in the table for each series to be added up; −1 for none.
    """

    edges_s: Ints
    rows: Ints

    def take(self, values: Floats) -> Floats:
        """A column's value in each interval, with NaN in the gaps."""
        return add_up(np.where(self.rows >= 0, values[self.rows], np.nan))


def lay_out(timeline: Timeline, values: Floats) -> Intervals | None:
    """The rows' intervals, gaps included; None for a logger that keeps to no resolution."""
    table, rows = timeline.table, timeline.rows
    stamps_s = (timeline.stamps_s + 30) // 60 * 60  # loggers stamp a few seconds early or late
    steps_s = np.diff(stamps_s)
    is_log = len(rows) >= _FEWEST_LOGGED and evenness(stamps_s) < 0.5
    if 2 * (steps_s <= LONGEST_S).sum() < len(steps_s):
        if is_log and np.median(steps_s) <= 12 * LONGEST_S:
            return None
        raise InputError(
            f"{table.source} has rows {np.median(steps_s) / 60:,.0f} minutes apart; "
            "the resolution must be an hour or finer"
        )
    if not steps_s.all() or np.median(np.abs(np.diff(timeline.stamps_s) - steps_s)) >= 20:
        return None
    if timeline.ends:  # ends are starts, with time running backward
        rows, stamps_s, steps_s = rows[::-1], -stamps_s[::-1], steps_s[::-1]
    lengths_s = _lengths(steps_s)
    steps_s = np.append(steps_s, lengths_s[-1])
    if ((steps_s != lengths_s) & (steps_s < 2 * lengths_s)).any():
        return None
    # A logger that writes on change leaves out most times.
    if is_log and np.mean(steps_s == lengths_s) < 0.5 and always_changes(values[rows.max(1)]):
        return None
    if (timeline.stamps_s % 60).any():
        table.notes.append("rounded the times to whole minutes")
    edges_s, slots = _with_gaps(table, rows, stamps_s, steps_s, lengths_s)
    if not timeline.ends:
        return Intervals(edges_s, slots)
    # 00:14 and 23:59 name the last minute of an interval.
    late_s = 60 * (lengths_s.min() >= 300 and bool((stamps_s % 300 == 60).all()))
    return Intervals(late_s - edges_s[::-1], slots[::-1])


def _with_gaps(
    table: Table, rows: Ints, starts_s: Ints, steps_s: Ints, lengths_s: Ints
) -> tuple[Ints, Ints]:
    """The edges of all intervals, and the rows of each."""
    counts = -(-steps_s // lengths_s)
    if counts.sum() > MAX_ROWS:
        raise InputError(
            f"{table.source} spans {counts.sum():,} intervals with its gaps, over the limit of "
            f"{MAX_ROWS:,}; check the date near {table.place(rows[counts.argmax()].max())}"
        )
    owner = np.repeat(np.arange(len(rows)), counts)
    nth = np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]
    edges_s = np.append(starts_s[owner] + nth * lengths_s[owner], starts_s[-1] + lengths_s[-1])
    return edges_s, np.where(nth[:, None] == 0, rows[owner], -1)


def _lengths(steps_s: Ints) -> Ints:
    """Each row's length. It may change along a file, as day-ahead prices went to 15 minutes."""
    usable = steps_s <= LONGEST_S
    run = np.cumsum(np.diff(steps_s, prepend=0) != 0)
    steady = usable & (np.bincount(run)[run] >= _STEADY_ROWS)
    commonest_s = np.bincount(steps_s[usable]).argmax()
    known_s = pd.Series(np.append(np.where(steady, steps_s, np.nan), np.nan))
    before, after = known_s.ffill(), known_s.bfill()
    return np.fmin(before, after).fillna(commonest_s).to_numpy(np.int64)
