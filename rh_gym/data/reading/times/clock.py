"""A time column as instants: the order of day and month, the zone, and both clock changes."""

from dataclasses import dataclass
from datetime import tzinfo

import numpy as np
import pandas as pd

from rh_gym.compiled import Bools, Floats, Ints
from rh_gym.data.reading.hints import CHOICES
from rh_gym.data.reading.limits import YEARS, check_span
from rh_gym.data.reading.spelling.stamps import is_unix_time, parse_clock, parse_day, split_stamp
from rh_gym.data.reading.spelling.words import quoted
from rh_gym.data.reading.tables.table import Cells, Table
from rh_gym.data.reading.times.forms import TimeColumn
from rh_gym.data.reading.times.numbered import closing_midnights, period_offsets, read_periods
from rh_gym.data.reading.times.zones import file_zone, offsets, row_offsets
from rh_gym.slots import DAY_S

Spellings = tuple[Ints, Cells]
"""For each row, a position among the distinct texts; and those texts."""


@dataclass(frozen=True, eq=False)
class Instants:
    """The time of each row.

    :param skipped: rows whose local time the spring clock change left out.
    :param zone: the zone in which stamps without an offset were read, if there were any.
    :param has_24: whether a day ends at 24:00, or is numbered from 1.
    """

    utc_s: Ints
    offset_s: Ints
    skipped: Bools
    zone: tzinfo | None
    has_24: bool


def read_instants(
    column: TimeColumn,
    side: str | None = None,
    filled: Bools | None = None,
    groups: Ints | None = None,
) -> Instants:
    """Read a time column. A numbered period gives its start.

    :param side: which side of their intervals the stamps mark, if that is known.
    :param filled: the rows that have a value.
    :param groups: each row's series, in a file that stacks several.
    """
    table, cells = column.table, column.cells()
    filled = np.ones(len(table), bool) if filled is None else filled
    groups = np.zeros(len(table), np.int64) if groups is None else groups
    offset_s = np.full(len(table), np.nan)
    if column.form == "unix":
        days, time_s = np.divmod(_read_unix(table, cells), DAY_S)
        offset_s[:], has_24 = 0, False
    elif column.form == "number":
        days = _read_days(table, cells, _spellings(column.days()))
        time_s, has_24 = read_periods(column, days, side, filled)
    else:
        day_texts, clock_texts = _split(cells.tolist())
        time_s, offset_s = _read_clocks(table, cells, clock_texts)
        days = _read_days(table, cells, day_texts)
        if not column.has_ranges:
            # Among round times, 23:59 stands for the 24:00 that a program could not write.
            last = (time_s >= DAY_S - 60) & (time_s < DAY_S)
            if 0 < time_s.min() < DAY_S - 60 and not (time_s[~last] % 300).any():
                time_s[last] = DAY_S
            time_s[closing_midnights(days, time_s, DAY_S - 3600)] = DAY_S
        has_24 = DAY_S in time_s
    wall_s = days * DAY_S + time_s
    _check_years(table, cells, wall_s)
    local, zone = np.isnan(offset_s), None
    if local.any() and column.form != "number" and (own := row_offsets(column, wall_s)) is not None:
        offset_s[local] = own[local]
    elif local.any():
        zone = file_zone(column, cells[local.argmax()], int(local.argmax()), wall_s)
        if column.form == "number":
            offset_s = period_offsets(days, time_s, zone, filled, groups)
        elif side == "end":
            offset_s[local] = _end_offsets(wall_s[local], zone, groups[local], filled[local])
        else:
            offset_s[local] = offsets(wall_s[local], zone, groups[local])
    whole_s = np.nan_to_num(offset_s).astype(np.int64)
    return Instants(wall_s - whole_s, whole_s, np.isnan(offset_s), zone, has_24)


def _end_offsets(wall_s: Ints, zone: tzinfo, groups: Ints, filled: Bools) -> Floats:
    """An interval that ends as the clocks change may be stamped by the new clock or the old."""
    return min(
        (offsets(wall_s - before_s, zone, groups) for before_s in (0, 1)),
        key=lambda each: (np.isnan(each[filled]).any(), _unevenness(wall_s - each, groups)),
    )


def _unevenness(utc_s: Floats, groups: Ints) -> int:
    steps = np.diff(utc_s[np.lexsort((utc_s, groups))])
    return int(np.isnan(utc_s).sum() + np.count_nonzero(np.diff(steps)))


