"""News logs, from files and frames."""

import warnings
from datetime import UTC, tzinfo
from typing import Any

import numpy as np
import pandas as pd

from rh_gym.checks import InputError
from rh_gym.compiled import Bools, Floats, Ints
from rh_gym.files import from_cell
from rh_gym.reading.events import as_data, describe_far, event_table, far_rows, own_zone, plain_zone
from rh_gym.reading.hints import Hints
from rh_gym.reading.ids import Ids, as_id
from rh_gym.reading.limits import FIRST_S, LAST_S, MAX_YEARS
from rh_gym.reading.spelling.words import TIME, plain_name, says
from rh_gym.reading.spelling.zones import OFFSET_HOURS, find_zone
from rh_gym.reading.tables.numbers import read_numbers, with_unit_columns
from rh_gym.reading.tables.table import Table
from rh_gym.reading.times.clock import check_years
from rh_gym.reading.times.forms import TimeColumn
from rh_gym.reading.times.offsets import zone_of_offsets
from rh_gym.reading.times.spans import (
    Placed,
    doubt_two_clocks,
    place,
    read_walls,
    refuse_reversed,
    stamps_in,
)
from rh_gym.slots import DAY_S

Columns = tuple[Ints, Ints, Floats, tzinfo]

_NAMES = ("known", "expires", "value")
_NEEDS = ". A news log needs known, expires and value"
_TICKS = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}


def read_columns(source: Any, timezone: str | None) -> Columns:
    """A log's ``known`` and ``expires`` in seconds since 1970, its values and its zone."""
    data = as_data(source)
    zone: tzinfo | None = None if timezone is None else find_zone(timezone)
    if isinstance(data, pd.DataFrame):
        if typed := _typed_columns(data, zone):
            return typed
        if "known" in data.columns or data.index.name == "known":
            zone = zone or own_zone(data["known"] if "known" in data.columns else data.index)
    with event_table(data, _hints(timezone)) as table:
        return _table_columns(table, zone)


def read_with_ids(source: Any, timezone: str | None) -> tuple[Columns, Ids | None]:
    """:func:`read_columns`, and each row's ``id`` if the log has that column."""
    data = as_data(source)
    if not isinstance(data, pd.DataFrame):
        with event_table(data, _hints(timezone)) as table:
            column = table.find("id")
            cells = None if column is None else map(from_cell, table.cells(column))
            columns = _table_columns(table, None if timezone is None else find_zone(timezone))
            return columns, None if cells is None else tuple(map(as_id, cells))
    data = data.reset_index("id") if "id" in data.index.names and "id" not in data else data
    if not (labels := [label for label in data.columns if plain_name(str(label)) == "id"]):
        return read_columns(data, timezone), None
    data = data.dropna(how="all")
    columns = read_columns(data.drop(columns=labels), timezone)
    if len(labels) > 1 or len(columns[0]) != len(data):
        raise InputError("a log with ids needs one column id, and news in each of its rows")
    ids = data[labels[0]].astype(object)
    return columns, tuple(map(as_id, ids.where(ids.notna(), None)))


def _table_columns(table: Table, zone: tzinfo | None) -> Columns:
    named = [_columns_of(table, name) for name in _NAMES if table.names]
    if not len(table):
        return np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0), zone or UTC
    begins, ends = (_stamps(table, columns) for columns in named[:2])
    walls = read_walls(begins, ends)
    check_years(begins, walls[0][0])
    known = place(begins, *walls[0])
    expires = place(ends, *walls[1], after=known.utc_s)
    doubt_two_clocks(begins, ends, known, expires)
    refuse_reversed(begins, ends, expires.utc_s - known.utc_s)
    values = _values(table, named[2])
    if (far := far_rows(known.utc_s)).any():
        table.notes.append(f"warning: {table.places(far)}: {_far_fault(walls[0][0], far)}")
    return (
        known.utc_s,
        expires.utc_s,
        values,
        zone or known.zone or _zone(table, known, expires),
    )


