"""Real time as numbered slots."""

from bisect import bisect_left
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo
from functools import cached_property
from typing import Any

import numpy as np

from rh_gym.checks import InputError
from rh_gym.compiled import Ints
from rh_gym.slots import DAY_S

YEARS = range(1980, 2200)
"""Since 1980 every zone's days begin with a quarter-hour."""

EARLY_S = 5
"""A timer may fire so long before the slot that it means."""

_EPOCH = datetime(1970, 1, 1)
_HOUR_S = 3600


@dataclass(frozen=True)
class Clock:
    """Slots of ``slot_s`` seconds, counted from 1970. A local midnight begins one.

    Slots that divide an hour all last equally long. Others follow the wall clock, as a timer does,
    so one of them is longer or shorter when the clock changes.

    :param first_day: a day on which one begins, which matters if they last several.
    """

    zone: tzinfo
    slot_s: int
    first_day: int = 0

    def slot_at(self, utc_s: float) -> int:
        """The slot in which a moment lies."""
        if self._phase_s is not None:
            return int((utc_s + self._phase_s) // self.slot_s)
        slot = int((utc_s + self.offset_s(utc_s) - self.first_day * DAY_S) // self.slot_s)
        while self.begin_s(slot + 1) <= utc_s:  # in a repeated hour
            slot += 1
        return slot

    def slot_meant(self, moment: datetime) -> int:
        """The slot that a call is about: the next one, if that begins within a few seconds."""
        return self.slot_at(moment.timestamp() + min(EARLY_S, self.slot_s / 3))

    def slots_from(self, utc_s: Ints) -> Ints:
        """For each moment, the first slot that begins then or later."""
        if self._phase_s is not None:
            return -(-(utc_s + self._phase_s) // self.slot_s)
        return np.array([self.slot_at(each - 1) + 1 for each in utc_s.tolist()], np.int64)

    def begin_s(self, slot: int) -> int:
        """When a slot begins, in seconds since 1970 UTC."""
        if self._phase_s is not None:
            return slot * self.slot_s - self._phase_s
        return self.moment_s(slot * self.slot_s + self.first_day * DAY_S)

    def beginning(self, slot: int) -> datetime:
        """When a slot begins, on the local clock."""
        return self.time(self.begin_s(slot))

    def day_of(self, slot: int) -> int:
        """The local date on which a slot begins, in days since 1970."""
        return (self.beginning(slot).date() - _EPOCH.date()).days

    def time(self, utc_s: float) -> datetime:
        """A moment on the local clock."""
        return (_EPOCH.replace(tzinfo=UTC) + timedelta(seconds=utc_s)).astimezone(self.zone)

    def moment_s(self, wall_s: int) -> int:
        """The first moment at which the wall clock shows a time, or has skipped it."""
        wall = (_EPOCH + timedelta(seconds=wall_s)).replace(tzinfo=self.zone)
        first, second = (int(wall.replace(fold=fold).timestamp()) for fold in (0, 1))
        if first <= second:
            return first
        moments = range(second, first)
        return second + bisect_left(moments, wall_s, key=lambda each: each + self.offset_s(each))

    def offset_s(self, utc_s: float) -> int:
        """Local time less UTC."""
        return int((self.time(utc_s).utcoffset() or timedelta()).total_seconds())

    @cached_property
    def _phase_s(self) -> int | None:
        """Where slots are all alike, how far they are ahead of those of UTC."""
        if _HOUR_S % self.slot_s:
            return None
        halves = (datetime(2024, month, 1, tzinfo=UTC).timestamp() for month in (1, 7))
        phases = {self.offset_s(moment) % self.slot_s for moment in halves}
        return phases.pop() if len(phases) == 1 else None


def check_moment(name: str, moment: Any, years: range = YEARS) -> datetime:
    """``moment`` as a datetime with a zone, from one or from its text in ISO 8601."""
    given = moment
    if isinstance(moment, str):
        with suppress(ValueError):
            moment = datetime.fromisoformat(moment.strip())
    if not isinstance(moment, datetime) or moment.year not in years:
        raise InputError(
            f"{name} must be a time from {years[0]} to {years[-1]}, such as "
            f"2025-10-01T13:00+02:00, not {given!r}"
        )
    if moment.utcoffset() is None:
        raise InputError(
            f"{name} {str(given)!r} has no time zone; give it one, as in 2025-10-01T13:00+02:00"
        )
    return moment
