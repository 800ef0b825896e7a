"""The times of the stays, with the faults that exports have in their dates."""

import re
import warnings
from datetime import tzinfo
from typing import NamedTuple

import numpy as np
import pandas as pd

from rh_gym.checks import InputError
from rh_gym.compiled import Floats, Ints
from rh_gym.reading.limits import MAX_YEARS
from rh_gym.reading.sessions.choice import how_to_name
from rh_gym.reading.sessions.stays import Stay
from rh_gym.reading.spelling import charging
from rh_gym.reading.spelling.words import quoted
from rh_gym.reading.spelling.zones import find_zone
from rh_gym.reading.tables.numbers import holds_numbers, read_numbers
from rh_gym.reading.tables.table import Table
from rh_gym.reading.times import spans
from rh_gym.reading.times.clock import check_years, to_index, to_seconds
from rh_gym.slots import DAY_S

_NO_END = re.compile(r"\D*|0|(0000|0001|1970|9999)-.*|\d\d?[./]\d\d?[./](0001|1970|9999).*")
_LEAP_S = 20 * DAY_S
"""Less than the step from one day to the next becomes, once day and month are swapped."""


class Times(NamedTuple):
    """``[plugged in or out, row]`` on the file's clock, with its offsets if it has a zone.

    :param zone: that in which stamps without an offset were read, if there were any.
    """

    local_s: Ints
    offset_s: Ints | None
    zone: tzinfo | None = None


def ended(stay: Stay) -> Stay:
    """Without the sessions that were still under way when the file was saved."""
    table = stay.table
    parts = {*stay.ends.parts} - {*stay.begins.parts} if stay.ends else {stay.duration or 0}
    for column in sorted(parts, reverse=True):
        cells = table.cells(column)
        is_open = np.array([bool(_NO_END.fullmatch(cell)) for cell in cells], bool)
        if not stay.ends or stay.ends.clocks:  # no minutes, or midnight
            is_open &= cells != "0"
        if is_open.any():
            table.notes.append(
                f"warning: left out {is_open.sum():,} of {len(table):,} sessions, which have not "
                f"ended: column {table.names[column]!r} has no time, first in "
                + table.place(is_open.argmax())
                + f". If another has, {how_to_name(table, 'plugged_out')}"
                * (is_open.mean() > 0.1).item()
            )
            return ended(stay.select(~is_open))
    return stay


def read_times(stay: Stay) -> Times:
    """Both ends of each stay."""
    begins, ends, table = stay.begins, stay.ends, stay.table
    columns = [begins, ends] if ends else [begins]
    written = spans.read_walls(*columns)
    wall_s = _in_order(table, _with_century(table, np.array([each[0] for each in written])))
    if ends and ends.dates == begins.dates:  # the one date is that of the plug-in
        wall_s[1] += DAY_S * (wall_s[1] < wall_s[0])
    _check_times_of_day(stay, wall_s)
    walls = [(wall, offset_s) for wall, (_, offset_s) in zip(wall_s, written, strict=True)]
    for column, wall in zip(columns, wall_s, strict=True):
        check_years(column, wall)
    times_s, offset_s, zone = wall_s[[0, -1]], None, None
    if any(spans.has_zone(column, *wall) for column, wall in zip(columns, walls, strict=True)):
        first = spans.place(begins, *walls[0])
        last = spans.place(ends, *walls[1], after=first.utc_s) if ends else first
        spans.doubt_two_clocks(begins, columns[-1], first, last)
        times_s = np.array([first.utc_s, last.utc_s])
        offset_s, zone = np.array([first.offset_s, last.offset_s]), first.zone
    if ends:
        spans.refuse_reversed(begins, ends, times_s[1] - times_s[0])
    elif stay.duration is not None:
        times_s[1] += _read_durations(table, stay.duration)
    return Times(times_s + (0 if offset_s is None else offset_s), offset_s, zone)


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


def _with_century(table: Table, wall_s: Ints) -> Ints:
    """A program that took ``15`` for the whole year has written ``0015``."""
    years = wall_s.astype("M8[s]").astype("M8[Y]").astype(np.int64) + 1970
    is_short = (years > 1) & (years < 100)
    if 2 * is_short.sum() <= is_short.size:
        return wall_s
    year = years[is_short][0]
    table.notes.append(f"warning: the years have no century, so {year:04} is read as {2000 + year}")
    return wall_s + is_short * 5 * 146_097 * DAY_S  # the calendar repeats every 400 years


