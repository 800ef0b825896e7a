"""A time column as instants: the order of day and month, the zone, and both clock changes."""

from dataclasses import dataclass
from datetime import tzinfo
from typing import NamedTuple

import numpy as np
import pandas as pd

from rh_gym.checks import InputError
from rh_gym.compiled import Bools, Floats, Ints
from rh_gym.reading.hints import CHOICES
from rh_gym.reading.limits import FIRST_S, LAST_S, YEARS, check_span
from rh_gym.reading.spelling.stamps import is_unix_time, parse_clock, parse_day, split_stamp
from rh_gym.reading.spelling.words import quoted
from rh_gym.reading.tables.table import BadRowsError, Cells
from rh_gym.reading.times.forms import TimeColumn
from rh_gym.reading.times.numbered import closing_midnights, period_offsets, read_periods
from rh_gym.reading.times.zones import file_zone, offsets, row_offsets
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


class Written(NamedTuple):
    """Each row's stamp as it stands; :class:`WrittenTime` has the fields. NaN is no offset."""

    days: Ints
    time_s: Ints
    offset_s: Floats
    rest_s: Floats


def read_written(*columns: TimeColumn) -> list[Written]:
    """The stamps in some columns of one table, which agree on the order of day and month."""
    texts = {each: _split(each.cells().tolist()) for each in columns if each.form != "unix"}
    clocks = {each: _read_clocks(each, clock) for each, (_, clock) in texts.items()}
    days = _read_days({each: day for each, (day, _) in texts.items()})
    return [Written(days[c], *clocks[c]) if c in texts else _read_unix(c) for c in columns]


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
    table = column.table
    filled = np.ones(len(table), bool) if filled is None else filled
    groups = np.zeros(len(table), np.int64) if groups is None else groups
    if column.form == "number":
        days = _read_days({column: _spellings(column.days())})[column]
        time_s, has_24 = read_periods(column, days, side, filled)
        offset_s = np.full(len(table), np.nan)
    else:
        days, time_s, offset_s, _ = read_written(column)[0]
        if column.form != "unix" and not column.has_ranges:
            # Among round times, 23:59 stands for the 24:00 that a program could not write.
            last = (time_s >= DAY_S - 60) & (time_s < DAY_S)
            if 0 < time_s.min() < DAY_S - 60 and not (time_s[~last] % 300).any():
                time_s[last] = DAY_S
            time_s[closing_midnights(days, time_s, DAY_S - 3600)] = DAY_S
        has_24 = DAY_S in time_s
    wall_s = days * DAY_S + time_s
    check_years(column, wall_s)
    local, zone = np.isnan(offset_s), None
    if local.any() and column.form != "number" and (own := row_offsets(column, wall_s)) is not None:
        offset_s[local] = own[local]
    elif local.any():
        zone = file_zone(column, int(local.argmax()), wall_s)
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


def check_years(column: TimeColumn, wall_s: Ints) -> None:
    """Refuse times that are too far apart, or too far from today."""
    table, cells = column.table, column.cells()
    first, last = wall_s.argmin(), wall_s.argmax()
    places = f"from {cells[first]} ({table.place(first)}) to {cells[last]} ({table.place(last)})"
    try:
        check_span(table.source, wall_s[last] - wall_s[first], places)
    except InputError as error:
        apart_s = abs(wall_s - np.median(wall_s))
        raise BadRowsError(
            str(error), apart_s > apart_s.max() / 2, "decades from the others"
        ) from None
    outside = (wall_s < FIRST_S) | (wall_s >= LAST_S)
    if outside.any():
        cause = f"outside the years {YEARS[0]} to {YEARS[-1]}"
        raise table.bad_rows(outside, cause, f"{cells[outside.argmax()]!r} is {cause}")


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


def _refuse_unread(column: TimeColumn, unread: Bools) -> None:
    if unread.any():
        row = unread.argmax()
        raise column.table.bad_rows(
            unread,
            f"with an unreadable time in column {column.name!r}",
            f"cannot read {quoted([column.cells()[row]])} as a time, in column {column.name!r}; "
            "write it as 2025-10-01T12:00:00+02:00 or 01.10.2025 12:00",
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


def _read_clocks(column: TimeColumn, texts: Spellings) -> tuple[Ints, Floats, Floats]:
    codes, spellings = texts
    clocks = np.array([parse_clock(text) or (None,) * 3 for text in spellings], float)[codes]
    _refuse_unread(column, np.isnan(clocks[:, 0]))
    return clocks[:, 0].astype(np.int64), clocks[:, 1], clocks[:, 2]


def _read_days(texts: dict[TimeColumn, Spellings]) -> dict[TimeColumn, Ints]:
    readings = {}  # of each column, with the day first and with the month first
    for column, (codes, spellings) in texts.items():
        days = [*map(parse_day, spellings)]
        both = [[day.number(swap) if day else None for day in days] for swap in (False, True)]
        readings[column] = np.array(both, float)[:, codes]
    faults = sum((np.isnan(both).sum(1) for both in readings.values()), np.zeros(2))
    found = {}
    for column, (day_first, month_first) in readings.items():
        table = column.table
        order = table.hints.date_order
        if order is None and not faults.any() and (day_first != month_first).any():
            row = (day_first != month_first).argmax()
            raise table.error(
                row,
                f"{column.cells()[row]!r} may have the day or the month first, and no other date "
                f"tells which; {table.hints.advice('date_order', *CHOICES['date_order'])}",
            )
        is_swapped = order == "month-first" if order else faults[1] < faults[0]
        numbers = month_first if is_swapped else day_first
        _refuse_unread(column, np.isnan(numbers))
        found[column] = numbers.astype(np.int64)
    return found


def _read_unix(column: TimeColumn) -> Written:
    cells = column.cells()
    _refuse_unread(column, ~np.array([*map(is_unix_time, cells)]))
    column.table.notes.append("times are Unix times, which count in UTC")
    counts = cells.astype(float)
    exact_s = counts / 1000 ** np.floor(np.log10(counts / 5e8) / 3)
    whole_s = np.round(exact_s).astype(np.int64)
    rest_s = np.round(exact_s - whole_s, 6)
    return Written(whole_s // DAY_S, whole_s % DAY_S, np.zeros(len(cells)), rest_s)
