"""The offline schedule and online decisions combined, as the paper's section 6 proposes."""

from functools import partial

import numpy as np

from baselines.schedules import even_without_past
from rh_gym.checks import check_number
from rh_gym.compiled import Bools, Floats, Ints, kernel
from rh_gym.core.paths import TIE
from rh_gym.core.tables import WindowTables
from rh_gym.evaluation.policy import Lineup, Policy, Rule, Situation
from rh_gym.problem import Problem
from rh_gym.problem.average import average_values, best_later, of_window


class Hybrid(Policy):
    """Follow the average-gain path, and leave it on unusually good or bad forecasts.

    Start iff ``ρ·A + weight·(c̃ − ρ·c) > 0``. ``c`` is the average gain (18) of starting now, and
    ``A`` the average-gain problem's advantage of starting over waiting, from the current state:
    after a departure the schedule is the best one for the budget that is left, so none is wasted.
    ``ρ`` is the ratio of the contributions seen so far to their averages.

    :param weight: how much a surprise counts. 0 gives ``dynamic``.
    """

    name = "hybrid"
    tables_kept = 2

    def __init__(self, problem: Problem, weight: float = 0.5) -> None:
        super().__init__(problem)
        self.weight = check_number("weight", weight, 0)
        self._tables = WindowTables(partial(average_values, problem), problem.windows_at_once)

    @even_without_past
    def rule(self, lineup: Lineup) -> Rule:
        rows, tables = self._tables(lineup.windows, self.problem.averaging_seeds(lineup.seeds))
        # Running sums up to each slot. They begin at one large gain, which steadies ρ at dawn.
        prior = np.abs(tables[0]).max(axis=(1, 2))[rows] + np.finfo(float).tiny
        seen, usual = np.tile(prior, (2, self.problem.slots, 1))

        def decide(now: Situation) -> Bools:
            slot, gain = now.slot, now.contribution - self.problem.rules.start_cost
            average, advantage = _advantages(slot, now.last_start, now.free, rows, tables)
            seen[slot] = seen[slot - 1] + np.abs(gain)
            usual[slot] = usual[slot - 1] + np.abs(average)
            # Multiplied through by the denominator of ρ, which may be next to nothing.
            surprise = usual[slot] * gain - seen[slot] * average
            return seen[slot] * advantage + self.weight * surprise > 0

        return decide


@kernel
def _advantages(
    slot: int, last: Ints, free: Ints, rows: Ints, stacked: tuple
) -> tuple[Floats, Floats]:
    average, advantage, nothing = np.zeros(len(rows)), np.zeros(len(rows)), np.zeros(0)
    for i, row in enumerate(rows):
        band, fresh, stale, is_mandatory = of_window(stacked, row)
        average[i] = band[slot, min(slot - last[i], band.shape[1]) - 1]
        if free[i] > 0:
            wait = best_later(band, fresh, stale, is_mandatory, slot, last[i], free[i], nothing)
            advantage[i] = average[i] + fresh[slot, free[i] - 1] - wait - TIE * abs(wait)
    return average, advantage
