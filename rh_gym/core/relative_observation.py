"""The observations of a gain that is given as rows, whose news may have any unit and size.

A good decision weighs one gain against the others of its episode. So the amounts that the rich one
appends are shown as ``x / (|x| + λ)``, where ``λ`` is the news still expected, over the free starts
left and one more. Multiplying all news by a number changes none of them.
"""

from typing import Any

import numpy as np

from rh_gym.checks import InputError
from rh_gym.compiled import Floats, Ints, kernel
from rh_gym.core import observations
from rh_gym.core.observations import (
    EXPECTED_GAIN,
    GAIN_TO_COME,
    HIGH,
    HOUR,
    LOW,
    MINIMAL,
    RICH,
    SCALE,
    SURVIVES_ONE,
    SURVIVES_TWO,
    TIME_OF_DAY,
    Observation,
    ObservationKind,
)
from rh_gym.core.rules import FREE, LAST_START, SLOT, WINDOW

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
(
    _WORTH_NOW,
    _LOST,
    _LOST_AGAIN,
    _AFTER_AN_HOUR,
    _AFTER_TWO_HOURS,
    _NEXT_SLOT,
    _NEXT_HOUR,
    _NEXT_FOUR_HOURS,
    _NEXT_DAY,
    _FREE_STARTS,
    _WORTH_OF_A_START,
    _FIRST_SIGN,
) = range(len(RICH), len(RICH) + len(RELATIVE) + 1)
_LEAST_OF_USUAL, _VAST = np.float32(1 / 32), np.float32(1e30)

# The columns of a window's table, which the gain's signs follow. Amounts are in units of its scale.
_COLUMNS = tuple(map(np.uint64, range(9)))
_TIME, _SHARE_TO_COME, _SO_FAR, _TO_COME, _USUAL = _COLUMNS[:5]
_IN_A_SLOT, _IN_AN_HOUR, _IN_FOUR_HOURS, _IN_A_DAY = _COLUMNS[5:]


def parts_needed(hour: int) -> int:
    """How many parts of a contribution tell what survives two hours."""
    return 2 * hour + 1


def window_table(gain: Any, window: int) -> tuple[Observation, Floats]:
    """What the observation takes from the window alone: a table by slot, and the scale."""
    world, (scale, expected, given) = gain.world, gain.outlook(window)
    expected, given = np.asarray(expected, float), np.asarray(given, float)
    revisions = np.array([*gain.revisions(window)[: len(expected)], world.slots], np.int64)
    # Kernels do not check their indices.
    fits = expected.shape == (len(revisions) - 1, world.slots) and (np.diff(revisions) >= 0).all()
    if not fits or revisions[0] or given.ndim != 2 or len(given) != world.slots:
        raise InputError(
            f"the outlook of the gain {gain.name} needs expected[revision, slot] and "
            f"signs[slot, sign], for {world.slots} slots and for revisions in order from slot 0"
        )
    signs, named = np.zeros((world.slots, len(gain.signs))), min(len(gain.signs), given.shape[1])
    signs[:, :named] = given[:, :named]
    time = world.day_fraction[world.firsts[window] :][: world.slots]
    counts = max(world.budget, 1), world.timeline.hour
    return _table(time, revisions, expected / scale, signs, *counts), np.array([scale], float)


@kernel
def _table(
    time: Floats, revisions: Ints, expected: Floats, signs: Floats, budget: int, hour: int
) -> Observation:
    slots, so_far = len(time), 0.0
    table = np.zeros((slots, len(_COLUMNS) + signs.shape[1]), np.float32)
    after = np.zeros(slots + 24 * hour + 1)
    for j, sizes in enumerate(expected):
        for slot in range(slots - 2, revisions[j] - 1, -1):
            after[slot] = after[slot + 1] + sizes[slot + 1]
        for slot in range(revisions[j], revisions[j + 1]):
            so_far, row, to_come = so_far + sizes[slot], table[slot], after[slot]
            row[_TIME], row[_SO_FAR], row[_TO_COME] = time[slot], so_far, to_come
            row[_USUAL] = (so_far + to_come) / budget or 1.0
            row[_IN_A_SLOT] = to_come - after[slot + 1]
            row[_IN_AN_HOUR] = to_come - after[slot + hour]
            row[_IN_FOUR_HOURS] = to_come - after[slot + 4 * hour]
            if to_come > 0:
                row[_SHARE_TO_COME] = to_come / (so_far + to_come)
                row[_IN_A_DAY] = 1 - after[slot + 24 * hour] / to_come
            for sign in range(signs.shape[1]):
                row[len(_COLUMNS) + sign] = signs[slot, sign]
    return table


