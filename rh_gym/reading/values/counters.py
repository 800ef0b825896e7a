"""A meter's running total, for ever or for the day: telling one, and taking its differences."""

import numpy as np
import pandas as pd

from rh_gym.compiled import Bools, Floats, Ints
from rh_gym.reading.spelling.words import says
from rh_gym.reading.times.intervals import LONGEST_S, Intervals
from rh_gym.reading.times.long_form import add_up
from rh_gym.reading.times.timeline import Timeline
from rh_gym.reading.times.uneven import mean_rates, slots_around, usual_silence_s
from rh_gym.slots import DAY_S

_NAMES = (
    r"total\w*|today|lifetime|counter|reading|index|cumul\w*|[ck]umul\w*|a[ck]+umul\w*|gesamt\w*"
    r"|\w*stand|heute|tages\w*|vandaag|compteur|lectura|lettura|leitura|\w*stallning|stan|stav"
)
_LONGEST_NIGHT_S = 18 * 3600


def is_counter(timeline: Timeline, values: Floats, header: str) -> bool:
    """Whether a column only rises, but for restarts. A few hours of that need another sign."""
    for stamps_s, readings in timeline.series(values):
        stamps_s, readings = _trusted(stamps_s, readings)
        steps = np.diff(readings)
        rises = steps[steps > 0]
        if len(rises) < 3 or readings.min() < 0:
            continue
        span_s, falls = stamps_s[-1] - stamps_s[0], steps < 0
        is_replaced = -steps > 3 * rises.sum()
        explained = _restarts(readings) | _wobbles(readings) & _is_high(readings) | is_replaced
        is_rare = falls.sum() <= len(rises) / 4 and (falls & ~explained).sum() <= len(rises) / 500
        restarts_daily = _restarts(readings).sum() <= 2 + 2 * span_s / DAY_S
        is_long = span_s >= DAY_S / 2 and len(rises) >= 6
        is_named = says(_NAMES, header) and len(rises) >= 12
        is_far_up = np.median(readings) > 200 * np.median(rises) and len(rises) >= 12
        if is_far_up and falls.sum() <= len(rises) / 20 and span_s >= DAY_S:
            return True  # whatever its few faults are
        if is_rare and restarts_daily and (is_long or is_named or _is_high(readings)):
            return True
    return False


def _typical_rise(readings: Floats) -> float:
    steps = np.diff(readings)
    return float(np.median(steps[steps > 0])) if (steps > 0).any() else 0


def _is_high(readings: Floats) -> bool:
    """Whether the readings dwarf their steps, as those of a meter that has run for weeks."""
    return bool(readings.max() > 500 * _typical_rise(readings))


def _trusted(stamps_s: Ints, readings: Floats) -> tuple[Ints, Floats]:
    """Without wild readings, and the zeros of a meter that was out of reach and carries on."""
    stamps_s, readings = stamps_s[~np.isnan(readings)], readings[~np.isnan(readings)]
    counted = np.flatnonzero(readings)
    if not len(counted):
        return stamps_s, readings
    rise, following = (
        _typical_rise(readings[counted]),
        np.searchsorted(counted, range(len(readings))),
    )
    before = np.append(0, readings[counted])[following]
    after = np.append(readings[counted], 0)[following]
    carries_on = (after >= before) & (before > 3 * rise)
    is_far_out = (before == 0) & (after > 500 * rise) | (after == 0) & (before > 2000 * rise)
    keep = (readings != 0) | ~(carries_on | is_far_out) | (rise == 0)
    stamps_s, readings = stamps_s[keep], readings[keep]
    before, here, after = readings[:-2], readings[1:-1], readings[2:]
    keep = np.ones(len(readings), bool)
    is_apart = (here < before - rise) | (here > after + rise)
    keep[1:-1] = ~(is_apart & (before <= after) & (before > 50 * rise) & (rise > 0))
    return stamps_s[keep], readings[keep]


def _restarts(readings: Floats) -> Bools:
    """The steps that fall to no more than the meter can have counted since zero."""
    steps = np.diff(readings)
    return (steps < 0) & (readings[1:] <= np.minimum(3 * steps.max(initial=0), readings[:-1] / 2))


def _wobbles(readings: Floats) -> Bools:
    """The steps that fall by no more than rounding explains."""
    steps = np.diff(readings)
    return (steps < 0) & (-steps <= np.minimum(_typical_rise(readings), readings[:-1] / 100))


