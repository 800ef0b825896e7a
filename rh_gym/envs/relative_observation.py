"""The rich observation for news of any unit and size.

A good decision weighs one gain against the others of its episode. So the amounts that it appends
are shown as ``x / (|x| + λ)``, where ``λ`` is the news still expected, over the free starts left
and one more. Multiplying all news by a number changes none of them.
"""

import numpy as np
from numpy.typing import NDArray

from rh_gym.compiled import Floats, Ints, kernel
from rh_gym.problem import Problem
from rh_gym.problem.rules import FREE, LAST_START, NEXT_MANDATORY, SLOT, USED
from rh_gym.slots import SLOTS_PER_DAY, SLOTS_PER_HOUR

RELATIVE = (
    "worth_now",
    "lost_by_waiting",
    "lost_by_waiting_again",
    "survives_an_hour",
    "survives_two_hours",
    "next_slot",
    "next_hour",
    "next_four_hours",
    "next_day",
    "free_starts",
    "worth_of_a_start",
)
_SIZE = len(RELATIVE)

# The columns of a window's table; amounts are in units of its scale.
(
    _TIME,
    _SHARE_TO_COME,
    _SO_FAR,
    _TO_COME,
    _USUAL,
    _NEXT_SLOT,
    _NEXT_HOUR,
    _NEXT_FOUR_HOURS,
    _NEXT_DAY,
    _SIGNS,
) = range(10)
_RECENT = 4 * SLOTS_PER_HOUR


def outlook(problem: Problem, window: int) -> tuple[NDArray[np.float32], Floats]:
    """What the observation takes from the window alone: a table by slot, and the scale."""
    gain, first = problem.gain, problem.firsts[window]
    scale, expected, signs = gain.outlook(window)
    time = problem.day_fraction[first : first + problem.slots]
    revisions = np.array([*gain.revisions(window)[: len(expected)], problem.slots])
    return _table(time, revisions, expected / scale, signs, problem.budget), np.array([scale])


@kernel
def _table(
    time: Floats, revisions: Ints, expected: Floats, signs: Floats, budget: int
) -> NDArray[np.float32]:
    slots, so_far = len(time), 0.0
    table, after = np.zeros((slots, _SIGNS + signs.shape[1]), np.float32), np.zeros(slots + 97)
    for j, sizes in enumerate(expected):
        for slot in range(slots - 2, revisions[j] - 1, -1):
            after[slot] = after[slot + 1] + sizes[slot + 1]
        for slot in range(revisions[j], revisions[j + 1]):
            so_far, row, to_come = so_far + sizes[slot], table[slot], after[slot]
            row[_TIME], row[_SO_FAR], row[_TO_COME] = time[slot], so_far, to_come
            row[_USUAL] = (so_far + to_come) / budget or 1.0
            row[_NEXT_SLOT], row[_NEXT_HOUR] = to_come - after[slot + 1], to_come - after[slot + 4]
            row[_NEXT_FOUR_HOURS] = to_come - after[slot + _RECENT]
            if to_come > 0:
                row[_SHARE_TO_COME] = to_come / (so_far + to_come)
                row[_NEXT_DAY] = 1 - after[slot + SLOTS_PER_DAY] / to_come
            for sign in range(signs.shape[1]):
                row[_SIGNS + sign] = signs[slot, sign]
    return table


@kernel
def fill(
    out: NDArray[np.float32],
    state: Ints,
    contributions: Floats,
    parts: Floats,
    rows: Ints,
    tables: NDArray[np.float32],
    scales: Floats,
    fixed: Floats,
) -> None:
    """Write whole rich observations. Episode ``i`` has the :func:`outlook` at ``[:, rows[i]]``."""
    end, budget, low, high = fixed[0], fixed[1], fixed[3], fixed[4]
    for i in range(len(rows)):
        slot, last, free = state[SLOT, i], state[LAST_START, i], np.float32(state[FREE, i])
        now, row = np.uint64(min(slot, len(tables) - 1)), np.uint64(rows[i])
        scale, contribution = scales[0, row], contributions[i]
        one = contribution - parts[0, i]
        two = one - parts[1, i]
        hour = two - (parts[2, i] + parts[3, i])
        later = hour - ((parts[4, i] + parts[5, i]) + (parts[6, i] + parts[7, i]))
        before = tables[np.uint64(max(last, slot - _RECENT)), row, _SO_FAR]
        out[i, 0], out[i, 1] = slot / end, state[USED, i] / budget
        out[i, 2], out[i, 3] = min(max(contribution / scale, low), high), tables[now, row, _TIME]
        out[i, 4] = min((slot - last) / _RECENT, 1.0)
        out[i, 5] = min((state[NEXT_MANDATORY, i] - slot) / SLOTS_PER_DAY, 1.0)
        out[i, 6] = min(tables[now, row, _SO_FAR] - before, high)
        out[i, 7] = tables[now, row, _SHARE_TO_COME]
        out[i, 8], out[i, 9] = min(max(one / scale, low), high), min(max(two / scale, low), high)
        usual = tables[now, row, _USUAL]
        unit = tables[now, row, _TO_COME] / (free + np.float32(1)) + usual * np.float32(1 / 32)
        for j, amount in enumerate((contribution, parts[0, i], parts[1, i], hour, later)):
            out[i, 10 + j] = amount / (abs(amount) + unit * scale)
        for j in range(3):
            coming = tables[now, row, _NEXT_SLOT + j]
            out[i, 15 + j] = coming / (coming + unit)
        out[i, 18], out[i, 19] = tables[now, row, _NEXT_DAY], free / (free + np.float32(4))
        out[i, 20] = unit / (unit + usual)
        for j in range(tables.shape[2] - _SIGNS):
            out[i, np.uint64(10 + _SIZE + j)] = tables[now, row, np.uint64(_SIGNS + j)]
