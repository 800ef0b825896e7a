"""Hours or periods by their number within the day, which may have 23 or 25 hours."""

from datetime import tzinfo

import numpy as np
import pandas as pd

from rh_gym.checks import InputError
from rh_gym.compiled import Bools, Floats, Ints
from rh_gym.reading.spelling.words import HOUR, quoted, says
from rh_gym.reading.times.forms import TimeColumn, period_numbers
from rh_gym.reading.times.zones import offsets
from rh_gym.slots import DAY_S

_LENGTHS_S = (3600, 1800, 900, 600, 300)


def closing_midnights(days: Ints, times: Ints, late: int) -> Bools:
    """The rows with a time of 0 that close their day, if all do: 23:45 and 0:00 under one date."""
    moves = np.append(True, (np.diff(days) != 0) | (np.diff(times) != 0))
    day, time = days[moves], times[moves]
    beside = np.zeros(len(day), bool)
    beside[1:] |= (day[1:] == day[:-1]) & (time[:-1] >= late)
    beside[:-1] |= (day[1:] == day[:-1]) & (time[1:] >= late)
    return np.asarray((times == 0) & (len(day) > 3 and beside[time == 0].all()))


def read_periods(
    column: TimeColumn, days: Ints, side: str | None, filled: Bools
) -> tuple[Ints, bool]:
    """The seconds from midnight to each row's start, and whether the count begins at 1."""
    table, name = column.table, column.table.names[column.clocks[0]]
    numbers, *within = (_numbers(column, part) for part in column.clocks)
    if not within and numbers.max() == 23:
        numbers[closing_midnights(days, numbers, 23)] = 24
    highest = int(numbers[filled].max(initial=numbers.min()))
    lengths_s = _lengths(column, days, numbers, filled, highest)
    first = int(numbers.min() > 0)
    is_whole = numbers.min() == 1 and highest * lengths_s.min() >= DAY_S
    if first and not is_whole and lengths_s.min() == 3600:
        if side is None:
            raise InputError(
                f"{table.source}: {name!r} runs from {numbers.min()} to {highest}, so it may count "
                "the hours from 1, by their end, or from 0, by their start; "
                + table.hints.advice("stamps", "end", "start")
            )
        first = int(side == "end")
    elif not first and side == "end":
        first = 1
    table.notes.append(
        f"{name!r} numbers periods of {lengths_s.min() // 60} minutes; {first} starts at midnight"
    )
    time_s = (numbers - first) * lengths_s
    for parts in within:
        time_s += (parts - parts.min()) * (3600 // (np.ptp(parts) + 1))
    return time_s, bool(first)


def _numbers(column: TimeColumn, part: int) -> Ints:
    numbers = period_numbers(column.table, part)
    if (numbers < 0).any():
        row = numbers.argmin()
        cell = quoted([column.table.columns[part][row]])
        raise column.table.error(row, f"cannot read {cell} as the number of an hour or a period")
    return numbers


def _lengths(column: TimeColumn, days: Ints, numbers: Ints, filled: Bools, highest: int) -> Ints:
    """A whole day shows how long its periods are. Markets have shortened theirs along a file."""
    name = column.table.names[column.clocks[0]]
    fitting = [
        each for each in _LENGTHS_S if abs((highest + 0.5) * each - DAY_S) <= 3600 + each / 2
    ]
    if highest <= 25 and (says(HOUR, name) or len(column.clocks) > 1):
        fitting = [3600]
    if not fitting:
        raise InputError(
            f"{column.table.source}: {name!r} counts up to {highest}, which does not show how long "
            "a period is; give a whole day, or a column of times"
        )
    lengths_s = np.full(len(days), fitting[0])
    by_day = pd.Series(numbers[filled]).groupby(days[filled]).agg(["min", "max"])
    so_far = by_day["max"].cummax()
    for length_s in reversed(_LENGTHS_S[: _LENGTHS_S.index(fitting[0])]):
        early = by_day[so_far * length_s <= DAY_S + 3600]
        if ((early["min"] <= 1) & ((early["max"] + 1) * length_s >= DAY_S)).any():
            lengths_s[days <= early.index[-1]] = length_s
    return lengths_s


def period_offsets(days: Ints, time_s: Ints, zone: tzinfo, filled: Bools, groups: Ints) -> Floats:
    """What to take from ``days`` and ``time_s`` to reach UTC; NaN for a period that a day lacks.

    On the days that the clocks change, some files count on, to 23 or 25. Others keep to the clock,
    and skip or repeat a number.
    """
    distinct, of_row = np.unique(days, return_inverse=True)
    opening_s, closing_s = (_midnight_offsets(distinct + later, zone) for later in (0, 1))
    day_s = (DAY_S + opening_s - closing_s)[of_row]
    # Some call the repeated hour 25, in its place after the first pass.
    steps_s = np.diff(time_s)
    extra = np.flatnonzero((steps_s[:-1] > 20 * 3600) & (steps_s[:-1] + steps_s[1:] == 3600)) + 1
    extra = extra[(time_s[extra] == DAY_S) & (day_s[extra] > DAY_S)]
    clock_s = time_s.copy()
    clock_s[extra] = time_s[extra - 1]
    by_clock = offsets(days * DAY_S + clock_s, zone, groups) + (time_s - clock_s)

    def on_a_day_with(rows: Bools) -> Bools:
        return np.asarray(np.bincount(of_row, rows & filled)[of_row] > 0)

    counts_on = (day_s > DAY_S) & on_a_day_with(clock_s >= DAY_S)
    counts_on |= (day_s < DAY_S) & on_a_day_with(np.isnan(by_clock))
    found = np.where(counts_on, opening_s[of_row], by_clock)
    found[clock_s >= np.where(counts_on, day_s, DAY_S)] = np.nan
    return found


def _midnight_offsets(days: Ints, zone: tzinfo) -> Ints:
    walls = pd.DatetimeIndex((days * DAY_S).astype("datetime64[s]"))
    placed = walls.tz_localize(
        zone, ambiguous=np.ones(len(days), bool), nonexistent="shift_forward"
    )
    return days * DAY_S - placed.as_unit("s").asi8