def _typed_columns(frame: pd.DataFrame, zone: tzinfo | None) -> Columns | None:
    """The quick way, for a faultless frame of datetimes, as a simulator gives at every reset."""
    try:
        known, expires, value = (frame[name].array for name in _NAMES)
    except (KeyError, AttributeError):
        return None
    seconds = []
    for times in (known, expires):
        if not isinstance(times, pd.arrays.DatetimeArray) or not (zone or times.tz):
            return None
        if times.tz is None:
            times = times.tz_localize(zone, ambiguous="NaT", nonexistent="NaT")
        whole_s, rest = np.divmod(times.asi8, _TICKS[times.unit])
        seconds.append(np.minimum(whole_s + (rest > 0), LAST_S))
        if len(times) and times.asi8.min() == pd.NaT.value:
            return None
    if value.dtype.kind not in "iuf":
        return None
    values = np.array(value.to_numpy(float, na_value=np.nan))
    if len(values):
        first_s, last_s = int(seconds[0].min()), int(seconds[0].max())
        is_near = FIRST_S <= first_s <= last_s < min(LAST_S, first_s + MAX_YEARS * 365 * DAY_S)
        if not (is_near and np.isfinite(values).all() and (seconds[0] <= seconds[1]).all()):
            return None
    if (far := far_rows(seconds[0])).any():
        rows = ", ".join(f"row {row}" for row in np.flatnonzero(far)[:5])
        warnings.warn(f"the DataFrame: {rows}: {_far_fault(seconds[0], far)}", stacklevel=4)
    return seconds[0], seconds[1], values, zone or plain_zone(known.tz)


def _far_fault(known_s: Ints, far: Bools) -> str:
    return (
        f"{describe_far(known_s, far)}. The empty days between count as episodes, which dilutes "
        f"every result. Correct or remove such rows ({far.sum():,} of {len(far):,}), or choose "
        "the days with start= and end="
    )


def _hints(timezone: str | None) -> Hints:
    def is_log(headers: tuple[str, ...]) -> bool:
        return {plain_name(header).partition("_")[0] for header in headers} >= {*_NAMES}

    return Hints(timezone=timezone, caller="news", fits=is_log)


def _columns_of(table: Table, name: str) -> list[int]:
    """The column of a name, or else those that add a unit, a zone, "date" or "time" to it."""
    if (column := table.find(name)) is not None:
        return [column]
    found = []
    for column, header in enumerate(table.names):
        first, *rest = plain_name(header.partition("(")[0].partition("[")[0]).split("_")
        is_timely = all(w in ("at", "local") or w in OFFSET_HOURS or says(TIME, w) for w in rest)
        if first == name and (not rest or (is_timely and name != "value")):
            found.append(column)
    return found or [table.require(name, _NEEDS)]


def _stamps(table: Table, columns: list[int]) -> TimeColumn:
    if (found := stamps_in(table, columns)) is None:
        raise _several(table, columns)
    return found


def _values(table: Table, columns: list[int]) -> Floats:
    if len(columns) > 1:
        raise _several(table, columns)
    alone = with_unit_columns(table.without({*range(len(table.names))} - {*columns}))
    # Cells such as $12.50 lose their unit only if all have the same.
    if len(alone.names) == 2 and len({*alone.columns[1]} - {""}) == 1:
        return read_numbers(alone, 0, complete=True)
    return read_numbers(table, columns[0], complete=True)


def _several(table: Table, columns: list[int]) -> InputError:
    names = " and ".join(repr(table.names[column]) for column in columns)
    return InputError(f"{table.source} has the columns {names}; keep one{_NEEDS}")


def _zone(table: Table, known: Placed, expires: Placed) -> tzinfo:
    """The zone by the offsets of all stamps, or else by those of ``known`` alone."""
    local_days = (known.utc_s + known.offset_s) // DAY_S
    days = range(local_days.min(), local_days.max() + 1)
    near = expires.utc_s <= known.utc_s.max() + 366 * DAY_S
    for rows in (near, np.zeros_like(near)):
        utc_s = np.append(known.utc_s, expires.utc_s[rows])
        if zone := zone_of_offsets(utc_s, np.append(known.offset_s, expires.offset_s[rows]), days):
            return zone
    raise InputError(
        f"{table.source}: the offsets in column 'known' do not tell in which time zone its days "
        "begin; name it, as in timezone='Europe/Brussels' (--timezone)"
    )
