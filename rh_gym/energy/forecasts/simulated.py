"""Simulated forecasts for the windows of a scenario."""

import copy
from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rh_gym.compiled import Bools, Floats, Ints, Seeds, kernel, kernel_part
from rh_gym.energy.forecasts.laws import to_errors
from rh_gym.energy.forecasts.model import ForecastModel
from rh_gym.energy.forecasts.protocol import Rises, Valued, ahead
from rh_gym.energy.scenario import Scenario
from rh_gym.stream import (
    Purpose,
    draw_bits,
    draw_for_all,
    reserved_seeds,
    skipped,
    stream_keys,
    unit,
)

# A slot's counters: 0 for its realisation, 1 + h for its rise at lead h.
_COUNTERS_PER_SLOT = 2048
_NO_SLOT = -(2**40)


class SimulatedForecasts:
    """Nested intervals around the scenario's PV.

    From lead ``h + 1`` to ``h`` a lower bound rises by ``p·α·(β(h) − β(h+1))·(1 + u)``.
    """

    contribution_range = (0.0, 1.0)

    def __init__(self, model: ForecastModel, scenario: Scenario, slots: int) -> None:
        self.model = model
        self.slots = slots
        self.leads = len(model.beta)
        self.beta = np.array(model.beta)
        # The greatest contribution that the scenario allows, so that observations end at 1.
        self.scale_kwh = float(2 * model.alpha * self.beta.sum() * scenario.peak_kwh) or 1.0
        self.anchored = model.nesting == "anchored"
        self._pv_kwh = scenario.pv_kwh
        self._steps = model.steps

    def content(self) -> list:
        return [self.model.alpha, self.beta, self.model.errors.table, self.anchored]

    def covers(self, firsts: Ints) -> Ints:
        return firsts

    def reveal(self, seeds: Seeds, firsts: Ints, slots: Ints) -> Floats:
        return self.follow(seeds, firsts)(slots)

    def follow(self, seeds: Seeds, firsts: Ints) -> Rises:
        table = self.model.errors.table
        law = None if table.shape == (1, 2) and table.tolist() == [[-1, 2]] else table
        model = self.slots, self._pv_kwh, self._steps, law, self.anchored
        return _Follower(seeds, firsts, len(self._steps), model)

    def sunny(self, firsts: Ints) -> Bools:
        """Whether each slot has PV within the forecasts' reach, on any of these windows."""
        lit = sliding_window_view(self._pv_kwh > 0, self.slots)[firsts].any(axis=0)
        return ahead(lit.astype(float), self.leads).sum(axis=1) > 0

    def valued(self, worth: Floats, leads: int) -> Valued:
        twin = copy.copy(self)  # a rise is proportional to the PV, so value that once
        twin._pv_kwh = self._pv_kwh * worth
        twin._steps = np.pad(self._steps, (0, leads - self.leads))
        return twin._reveal_valued  # stored policies hold it by this name

    def initial_lower_kwh(self, seed: int, first: int) -> Floats:
        lower = self._long_term_kwh(first) * (1 - self.model.alpha)
        # Slot 0 already has the short-term forecasts of the slots just ahead of it.
        issued = np.arange(1 - self.leads, 1)
        rises = self.reveal(
            np.full(self.leads, seed, np.uint64), np.full(self.leads, first), issued
        )
        target = issued + np.arange(self.leads)[:, None]
        inside = (target >= 0) & (target < self.slots)
        np.add.at(lower, target[inside], rises[inside])
        return lower

    def expected_kwh(self, first: int, slot: int, lower_kwh: Callable[[int], Floats]) -> Floats:
        beta = np.append(self.beta, 0.0)[(np.arange(self.slots) - slot).clip(0, self.leads)]
        return lower_kwh(slot) + self._long_term_kwh(first) * self.model.alpha * (1 - beta)

    def realised_kwh(self, seed: int, first: int, last_lower_kwh: Floats) -> Floats:
        u = _realised_errors(stream_keys(seed, Purpose.PV)[0], self.slots, self.model.errors.table)
        half_width = self._long_term_kwh(first) * self.model.alpha * (1 - self.beta[0])
        return last_lower_kwh + (1 + u) * half_width

    def average_rises(self, first: int) -> Floats:
        return ahead(self._long_term_kwh(first), self.leads) * self._steps

    def history(self, first: int, count: int, seed: int) -> tuple[Seeds, Ints]:
        return reserved_seeds(seed, Purpose.HISTORY, count), np.full(count, first)

    def _reveal_valued(self, seeds: Seeds, firsts: Ints, valued_from: Ints) -> Rises:
        return self.follow(seeds, firsts)

    def _long_term_kwh(self, first: int) -> Floats:
        return self._pv_kwh[first : first + self.slots]


