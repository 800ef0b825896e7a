"""The rich observation for news of any unit and size.

A good decision weighs one gain against the others of its episode. So the amounts that it appends
are shown as ``x / (|x| + λ)``, where ``λ`` is the news still expected, over the free starts left
and one more. Multiplying all news by a number changes none of them.
"""

import numpy as np
from numpy.typing import NDArray

from rh_gym.compiled import Floats, Ints, kernel
from rh_gym.core.rules import FREE, LAST_START, SLOT
from rh_gym.problem import Problem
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
_LEAST_OF_USUAL, _VAST = np.float32(1 / 32), np.float32(1e30)

# The columns of a window's table, which the gain's signs follow. Amounts are in units of its scale.
_COLUMNS = tuple(map(np.uint64, range(9)))
_TIME, _SHARE_TO_COME, _SO_FAR, _TO_COME, _USUAL = _COLUMNS[:5]
_NEXT_SLOT, _NEXT_HOUR, _NEXT_FOUR_HOURS, _NEXT_DAY = _COLUMNS[5:]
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
    table, after = (
        np.zeros((slots, len(_COLUMNS) + signs.shape[1]), np.float32),
        np.zeros(slots + 97),
    )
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
                row[len(_COLUMNS) + sign] = signs[slot, sign]
    return table


@kernel
def fill(
    values: NDArray[np.float32],
    state: Ints,
    contributions: Floats,
    parts: Floats,
    rows: Ints,
    tables: NDArray[np.float32],
    scales: Floats,
    fixed: Floats,
) -> None:
    """Write all of ``values[:, i]`` that depends on the news.

    :param parts: as ``[episode, lead]``.
    :param tables, scales: episode ``i`` has the table ``[:, rows[i]]`` and the scale ``[i]``.
    """
    count, low, high = len(rows), np.float32(fixed[3]), np.float32(fixed[4])
    width, flat = np.uint64(tables.shape[2]), tables.reshape(-1)
    now, last_slot, slot_size = np.empty(count, np.uint64), len(tables) - 1, tables[0].size
    for i in range(count):
        now[i] = np.uint64(min(state[SLOT, i], last_slot) * slot_size) + np.uint64(rows[i]) * width
    for i in range(count):
        at = now[i]
        values[3, i], values[7, i] = flat[at + _TIME], flat[at + _SHARE_TO_COME]
        values[15, i], values[16, i] = flat[at + _NEXT_SLOT], flat[at + _NEXT_HOUR]
        values[17, i], values[18, i] = flat[at + _NEXT_FOUR_HOURS], flat[at + _NEXT_DAY]
        values[19, i], values[20, i] = flat[at + _USUAL], flat[at + _TO_COME]
    for sign in range(tables.shape[2] - len(_COLUMNS)):
        signs = values[21 + sign]
        for i in range(count):
            signs[i] = flat[now[i] + np.uint64(len(_COLUMNS) + sign)]
    for i in range(count):
        since = min(state[SLOT, i], last_slot) - max(state[LAST_START, i], state[SLOT, i] - _RECENT)
        at = now[i] + _SO_FAR
        values[6, i] = min(flat[at] - flat[at - np.uint64(since * slot_size)], high)
    for i in range(count):
        values[2, i] = values[10, i] = contributions[i] / scales[i]
    for i in range(count):
        per_scale = 1 / scales[i]
        hour = contributions[i] - (parts[i, 0] + parts[i, 1]) - (parts[i, 2] + parts[i, 3])
        later = hour - ((parts[i, 4] + parts[i, 5]) + (parts[i, 6] + parts[i, 7]))
        values[11, i], values[12, i] = parts[i, 0] * per_scale, parts[i, 1] * per_scale
        values[13, i], values[14, i] = hour * per_scale, later * per_scale
        one = contributions[i] - parts[i, 0]
        values[8, i], values[9, i] = one * per_scale, (one - parts[i, 1]) * per_scale
    for column in (2, 8, 9):
        gains = values[column]
        for i in range(count):
            gains[i] = min(max(gains[i], low), high)
    usual, unit = values[19], values[20]
    for i in range(count):
        unit[i] = unit[i] / np.float32(np.int32(state[FREE, i] + 1)) + usual[i] * _LEAST_OF_USUAL
    for column in range(10, 18):
        amounts = values[column]
        for i in range(count):
            amount = min(max(amounts[i], -_VAST), _VAST)
            amounts[i] = amount / (abs(amount) + unit[i])
    for i in range(count):
        unit[i] /= unit[i] + usual[i]
    for i in range(count):
        free = np.float32(np.int32(state[FREE, i]))
        usual[i] = free / (free + np.float32(4))
