"""The rules of a slot. The single and the vector environment both play by these."""

from typing import Any

from rh_gym.compiled import Bools, Floats, kernel, shared_rule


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
def advance(parts: Floats, rises: Floats, started: bool) -> float:
    """Move on one slot, and return its contribution ``c̃`` (19), (20).

    ``parts[h]`` is what the slot ``h`` ahead adds to ``c̃``. A start collects all parts; otherwise
    only the part of the slot now ending is lost.
    """
    last = len(parts) - 1
    contribution = 0.0
    for lead in range(last):
        parts[lead] = rises[lead] + (0.0 if started else parts[lead + 1])
        contribution += parts[lead]
    parts[last] = rises[last]
    return contribution + parts[last]


@kernel
def advance_all(parts: Floats, rises: Floats, started: Bools, contributions: Floats) -> None:
    """:func:`advance` for arrays of ``[lead, episode]``, a layout that compiles to SIMD."""
    contributions[:] = 0.0
    last = len(parts) - 1
    for lead in range(last + 1):
        row, news, carried = parts[lead], rises[lead], parts[min(lead + 1, last)]
        for i in range(len(started)):
            kept = carried[i]
            row[i] = news[i] + (0.0 if started[i] | (lead == last) else kept)
        for i in range(len(started)):
            contributions[i] += row[i]
