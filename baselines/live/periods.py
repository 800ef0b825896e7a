"""Real time as periods and slots. A slot's number counts the quarter-hours since 1970 UTC."""

from bisect import bisect_right
from datetime import tzinfo
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rh_gym.core import mandatory, rules
from rh_gym.logs import calendar
from rh_gym.slots import DAY_S, SLOT_S, SLOTS_PER_DAY


class Standing(NamedTuple):
    """Where the budget stands when a slot is to be decided.

    :param due: the next mandatory slot, which is this one if one was missed.
    :param free: the starts that are neither made nor reserved for mandatory slots.
    """

    due: int
    free: int
    may_skip: bool
    may_start: bool


class Period:
    """``days`` local days from ``day``, which counts from 1970.

    :ivar first, end: its first slot, and that of the next period.
    :ivar places: each slot's place in an episode, by the local clock. A skipped hour is left out,
        and a repeated one stays at the place before it.
    :ivar offset_s: local time less UTC, as it begins.
    :ivar mandatory: its mandatory slots, in order.
    """

    def __init__(self, zone: tzinfo, day: int, days: int, wanted: tuple[int | str, ...]) -> None:
        self.day, self.days = day, days
        clock, slots = calendar.clock(zone, day, day + days), days * SLOTS_PER_DAY
        self.first, self.offset_s = int(clock.utc_s[0]) // SLOT_S, int(clock.offset_s[0])
        self.end = self.first + len(clock)
        places = (np.maximum.accumulate(clock.local_s) - day * DAY_S) // SLOT_S
        self.places: list[int] = places.tolist()
        marks = mandatory.table(wanted, np.arange(slots) * SLOT_S, np.zeros(1, np.int64), slots)
        found = (self.first + np.unique(places.searchsorted(marks))).tolist()
        self.mandatory: list[int] = [slot for slot in found if self.first < slot < self.end]

    @property
    def clock_changes(self) -> bool:
        """Whether its slots differ from an episode's."""
        return self.places != list(range(self.days * SLOTS_PER_DAY))

    def mandatory_after(self, slot: int) -> list[int]:
        """The mandatory slots that a start at ``slot`` leaves to be made."""
        return self.mandatory[bisect_right(self.mandatory, slot) :]

    def standing(self, slot: int, last_start: int, left: int) -> Standing:
        """The environment's budget rule. One start makes up for all mandatory ones before it."""
        owed, ahead = self.mandatory_after(last_start), self.mandatory_after(slot)
        due = max(owed[0], slot) if owed else self.end
        free = left - len(ahead) - (due == slot)
        return Standing(due, free, *rules.allowed(slot, due, free))


period_from = lru_cache(maxsize=8)(Period)
