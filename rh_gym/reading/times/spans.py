"""Rows that each have a beginning and an end, in any order, as news and sessions do."""

from datetime import tzinfo
from typing import NamedTuple

import numpy as np

from rh_gym.compiled import Floats, Ints
from rh_gym.reading.limits import FIRST_S, LAST_S
from rh_gym.reading.spelling.stamps import is_unix_time
from rh_gym.reading.spelling.words import TIME, says, side_in_header
from rh_gym.reading.tables.table import Table
from rh_gym.reading.times.clock import read_written
from rh_gym.reading.times.columns import time_kind
from rh_gym.reading.times.forms import TimeColumn
from rh_gym.reading.times.zones import both_offsets, file_zone, row_offsets, stated_zone
from rh_gym.slots import DAY_S

_QUARTER_S = 900
"""Every change of the clocks falls on a quarter of the hour."""


class Placed(NamedTuple):
    """Instants, and the zone in which stamps without an offset were read, if there were any."""

    utc_s: Ints
    offset_s: Ints
    zone: tzinfo | None


def stamps_in(table: Table, columns: list[int]) -> TimeColumn | None:
    """The one time that some columns tell: as a stamp, or as a date and a time of day."""
    kinds = {time_kind(table, column): column for column in columns}
    if len(columns) == 2 and kinds.keys() == {"date", "clock"}:
        return TimeColumn(table, "clock", (kinds["date"],), (kinds["clock"],))
    if len(columns) != 1:
        return None
    if "date" in kinds and (after := columns[0] + 1) < len(table.names):
        name = table.names[after]
        is_bare = says(rf"^(?:{TIME})$", name) and not side_in_header(name)
        if is_bare and time_kind(table, after) == "clock":
            return TimeColumn(table, "clock", (columns[0],), (after,))
    is_unix = "unix" in kinds or any(map(is_unix_time, table.sample(columns[0])[:1]))
    return TimeColumn(table, "unix" if is_unix else "stamp", (columns[0],))


def read_walls(*columns: TimeColumn) -> list[tuple[Ints, Floats]]:
    """Each column's wall-clock times, rounded up to seconds, and its offsets or NaN."""
    return [
        (each.days * DAY_S + each.time_s + (each.rest_s > 0), each.offset_s)
        for each in read_written(*columns)
    ]


def has_zone(column: TimeColumn, wall_s: Ints, offset_s: Floats) -> bool:
    """Whether the user or the file says anything of a column's zone."""
    hints = column.table.hints
    if hints.timezone or hints.file_timezone or not np.isnan(offset_s).all():
        return True
    return row_offsets(column, wall_s) is not None or bool(stated_zone(column, None, wall_s)[0])


def place(column: TimeColumn, wall_s: Ints, offset_s: Floats, after: Ints | None = None) -> Placed:
    """Wall-clock times as instants, with a warning for those that a clock change leaves open.

    :param after: for ends, the instants at which their rows begin.
    """
    table, zone = column.table, None
    # "Never" is written as a far date, which needs no zone.
    offset_s = np.where(wall_s >= LAST_S, 0, offset_s)
    wall_s = wall_s.clip(FIRST_S - DAY_S, LAST_S)
    if np.isnan(offset_s).any() and (own := row_offsets(column, wall_s)) is not None:
        offset_s = np.where(np.isnan(offset_s), own, offset_s)
    if len(rows := np.flatnonzero(np.isnan(offset_s))):
        zone = file_zone(column, int(rows[0]), wall_s)
        utc_s, doubts = localise(wall_s[rows], zone, None if after is None else after[rows])
        offset_s[rows] = wall_s[rows] - utc_s
        for doubt, among in doubts.items():
            table.notes.append(
                f"warning: {len(among):,} of the times in column {column.name!r} {doubt}; the "
                f"first is {column.cells()[rows[among[0]]]!r} in {table.place(rows[among[0]])}. "
                f"If they are on another clock, {table.hints.advice('file_timezone', 'UTC')}"
            )
    whole_s = offset_s.astype(np.int64)
    return Placed(np.minimum(wall_s - whole_s, LAST_S), whole_s, zone)


def doubt_two_clocks(begins: TimeColumn, ends: TimeColumn, first: Placed, last: Placed) -> None:
    """Warn where a header names the zone of one column, and the other is left with the site's."""
    if first.zone and last.zone and str(first.zone) != str(last.zone):
        begins.table.notes.append(
            f"warning: column {begins.name!r} is read in {first.zone}, but {ends.name!r} in "
            f"{last.zone}. If they share a clock, "
            + begins.table.hints.advice("file_timezone", str(first.zone))
        )


def localise(wall_s: Ints, zone: tzinfo, after: Ints | None = None) -> tuple[Ints, dict[str, Ints]]:
    """Times on a zone's clock as instants, and the rows at which that took a guess, by guess."""
    first_s, last_s = both_offsets(wall_s, zone)
    doubled, skipped = np.flatnonzero(first_s > last_s), np.flatnonzero(np.isnan(first_s))
    while np.isnan(first_s).any():
        gone = np.isnan(first_s)
        wall_s = np.where(gone, (wall_s // _QUARTER_S + 1) * _QUARTER_S, wall_s)
        first_s[gone] = last_s[gone] = both_offsets(wall_s[gone], zone)[0]
    if after is not None:
        first_s = np.where(wall_s - first_s < after, last_s, first_s)
    doubts = {
        f"come twice in {zone}, as its clocks go back, and were read as early as can be": doubled,
        f"do not exist in {zone}, as its clocks go forward, and were moved to that moment": skipped,
    }
    return wall_s - first_s.astype(np.int64), {k: rows for k, rows in doubts.items() if len(rows)}


def refuse_reversed(begins: TimeColumn, ends: TimeColumn, lengths_s: Ints) -> None:
    """Refuse rows that end before they begin."""
    if (wrong := lengths_s < 0).any():
        row = wrong.argmax()
        raise begins.table.bad_rows(
            wrong,
            "that end before they begin",
            f"{ends.cells()[row]!r} in column {ends.name!r} is before {begins.cells()[row]!r} in "
            f"column {begins.name!r}, so the row ends before it begins ({wrong.sum():,} of "
            f"{len(wrong):,} rows do); correct it, or remove the row",
        )
