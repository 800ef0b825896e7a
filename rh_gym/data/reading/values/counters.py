"""A meter's running total, for ever or for the day: telling one, and taking its differences."""

import numpy as np
import pandas as pd

from rh_gym.compiled import Bools, Floats, Ints
from rh_gym.data.reading.spelling.words import says
from rh_gym.data.reading.times.intervals import LONGEST_S, Intervals
from rh_gym.data.reading.times.stacks import add_up
from rh_gym.data.reading.times.timeline import Timeline
from rh_gym.data.reading.times.uneven import mean_rates, slots_around, usual_silence_s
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
    """Without the zeros of a meter that was only out of reach, and then carries on."""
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
        at_ends = timeline.ends or timeline.names_periods
        grid_s = intervals.edges_s[1:] if at_ends else intervals.edges_s[:-1]
        series = [(grid_s[rows >= 0], values[rows[rows >= 0]]) for rows in intervals.rows.T]
    energies, restarts, bridged = [], 0, 0
    for stamps_s, readings in (_trusted(*each) for each in series):
        if len(readings) < 2:
            energies.append(np.full(len(grid_s) - 1, np.nan))
            continue
        counted = _counted(stamps_s, readings, intervals is None, timeline.table.hints.fill)
        rates = mean_rates(stamps_s, counted / np.diff(stamps_s), grid_s)
        energies.append(rates * np.diff(grid_s))
        restarts += _restarts(readings).sum()
        bridged += (~np.isnan(counted) & (np.diff(np.searchsorted(grid_s, stamps_s)) > 1)).sum()
    notes.append("took the differences of a running total, from each reading to the next")
    if restarts:
        notes.append(
            f"at {restarts:,} restart(s), the new reading counts as the energy since the last"
        )
    if bridged:
        notes.append(f"spread the energy evenly over {bridged:,} stretch(es) without a reading")
    return grid_s, add_up(np.column_stack(energies))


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
    is_known = spans_s <= max(LONGEST_S, is_log * usual_silence_s(stamps_s))
    is_known |= (counted <= rise) & (spans_s <= _LONGEST_NIGHT_S) & (is_log | ~restarts)
    is_known |= (counted == 0) & ~restarts.any()
    is_known |= (fill == "linear") & ~restarts & ((spans_s < DAY_S / 2) | ~restarts.any())
    return np.where(is_known & ~jumps, counted, np.nan)
