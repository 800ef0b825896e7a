"""The average-gain problem (18), solved from every state: the paper's offline view of the rest."""

from typing import NamedTuple

import numpy as np

from rh_gym.compiled import Bools, Floats, kernel, kernel_part
from rh_gym.core.paths import check_table_size, flags, values_to_go
from rh_gym.problem.definition import Problem


class AverageValues(NamedTuple):
    """One window's average gains, and :func:`rh_gym.core.paths.values_to_go` on them."""

    band: Floats
    fresh: Floats
    stale: Floats
    is_mandatory: Bools


def average_values(problem: Problem, window: int, seed: int | None = None) -> AverageValues:
    """Solve a window's average-gain problem, or that of one episode on it."""
    check_table_size(problem.slots, problem.budget)
    band = problem.average_band(window, seed)
    is_mandatory = flags(problem.mandatory(window), problem.slots)
    fresh, stale = values_to_go(band, is_mandatory, int(problem.free_starts.max()))
    return AverageValues(band, fresh, stale, is_mandatory)


@kernel_part
def of_window(stacked: tuple, row: int) -> tuple:
    """One window's :class:`AverageValues`, out of those of several."""
    return stacked[0][row], stacked[1][row], stacked[2][row], stacked[3][row]


@kernel
def best_later(
    band: Floats,
    fresh: Floats,
    stale: Floats,
    is_mandatory: Bools,
    slot: int,
    last: int,
    free: int,
    banked: Floats,
) -> float:
    """The most gain left if the next start comes after ``slot``, given the last one at ``last``.

    :param banked: what a next start ``1, 2, …`` slots after ``slot`` gains on top of the band.
    """
    width = band.shape[1]
    end = min(len(band), max(last + width, slot + 1 + len(banked)))
    best = -np.inf
    for later in range(slot + 1, end):
        gain = band[later, min(later - last, width) - 1]
        if later - slot <= len(banked):
            gain += banked[later - slot - 1]
        if is_mandatory[later]:
            return max(best, gain + fresh[later, free])
        if free > 0:
            best = max(best, gain + fresh[later, free - 1])
    return max(best, stale[end - 1, free])
