"""A period: the slots that share a budget, as an episode's do."""

from bisect import bisect_right
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from baselines.live.clock import Clock
from rh_gym.core import mandatory, rules
from rh_gym.logs import calendar
from rh_gym.slots import DAY_S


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
    """The slots from ``first`` up to ``end``, and the rules for their starts.

    :param mandatory: its mandatory slots, in order.
    """

    def __init__(
        self, first: int, end: int, budget: int, mandatory: list[int], min_gap: int = 1
    ) -> None:
        self.first, self.end, self.budget = first, end, budget
        self.mandatory, self.min_gap = mandatory, min_gap

    def mandatory_after(self, slot: int) -> list[int]:
        """The mandatory slots that a start at ``slot`` leaves to be made."""
        return self.mandatory[bisect_right(self.mandatory, slot) :]

    def standing(self, slot: int, last_start: int, used: int) -> Standing:
        """The environment's rules. One start makes up for all mandatory ones before it."""
        owed, ahead = self.mandatory_after(last_start), self.mandatory_after(slot)
        due = max(owed[0], slot) if owed else self.end
        free = rules.free_starts(self.budget, used, len(ahead) + (due == slot))
        has_room = rules.keeps_gap(slot, last_start, due, self.end, self.min_gap)
        return Standing(due, free, *rules.allowed(slot, due, free * has_room))


class Days(Period):
    """``days`` local days from ``day``, which counts from 1970.

    :ivar places: each slot's place in an episode, by the local clock. A skipped hour is left out,
        and a repeated one stays at the place before it.
    :ivar clock_changes: whether its slots differ from an episode's.
    """

    def __init__(
        self, clock: Clock, day: int, days: int, budget: int, wanted: tuple[int | str, ...]
    ) -> None:
        self.clock, self.day, self.days = clock, day, days
        slot_s, slots = clock.slot_s, days * DAY_S // clock.slot_s
        midnights_s = [clock.moment_s(each * DAY_S) for each in (day, day + days)]
        first, end = clock.slots_from(np.array(midnights_s)).tolist()
        local_s = calendar.clock(clock.zone, day, day + days, slot_s=slot_s).local_s
        places = (np.maximum.accumulate(local_s) - day * DAY_S) // slot_s
        self.clock_changes = places.tolist() != list(range(slots)) or bool(local_s[0] % DAY_S)
        if len(places) != end - first:  # these slots are numbered by the wall clock already
            places = np.arange(slots)
        self.places: list[int] = places.tolist()
        times = np.arange(slots) * slot_s, np.zeros(1, np.int64), slots, slot_s
        found = (first + np.unique(places.searchsorted(mandatory.table(wanted, *times)))).tolist()
        super().__init__(first, end, budget, [slot for slot in found if first < slot < end])


days_from = lru_cache(maxsize=8)(Days)
