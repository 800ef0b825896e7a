"""The rules of a slot. The single and the vector environment both play by these."""

from typing import Any

import numpy as np

from rh_gym.compiled import Bools, Floats, Ints, kernel, kernel_part, shared_rule
from rh_gym.core.rows import EXPIRES, KNOWN, VALUE

# The rows of an array of whole numbers about each episode.
SLOT, USED, LAST_START, WINDOW, FREE, NEXT_MANDATORY = range(6)


@shared_rule
def allowed(slot: Any, next_mandatory: Any, free: Any) -> tuple[Any, Any]:
    """Whether a slot may skip, and whether it may start: (2) and (3), as seen online.

    :param free: the budget, less the iterations used and those reserved for mandatory slots ahead.
    """
    return slot != next_mandatory, (slot == next_mandatory) | (free > 0)


@shared_rule
def starts(wanted: Any, may_skip: Any, may_start: Any) -> Any:
    """Whether an iteration starts; a forbidden action is overruled."""
    return may_start & (wanted >= may_skip)


@kernel
def advance(parts: Floats, rises: Floats, carry: float, started: bool) -> float:
    """Move on one slot, and return its contribution ``c̃`` (19), (20).

    ``parts[h]`` is what the slot ``h`` ahead adds to ``c̃``. A start collects all parts; otherwise
    only the part of the slot now ending is lost. With a ``carry`` the last part stays in its
    place, and is revalued; see :class:`rh_gym.core.news.News`.
    """
    last = len(parts) - 1
    expiring, contribution = last + (carry == 0), 0.0
    for lead in range(last):
        parts[lead] = rises[lead] + (0.0 if started or lead + 1 == expiring else parts[lead + 1])
        contribution += parts[lead]
    parts[last] = rises[last] + (0.0 if started else carry * parts[last])
    return contribution + parts[last]


@kernel
def advance_all(
    parts: Floats, rises: Floats, carry: Floats, started: Bools, contributions: Floats
) -> None:
    """:func:`advance` for arrays of ``[lead, episode]``, a layout that compiles to SIMD."""
    count, last = len(started), len(parts) - 1
    for i in range(count):
        contributions[i] = 0.0
    for lead in range(last - (carry[0] != 0)):
        _add_kept(parts[lead], rises[lead], parts[lead + 1], started, contributions)
    kept = np.zeros(count)  # nothing moves into the farthest lead
    if carry[0]:
        if last:
            _add_kept(parts[last - 1], rises[last - 1], kept, started, contributions)
        for i in range(count):
            kept[i] = carry[i] * parts[last, i]
    _add_kept(parts[last], rises[last], kept, started, contributions)


@kernel_part
def _add_kept(part: Floats, rise: Floats, kept: Floats, started: Bools, totals: Floats) -> None:
    """Apart from its caller's loop over rows of one array, in which it would not be SIMD."""
    for i in range(len(part)):
        earlier = kept[i]
        part[i] = value = rise[i] + (0.0 if started[i] else earlier)
        totals[i] += value


@kernel
def collect(
    parts: Floats, contributions: Floats, rows: Floats, next_rows: Ints, state: Ints
) -> None:
    """Write what a start at each episode's slot collects after its last, and ``parts[i]``.

    :param rows: the table of :class:`rh_gym.core.rows.EpisodeRows`.
    :param next_rows: each episode's first row that may be left to collect. They are moved on.
    """
    slots, last = state[SLOT], state[LAST_START]
    flat, most, one = parts.reshape(-1), parts.shape[1] - 1.0, np.uint64(1)
    for i in range(len(flat)):
        flat[i] = 0.0
    for i in range(len(slots)):
        row, now, then, total = np.uint64(next_rows[i]), float(slots[i]), float(last[i]), 0.0
        while (rows[row, KNOWN] <= then) | (rows[row, EXPIRES] <= now):
            row += one
        next_rows[i] = row
        while rows[row, KNOWN] <= now:
            lead = rows[row, EXPIRES] - now - 1
            value = rows[row, VALUE] * np.float64(lead >= 0)
            parts[i, np.uint32(min(max(lead, 0.0), most))] += value
            row, total = row + one, total + value
        contributions[i] = total
