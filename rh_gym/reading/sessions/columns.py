"""Charging sessions, as back-ends and spreadsheets write them."""

import re
import warnings
from dataclasses import replace
from typing import Any
from unicodedata import normalize

import numpy as np
import pandas as pd

from rh_gym.compiled import Floats, Ints
from rh_gym.reading.events import event_table
from rh_gym.reading.sessions.energy import energy_columns, read_kwh
from rh_gym.reading.sessions.stays import Stay, find_stay, read_durations
from rh_gym.reading.spelling import charging
from rh_gym.reading.spelling.units import units_in
from rh_gym.reading.spelling.words import says
from rh_gym.reading.spelling.zones import find_zone
from rh_gym.reading.tables.numbers import MISSING, with_unit_columns
from rh_gym.reading.tables.table import Table
from rh_gym.reading.times import spans
from rh_gym.reading.times.clock import check_years, to_index, to_seconds
from rh_gym.slots import DAY_S

_NO_END = re.compile(r"\D*|(0000|0001|1970|9999)-.*|\d\d[./]\d\d[./](0001|1970|9999).*")


def read_columns(
    source: Any, timezone: str | None
) -> tuple[Ints, Floats, Ints | None, Ints | None]:
    """The fields of :class:`rh_gym.energy.sessions.Sessions`."""
    with event_table(source, timezone) as whole:
        table = with_unit_columns(whole)
        if table.names:
            energy, stay = energy_columns(table), _ended(find_stay(table))
            table = stay.begins.table
        if not len(table):
            drivers = None if _driver_column(table) is None else np.empty(0, np.int64)
            return np.empty((2, 0), np.int64), np.empty(0), drivers, None
        local_s, offset_s = _read_times(stay)
        if timezone is not None:
            local_s, offset_s = in_zone(local_s, offset_s, timezone)
        kwh = read_kwh(table, energy)
        return local_s, kwh, _read_drivers(table, np.lexsort((kwh, *local_s[::-1]))), offset_s


def in_zone(local_s: Ints, offset_s: Ints | None, timezone: str | None) -> tuple[Ints, Ints]:
    """Stays on a zone's wall clock, and its offsets. Those without offsets are on it already."""
    zone = find_zone(timezone)
    if offset_s is None:
        in_s, doubts = spans.localise(local_s[0], zone)
        out_s, more = spans.localise(local_s[1], zone, in_s)
        for doubt in doubts | more:
            warnings.warn(f"some times of the sessions {doubt}", stacklevel=3)
        utc_s = np.array([in_s, out_s])
    else:
        utc_s = local_s - offset_s
    offset_s = to_seconds(to_index(utc_s.ravel(), zone))[1].reshape(utc_s.shape)
    return utc_s + offset_s, offset_s


def _ended(stay: Stay) -> Stay:
    """Without the sessions that were still under way when the file was saved."""
    table = stay.begins.table
    last = (stay.ends.parts[-1] if stay.ends else stay.duration) or 0
    is_open = np.array([bool(_NO_END.fullmatch(cell)) for cell in table.cells(last)], bool)
    if not is_open.any():
        return stay
    table.notes.append(
        f"warning: left out {is_open.sum():,} of {len(table):,} sessions, which have not ended: "
        f"column {table.names[last]!r} has no time, first in {table.place(is_open.argmax())}"
    )
    table = table.select(~is_open)
    ends = stay.ends and replace(stay.ends, table=table)
    return Stay(replace(stay.begins, table=table), ends, stay.duration)


def _read_times(stay: Stay) -> tuple[Ints, Ints | None]:
    """Both ends of each stay on the file's clock, and their offsets if it has a zone."""
    begins, ends = stay.begins, stay.ends
    columns = [begins, ends] if ends else [begins]
    walls = spans.read_walls(*columns)
    if ends and ends.dates == begins.dates:  # the one date is that of the plug-in
        walls[1] = walls[1][0] + DAY_S * (walls[1][0] < walls[0][0]), walls[1][1]
    for column, (wall_s, _) in zip(columns, walls, strict=True):
        check_years(column, wall_s)
    times_s = np.array([walls[0][0], walls[-1][0]])
    offset_s = None
    if any(spans.has_zone(column, *wall) for column, wall in zip(columns, walls, strict=True)):
        first = spans.place(begins, *walls[0])
        last = spans.place(ends, *walls[1], after=first.utc_s) if ends else first
        times_s = np.array([first.utc_s, last.utc_s])
        offset_s = np.array([first.offset_s, last.offset_s])
    if ends:
        spans.refuse_reversed(begins, ends, times_s[1] - times_s[0])
    elif stay.duration is not None:
        times_s[1] += read_durations(begins.table, stay.duration)
    return times_s + (0 if offset_s is None else offset_s), offset_s


def _driver_column(table: Table) -> int | None:
    named = (
        column
        for words in charging.DRIVERS
        for column, name in enumerate(table.names)
        if says(words, name) and not says(charging.NOT_THE_DRIVER, name) and not units_in(name)
        if table.sample(column) or not len(table)
    )
    return next(named, None) if table.find("driver") is None else table.find("driver")


def _read_drivers(table: Table, order: Ints) -> Ints | None:
    """Numbers in the order of the names. Each session without one gets its own, in ``order``."""
    if (column := _driver_column(table)) is None:
        return None
    codes, cells = pd.factorize(table.cells(column))
    # A frame has lost the zeros before a number, or gained one after it.
    cells = [" ".join(normalize("NFKC", cell).casefold().split()) for cell in cells]
    digits = [re.fullmatch(r"0*(\d+)(\.0)?", cell) for cell in cells]
    names = [m[1].rjust(99) if m else cell for m, cell in zip(digits, cells, strict=True)]
    names = [None if name in MISSING else name for name in names]
    drivers = pd.factorize(np.array(names, object), sort=True)[0][codes].astype(np.int64)
    unnamed = order[drivers[order] < 0]
    drivers[unnamed] = drivers.max() + 1 + np.arange(len(unnamed))
    return drivers
