"""A forecast archive from Elia's layout: a row per slot, with a P10 and a P90 for each issue.

The file records no issue times. Two headers name theirs; the others are assumptions.
"""

import re
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from rh_gym.checks import InputError
from rh_gym.compiled import Floats, Ints
from rh_gym.data.archive import Archive
from rh_gym.data.importing.joining import DECIMALS, SLOT_H
from rh_gym.data.importing.sources import Source
from rh_gym.data.reading.clock import to_index, to_seconds
from rh_gym.data.reading.numbers import read_numbers
from rh_gym.data.reading.table import Table, plain_name, quoted
from rh_gym.data.reading.units import unit_in
from rh_gym.data.scenario import Scenario
from rh_gym.slots import SLOT_S

ELIA_ZONE = ZoneInfo("Europe/Brussels")
ASSUMED_HOUR = 18

_BOUND = re.compile(r"(.+?)_?(?:p|confidence)_?(10|90)(?:_[km]?wh?)?")
_DAYS_AHEAD = re.compile(r"(day|week)ahead(?:(\d\d?)(am|pm|h))?")


def archive_from_columns(
    table: Table, pv: Source, scenario: Scenario, recent_lead_min: int
) -> tuple[Archive, list[str]]:
    """The archive for a scenario's slots, on the scale of its PV, and a remark on each issue."""
    time_s = scenario.utc_s
    parts, remarks = [], []
    for name, pair in _bound_columns(table).items():
        issued_s, when = _issue_times(name, time_s, recent_lead_min, table.source)
        lower, upper = (_bound_kwh(table, column, pv, time_s) for column in pair)
        remark = f"{quoted([table.names[column] for column in pair])}: {when}"
        if (lower < 0).any():
            remark += f"; set {(lower < 0).sum():,} negative bounds to zero"
        lower, upper = lower.clip(0), upper.clip(0)
        usable = lower <= upper
        if not usable.all():
            remark += f"; left out {(~usable).sum():,} with a bound missing or P10 above P90"
        parts.append([each[usable] for each in (issued_s, time_s, lower, upper)])
        remarks.append(remark)
    return Archive(*map(np.concatenate, zip(*parts, strict=True))), remarks


def _bound_kwh(table: Table, column: int, pv: Source, time_s: Ints) -> Floats:
    signal = pv.convert(read_numbers(table, column), unit_in(table.names[column]) or pv.unit)
    return (signal.slot_means(time_s[0], time_s[-1] + SLOT_S) * SLOT_H).round(DECIMALS)


def _bound_columns(table: Table) -> dict[str, tuple[int, int]]:
    bounds = {}
    for column, name in enumerate(table.names):
        if match := _BOUND.fullmatch(plain_name(name)):
            bounds[match[1].replace("_", ""), match[2]] = column
    pairs = {
        name: (column, bounds[name, "90"])
        for (name, level), column in bounds.items()
        if level == "10" and (name, "90") in bounds
    }
    if not pairs:
        raise InputError(
            f"--archive-out needs pairs of columns such as 'Day-ahead 6PM P10' and 'Day-ahead 6PM "
            f"P90' in the --pv file, but {table.source} has {quoted(table.names)}"
        )
    return pairs


def _issue_times(name: str, time_s: Ints, recent_lead_min: int, source: str) -> tuple[Ints, str]:
    if name == "mostrecent":
        when = f"assumed issued {recent_lead_min} minutes before each slot (--recent-lead)"
        return time_s - 60 * recent_lead_min, when
    match = _DAYS_AHEAD.fullmatch(name)
    if not match or int(match[2] or 0) > 23:
        raise InputError(
            f"{source}: cannot tell when the forecast {name!r} was issued; name its columns "
            "'Most recent', 'Day-ahead 11AM' (or another hour) or 'Week-ahead', with P10 and P90"
        )
    days = 1 if match[1] == "day" else 7
    hour = int(match[2] or ASSUMED_HOUR)
    if match[3] in ("am", "pm"):
        hour = hour % 12 + 12 * (match[3] == "pm")
    midnights = to_index(time_s, ELIA_ZONE).tz_localize(None).normalize()
    issued = (midnights + pd.Timedelta(days=-days, hours=hour)).tz_localize(
        ELIA_ZONE, ambiguous=np.zeros(len(time_s), bool), nonexistent="shift_forward"
    )
    when = f"issued at {hour}:00 Belgian time, {'the day' if days == 1 else '7 days'} before"
    return to_seconds(issued)[0], when if match[2] else f"assumed {when}"
