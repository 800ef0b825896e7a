"""A table's rows in the order of time, one for each stamp."""

from dataclasses import dataclass, replace
from datetime import UTC, tzinfo

import numpy as np

from rh_gym.checks import InputError
from rh_gym.compiled import Floats, Ints
from rh_gym.reading.limits import check_shape
from rh_gym.reading.tables.table import Table
from rh_gym.reading.times.clock import Instants, read_instants, refuse_skipped
from rh_gym.reading.times.columns import time_columns
from rh_gym.reading.times.ends import side_by_run, stated_side
from rh_gym.reading.times.forms import TimeColumn
from rh_gym.reading.times.long_form import refuse_stacked, series_of_rows
from rh_gym.slots import DAY_S


@dataclass(frozen=True, eq=False)
class Timeline:
    """The distinct stamps, oldest first, in seconds since 1970 UTC.

    :param rows: each stamp's row in the table for each series to be added up; −1 for none.
    :param forecasts: every row, older forecasts included, and the position of its stamp.
    :param side: the side of its interval that a stamp marks, if anything says so.
    :param names_periods: whether rows stand for whole periods, with a meter read as each ends.
    :param midnights_s: the stamps at which the file's own clock shows midnight.
    :param zone: the zone that the file is in; UTC if its stamps have offsets.
    :param doubt: why the stamps may be ends, where the user has to say.
    """

    table: Table
    stamps_s: Ints
    rows: Ints
    forecasts: tuple[Ints, Ints]
    side: str | None
    names_periods: bool
    midnights_s: Ints
    zone: tzinfo
    doubt: str

    @property
    def ends(self) -> bool:
        """Whether the stamps close their intervals."""
        return self.side == "end"

    def series(self, values: Floats) -> list[tuple[Ints, Floats]]:
        """The stamps and values of each of the series that are to be added up."""
        return [(self.stamps_s[rows >= 0], values[rows[rows >= 0]]) for rows in self.rows.T]


def evenness(stamps_s: Ints) -> float:
    """The share of the steps between stamps that have the commonest length."""
    counts = np.unique(np.diff(stamps_s), return_counts=True)[1]
    return float(counts.max() / counts.sum()) if len(counts) else 1


def read_timeline(
    column: TimeColumn, values: Floats, others: list[int], ages: Ints | None = None
) -> Timeline:
    """Put the rows in order. ``values`` tell a harmless repeat from a contradiction.

    :param others: the columns that hold neither the times nor the values.
    :param ages: in a table of forecasts, how old each row's is; of each time the latest counts.
    """
    table, groups = column.table, series_of_rows(column.table)
    if ages is not None:
        if groups.any():
            raise InputError(f"{table.source}: forecasts with issue times cannot be added up")
        groups = np.unique(ages, return_inverse=True)[1]
    instants, side, doubt = _read_stamps(column, values, groups)
    utc_s, missing, count = instants.utc_s, np.isnan(values), groups.max() + 1
    rows = np.flatnonzero(~instants.skipped)
    rows = rows[np.lexsort((missing[rows], groups[rows], utc_s[rows]))]
    rows = _without_repeats(table, rows, utc_s * count + groups, values, others)
    refuse_skipped(column, instants, ~missing)
    is_new = np.diff(utc_s[rows], prepend=-(2**62)) != 0
    stamps_s, stamps = utc_s[rows[is_new]], np.cumsum(is_new) - 1
    if len(stamps_s) < 2:
        raise InputError(f"{table.source} needs two rows or more, to show its resolution")
    if ages is None:
        check_shape(table.source, len(stamps_s), count)
        by_stamp = np.full((len(stamps_s), count), -1)
        by_stamp[stamps, groups[rows]] = rows
    else:
        by_stamp = rows[np.lexsort((missing[rows], stamps))][is_new, None]
        if not is_new.all():
            table.notes.append("of each time's rows, took the one issued last")
    names_periods = column.has_ranges or (column.form == "number" and instants.has_24)
    if table.hints.counter and side != "end":
        names_periods |= any(each.side == "end" for each in time_columns(table))
    zone = instants.zone or UTC
    midnights = (stamps_s + instants.offset_s[rows[is_new]]) % DAY_S == 0
    return Timeline(
        table,
        stamps_s,
        by_stamp,
        (rows, stamps),
        side,
        names_periods,
        stamps_s[midnights],
        zone,
        doubt,
    )


def _read_stamps(
    column: TimeColumn, values: Floats, groups: Ints
) -> tuple[Instants, str | None, str]:
    """Each row's time, the side that it marks, and any doubt about that."""
    table, filled = column.table, ~np.isnan(values)
    side, place = stated_side(column)
    instants = read_instants(column, side, filled, groups)
    if column.form == "number":
        return instants, "start", ""
    doubt = ""
    if side is None:
        by_run = side_by_run(column, instants)
        if by_run == "end" and instants.has_24:
            place = "their run, to 24:00 on each day"
        elif by_run == "end":
            doubt = "covers whole days from one step after midnight up to midnight"
        elif instants.has_24 and evenness(instants.utc_s) > 0.5:
            doubt = "has the time 24:00"
        if place or doubt:  # ends pass a clock change in another way
            quiet = replace(column, table=replace(table, notes=[]))
            side, instants = "end", read_instants(quiet, "end", filled, groups)
    elif side == "end" and "remark" in place and side_by_run(column, instants) == "start":
        doubt = f"begins at midnight, but has {place}"
    if side == "end" and place:
        table.notes.append(f"stamps end their intervals, going by {place}")
    return instants, side, doubt


def _without_repeats(
    table: Table, rows: Ints, times: Ints, values: Floats, others: list[int]
) -> Ints:
    """Of rows sorted by their ``times``, one for each."""
    again = np.append(False, np.diff(times[rows]) == 0)[: len(rows)]
    differs = again & (values[rows] != np.roll(values[rows], 1)) & ~np.isnan(values[rows])
    if differs.any():
        earlier, later = rows[differs.argmax() - 1], rows[differs.argmax()]
        fault = table.error(
            later, f"the time repeats that of {table.place(earlier)}, with another value"
        )
        refuse_stacked(table, rows, times[rows], others, str(fault))
        if again.mean() > 0.2 or len(rows) < 20 or evenness(times[rows[~again]]) > 0.5:
            zone = table.hints.advice("file_timezone", "Europe/Brussels")
            raise InputError(
                f"{fault}; remove one, or if the file's clocks went back there, {zone}"
            )
        # A logger may write twice within a moment, and it is the later value that stands.
        if rows[0] < rows[-1]:
            again = np.roll(again, -1)
    if again.any():
        note = f"dropped {again.sum():,} rows that repeat another's time"
        if np.mean(again & ~np.isnan(values[rows])) > 0.3 and table.hints.is_price is False:
            note = f"warning: {note}; if they are parts of the whole, add them up with "
            note += table.hints.option("where")
        table.notes.append(note)
    return rows[~again]
