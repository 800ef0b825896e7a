"""The longest path of at most ``k`` arcs through the mandatory slots (the paper's section 2.3).

Gains are held as a *band*: ``band[t, d − 1] = c[t − d, t]``. A start longer ago than the band is
wide gains the same as one exactly that long ago, so nine columns serve simulated forecasts.

The budget is counted in *free* starts, ``k`` less the mandatory ones. One backward pass then
finds what the paper finds in two steps.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rh_gym.checks import InputError, check_integer, check_mandatory
from rh_gym.compiled import Bools, Floats, Ints, kernel
from rh_gym.memory import check_fits

TIE = 1e-12
"""Values closer than this share of their size are equal: rounding must not decide a tie."""


@dataclass(frozen=True)
class Schedule:
    """Starts in order, without slot 0, and the gain of each."""

    starts: tuple[int, ...]
    gains: tuple[float, ...]

    @property
    def value(self) -> float:
        """The total gain (1)."""
        return sum(self.gains, 0.0)


def longest_path(gains: ArrayLike, k: int, mandatory: Iterable[int] = ()) -> Schedule:
    """The best starts for any gains, in ``O(T²k)``.

    A tie skips, so a free iteration goes to a gain of zero or less only where that strictly raises
    the total, which nested forecasts never allow.

    :param gains: a square matrix; ``gains[s, t]``, for ``s < t``, is the gain of a start at ``t``
        after a last start at ``s``. Other entries are ignored.
    :param k: the most starts, mandatory ones included and slot 0 not.
    :param mandatory: slots that must start.
    """
    matrix, k, slots = check_instance(gains, k, mandatory)
    band = np.zeros(matrix.shape)
    for slot in range(1, len(matrix)):
        band[slot, :slot] = matrix[slot - 1 :: -1, slot]
    return banded_path(band, k, np.array(slots, np.int64))


def check_instance(
    gains: ArrayLike, k: int, mandatory: Iterable[int]
) -> tuple[Floats, int, tuple[int, ...]]:
    """The arguments of :func:`longest_path`, checked."""
    try:
        matrix = np.asarray(gains, np.float64)
    except (TypeError, ValueError):
        raise InputError("gains must be a square matrix of numbers") from None
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise InputError(f"gains must be a square matrix, not of shape {matrix.shape}")
    if not np.isfinite(np.triu(matrix, 1)).all():
        raise InputError("gains must be finite above the diagonal, but hold NaN or infinity")
    k = check_integer("k", k, 0)
    return matrix, min(k, len(matrix)), check_mandatory(mandatory, len(matrix), k)


def banded_path(band: Floats, k: int, mandatory: Ints) -> Schedule:
    """:func:`longest_path` for a band of width ``W``, in ``O(W·T·k)``."""
    check_table_size(len(band), k)
    instance = band, flags(mandatory, len(band)), k - len(mandatory)
    starts, gains = np.empty(len(band), np.int64), np.empty(len(band))
    count = _trace(starts, gains, *instance, *values_to_go(*instance))
    return Schedule(tuple(starts[:count].tolist()), tuple(gains[:count].tolist()))


def check_table_size(slots: int, k: int, depth: int = 2) -> None:
    """Refuse ``depth`` tables of ``slots × k`` values that would exhaust the memory."""
    what = f"solving {slots:,} slots"
    check_fits(8 * depth * slots * k, what, "lower days or iterations_per_day")


def flags(slots: Ints | Iterable[int], length: int) -> Bools:
    """A flag for every slot, set for those listed."""
    marked = np.zeros(length, np.bool_)
    marked[slots if isinstance(slots, np.ndarray) else list(slots)] = True
    return marked


@kernel
def gain_band(rises: Floats) -> Floats:
    """The gains (20) that an episode's rises add up to."""
    slots, leads = rises.shape
    band = np.zeros((slots, leads))
    for issued in range(1, slots):
        still_ahead = 0.0
        for lead in range(leads - 1, -1, -1):
            still_ahead += rises[issued, lead]
            if issued + lead < slots:
                band[issued + lead, lead] = still_ahead
    for slot in range(slots):
        for lead in range(1, leads):
            band[slot, lead] += band[slot, lead - 1]
    return band


@kernel
def values_to_go(band: Floats, is_mandatory: Bools, free: int) -> tuple[Floats, Floats]:
    """The most gain left after slot ``t`` with ``r`` free starts, as two ``[t, r]`` tables.

    The first holds it when ``t`` has started, the second when the last start is out of the band.
    """
    slots, width = band.shape
    fresh, stale = np.zeros((slots, free + 1)), np.zeros((slots, free + 1))
    value = np.zeros((width, free + 1))  # [slots since the last start − 1, r] at the next slot
    for slot in range(slots - 1, 0, -1):
        after = fresh[slot]
        for age in range(width):
            gain, row, waited = band[slot, age], value[age], value[min(age + 1, width - 1)]
            if is_mandatory[slot]:
                for r in range(free + 1):
                    row[r] = gain + after[r]
            else:
                row[0] = waited[0]
                for r in range(free):
                    row[r + 1] = max(waited[r + 1], gain + after[r])
        for r in range(free + 1):
            fresh[slot - 1, r], stale[slot - 1, r] = value[0, r], value[width - 1, r]
    return fresh, stale


@kernel
def _trace(
    starts: Ints,
    gains: Floats,
    band: Floats,
    is_mandatory: Bools,
    free: int,
    fresh: Floats,
    stale: Floats,
) -> int:
    """Walk forward, starting only where waiting can no longer reach the best value.

    Writes the starts and their gains, and returns how many there are.
    """
    slots, width = band.shape
    last, count = 0, 0
    while True:
        best = fresh[last, free]
        good = best - TIE * abs(best)
        chosen = -1  # the latest next start that is as good as the best
        for slot in range(last + 1, slots + 1):
            if slot == slots:
                chosen = -1 if good <= 0 else chosen
                break
            gain = band[slot, min(slot - last, width) - 1]
            if is_mandatory[slot]:
                chosen = slot if gain + fresh[slot, free] >= good else chosen
                break
            if free and gain + fresh[slot, free - 1] >= good:
                chosen = slot
            if slot - last >= width and stale[slot, free] < good:
                break
        if chosen < 0:
            return count
        starts[count], gains[count] = chosen, band[chosen, min(chosen - last, width) - 1]
        free -= 0 if is_mandatory[chosen] else 1
        last, count = chosen, count + 1
