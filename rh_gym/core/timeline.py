"""The slots of an episode, and the days on which one can begin."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from rh_gym.checks import InputError
from rh_gym.compiled import Floats, Ints, Seeds
from rh_gym.slots import DAY_S, SLOT_S, day_number
from rh_gym.stream import Purpose, uniforms


@dataclass(frozen=True, eq=False)
class Timeline:
    """Rows of time. A *window* is a run of ``slots`` rows from a local midnight, and has a number.

    :param slots: ``T``.
    :param local_s: when each row begins on the local clock, in seconds since 1970.
    :param firsts: the row of each window's slot 0.
    :param dated: whether those are real times. A controller's slots are only counted.
    """

    slots: int
    local_s: Ints
    firsts: Ints
    slot_s: int = SLOT_S
    dated: bool = True

    def __post_init__(self) -> None:
        self.firsts.flags.writeable = False  # policies are shown it

    @staticmethod
    def counted(slots: int) -> "Timeline":
        """One window of slots that have no dates."""
        return Timeline(slots, np.arange(slots) * SLOT_S, np.zeros(1, np.int64), dated=False)

    @property
    def per_day(self) -> int:
        """The slots in a day."""
        return DAY_S // self.slot_s

    @property
    def hour(self) -> int:
        """The slots that observations and averages count as an hour: even, and at least four."""
        return max(4, 2 * round(1800 / self.slot_s))

    @cached_property
    def day_fraction(self) -> Floats:
        """Each row's local time of day, in ``[0, 1)``."""
        fraction = self.local_s % DAY_S / DAY_S
        fraction.flags.writeable = False
        return fraction

    @property
    def first_days(self) -> Ints:
        """The local date on which each window begins, in days since 1970."""
        return self.local_s[self.firsts] // DAY_S

    def windows(self, seeds: Seeds) -> Ints:
        """The window that each seed picks."""
        if len(self.firsts) == 1:
            return np.zeros(len(seeds), np.int64)
        return (uniforms(seeds, Purpose.WINDOW, 1)[:, 0] * len(self.firsts)).astype(np.int64)

    def window_on(self, day: date | str) -> int:
        """The window that begins on a local date."""
        if not self.dated:
            raise InputError("a controller's episodes have no dates; choose one by its seed")
        days, wanted = self.first_days, day_number("date", day)
        if wanted not in days:
            first, last, missing = np.array([days[0], days[-1], wanted], "datetime64[D]")
            gaps = ", but for gaps in the forecasts" if first < missing < last else ""
            raise InputError(
                f"no episode of days={self.slots // self.per_day} begins on {missing}; "
                f"they begin from {first} to {last}{gaps}"
            )
        return int(days.searchsorted(wanted))


def midnights(local_s: Ints) -> Ints:
    """The rows that begin a local day."""
    # A new date, not 00:00, marks a day: some zones skip or repeat the hour after midnight.
    return np.flatnonzero(np.diff(local_s // DAY_S, prepend=(local_s[0] - 1) // DAY_S) > 0)


def whole_windows(local_s: Ints, slots: int, slot_s: int = SLOT_S) -> Ints:
    """The rows that begin a local day and have ``slots`` rows from there on."""
    firsts, per_day = midnights(local_s), DAY_S // slot_s
    room = len(local_s) - firsts
    if not (room >= slots).any():
        raise InputError(
            f"the scenario has too few days: {room.max(initial=0) // per_day} from its "
            f"first local midnight, and days={slots // per_day}; lower days or give more data"
        )
    return firsts[room >= slots]
