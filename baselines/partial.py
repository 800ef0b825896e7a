"""PR, the partial-realisations approach: the path problem solved anew at every slot (21)–(24)."""

import numpy as np

from baselines.schedules import even_without_past
from rh_gym.checks import InputError
from rh_gym.compiled import Bools, Floats, Ints, kernel, kernel_part
from rh_gym.core.paths import TIE, gain_band
from rh_gym.core.tables import WindowTables
from rh_gym.evaluation.policy import Lineup, Policy, Rule, Situation
from rh_gym.problem import Problem
from rh_gym.problem.average import average_values, best_later


class PartialRealisations(Policy):
    """Start iff the current slot lies on the longest path, given what has been seen so far.

    As printed, (22)–(24) multiply the *current* half-width by a difference of ``β``, so they
    expect only ``1 − β`` of the average rise of a slot whose interval has begun to narrow. Beyond
    those slots the gains are the average ones, whose values are solved once for each window.
    EVs' returns are expected as they were announced.

    :param renormalise: divide by ``1 − β``, which gives the average rises back. Only simulated
        forecasts have a ``β``, so on other news both forms use its averages.
    """

    name = "pr"
    tables_kept = 2

    def __init__(self, problem: Problem, renormalise: bool = False) -> None:
        super().__init__(problem)
        if renormalise not in (True, False):
            raise InputError(f"renormalise must be true or false, not {renormalise!r}")
        self._damping = np.zeros(0) if renormalise else problem.gain.damped_rises(0)[0]
        self._tables = WindowTables(self._averages, problem.windows_at_once)

    @even_without_past
    def rule(self, lineup: Lineup) -> Rule:
        rows, tables = self._tables(lineup.windows, self.problem.averaging_seeds(lineup.seeds))
        order, start_cost = np.argsort(rows, kind="stable"), self.problem.rules.start_cost

        def decide(now: Situation) -> Bools:
            starts, free = np.zeros(len(rows), np.bool_), now.free
            deciding = order[((free > 0) & now.parts.any(axis=1))[order]]
            if len(deciding):
                known = now.slot, free, free.min() - 1, free.max(), now.parts, start_cost
                _on_path(starts, deciding, *known, rows, self._damping, *tables)
            return starts

        return decide

    def _averages(self, window: int, seed: int | None = None) -> tuple:
        gain = self.problem.gain
        values = average_values(self.problem, window, seed)
        return gain.damped_rises(window)[1], gain.average(window, seed).carry, *values


@kernel
def _on_path(
    starts: Bools,
    deciding: Ints,
    slot: int,
    free: Ints,
    least: int,
    most: int,
    parts: Floats,
    start_cost: float,
    rows: Ints,
    damping: Floats,
    rises: Floats,
    carries: Floats,
    bands: Floats,
    freshes: Floats,
    stales: Floats,
    mandatory: Bools,
) -> None:
    """Mark in ``starts`` those of ``deciding`` that start. They are listed window by window.

    The tables have a row for each window.
    """
    near = slice(slot, slot + len(damping) + bands.shape[2])  # the current slot becomes slot 0
    survivors, reach = np.empty(bands.shape[2] + 1), bands.shape[2] + (carries[0, 0] != 0)
    here = done = slot - slot  # a literal 0 would compile best_later again
    while done < len(deciding):
        row = rows[deciding[done]]
        stale, is_mandatory = stales[row, near], mandatory[row, near]
        tables = bands[row, near], freshes[row, near], stale, is_mandatory
        band, fresh = _resolve(rises[row, near], damping, least, most, *tables)
        while done < len(deciding) and rows[deciding[done]] == row:
            i, done = deciding[done], done + 1
            _survivors(parts[i], carries[row], slot, survivors)
            now = survivors[0] - start_cost + fresh[0, free[i] - 1]  # (21), then (23)
            wait = best_later(
                band, fresh, stale, is_mandatory, here, here, free[i], survivors[1:reach]
            )  # (22)
            starts[i] = now > wait + TIE * abs(wait)


@kernel_part
def _survivors(parts: Floats, carry: Floats, slot: int, out: Floats) -> None:
    """``out[j]``: what is left of a contribution after waiting ``j`` slots from ``slot``."""
    carried, total = carry[slot] != 0, 0.0
    for lead in range(len(out) - 1, -1, -1):
        if lead < len(parts) - carried:
            total += parts[lead]
            out[lead] = total
        else:  # a band may reach beyond the parts, of which the last then has all that does
            out[lead] = 0.0 if carried or lead == len(out) - 1 else parts[-1]
    lasting = parts[-1] if carried else 0.0
    for wait in range(min(len(out), len(carry) - slot) if lasting else 0):
        lasting *= carry[slot + wait] if wait else 1.0
        out[wait] += lasting


@kernel_part
def _resolve(
    rises: Floats,
    damping: Floats,
    least: int,
    most: int,
    band: Floats,
    fresh: Floats,
    stale: Floats,
    is_mandatory: Bools,
) -> tuple[Floats, Floats]:
    """The gains (23), (24) ahead of slot 0, and their values from ``least`` to ``most`` starts."""
    depth = min(len(damping), len(band))
    if depth == 0:
        return band, fresh
    band, fresh, expected = band.copy(), fresh.copy(), rises[:depth].copy()
    for issued in range(depth):
        for lead in range(len(damping) - issued):
            expected[issued, lead] *= damping[issued + lead]
    near, undamped = gain_band(expected), gain_band(rises[:depth])
    for slot in range(depth - 1, -1, -1):
        for age in range(slot):  # what is not PV's stays as it is
            band[slot, age] = near[slot, age] + (band[slot, age] - undamped[slot, age])
        for free in range(max(0, least - slot), most + 1):
            tables = band, fresh, stale, is_mandatory
            fresh[slot, free] = best_later(*tables, slot, slot, free, damping[:0])
    return band, fresh
