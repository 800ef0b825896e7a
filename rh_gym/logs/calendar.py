"""The days on which a user's own news is played, and their slots."""

import math
import warnings
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np

from rh_gym.arguments import Arguments
from rh_gym.checks import InputError
from rh_gym.compiled import Ints
from rh_gym.logs.log import NewsLog
from rh_gym.memory import check_fits
from rh_gym.slots import DAY_S, SLOT_S, day_number

DEFAULT_START = date(2024, 1, 1)
"""Slot 0 of a function's episodes, unless ``start=`` says otherwise. It is a Monday."""

MOST_DAYS = 100 * 366


@dataclass(frozen=True, eq=False)
class Clock:
    """Slots in a row: when each begins, in seconds since 1970 UTC, and local time less UTC."""

    utc_s: Ints
    offset_s: Ints
    slot_s: int = SLOT_S

    def __len__(self) -> int:
        return len(self.utc_s)

    @property
    def local_s(self) -> Ints:
        """When each slot begins on the local clock."""
        return self.utc_s + self.offset_s

    def stamp(self, row: int) -> str:
        """When a slot begins, in ISO 8601."""
        zone = timezone(timedelta(seconds=int(self.offset_s[row])))
        return datetime.fromtimestamp(int(self.utc_s[row]), zone).isoformat()

    def rows_at(self, utc_s: Ints) -> Ints:
        """The first slot that begins at or after each moment. Beyond the ends, slots just go on."""
        first_s, last_s = self.utc_s[[0, -1]]
        beyond_s = np.minimum(utc_s - first_s, 0) + np.maximum(utc_s - last_s, 0)
        return self.utc_s.searchsorted(utc_s.clip(first_s, last_s)) - (-beyond_s // self.slot_s)


def zone_of(settings: Arguments, log: NewsLog | None) -> tzinfo:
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


def calendar(settings: Arguments, log: NewsLog | None) -> Clock:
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
    return clock(zone, first, stop, spare * (DAY_S // 12 // settings.slot_s), settings.slot_s)


def clock(zone: tzinfo, first: int, stop: int, spare: int = 0, slot_s: int = SLOT_S) -> Clock:
    """The slots of the local days ``first`` to ``stop − 1``, and ``spare`` more.

    Slots begin at multiples of their length on the local clock. So one of over an hour is longer or
    shorter where the clock changes, as a day is.
    """
    step_s, days = math.gcd(slot_s, SLOT_S), stop - first + 3  # clocks change on a quarter-hour
    check_fits(50 * days * DAY_S / step_s, f"a clock of {days:,} days", "narrow start and end")
    quarters_s = np.arange((first - 1) * DAY_S, (stop + 2) * DAY_S, SLOT_S).reshape(days, -1)
    daily_s = np.array([_offset_s(moment, zone) for moment in quarters_s[:, 0].tolist()])
    offset_s = daily_s[:, None].repeat(quarters_s.shape[1], axis=1)
    for day in np.flatnonzero(np.diff(daily_s)):
        offset_s[day] = [_offset_s(moment, zone) for moment in quarters_s[day].tolist()]
    utc_s = np.arange((first - 1) * DAY_S, (stop + 2) * DAY_S, step_s)
    local_s = utc_s + offset_s.ravel().repeat(SLOT_S // step_s)
    elapsed_s = np.maximum.accumulate(local_s)
    begins = np.diff(elapsed_s // slot_s, prepend=elapsed_s[0] // slot_s) > 0
    if slot_s <= 3600:  # an hour that comes twice has slots twice
        begins |= local_s % slot_s < step_s
    low, high = np.searchsorted(elapsed_s[begins], [first * DAY_S, stop * DAY_S])
    rows = np.flatnonzero(begins)[low : high + spare]
    return Clock(utc_s[rows], (local_s - utc_s)[rows], slot_s)


def _offset_s(utc_s: int, zone: tzinfo) -> int:
    offset = datetime.fromtimestamp(utc_s, zone).utcoffset()
    return int(offset.total_seconds()) if offset else 0


def _dates(first: int, stop: int) -> str:
    return f"{np.datetime64(first, 'D')} to {np.datetime64(stop - 1, 'D')}"