@kernel
def _fill(
    values: Observation,
    state: Ints,
    contributions: Floats,
    parts: Floats,
    _: Floats,
    rows: Ints,
    tables: Observation,
    scales: Floats,
    figures: Floats,
) -> None:
    """``parts`` are ``[episode, lead]``, and as many as :func:`parts_needed` or more."""
    observations.fill_common(values, state, contributions, scales, figures)
    count, low, high = len(rows), np.float32(figures[LOW]), np.float32(figures[HIGH])
    width, flat, hour = np.uint64(tables.shape[2]), tables.reshape(-1), int(figures[HOUR])
    now, last_slot, slot_size = np.empty(count, np.uint64), len(tables) - 1, tables[0].size
    usual, unit = values[_FREE_STARTS], values[_WORTH_OF_A_START]  # until those are known
    for i in range(count):
        now[i] = np.uint64(min(state[SLOT, i], last_slot) * slot_size) + np.uint64(rows[i]) * width
    for i in range(count):
        at = now[i]
        values[TIME_OF_DAY, i] = flat[at + _TIME]
        values[GAIN_TO_COME, i] = flat[at + _SHARE_TO_COME]
        values[_NEXT_SLOT, i], values[_NEXT_HOUR, i] = flat[at + _IN_A_SLOT], flat[at + _IN_AN_HOUR]
        values[_NEXT_FOUR_HOURS, i] = flat[at + _IN_FOUR_HOURS]
        values[_NEXT_DAY, i] = flat[at + _IN_A_DAY]
        usual[i], unit[i] = flat[at + _USUAL], flat[at + _TO_COME]
    for sign in range(tables.shape[2] - len(_COLUMNS)):
        signs = values[_FIRST_SIGN + sign]
        for i in range(count):
            signs[i] = flat[now[i] + np.uint64(len(_COLUMNS) + sign)]
    for i in range(count):
        slot, at = state[SLOT, i], now[i] + _SO_FAR
        since = min(slot, last_slot) - max(state[LAST_START, i], slot - 4 * hour)
        values[EXPECTED_GAIN, i] = min(flat[at] - flat[at - np.uint64(since * slot_size)], high)
    for i in range(count):
        values[_WORTH_NOW, i] = contributions[i] / scales[i]
    for i in range(count):
        own, per_scale, left, later = parts[i], 1 / scales[i], contributions[i], 0.0
        for pair in range(np.uint64(hour // 2)):
            lead = np.uint64(2 * pair)
            left -= own[lead] + own[lead + np.uint64(1)]
            later += own[lead + np.uint64(hour)] + own[lead + np.uint64(hour + 1)]
        values[_LOST, i], values[_LOST_AGAIN, i] = own[0] * per_scale, own[1] * per_scale
        values[_AFTER_AN_HOUR, i] = left * per_scale
        values[_AFTER_TWO_HOURS, i] = (left - later) * per_scale
        one = contributions[i] - own[0]
        values[SURVIVES_ONE, i] = one * per_scale
        values[SURVIVES_TWO, i] = (one - own[1]) * per_scale
    for value in (SURVIVES_ONE, SURVIVES_TWO):
        gains = values[value]
        for i in range(count):
            gains[i] = min(max(gains[i], low), high)
    for i in range(count):
        unit[i] = unit[i] / np.float32(np.int32(state[FREE, i] + 1)) + usual[i] * _LEAST_OF_USUAL
    for value in range(_WORTH_NOW, _NEXT_DAY):
        amounts = values[value]
        for i in range(count):
            amount = min(max(amounts[i], -_VAST), _VAST)
            amounts[i] = amount / (abs(amount) + unit[i])
    for i in range(count):
        unit[i] /= unit[i] + usual[i]
    for i in range(count):
        free = np.float32(np.int32(state[FREE, i]))
        usual[i] = free / (free + np.float32(4))


@kernel
def _minimal_step(
    out: Observation, parts: Floats, figures: Floats, rows: Floats, state: Ints, *counts: int
) -> float:
    total = observations.collect_one(parts, rows, state, counts)
    observations.minimal(out.reshape(1, -1), state, total, figures[SCALE:], figures)
    return total[0]


@kernel
def _rich_step(
    out: Observation,
    parts: Floats,
    figures: Floats,
    rows: Floats,
    state: Ints,
    table: Observation,
    *counts: int,
) -> float:
    total, own = observations.collect_one(parts, rows, state, counts), parts.reshape(1, -1)
    known = state, total, own, own, state[WINDOW], table
    _fill(out.reshape(-1, 1), *known, figures[SCALE:], figures)
    return total[0]


KINDS = {
    "minimal": ObservationKind(MINIMAL, window_table, _minimal_step),
    "relative": ObservationKind(RICH + RELATIVE, window_table, _rich_step, _fill),
}
