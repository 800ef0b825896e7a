"""Rows as intervals of time: their order, their length, and the gaps between them."""

from dataclasses import dataclass
from datetime import UTC, tzinfo

import numpy as np
import pandas as pd

from rh_gym.checks import InputError
from rh_gym.compiled import Floats, Ints
from rh_gym.data.reading.clock import read_instants, refuse_skipped
from rh_gym.data.reading.hints import CHOICES
from rh_gym.data.reading.limits import MAX_ROWS
from rh_gym.data.reading.numbers import holds_numbers
from rh_gym.data.reading.table import Table
from rh_gym.data.reading.time_columns import TimeColumn, best_time_column, time_columns

LONGEST_S = 3600

_STEADY_ROWS = 20
"""So many equal steps in a row are a resolution of their own, not a string of gaps."""


@dataclass(frozen=True, eq=False)
class Intervals:
    """An unbroken run of intervals, oldest first.

    :param edges_s: each one's start in seconds since 1970 UTC, and the last one's end.
    :param rows: each one's row in the table, or −1 where the file has none.
    :param zone: the zone that the file is in; UTC if its stamps have offsets.
    """

    edges_s: Ints
    rows: Ints
    zone: tzinfo

    def take(self, values: Floats) -> Floats:
        """A column's value in each interval, with NaN in the gaps."""
        return np.where(self.rows >= 0, values[self.rows], np.nan)


def read_intervals(table: Table, values: Floats) -> Intervals:
    """Lay out a table's rows in time. ``values`` tell a harmless repeat from a contradiction."""
    column = best_time_column(table)
    ends = _marks_ends(column)
    instants = read_instants(column, ends)
    if instants.has_24 and not ends and table.hints.stamps is None:
        raise InputError(
            f"{table.source} has the time 24:00, so its stamps may mark the ends of intervals; "
            + table.hints.advice("stamps", *reversed(CHOICES["stamps"]))
        )
    refuse_skipped(table, instants, ~np.isnan(values))
    rows = np.flatnonzero(~instants.skipped)
    rows = rows[np.lexsort((np.isnan(values[rows]), instants.utc_s[rows]))]
    rows = _without_repeats(table, rows, instants.utc_s, values)
    if len(rows) < 2:
        raise InputError(f"{table.source} needs two rows or more, to show its resolution")
    stamps_s = _on_minutes(table, rows, instants.utc_s[rows])
    if ends:  # ends are starts, with time running backward
        edges_s, slots = _lay_out(table, rows[::-1], -stamps_s[::-1])
        return Intervals(-edges_s[::-1], slots[::-1], instants.zone or UTC)
    return Intervals(*_lay_out(table, rows, stamps_s), instants.zone or UTC)


def _marks_ends(column: TimeColumn) -> bool:
    if column.table.hints.stamps is not None:
        return column.table.hints.stamps == "end" and not column.has_ranges
    if column.says_end:
        column.table.notes.append(
            f"stamps end their intervals, going by the header {column.name!r}"
        )
    return column.says_end


def _without_repeats(table: Table, rows: Ints, utc_s: Ints, values: Floats) -> Ints:
    again = np.append(False, np.diff(utc_s[rows]) == 0)[: len(rows)]
    differs = again & (values[rows] != np.roll(values[rows], 1)) & ~np.isnan(values[rows])
    if differs.any():
        earlier, later = rows[differs.argmax() - 1], rows[differs.argmax()]
        raise table.error(
            later,
            f"the time repeats that of {table.place(earlier)}, with another value; "
            + _repeat_remedy(table, earlier, later),
        )
    if again.any():
        table.notes.append(f"dropped {again.sum():,} rows that repeat an earlier one")
    return rows[~again]


def _repeat_remedy(table: Table, earlier: int, later: int) -> str:
    times = time_columns(table)
    for column, (name, cells) in enumerate(zip(table.names, table.columns, strict=True)):
        is_label = not holds_numbers(table, column) and all(column not in t.parts for t in times)
        if is_label and cells[earlier] != cells[later]:
            choice = table.hints.advice("where", f"{name}={cells[earlier].strip()}")
            return f"the rows differ in {name!r}, so to choose one series, {choice}"
    zone = table.hints.advice("file_timezone", "Europe/Brussels")
    return f"remove one, or if the clocks went back there, name the file's zone: {zone}"


def _on_minutes(table: Table, rows: Ints, stamps_s: Ints) -> Ints:
    """Loggers stamp a few seconds early or late."""
    rounded_s = (stamps_s + 30) // 60 * 60
    close = np.diff(rounded_s) == 0
    if close.any():
        raise table.error(
            rows[close.argmax() + 1],
            "rows are less than a minute apart; the resolution must be from a minute to an hour",
        )
    if (rounded_s != stamps_s).any():
        table.notes.append("rounded the times to whole minutes")
    return rounded_s


def _lay_out(table: Table, rows: Ints, starts_s: Ints) -> tuple[Ints, Ints]:
    """The edges of all intervals, gaps included, and the row of each."""
    lengths_s = _lengths(table, np.diff(starts_s))
    steps_s = np.append(np.diff(starts_s), lengths_s[-1])
    if (steps_s < lengths_s).any():
        at = (steps_s < lengths_s).argmax()
        raise table.error(
            rows[at + 1],
            f"this row is {steps_s[at] // 60} minutes from {table.place(rows[at])}, where the "
            f"resolution is {lengths_s[at] // 60} minutes; the rows must be evenly spaced",
        )
    counts = -(-steps_s // lengths_s)
    if counts.sum() > MAX_ROWS:
        raise InputError(
            f"{table.source} spans {counts.sum():,} intervals with its gaps, over the limit of "
            f"{MAX_ROWS:,}; check the date near {table.place(rows[counts.argmax()])}"
        )
    owner = np.repeat(np.arange(len(rows)), counts)
    nth = np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]
    edges_s = np.append(starts_s[owner] + nth * lengths_s[owner], starts_s[-1] + lengths_s[-1])
    return edges_s, np.where(nth == 0, rows[owner], -1)


def _lengths(table: Table, steps_s: Ints) -> Ints:
    """Each row's length. It may change along a file, as day-ahead prices went to 15 minutes."""
    usable = steps_s <= LONGEST_S
    if 2 * usable.sum() < len(steps_s):
        raise InputError(
            f"{table.source} has rows {np.median(steps_s) / 60:,.0f} minutes apart; "
            "the resolution must be from a minute to an hour"
        )
    run = np.cumsum(np.diff(steps_s, prepend=0) != 0)
    steady = usable & (np.bincount(run)[run] >= _STEADY_ROWS)
    commonest_s = np.bincount(steps_s[usable]).argmax()
    known_s = pd.Series(np.append(np.where(steady, steps_s, np.nan), np.nan))
    before, after = known_s.ffill(), known_s.bfill()
    return np.fmin(before, after).fillna(commonest_s).to_numpy(np.int64)
