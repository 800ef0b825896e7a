"""When a start is allowed. Every environment, batch and live scheduler plays by these functions."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from rh_gym.checks import InputError
from rh_gym.compiled import Floats, Ints, shared_rule

# The rows of an array of whole numbers about each episode.
SLOT, USED, LAST_START, WINDOW, FREE, NEXT_MANDATORY = range(6)


@shared_rule
def free_starts(budget: Any, used: Any, mandatory_ahead: Any) -> Any:
    """The starts that are neither used nor reserved for mandatory slots, the current one's too."""
    return budget - used - mandatory_ahead


@shared_rule
def allowed(slot: Any, next_mandatory: Any, free: Any) -> tuple[Any, Any]:
    """Whether a slot may skip, and whether it may start: (2) and (3), as seen online."""
    return slot != next_mandatory, (slot == next_mandatory) | (free > 0)


def keeps_gap(slot: int, last_start: int, next_mandatory: int, slots: int, min_gap: int) -> bool:
    """Whether a free start is far enough from the last start, and from the next mandatory one."""
    return slot - last_start >= min_gap and (
        next_mandatory >= slots or next_mandatory - slot >= min_gap
    )


def thinned(
    wanted: Iterable[int],
    mandatory: Sequence[int],
    slots: int,
    min_gap: int,
    spare: int | None = None,
) -> list[int]:
    """The mandatory slots, and the first ``spare`` of the ``wanted`` ones that keep ``min_gap``."""
    made, marks, left = [0], [slots, *mandatory[::-1]], slots if spare is None else spare
    for slot in sorted({*wanted, *mandatory}):
        if slot == marks[-1] < slots:
            made.append(marks.pop())
        elif left > 0 and slot < slots and keeps_gap(slot, made[-1], marks[-1], slots, min_gap):
            made.append(slot)
            left -= 1
    return made[1:]


@shared_rule
def starts(wanted: Any, may_skip: Any, may_start: Any) -> Any:
    """Whether an iteration starts; a forbidden action is overruled."""
    return may_start & (wanted >= may_skip)


@dataclass(frozen=True, eq=False)
class Rules:
    """The limits on an episode's starts, checked to hold together.

    :param budget: ``k``. Where it is not ``limited``, that is a start at every slot.
    :param mandatory_table: each window's mandatory slots, filled up with ``slots`` as an end mark.
    :param min_gap: the fewest slots from one start to the next, the initial plan included.
    :param start_cost: what every start but the initial plan costs.
    """

    slots: int
    budget: int
    mandatory_table: Ints
    limited: bool = True
    min_gap: int = 1
    start_cost: float = 0.0

    def __post_init__(self) -> None:
        table = self.mandatory_table
        table.flags.writeable = False  # policies are shown it
        if self.free_starts.min() < 0:
            raise InputError(
                f"the budget of {self.budget} iterations is below the {table.shape[1] - 1} "
                "mandatory slots; allow more iterations or name fewer mandatory slots"
            )
        gaps = np.diff(table, prepend=0)
        if (close := (gaps < self.min_gap) & (table < self.slots)).any():
            slot, before = table[close][0], (table - gaps)[close][0]
            other = f"the mandatory slot {before}" if before else "the initial plan at slot 0"
            raise InputError(
                f"the mandatory slot {slot} is closer to {other} than min_gap={self.min_gap} "
                "allows; move it, or lower min_gap"
            )

    @cached_property
    def free_starts(self) -> Ints:
        """Each window's budget, less its mandatory slots."""
        free = self.free(np.arange(len(self.mandatory_table)), 0, 0)
        free.flags.writeable = False
        return free

    def mandatory(self, window: int) -> Ints:
        """A window's mandatory slots."""
        return self.mandatory_table[window, : self.budget - self.free_starts[window]]

    def free(self, windows: Any, slots: Any, used: Any) -> Any:
        """:func:`free_starts` of episodes that are about to decide ``slots``."""
        marks = self.mandatory_table[windows]
        ahead = (np.asarray(slots)[..., None] <= marks) & (marks < self.slots)
        return free_starts(self.budget, used, ahead.sum(axis=-1))

    def spaced(self, window: int, wanted: Iterable[int]) -> list[int]:
        """The mandatory slots and those of ``wanted`` that keep ``min_gap``, on any budget."""
        return thinned(wanted, self.mandatory(window).tolist(), self.slots, self.min_gap)

    def net(self, band: Floats) -> Floats:
        """A band of gains less ``start_cost``, in which no path takes a start that is too soon."""
        if self.min_gap == 1 and not self.start_cost:
            return band
        missing = max(min(self.min_gap, self.slots) - band.shape[1], 0)
        band = np.pad(band, ((0, 0), (0, missing)), "edge") - self.start_cost
        band[:, : self.min_gap - 1] = -2 * self.slots * (np.abs(band).max() or 1.0)
        return band