def _check_years(table: Table, cells: Cells, wall_s: Ints) -> None:
    first, last = wall_s.argmin(), wall_s.argmax()
    places = f"from {cells[first]} ({table.place(first)}) to {cells[last]} ({table.place(last)})"
    check_span(table.source, wall_s[last] - wall_s[first], places)
    outside = (wall_s < _new_year_s(YEARS.start)) | (wall_s >= _new_year_s(YEARS.stop))
    if outside.any():
        row = outside.argmax()
        raise table.error(row, f"{cells[row]!r} is outside the years {YEARS[0]} to {YEARS[-1]}")


def refuse_skipped(column: TimeColumn, instants: Instants, filled: Bools | bool = True) -> None:
    """Refuse values at times that never were."""
    wrong, table = instants.skipped & filled, column.table
    if wrong.any():
        raise table.error(
            wrong.argmax(),
            f"{column.cells()[wrong.argmax()]!r} does not exist in {instants.zone}, by the way its "
            "clocks change. If the file ignores summer time, "
            f"{table.hints.advice('file_timezone', 'UTC', 'Etc/GMT-1')} (which is UTC+1)",
        )


def to_index(utc_s: Ints, zone: tzinfo) -> pd.DatetimeIndex:
    """Seconds since 1970 as pandas times."""
    return pd.DatetimeIndex(utc_s.astype("datetime64[s]"), tz="UTC").tz_convert(zone)


def to_seconds(index: pd.DatetimeIndex) -> tuple[Ints, Ints]:
    """Zone-aware pandas times as seconds since 1970 UTC, and their offsets."""
    utc_s = index.as_unit("s").asi8
    return utc_s, index.tz_localize(None).as_unit("s").asi8 - utc_s


def _new_year_s(year: int) -> int:
    return int(np.datetime64(str(year), "s").astype(np.int64))


def _refuse_unread(table: Table, cells: Cells, unread: Bools) -> None:
    if unread.any():
        row = unread.argmax()
        raise table.error(
            row,
            f"cannot read {quoted([cells[row]])} as a time; write it as 2025-10-01T12:00:00+02:00 "
            "or 01.10.2025 12:00",
        )


def _spellings(texts: list[str]) -> Spellings:
    return pd.factorize(np.array(texts, object))


def _split(stamps: list[str]) -> tuple[Spellings, Spellings]:
    """Dates and times of day apart: each has few spellings, and those are parsed once."""
    cut, width = map(len, split_stamp(stamps[0]))
    if width and len(set(map(len, stamps))) == 1:  # mostly, one cut suits every row
        days = _spellings([stamp[:cut] for stamp in stamps])
        clocks = _spellings([stamp[cut : cut + width] for stamp in stamps])
        if all(map(parse_day, days[1])) and all(":" in c and parse_clock(c) for c in clocks[1]):
            return days, clocks
    parts = [part for stamp in stamps for part in split_stamp(stamp)]
    return _spellings(parts[::2]), _spellings(parts[1::2])


def _read_clocks(table: Table, cells: Cells, texts: Spellings) -> tuple[Ints, Floats]:
    """Each row's time of day and offset, or NaN for none."""
    codes, spellings = texts
    clocks = np.array([parse_clock(text) or (None, None) for text in spellings], float)[codes]
    _refuse_unread(table, cells, np.isnan(clocks[:, 0]))
    return clocks[:, 0].astype(np.int64), clocks[:, 1]


def _read_days(table: Table, cells: Cells, texts: Spellings) -> Ints:
    codes, spellings = texts
    days = [parse_day(text) for text in spellings]
    day_first, month_first = (
        np.array([day.number(swap) if day else None for day in days], float)[codes]
        for swap in (False, True)
    )
    order = table.hints.date_order
    if order is None:
        faults = np.isnan(day_first).sum(), np.isnan(month_first).sum()
        order = "month-first" if faults[1] < faults[0] else "day-first"
        if faults == (0, 0) and (day_first != month_first).any():
            row = (day_first != month_first).argmax()
            raise table.error(
                row,
                f"{cells[row]!r} may have the day or the month first, and no other date tells "
                f"which; {table.hints.advice('date_order', *CHOICES['date_order'])}",
            )
    numbers = month_first if order == "month-first" else day_first
    _refuse_unread(table, cells, np.isnan(numbers))
    return numbers.astype(np.int64)


def _read_unix(table: Table, cells: Cells) -> Ints:
    _refuse_unread(table, cells, ~np.array([*map(is_unix_time, cells)]))
    counts = cells.astype(float)
    table.notes.append("times are Unix times, which count in UTC")
    return np.asarray(np.round(counts / 1000 ** np.floor(np.log10(counts / 5e8) / 3)), np.int64)
