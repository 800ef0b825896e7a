"""The observations of a :class:`rh_gym.core.banded.BandedGain`, such as the paper's."""

from typing import Any

import numpy as np

from rh_gym.compiled import Floats, Ints, kernel, kernel_part
from rh_gym.core import contribution, observations
from rh_gym.core.observations import (
    EXPECTED_GAIN,
    GAIN_TO_COME,
    HIGH,
    LOW,
    MINIMAL,
    RICH,
    SCALE,
    SURVIVES_ONE,
    SURVIVES_TWO,
    TIME_OF_DAY,
    Observation,
    ObservationKind,
    scaled,
)
from rh_gym.core.paths import gain_band
from rh_gym.core.rules import LAST_START, SLOT, USED, WINDOW

_TIME, _SHARE_TO_COME, _BAND = range(3)  # the columns of a window's table


def window_table(gain: Any, window: int) -> tuple[Observation, Floats]:
    """The time of day, the share of the average gain still to come, and the band (18) of the gain
    that can expire."""
    world, average = gain.world, gain.average(window)
    to_come = np.cumsum(np.abs(average.rises[:0:-1]).sum(axis=1))[::-1]
    band = gain_band(np.ascontiguousarray(average.expiring))
    columns = [
        world.day_fraction[world.firsts[window] :][: world.slots],
        np.append(to_come, 0.0) / (to_come[0] or 1.0),
        np.clip(band / gain.scale, *gain.contribution_range),
    ]
    return np.column_stack(columns).astype(np.float32), np.array([gain.scale], float)


def _scale_alone(gain: Any, window: int) -> tuple[Observation, Floats]:
    return np.zeros((0, 0), np.float32), np.array([gain.scale], float)


@kernel_part
def fill_rich(
    values: Observation,
    state: Ints,
    contributions: Floats,
    parts: Floats,
    rows: Ints,
    tables: Observation,
    columns: int,
    scales: Floats,
    figures: Floats,
) -> None:
    """Write ``RICH``; the end of an episode is seen from its last slot.

    :param parts: as ``[lead, episode]``.
    :param columns: how many of the tables' columns are those of :func:`window_table`.
    """
    observations.fill_common(values, state, contributions, scales, figures)
    count, scale, low, high = len(contributions), scales[0], figures[LOW], figures[HIGH]
    leads, second = columns - _BAND, min(1, len(parts) - 1)
    for i in range(count):
        values[SURVIVES_ONE, i] = scaled(contributions[i] - parts[0, i], scale, low, high)
    for i in range(count):
        one = contributions[i] - parts[0, i]
        two = one - parts[second, i] if leads > 1 else one
        values[SURVIVES_TWO, i] = scaled(two, scale, low, high)
    for i in range(count):
        row, slot = np.uint64(rows[i]), np.uint64(min(state[SLOT, i], len(tables) - 1))
        age = np.uint64(_BAND - 1 + min(state[SLOT, i] - state[LAST_START, i], leads))
        values[TIME_OF_DAY, i] = tables[slot, row, _TIME]
        values[EXPECTED_GAIN, i] = tables[slot, row, age]
        values[GAIN_TO_COME, i] = tables[slot, row, _SHARE_TO_COME]


@kernel_part
def advance_one(parts: Floats, news: Floats, state: Ints, counts: tuple) -> tuple[Floats, Floats]:
    """:func:`rh_gym.core.contribution.advance` for one episode; gives the contribution and signs.

    :param news: the gain's ``table``.
    """
    observations.note_counts(state, counts)
    own, leads, total = news[state[SLOT, 0]].reshape(-1, 1), len(parts), np.empty(1)
    started = np.full(1, state[LAST_START, 0] == state[SLOT, 0] - 1)
    contribution.advance(parts.reshape(-1, 1), own[:leads], own[leads], started, total)
    return total, own[leads + 1 :]


@kernel
def every_state(news: Floats, leads: int, figures: Floats) -> tuple[Floats, Observation, Floats]:
    """One episode's contributions, minimal observations and parts, for each age of the last start.

    Each slot stands in for an episode of a batch. They are indexed ``[age − 1, slot]``, and the
    share of the budget is left at 0.
    """
    slots = len(news)
    totals, shown = np.zeros((leads, slots)), np.zeros((leads, slots, len(MINIMAL)), np.float32)
    parts, rises = np.zeros((leads, leads, slots)), np.zeros((leads, slots))
    state, scales = np.zeros((USED + 1, slots), np.int64), np.full(slots, figures[SCALE])
    no_carry, waited = np.zeros(slots), np.zeros(slots, np.bool_)
    for slot in range(1, slots):
        state[SLOT, slot] = slot
        for lead in range(leads):
            rises[lead, slot] = news[slot, lead]
    for age in range(leads):
        for lead in range(leads if age else 0):
            now, before = parts[age, lead, 1:], parts[age - 1, lead]
            for slot in range(slots - 1):
                now[slot] = before[slot]
        contribution.advance(parts[age], rises, no_carry, waited, totals[age])
        observations.minimal(shown[age], state, totals[age], scales, figures)
    return totals, shown, parts.transpose(0, 2, 1)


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
    fill_rich(values, state, contributions, parts, rows, tables, tables.shape[2], scales, figures)


@kernel
def _minimal_step(
    out: Observation, parts: Floats, figures: Floats, news: Floats, state: Ints, *counts: int
) -> float:
    total, _ = advance_one(parts, news, state, counts)
    observations.minimal(out.reshape(1, -1), state, total, figures[SCALE:], figures)
    return total[0]


@kernel
def _rich_step(
    out: Observation,
    parts: Floats,
    figures: Floats,
    news: Floats,
    state: Ints,
    table: Observation,
    *counts: int,
) -> float:
    total, signs = advance_one(parts, news, state, counts)
    known = state, total, parts.reshape(-1, 1), signs, state[WINDOW], table
    _fill(out.reshape(-1, 1), *known, figures[SCALE:], figures)
    return total[0]


KINDS = {
    "minimal": ObservationKind(MINIMAL, _scale_alone, _minimal_step),
    "paper": ObservationKind(RICH, window_table, _rich_step, _fill),
}