class _Follower:
    """Keeps the PV within the forecasts' reach, so that a step need look up one more slot only."""

    def __init__(self, seeds: Seeds, firsts: Ints, leads: int, model: tuple) -> None:
        self._rises, coming_kwh = np.empty((2, leads, len(seeds)))
        reach = coming_kwh, np.empty(leads, np.bool_), np.full(len(seeds), _NO_SLOT)
        self._arguments: tuple = stream_keys(seeds, Purpose.PV), firsts, *reach, *model

    def __call__(self, slots: Ints) -> Floats:
        _draw_rises(self._rises, slots, *self._arguments)
        return self._rises


@kernel
def _draw_rises(
    rises: Floats,
    slots: Ints,
    keys: Seeds,
    firsts: Ints,
    coming_kwh: Floats,
    sunny: Bools,
    last_slots: Ints,
    horizon: int,
    pv_kwh: Floats,
    steps: Floats,
    table: Floats | None,
    anchored: bool,
) -> None:
    """Each inner loop does one simple thing to every episode, so that it compiles to SIMD.

    :param table: the law of errors, unless it is uniform. Numba compiles only the branch it takes.
    """
    count, leads = len(slots), len(steps)
    now, bits = np.empty(count, np.uint64), np.empty(count, np.uint64)
    alike = _look_ahead(coming_kwh, sunny, last_slots, slots, firsts, horizon, pv_kwh)
    for i in range(count):
        now[i] = skipped(keys[i], slots[i] * _COUNTERS_PER_SLOT)
    for lead in range(leads if count else 0):
        place = (slots[0] + lead) % leads
        row, kwh, step = rises[lead], coming_kwh[place], steps[lead]
        if not (step and sunny[place]):
            for i in range(count):
                row[i] = 0.0
            continue
        # Shrinking toward the realisation is the same as reusing its u at every lead.
        counter = lead * _COUNTERS_PER_SLOT + (0 if anchored else 1 + lead)
        draw_for_all(bits, now, counter)
        same = kwh[0] * step
        if table is not None:
            for i in range(count):
                row[i] = unit(bits[i])
            to_errors(table, row)
            for i in range(count):
                row[i] = (same if alike else kwh[i] * step) * (1 + row[i])
        elif alike:  # 1 + u is twice the draw, to the bit
            for i in range(count):
                row[i] = same * (2 * unit(bits[i]))
        else:
            for i in range(count):
                row[i] = kwh[i] * step * (2 * unit(bits[i]))


@kernel_part
def _look_ahead(
    coming_kwh: Floats,
    sunny: Bools,
    last_slots: Ints,
    slots: Ints,
    firsts: Ints,
    horizon: int,
    pv_kwh: Floats,
) -> bool:
    """Bring a ring up to date: row ``(slots[0] + h) % leads`` has the PV ``h`` slots ahead.

    Returns whether all episodes are at one slot of one window. It then fills in the first alone.
    """
    leads, jumped, apart = len(sunny), 0, 0
    for i in range(len(slots)):
        jumped |= slots[i] - last_slots[i] - 1
        apart |= (slots[i] ^ slots[0]) | (firsts[i] ^ firsts[0])
    for i in range(len(slots)):
        last_slots[i] = slots[i]
    count = len(slots) if apart else min(len(slots), 1)
    for lead in range(0 if jumped else leads - 1, leads if count else 0):
        place, any_pv = (slots[0] + lead) % leads, False
        row = coming_kwh[place]
        for i in range(count):
            inside = np.uint64(slots[i] + lead) < np.uint64(horizon)
            row[i] = pv_kwh[np.uint64(firsts[i] + slots[i] + lead)] if inside else 0.0
        for i in range(count):
            any_pv |= row[i] > 0
        sunny[place] = any_pv
    return not apart


@kernel
def _realised_errors(key: np.uint64, slots: int, table: Floats) -> Floats:
    u = np.empty(slots)
    for slot in range(slots):
        u[slot] = unit(draw_bits(key, slot * _COUNTERS_PER_SLOT))
    to_errors(table, u)
    return u
