"""A time column as instants: the order of day and month, the zone, and both clock changes."""

import re
from dataclasses import dataclass
from datetime import UTC, timedelta, timezone, tzinfo

import numpy as np
import pandas as pd

from rh_gym.compiled import Bools, Floats, Ints
from rh_gym.data.reading.hints import CHOICES, find_zone
from rh_gym.data.reading.limits import YEARS, check_span
from rh_gym.data.reading.stamps import parse_clock, parse_day, split_stamp
from rh_gym.data.reading.table import Cells, Table, plain_name, quoted
from rh_gym.data.reading.time_columns import TimeColumn
from rh_gym.slots import DAY_S

Spellings = tuple[Ints, Cells]
"""For each row, a position among the distinct texts; and those texts."""

_HEADER_ZONES = {"cet": "Europe/Brussels", "cest": "Europe/Brussels", "mez": "Europe/Berlin"}
_HEADER_ZONES |= {"eet": "Europe/Athens", "wet": "Europe/Lisbon"}


@dataclass(frozen=True, eq=False)
class Instants:
    """The time of each row.

    :param skipped: rows whose local time the spring clock change left out.
    :param zone: the zone in which stamps without an offset were read, if there were any.
    :param has_24: whether a day ends at 24:00.
    """

    utc_s: Ints
    offset_s: Ints
    skipped: Bools
    zone: tzinfo | None
    has_24: bool


def read_instants(column: TimeColumn, ends: bool = False) -> Instants:
    """Read a time column; ``ends`` says that its stamps close their intervals."""
    table, cells = column.table, column.cells()
    days, clocks = _split(cells.tolist())
    time_s, offset_s = _read_clocks(table, cells, clocks)
    wall_s = _read_days(table, cells, days) * DAY_S + time_s
    first, last = wall_s.argmin(), wall_s.argmax()
    places = f"from {cells[first]} ({table.place(first)}) to {cells[last]} ({table.place(last)})"
    check_span(table.source, wall_s[last] - wall_s[first], places)
    outside = (wall_s < _new_year_s(YEARS.start)) | (wall_s >= _new_year_s(YEARS.stop))
    if outside.any():
        row = outside.argmax()
        raise table.error(row, f"{cells[row]!r} is outside the years {YEARS[0]} to {YEARS[-1]}")
    local, zone = np.isnan(offset_s), None
    if local.any():
        zone = _zone(column, cells, int(local.argmax()))
        placed = _offsets(wall_s[local], zone)
        if ends:
            # An interval that ends as the clocks change may be stamped by the old clock.
            by_old_clock = _offsets(wall_s[local] - 1, zone)
            placed = min(placed, by_old_clock, key=lambda each: _unevenness(wall_s[local] - each))
        offset_s[local] = placed
    whole_s = np.nan_to_num(offset_s).astype(np.int64)
    return Instants(wall_s - whole_s, whole_s, np.isnan(offset_s), zone, DAY_S in time_s)


def refuse_skipped(table: Table, instants: Instants, filled: Bools | bool = True) -> None:
    """Refuse values at times that never were."""
    wrong = instants.skipped & filled
    if wrong.any():
        stamp = np.datetime64(int(instants.utc_s[wrong.argmax()]), "s")
        raise table.error(
            wrong.argmax(),
            f"{stamp} does not exist in {instants.zone}, where the clocks went forward. If the "
            f"file ignores summer time, {table.hints.advice('file_timezone', 'UTC', 'Etc/GMT-1')}"
            " (which is UTC+1)",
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


def _zone(column: TimeColumn, cells: Cells, row: int) -> tzinfo:
    """What the user says of this file, else what its header says, else the site's zone."""
    table, hints = column.table, column.table.hints
    if hints.file_timezone is not None:
        return find_zone(hints.file_timezone)
    if zone := _header_zone(column.name):
        table.notes.append(f"times are in {zone}, going by the header {column.name!r}")
        return zone
    if hints.timezone is None:
        raise table.error(
            row,
            f"{cells[row]!r} has no UTC offset, so its time zone is unknown; "
            + hints.advice("timezone", "Europe/Brussels"),
        )
    table.notes.append(f"times have no offset and were read as local to {hints.timezone}")
    return find_zone(hints.timezone)


def _header_zone(name: str) -> tzinfo | None:
    if fixed := re.search(r"(?:utc|gmt) ?([-+])(1[0-4]|0?\d):?([0-5]\d)?(?!\d)", name.lower()):
        offset = timedelta(hours=int(fixed[2]), minutes=int(fixed[3] or 0))
        return timezone(offset if fixed[1] == "+" else -offset)
    for word in plain_name(name).split("_"):
        if word in ("utc", "gmt"):
            return UTC
        if word in _HEADER_ZONES:
            return find_zone(_HEADER_ZONES[word])
    return None


def _offsets(wall_s: Ints, zone: tzinfo) -> Floats:
    """The offset of each wall-clock time, or NaN where the clock skipped it."""
    walls = pd.DatetimeIndex(wall_s.astype("datetime64[s]"))
    readings = []
    for summer in (True, False):
        placed = walls.tz_localize(zone, ambiguous=np.full(len(walls), summer), nonexistent="NaT")
        readings.append((walls - placed.tz_convert(None)).total_seconds().to_numpy())
    before, after = np.maximum(*readings), np.minimum(*readings)
    doubled = np.flatnonzero(before > after)
    if np.sign(np.diff(wall_s)).sum() < 0:
        doubled = doubled[::-1]
    # The autumn hour's second pass shows as a stamp seen before, or as the clock stepping back.
    hour = pd.Series(wall_s[doubled])
    night = hour // DAY_S
    stepped_back = (hour.groupby(night).diff() < 0).groupby(night).cummax()
    second = doubled[(hour.duplicated() | stepped_back).to_numpy(bool)]
    before[second] = after[second]
    return before


def _unevenness(utc_s: Floats) -> int:
    steps = np.diff(np.sort(utc_s))
    return int(np.isnan(utc_s).sum() + np.count_nonzero(np.diff(steps)))
