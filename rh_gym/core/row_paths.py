"""The longest path of rows of news, without a band: for rows that live long, or for ever.

Going back from the end, we keep the candidates for the next start after the slot in hand. A row
adds its value to every candidate before its expiry. So two neighbouring candidates can only be
told apart by a row that expires between them, and once no such row is left the worse one is
dropped. Rows that never expire tell none apart, and cost nothing.
"""

import numpy as np

from rh_gym.compiled import Bools, Floats, Ints, kernel, kernel_part
from rh_gym.core.paths import TIE, Schedule, check_table_size, flags

Columns = tuple[Ints, Ints, Floats]
"""An episode's ``known``, in order and from slot 1 on, ``expires`` and ``value``."""

MOST_BAND_CELLS = 2**17
"""A band of up to so many slots times leads is quicker to solve as it is."""


def row_path(
    columns: Columns, slots: int, k: int, mandatory: Ints, start_cost: float = 0.0
) -> Schedule:
    """What :func:`rh_gym.core.paths.banded_path` finds on the band of these rows.

    It takes ``O(L·T·k)``, where rows that are alive together expire at ``L`` different slots.
    """
    check_table_size(slots, k)
    known, expires, value = columns[0], columns[1], np.ascontiguousarray(columns[2])
    is_mandatory, free = flags(mandatory, slots), k - len(mandatory)
    following = _next_starts(known, expires, value, is_mandatory, free, float(start_cost))
    starts = [0]
    while start := int(following[starts[-1], free]):
        starts.append(start)
        free -= not is_mandatory[start]
    taker = np.searchsorted(starts, known)  # the first start that knows each row
    in_time = np.append(starts, slots)[taker] < expires
    gains = np.bincount(taker, value * in_time, len(starts))[1 : len(starts)] - start_cost
    return Schedule(tuple(starts[1:]), tuple(gains.tolist()))


@kernel
def _next_starts(
    known: Ints, expires: Ints, value: Floats, is_mandatory: Bools, free: int, start_cost: float
) -> Ints:
    """``[s, r]``: the best next start after one at ``s``, with ``r`` free starts; 0 for none."""
    slots = len(is_mandatory)
    first_known = np.full(slots + 1, slots)
    for row in range(len(known) - 1, -1, -1):
        first_known[expires[row]] = known[row]
    alive = np.zeros(slots + 1, np.int64)
    for end in range(1, slots):
        if first_known[end] < end:
            alive[first_known[end]] += 1
            alive[end] -= 1
    size = alive.cumsum().max() + 3
    # A stack of runs of candidates, the latest run first. Each has the slot before which it ends,
    # and for each r its own best candidate, and the best of it and all later runs.
    ends, own, best = (
        np.zeros(size, np.int64),
        np.empty((size, free + 1)),
        np.empty((size, free + 1)),
    )
    own_at, best_at = np.zeros((size, free + 1), np.int64), np.zeros((size, free + 1), np.int64)
    following, fresh = np.zeros((slots, free + 1), np.int64), np.zeros(free + 1)
    added, count, row = np.zeros(slots + 1), 1, len(known) - 1
    ends[0], own[0], best[0] = slots + 1, 0.0, 0.0  # no further start, to which no row adds
    for slot in range(slots - 1, 0, -1):
        count = 0 if is_mandatory[slot] else count
        ends[count], own[count, 0], own_at[count] = slot + 1, -np.inf, slot
        spent = 0 if is_mandatory[slot] else 1
        for r in range(spent, free + 1):
            own[count, r] = fresh[r - spent] - start_cost
        count, reach, beyond = count + 1, slot + 1, 0.0
        while row >= 0 and known[row] == slot:
            if expires[row] > ends[0]:  # it outlasts the next mandatory slot
                beyond += value[row]
            else:
                added[expires[row]] += value[row]
            reach, row = max(reach, expires[row]), row - 1
        first = count - 1
        while first and ends[first - 1] <= reach:
            first -= 1
        kept, gain = first, beyond
        for run in range(first, count):
            gain, added[ends[run]] = gain + added[ends[run]], 0.0
            if kept and first_known[ends[run]] >= slot and ends[kept - 1] <= slots:
                kept -= 1
                _better(
                    own[kept], own_at[kept], own[run], own_at[run], gain, own[kept], own_at[kept]
                )
            else:
                ends[kept] = ends[run]
                for r in range(free + 1):
                    own[kept, r], own_at[kept, r] = own[run, r] + gain, own_at[run, r]
            later = max(kept - 1, 0)
            if kept == 0:
                best[0], best_at[0] = own[0], own_at[0]
            _better(
                best[later], best_at[later], own[kept], own_at[kept], 0.0, best[kept], best_at[kept]
            )
            kept += 1
        count = kept
        for r in range(free + 1):
            fresh[r], following[slot - 1, r] = best[count - 1, r], best_at[count - 1, r]
    return following


@kernel_part
def _better(
    later: Floats,
    later_at: Ints,
    sooner: Floats,
    sooner_at: Ints,
    gain: float,
    out: Floats,
    out_at: Ints,
) -> None:
    """For each ``r`` the better of two candidates, with ``gain`` for the sooner. A tie waits."""
    for r in range(len(out)):
        one, other = later[r], sooner[r] + gain
        wins = other - TIE * abs(other) > one
        out_at[r] = sooner_at[r] if wins else later_at[r]
        out[r] = other if wins else one
