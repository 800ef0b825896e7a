"""The local days of an episode, and its mandatory slots."""

from bisect import bisect_right
from collections.abc import Callable

import numpy as np

from rh_gym.compiled import Floats, Ints
from rh_gym.core.world import World
from rh_gym.slots import DAY_S, SLOT_S, SLOTS_PER_DAY, SLOTS_PER_HOUR


class Clock:
    """One window's calendar. A day may have 23 or 25 hours, and the last may be cut short.

    :ivar rows: the window's rows of ``scenario``.
    :ivar local_s: each slot's time on the local clock.
    :ivar midnights: each day's first slot, followed by the end of the last day.
    """

    def __init__(self, problem: World, window: int) -> None:
        self.slots = problem.slots
        self.scenario, first = problem.scenario, int(problem.firsts[window])
        self.rows = slice(first, first + self.slots)
        self._mandatory: list[int] = problem.mandatory_table[window].tolist()
        self.local_s = local_s = self.scenario.utc_s[self.rows] + self.scenario.offset_s[self.rows]
        # An hour that the clock repeats counts the first time only.
        self._elapsed_s = np.maximum.accumulate(local_s - local_s[0] // DAY_S * DAY_S)
        self.days = int(self._elapsed_s[-1] // DAY_S) + 1
        self.midnights: list[int] = self.slot_at(np.arange(self.days + 1), 0).tolist()

    def columns(self) -> dict[str, Floats]:
        """The window's part of the scenario."""
        return {name: values[self.rows] for name, values in self.scenario.columns.items()}

    def slot_at(self, day: Ints, hour: Floats | float) -> Ints:
        """The first slot from a local time on; past the episode's end the count carries on."""
        time_s = day * DAY_S + np.round(np.multiply(hour, 3600)).astype(np.int64)
        beyond = np.maximum((time_s - self._elapsed_s[-1] - 1) // SLOT_S, 0)
        return np.searchsorted(self._elapsed_s, time_s) + beyond

    def quarters(self) -> Ints:
        """``[day, q]``: the slot of each quarter-hour from 0:00 to 24:00, for one day to spare."""
        days = np.arange(self.slots // SLOTS_PER_DAY + 1)[:, None]
        return self.slot_at(days, np.arange(SLOTS_PER_DAY + 1) / SLOTS_PER_HOUR)

    def day_of(self, slot: int) -> int:
        """The day that ``slot`` is in, counted from 0."""
        return bisect_right(self.midnights, slot) - 1

    def last_midnight(self, slot: int) -> int:
        """The first slot of the day that ``slot`` is in."""
        return self.midnights[self.day_of(slot)]

    def end_of_day(self, day: int) -> int:
        """The slot after a day's last, or the episode's end."""
        end = self.midnights[min(day + 1, self.days)]
        # Plans go by the hour, even where the clock changes by half an hour.
        return min(end + -end % SLOTS_PER_HOUR, self.slots)

    def next_mandatory(self, slot: int) -> int:
        """The slot by which a plan made at ``slot`` is sure to be replaced, or the end."""
        return self._mandatory[bisect_right(self._mandatory, slot)]

    def longest_plan_hours(self, horizon: Callable[[int], int]) -> int:
        """The most hours from a slot's last midnight to its ``horizon``."""
        slots = self.midnights[:-1] + self._mandatory[:-1]
        longest = max(horizon(slot) - self.last_midnight(slot) for slot in slots)
        return -(-longest // SLOTS_PER_HOUR)

    def when(self, slot: int) -> str:
        """A slot, as errors name it."""
        return f"{self.scenario.stamp(self.rows.start + slot)} (slot {slot})"
