"""The local days of an episode, and the deadlines that follow from them."""

import numpy as np

from rh_gym.compiled import Floats, Ints
from rh_gym.slots import DAY_S, SLOT_S, SLOTS_PER_DAY, SLOTS_PER_HOUR
from rh_gym.world.windows import World

GATE_HOUR = 12
"""When tomorrow's day-ahead volumes are submitted."""


class Clock:
    """One window's calendar. A day may have 23 or 25 hours, and the last may be cut short.

    :ivar midnights: each day's first slot, followed by the end of the last day.
    """

    def __init__(self, problem: World, window: int) -> None:
        self.slots = problem.slots
        self._scenario, self._first = problem.scenario, int(problem.firsts[window])
        self._mandatory = problem.mandatory_table[window]
        rows = slice(self._first, self._first + self.slots)
        local_s = self._scenario.utc_s[rows] + self._scenario.offset_s[rows]
        # An hour that the clock repeats counts the first time only.
        self._elapsed_s = np.maximum.accumulate(local_s - local_s[0] // DAY_S * DAY_S)
        self.days = int(self._elapsed_s[-1] // DAY_S) + 1
        self.midnights = self.slot_at(np.arange(self.days + 1), 0)
        self._gates = self.slot_at(np.arange(self.days), GATE_HOUR)

    def slot_at(self, day: Ints, hour: Floats | float) -> Ints:
        """The first slot from a local time on; past the episode's end the count carries on."""
        time_s = day * DAY_S + np.round(np.multiply(hour, 3600)).astype(np.int64)
        beyond = np.maximum((time_s - self._elapsed_s[-1] - 1) // SLOT_S, 0)
        return np.searchsorted(self._elapsed_s, time_s) + beyond

    def quarters(self) -> Ints:
        """``[day, q]``: the slot of each quarter-hour from 0:00 to 24:00, for one day to spare."""
        days = np.arange(self.slots // SLOTS_PER_DAY + 1)[:, None]
        return self.slot_at(days, np.arange(SLOTS_PER_DAY + 1) / SLOTS_PER_HOUR)

    def last_midnight(self, slot: int) -> int:
        """The first slot of the day that ``slot`` is in."""
        return int(self.midnights[np.searchsorted(self.midnights, slot, "right") - 1])

    def next_mandatory(self, slot: int) -> int:
        """The slot by which a plan made at ``slot`` is sure to be replaced, or the end."""
        return int(self._mandatory[np.searchsorted(self._mandatory, slot, "right")])

    def submitted_until(self, slot: int) -> int:
        """The first slot whose day-ahead volume an iteration at ``slot`` may still choose."""
        return self._end_of_day(int(np.searchsorted(self._gates, slot))) if slot else 0

    def horizon(self, slot: int) -> int:
        """Where a plan made at ``slot`` ends: past tomorrow and every volume that it may fix."""
        tomorrow = int(np.searchsorted(self.midnights, slot, "right"))
        return max(self._end_of_day(tomorrow), self.submitted_until(self.next_mandatory(slot)))

    def longest_plan_hours(self) -> int:
        """The most hours from the last midnight to the horizon."""
        slots = np.append(self.midnights[:-1], self._mandatory[:-1]).tolist()
        longest = max(self.horizon(slot) - self.last_midnight(slot) for slot in slots)
        return -(-longest // SLOTS_PER_HOUR)

    def when(self, slot: int) -> str:
        """A slot, as errors name it."""
        return f"{self._scenario.stamp(self._first + slot)} (slot {slot})"

    def _end_of_day(self, day: int) -> int:
        end = int(self.midnights[min(day + 1, self.days)])
        # Volumes are hourly, even where the clock changes by half an hour.
        return min(end + -end % SLOTS_PER_HOUR, self.slots)
