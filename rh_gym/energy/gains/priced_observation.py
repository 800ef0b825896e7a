"""What the rich observation adds for the priced gain.

Prices differ tenfold between days, and a good decision does not: it weighs one gain against the
others of its episode. So each amount ``x`` in euros is shown as ``x / (|x| + λ)``, where ``λ`` is
about what one of the iterations left is worth.
"""

import numpy as np
from numpy.typing import NDArray

from rh_gym.compiled import Floats, Ints, kernel
from rh_gym.core.news import News
from rh_gym.core.rules import FREE, SLOT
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
_UNIT = 19  # the row of worth_of_an_iteration, which holds λ until the others are done
_LEAST_EUR = np.float32(1e-6)


def table(average: News) -> Floats:
    """``[t]``: what follows from a window's average news.

    Where news of size ``d`` comes at every slot, starts are best spaced as ``1 / √d``, and the
    worth of one more goes as ``(Σ √d / starts)²``. The first column is that sum, from ``t`` on.
    """
    news, mu = np.abs(average.expiring).sum(axis=1), average.carry.cumprod(dtype=np.float64)
    so_far, slots = np.cumsum(news), np.arange(len(news))
    coming = (so_far.take(slots + span, mode="clip") - so_far for span in (1, 4, 16))
    spacing = np.cumsum(np.sqrt(news[::-1]))[::-1]
    return np.column_stack([spacing, *coming, mu / ahead(mu, 17).max(axis=1)])


@kernel
def fill(
    values: NDArray[np.float32],
    state: Ints,
    contributions: Floats,
    parts: Floats,
    signs: Floats,
    rows: Ints,
    tables: NDArray[np.float32],
    scale: float,
) -> None:
    """Write ``PRICED`` to ``values[10:, i]``. Episode ``i`` has ``tables[:, rows[i]]``."""
    count, lasting = len(rows), len(parts) - 1
    for i in range(count):
        row, slot = np.uint64(rows[i]), np.uint64(min(state[SLOT, i], len(tables) - 1))
        values[14, i], values[15, i] = tables[slot, row, 1], tables[slot, row, 2]
        values[16, i], values[21, i] = tables[slot, row, 3], tables[slot, row, 4]
        values[_UNIT, i] = tables[slot, row, 0]
    for i in range(count):
        spacing = values[_UNIT, i] / np.float32(np.int32(state[FREE, i] + 1))
        values[_UNIT, i] = spacing * spacing * np.float32(0.125) + _LEAST_EUR
    for i in range(count):
        values[10, i] = _weighed(parts[0, i], values[_UNIT, i])
    for i in range(count):
        values[11, i] = _weighed(parts[1, i], values[_UNIT, i])
    for i in range(count):
        values[12, i] = _weighed(contributions[i] - parts[lasting, i], values[_UNIT, i])
    for i in range(count):
        values[13, i] = _weighed(parts[lasting, i], values[_UNIT, i])
    for column in range(14, 17):
        amounts = values[column]
        for i in range(count):
            amounts[i] = _weighed(amounts[i], values[_UNIT, i])
    for i in range(count):
        values[17, i] = _weighed(signs[EARLY_NEXT, i], values[_UNIT, i])
    for i in range(count):
        values[18, i] = _weighed(signs[DUE_SOON, i], values[_UNIT, i])
    for i in range(count):
        values[20, i] = signs[STILL_OUT, i]
    for i in range(count):
        values[_UNIT, i] /= values[_UNIT, i] + np.float32(scale / 16)


@kernel
def _weighed(amount: float, unit: np.float32) -> np.float32:
    return np.float32(amount) / (abs(np.float32(amount)) + unit)