def _in_order(table: Table, wall_s: Ints) -> Ints:
    """A spreadsheet that expects the other order swaps day and month wherever it can.

    Such dates leap by months. They are put right only where that mends impossible stays.
    """
    dates = (wall_s // DAY_S).astype("M8[D]")
    years, months = dates.astype("M8[Y]"), dates.astype("M8[M]")
    day, month = (dates - months).astype(np.int64), (months - years).astype(np.int64)
    turned = (years.astype("M8[M]") + day).astype("M8[D]") + month
    swapped_s = wall_s + (day < 12) * (turned - dates).astype(np.int64) * DAY_S
    written, swapped = _leaps(wall_s), _leaps(swapped_s)
    # Sessions on the first of each month leap too, but then no day is after the 12th.
    trusted = slice(None if (day >= 12).any() else 1)
    if not (written > 3 * swapped + 2)[trusted].any() or swapped[0] > written[0]:
        if len(apart := np.diff(np.unique(dates[0])).astype(int)) >= 5 and np.median(apart) >= 28:
            table.notes.append(
                f"warning: the days with sessions lie about {np.median(apart):.0f} days apart. "
                "Perhaps day and month are swapped, or a year without its century was taken for "
                "the day; write dates as 2025-10-31"
            )
        return wall_s
    row = (swapped_s != wall_s).any(axis=0).argmax()
    side = (swapped_s != wall_s)[:, row].argmax()
    example = f"{dates[side, row]} in {table.place(row)}"
    if swapped[0] == written[0]:
        table.notes.append(
            f"warning: day and month seem to be swapped up to the 12th, so that {example} would "
            f"mean {turned[side, row]}. The dates are read as written; if so, export them again"
        )
        return wall_s
    table.notes.append(
        "warning: day and month are swapped up to the 12th, since stays would otherwise last for "
        f"weeks or end before they begin. So {example} is read as {turned[side, row]}"
    )
    return swapped_s


def _leaps(wall_s: Ints) -> Ints:
    """How often weeks pass: within a stay, from row to row, and from one day in use to the next."""
    steps = (wall_s[-1] - wall_s[0], np.diff(wall_s[0]), np.diff(np.sort(wall_s[0])))
    return np.array([np.count_nonzero(abs(each) > _LEAP_S) for each in steps])


def _check_times_of_day(stay: Stay, wall_s: Ints) -> None:
    is_dated = np.count_nonzero(wall_s % DAY_S, axis=1) == 0
    table, side = stay.table, int(is_dated.argmax())
    column = stay.ends if side and stay.ends else stay.begins
    if not is_dated.any() or (len(table) < 5 and ":" in column.cells()[0]):
        return
    fault = f"column {column.name!r} has dates with no time of day"
    way = "if another has the times, " + how_to_name(table, ("plugged_in", "plugged_out")[side])
    if stay.ends and 2 * (wall_s[1] <= wall_s[0]).sum() > len(table):
        raise InputError(f"{table.source}: {fault}, so most stays have no length; {way}")
    table.notes.append(f"warning: {fault}, which are read as midnight; {way}")


def _read_durations(table: Table, column: int) -> Ints:
    """A column of durations in seconds: numbers in the header's unit, or spelled out."""
    name = table.names[column]
    if holds_numbers(table, column):
        if (unit_s := charging.seconds_in_unit(name)) is None:
            raise InputError(
                f"{table.source} does not say in which unit column {name!r} is; name it "
                f"{name + ' (h)'!r}, {name + ' (min)'!r} or {name + ' (s)'!r}"
            )
        seconds: Floats = read_numbers(table, column, complete=True) * unit_s
    else:
        codes, cells = pd.factorize(table.cells(column))
        if re.search(r"(?<![h:])\bmm?:ss", name.lower()):
            cells = [
                f"{m[1]}min {m[2]}s" if (m := re.fullmatch(r"(\d+):(\d+)", c)) else c for c in cells
            ]
        seconds = np.array([*map(charging.parse_duration, cells)])[codes]
    if (wrong := ~((seconds >= 0) & (seconds < MAX_YEARS * 365 * DAY_S))).any():
        cell = table.cells(column)[wrong.argmax()]
        fault = "so the session ends before it begins" if cell[0] == "-" else "which is no duration"
        raise table.bad_rows(
            wrong,
            "with a negative or unreadable duration",
            f"column {name!r} has {quoted([cell])}, {fault}; correct it, or remove the row",
        )
    return np.round(seconds).astype(np.int64)
