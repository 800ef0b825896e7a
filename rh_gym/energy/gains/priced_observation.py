"""What the rich observation adds for the priced gain.

Prices differ tenfold between days, and a good decision does not: it weighs one gain against the
others of its episode. So each amount ``x`` in euros is shown as ``x / (|x| + λ)``, where ``λ`` is
about what one of the iterations left is worth.
"""

from typing import Any

import numpy as np

from rh_gym.compiled import Floats, Ints, kernel, kernel_part
from rh_gym.core import banded_observation
from rh_gym.core.observations import RICH, SCALE, Observation, ObservationKind
from rh_gym.core.rules import FREE, SLOT, WINDOW
from rh_gym.energy.forecasts.protocol import ahead
from rh_gym.energy.gains.returns import DUE_SOON, EARLY_NEXT, STILL_OUT

PRICED = (
    "lost_by_waiting",
    "lost_by_waiting_again",
    "expiring",
    "lasting",
    "next_slot",
    "next_hour",
    "next_four_hours",
    "returns_next",
    "returns_soon",
    "worth_of_an_iteration",
    "returns_due",
    "charge_worth",
)
(
    _LOST,
    _LOST_AGAIN,
    _EXPIRING,
    _LASTING,
    _NEXT_SLOT,
    _NEXT_HOUR,
    _NEXT_FOUR_HOURS,
    _RETURNS_NEXT,
    _RETURNS_SOON,
    _UNIT,  # which holds λ until the others are done
    _RETURNS_DUE,
    _CHARGE_WORTH,
) = range(len(RICH), len(RICH) + len(PRICED))
_LEAST_EUR = np.float32(1e-6)

# The columns that it adds to a window's table.
_ADDED = 5
_SPACING, _IN_A_SLOT, _IN_AN_HOUR, _IN_FOUR_HOURS, _WORTH = range(_ADDED)


def _window_table(gain: Any, window: int) -> tuple[Observation, Floats]:
    """The paper's table, and what else follows from a window's average news.

    Where news of size ``d`` comes at every slot, starts are best spaced as ``1 / √d``, and the
    worth of one more goes as ``(Σ √d / starts)²``. The first new column is that sum, from ``t`` on.
    """
    (table, scale), average = banded_observation.window_table(gain, window), gain.average(window)
    news, mu = np.abs(average.expiring).sum(axis=1), average.carry.cumprod(dtype=np.float64)
    so_far, slots = np.cumsum(news), np.arange(len(news))
    coming = (so_far.take(slots + span, mode="clip") - so_far for span in (1, 4, 16))
    spacing = np.cumsum(np.sqrt(news[::-1]))[::-1]
    columns = [table, spacing, *coming, mu / ahead(mu, 17).max(axis=1)]
    return np.column_stack(columns).astype(np.float32), scale


@kernel
def _fill(
    values: Observation,
    state: Ints,
    contributions: Floats,
    parts: Floats,
    signs: Floats,
    rows: Ints,
    tables: Observation,
    scales: Floats,
    figures: Floats,
) -> None:
    count, lasting, first = len(rows), len(parts) - 1, tables.shape[2] - _ADDED
    known = state, contributions, parts, rows, tables, first
    banded_observation.fill_rich(values, *known, scales, figures)
    unit, own = values[_UNIT], tables[:, :, first:]
    for i in range(count):
        row, slot = np.uint64(rows[i]), np.uint64(min(state[SLOT, i], len(tables) - 1))
        values[_NEXT_SLOT, i] = own[slot, row, _IN_A_SLOT]
        values[_NEXT_HOUR, i] = own[slot, row, _IN_AN_HOUR]
        values[_NEXT_FOUR_HOURS, i] = own[slot, row, _IN_FOUR_HOURS]
        values[_CHARGE_WORTH, i], unit[i] = own[slot, row, _WORTH], own[slot, row, _SPACING]
    for i in range(count):
        spacing = unit[i] / np.float32(np.int32(state[FREE, i] + 1))
        unit[i] = spacing * spacing * np.float32(0.125) + _LEAST_EUR
    for i in range(count):
        values[_LOST, i] = _weighed(parts[0, i], unit[i])
    for i in range(count):
        values[_LOST_AGAIN, i] = _weighed(parts[1, i], unit[i])
    for i in range(count):
        values[_EXPIRING, i] = _weighed(contributions[i] - parts[lasting, i], unit[i])
    for i in range(count):
        values[_LASTING, i] = _weighed(parts[lasting, i], unit[i])
    for value in range(_NEXT_SLOT, _NEXT_FOUR_HOURS + 1):
        amounts = values[value]
        for i in range(count):
            amounts[i] = _weighed(amounts[i], unit[i])
    for i in range(count):
        values[_RETURNS_NEXT, i] = _weighed(signs[EARLY_NEXT, i], unit[i])
    for i in range(count):
        values[_RETURNS_SOON, i] = _weighed(signs[DUE_SOON, i], unit[i])
    for i in range(count):
        values[_RETURNS_DUE, i] = signs[STILL_OUT, i]
    usual = np.float32(scales[0] / 16)
    for i in range(count):
        unit[i] /= unit[i] + usual


@kernel_part
def _weighed(amount: float, unit: np.float32) -> np.float32:
    return np.float32(amount) / (abs(np.float32(amount)) + unit)


@kernel
def _step(
    out: Observation,
    parts: Floats,
    figures: Floats,
    news: Floats,
    state: Ints,
    table: Observation,
    *counts: int,
) -> float:
    total, signs = banded_observation.advance_one(parts, news, state, counts)
    known = state, total, parts.reshape(-1, 1), signs, state[WINDOW], table
    _fill(out.reshape(-1, 1), *known, figures[SCALE:], figures)
    return total[0]


KIND = ObservationKind(RICH + PRICED, _window_table, _step, _fill)