def differences(
    timeline: Timeline, intervals: Intervals | None, values: Floats
) -> tuple[Ints, Floats]:
    """The edges of the intervals between readings, and the energy in each."""
    notes, series = timeline.table.notes, timeline.series(values)
    if intervals is None:
        grid_s = slots_around(timeline.stamps_s)
    else:
        grid_s, series = _read_at(timeline, intervals, values)
    energies, restarts, bridged, lost = [], 0, 0, 0
    for stamps_s, readings in (_trusted(*each) for each in series):
        if len(readings) < 2:
            energies.append(np.full(len(grid_s) - 1, np.nan))
            continue
        counted = _counted(stamps_s, readings, intervals is None, timeline.table.hints.fill)
        rates = mean_rates(stamps_s, counted / np.diff(stamps_s), grid_s)
        energies.append(rates * np.diff(grid_s))
        restarts += _restarts(readings).sum()
        lost += (_cut_short(readings) & ~np.isnan(counted)).sum()
        bridged += (~np.isnan(counted) & (np.diff(np.searchsorted(grid_s, stamps_s)) > 1)).sum()
    notes.append("took the differences of a running total, from each reading to the next")
    if restarts:
        notes.append(
            f"at {restarts:,} restart(s), the new reading counts as the energy since the last"
        )
    if lost:
        fill = timeline.table.hints.option("fill")
        notes.append(
            f"warning: {lost:,} restart(s) to zero hide the energy just before them, which counts "
            "as none" + f"; {fill} estimates it" * bool(timeline.table.hints.series)
        )
    if bridged:
        notes.append(f"spread the energy evenly over {bridged:,} gap(s) without a reading")
    return grid_s, add_up(np.column_stack(energies))


def _read_at(
    timeline: Timeline, intervals: Intervals, values: Floats
) -> tuple[Ints, list[tuple[Ints, Floats]]]:
    """The moments at which evenly spaced rows were read, and each series' moments and readings."""
    edges_s = intervals.edges_s
    table = np.where(intervals.rows >= 0, values[intervals.rows], np.nan)
    totals = np.nan_to_num(table).sum(1)
    restarts = np.append(False, _restarts(totals))
    # A day's total that is already running on its row of 00:00 includes that row's interval.
    opens_day = np.isin(edges_s[:-1], timeline.midnights_s)
    at_midnight = restarts.any() and bool(opens_day[restarts].all())
    includes = at_midnight and bool((totals[opens_day] > _typical_rise(totals) / 5).all())
    if timeline.ends or timeline.names_periods or includes:
        if includes and not timeline.names_periods:
            timeline.table.notes.append("each reading includes its row's interval, as at 00:00")
        grid_s = edges_s[1:]
    else:
        grid_s = edges_s[:-1]
    # A total that restarts at this time of every day was zero one interval before its first row.
    daily = restarts & ((grid_s - grid_s[0]) % DAY_S == 0)
    if daily.any() and 0 < totals[0] <= 3 * np.diff(totals).max():
        grid_s = np.append(2 * grid_s[0] - grid_s[1], grid_s)
        table = np.vstack([np.zeros(table.shape[1]), table])
    return grid_s, [(grid_s, readings) for readings in table.T]


def _cut_short(readings: Floats) -> Bools:
    """The restarts to zero of a meter that was running before and after."""
    rises = np.pad(np.diff(readings) > 0, 1)
    return _restarts(readings) & (readings[1:] == 0) & rises[:-2] & rises[2:]


def _counted(stamps_s: Ints, readings: Floats, is_log: bool, fill: str | None) -> Floats:
    """The energy from each reading to the next; NaN where the readings do not tell."""
    steps, spans_s, rise = np.diff(readings), np.diff(stamps_s), _typical_rise(readings)
    restarts = _restarts(readings)
    # Another meter, or a wild reading: what passed in that step is unknown.
    jumps = (steps < 0) & ~restarts & ~_wobbles(readings)
    jumps |= (steps > 1000 * rise * np.maximum(spans_s / np.median(spans_s), 1)) & (rise > 0)
    run = np.append(0, np.cumsum(restarts | jumps))
    highest = pd.Series(readings).groupby(run).cummax().to_numpy()
    counted = np.where(restarts, readings[1:], np.diff(highest))
    # A meter that runs out of digits goes on from zero.
    to_full = 10 ** np.ceil(np.log10(readings[:-1].clip(1))) - readings[:-1]
    rolls_over = restarts & (to_full <= 3 * steps.max()) & (readings[:-1] > 5000 * rise)
    counted += to_full * rolls_over
    if fill is not None:
        jumps |= _cut_short(readings)
    is_known = spans_s <= max(LONGEST_S, is_log * usual_silence_s(stamps_s))
    is_known |= (counted <= rise) & (spans_s <= _LONGEST_NIGHT_S) & (is_log | ~restarts)
    is_known |= (counted == 0) & ~restarts.any()
    is_known |= (fill == "linear") & ~restarts & ((spans_s < DAY_S / 2) | ~restarts.any())
    return np.where(is_known & ~jumps, counted, np.nan)
