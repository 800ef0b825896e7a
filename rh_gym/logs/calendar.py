"""The days on which a user's own news is played: a scenario that has a clock and nothing else."""

import warnings
from datetime import UTC, date, datetime, time, tzinfo
from zoneinfo import ZoneInfo

import numpy as np

from rh_gym.checks import InputError
from rh_gym.compiled import Ints
from rh_gym.energy.scenario import Scenario
from rh_gym.logs.log import NewsLog
from rh_gym.problem.settings import Settings
from rh_gym.slots import DAY_S, SLOT_S, SLOTS_PER_DAY, day_number

DEFAULT_START = date(2024, 1, 1)
"""Slot 0 of a function's episodes, unless ``start=`` says otherwise. It is a Monday."""

MOST_DAYS = 100 * 366


def zone_of(settings: Settings, log: NewsLog | None) -> tzinfo:
    """The clock on which days begin."""
    if log is not None:
        return log.zone
    try:
        own = getattr(settings.start, "tzinfo", None) or UTC
        return ZoneInfo(settings.timezone) if settings.timezone else own
    except (KeyError, ValueError, OSError):
        raise InputError(
            f"unknown timezone {settings.timezone!r}; give a name such as 'Europe/Amsterdam'"
        ) from None


def local_day(utc_s: int, zone: tzinfo) -> int:
    """The local date of a moment, in days since 1970."""
    return int(utc_s + _offset_s(utc_s, zone)) // DAY_S


def calendar(settings: Settings, log: NewsLog | None) -> Scenario:
    """The log's days from ``start`` up to ``end``; without a log, one episode's from ``start``."""
    zone, days = zone_of(settings, log), settings.days
    start, end = (
        None if day is None else day_number(name, day)
        for name, day in (("start", settings.start), ("end", settings.end))
    )
    if isinstance(settings.start, datetime) and settings.start.time() != time():
        raise InputError(
            f"episodes begin at midnight, so start must be a date, not {settings.start}"
        )
    if log is None:
        first = day_number("start", DEFAULT_START) if start is None else start
        stop = first + days if end is None else end
    elif len(log):
        span = local_day(log.known_s.min(), zone), local_day(log.known_s.max(), zone) + 1
        first = span[0] if start is None else max(start, span[0])
        stop = span[1] if end is None else min(end, span[1])
        if first >= stop:
            raise InputError(
                f"no day lies from {settings.start or 'the start'} up to "
                f"{settings.end or 'the end'}: the log runs from {_dates(*span)}"
            )
    else:
        raise InputError("the news log has no rows, and so no days to play")
    if stop - first > MOST_DAYS:
        raise InputError(f"the news runs from {_dates(first, stop)}, which is over 100 years")
    if end is not None and first + days > end:
        raise InputError(
            f"days={days} do not fit from {np.datetime64(first, 'D')} up to {settings.end}; "
            "lower days, or move start or end"
        )
    if first + days > stop:
        warnings.warn(
            f"the log has news from {_dates(first, stop)} only, so an episode of days={days} "
            "ends with days that have none; lower days",
            stacklevel=2,
        )
        stop = first + days
    # A clock change leaves an episode up to two hours short, which it takes from the day after.
    spare = stop != end or first + days == stop
    return clock(zone, first, stop, spare * SLOTS_PER_DAY // 12)


def clock(zone: tzinfo, first: int, stop: int, spare: int = 0) -> Scenario:
    """The slots of the local days ``first`` to ``stop − 1``, and ``spare`` more."""
    utc_s = np.arange((first - 1) * DAY_S, (stop + 2) * DAY_S, SLOT_S).reshape(-1, SLOTS_PER_DAY)
    daily_s = np.array([_offset_s(moment, zone) for moment in utc_s[:, 0].tolist()])
    offset_s = daily_s[:, None].repeat(SLOTS_PER_DAY, axis=1)
    for day in np.flatnonzero(np.diff(daily_s)):
        offset_s[day] = [_offset_s(moment, zone) for moment in utc_s[day].tolist()]
    elapsed_s = np.maximum.accumulate((utc_s + offset_s).ravel())
    low, high = np.searchsorted(elapsed_s, [first * DAY_S, stop * DAY_S])
    rows = slice(low, high + spare)
    return Scenario(utc_s.ravel()[rows], offset_s.ravel()[rows], np.zeros(high + spare - low))


def midnights(scenario: Scenario) -> Ints:
    """The rows that begin a local day."""
    local_s = scenario.local_s
    # A new date, not 00:00, marks a day: some zones skip or repeat the hour after midnight.
    return np.flatnonzero(np.diff(local_s // DAY_S, prepend=(local_s[0] - 1) // DAY_S) > 0)


def _offset_s(utc_s: int, zone: tzinfo) -> int:
    offset = datetime.fromtimestamp(utc_s, zone).utcoffset()
    return int(offset.total_seconds()) if offset else 0


def _dates(first: int, stop: int) -> str:
    return f"{np.datetime64(first, 'D')} to {np.datetime64(stop - 1, 'D')}"
