"""The rules of one episode, as plain numbers that can be stored with a policy."""

from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from rh_gym.compiled import Ints
from rh_gym.core.rules import free_starts, keeps_gap, thinned

Starts = tuple[int, ...]
"""A schedule: its starts in order, with the mandatory ones and without the initial plan."""


@dataclass(frozen=True)
class Terms:
    """:class:`rh_gym.core.rules.Rules` for one window. A ``budget`` of ``None`` is no limit."""

    slots: int
    budget: int | None
    mandatory: Starts
    min_gap: int
    start_cost: float

    @staticmethod
    def of(problem: Any, window: int | None = None) -> "Terms":
        """A window's terms; by default the :func:`usual_window`'s."""
        rules = problem.rules
        window = usual_window(problem) if window is None else window
        budget = int(rules.budget) if rules.limited else None
        mandatory = tuple(rules.mandatory(window).tolist())
        return Terms(int(rules.slots), budget, mandatory, rules.min_gap, float(rules.start_cost))

    @property
    def spare(self) -> int:
        """The most starts that an episode can choose freely."""
        most = (self.slots - 1) // self.min_gap
        return min(most, most if self.budget is None else self.budget) - len(self.mandatory)

    @property
    def mean_gap(self) -> float:
        """The slots from one start to the next, if all that are allowed are made."""
        return self.slots / (self.spare + len(self.mandatory) + 1)

    def next_mandatory(self, slot: int) -> int:
        """The first mandatory slot after ``slot``, or the episode's end."""
        place = bisect_right(self.mandatory, slot)
        return self.mandatory[place] if place < len(self.mandatory) else self.slots

    def allows(self, last: int, slot: int) -> bool:
        """Whether the start after one at ``last`` may be a free one at ``slot``, on any budget."""
        end = self.next_mandatory(last)
        return slot < end and keeps_gap(slot, last, end, self.slots, self.min_gap)

    def kept(self, wanted: Iterable[int], spare: int | None = None) -> Starts:
        """The schedule of asking for ``wanted``, with at most ``spare`` free starts."""
        return tuple(thinned(wanted, self.mandatory, self.slots, self.min_gap, spare))

    def clock(self, observations: np.ndarray) -> tuple[Ints, Ints]:
        """Each row's slot and free starts, from the two shares that begin every observation."""
        shares = observations[:, :2].astype(float)
        slots = np.rint(shares[:, 0] * self.slots).astype(np.int64)
        if self.budget is None:
            return slots, np.full(len(slots), self.slots)
        used = np.rint(shares[:, 1] * self.budget).astype(np.int64)
        ahead = len(self.mandatory) - np.searchsorted(self.mandatory, slots)
        return slots, free_starts(self.budget, used, ahead)


def usual_window(problem: Any) -> int:
    """A window with the commonest mandatory slots. A change of clocks moves those of a few."""
    table = problem.rules.mandatory_table
    _, windows, counts = np.unique(table, axis=0, return_index=True, return_counts=True)
    return int(windows[counts.argmax()])
