"""What the rich observation adds for the priced gain.

Prices differ tenfold between days, and a good decision does not: it weighs one gain against the
others of its episode. So each amount ``x`` in euros is shown as ``x / (|x| + λ)``, where ``λ`` is
about what one of the iterations left is worth.
"""

import numpy as np
from numpy.typing import NDArray

from rh_gym.compiled import Floats, Ints, kernel
from rh_gym.gains.news import News
from rh_gym.gains.returns import DUE_SOON, EARLY_NEXT, STILL_OUT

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
_SIZE = len(PRICED)
_AMOUNTS = 9  # the first so many are weighed against λ
_LEAST_EUR = np.float32(1e-6)


def table(average: News) -> Floats:
    """``[t]``: what follows from a window's average news.

    Where news of size ``d`` comes at every slot, starts are best spaced as ``1 / √d``, and the
    worth of one more goes as ``(Σ √d / starts)²``. The first column is that sum, from ``t`` on.
    """
    return _table(np.abs(average.expiring).sum(axis=1), average.carry)


@kernel
def _table(news: Floats, carry: Floats) -> Floats:
    values, so_far, mu = np.empty((len(news), 5)), np.cumsum(news), np.cumprod(carry)
    values[::-1, 0] = np.cumsum(np.sqrt(news[::-1]))
    for slot in range(len(news)):
        for column, span in enumerate((1, 4, 16)):
            values[slot, 1 + column] = so_far[min(slot + span, len(news) - 1)] - so_far[slot]
        values[slot, 4] = mu[slot] / mu[slot : slot + 17].max()
    return values


@kernel
def fill(
    out: NDArray[np.float32],
    first: int,
    slots: Ints,
    free: Ints,
    contributions: Floats,
    parts: Floats,
    signs: Floats,
    rows: Ints,
    tables: NDArray[np.float32],
    scale: float,
) -> None:
    """Write ``PRICED`` to ``out[:, first:]``. Episode ``i`` has ``tables[:, rows[i]]``."""
    count = len(slots)
    # Rows a power of two apart would push each other out of the processor's cache.
    values, unit = np.empty((_SIZE, count + 16), np.float32), np.empty(count, np.float32)
    for i in range(count):
        row, slot = np.uint64(rows[i]), np.uint64(min(slots[i], len(tables) - 1))
        unit[i], values[11, i] = tables[slot, row, 0], tables[slot, row, 4]
        values[4, i], values[5, i] = tables[slot, row, 1], tables[slot, row, 2]
        values[6, i] = tables[slot, row, 3]
    second, lasting = parts[1], parts[-1]
    for i in range(count):
        values[0, i], values[1, i] = parts[0, i], second[i]
    for i in range(count):
        values[2, i], values[3, i] = contributions[i] - lasting[i], lasting[i]
    for column, sign in ((7, EARLY_NEXT), (8, DUE_SOON), (10, STILL_OUT)):
        to, source = values[column], signs[sign]
        for i in range(count):
            to[i] = source[i]
    for i in range(count):
        spacing = unit[i] / np.float32(np.int32(free[i] + 1))
        unit[i] = spacing * spacing * np.float32(0.125) + _LEAST_EUR
        values[9, i] = unit[i] / (unit[i] + np.float32(scale / 16))
    for column in range(_AMOUNTS):
        amounts = values[column]
        for i in range(count):
            amounts[i] /= abs(amounts[i]) + unit[i]
    for i in range(count):
        for column in range(_SIZE):
            out[i, np.uint64(first + column)] = values[column, i]
