"""Simulated forecasts for the windows of a scenario."""

import copy
from collections.abc import Callable

import numpy as np

from rh_gym.compiled import Bools, Floats, Ints, Seeds, kernel
from rh_gym.data.scenario import Scenario
from rh_gym.forecasts.laws import to_errors
from rh_gym.forecasts.model import ForecastModel
from rh_gym.forecasts.protocol import Valued, ahead
from rh_gym.stream import Purpose, draw_bits, reserved_seeds, skipped, stream_key, unit

_PV = int(Purpose.PV)

# A slot's counters: 0 for its realisation, 1 + h for its rise at lead h.
_COUNTERS_PER_SLOT = 2048


class SimulatedForecasts:
    """Nested intervals around the scenario's PV; a :class:`rh_gym.forecasts.protocol.Forecasts`.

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
        table = self.model.errors.table
        return _rises(
            seeds, firsts, slots, self.slots, self._pv_kwh, self._steps, table, self.anchored
        )

    def sunny(self, firsts: Ints) -> Bools:
        """Whether each slot has PV within the forecasts' reach, on any of these windows."""
        lit = (self._pv_kwh[np.unique(firsts)[:, None] + np.arange(self.slots)] > 0).any(axis=0)
        return ahead(lit.astype(float), self.leads).sum(axis=1) > 0

    def valued(self, worth: Floats, leads: int) -> Valued:
        twin = copy.copy(self)  # a rise is proportional to the PV, so value that once
        twin._pv_kwh = self._pv_kwh * worth
        twin._steps = np.pad(self._steps, (0, leads - self.leads))
        return twin._reveal_valued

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
        u = _realised_errors(np.uint64(seed), self.slots, self.model.errors.table)
        half_width = self._long_term_kwh(first) * self.model.alpha * (1 - self.beta[0])
        return last_lower_kwh + (1 + u) * half_width

    def average_rises(self, first: int) -> Floats:
        return ahead(self._long_term_kwh(first), self.leads) * self._steps

    def history(self, first: int, count: int, seed: int) -> tuple[Seeds, Ints]:
        return reserved_seeds(seed, Purpose.HISTORY, count), np.full(count, first)

    def _reveal_valued(self, seeds: Seeds, firsts: Ints, valued_from: Ints, slots: Ints) -> Floats:
        return self.reveal(seeds, firsts, slots)

    def _long_term_kwh(self, first: int) -> Floats:
        return self._pv_kwh[first : first + self.slots]


@kernel
def _rises(
    seeds: Seeds,
    firsts: Ints,
    slots: Ints,
    horizon: int,
    pv_kwh: Floats,
    steps: Floats,
    table: Floats,
    anchored: bool,
) -> Floats:
    """Each inner loop does one simple thing to every episode, so that it compiles to SIMD."""
    count, leads = len(seeds), len(steps)
    rises, u = np.empty((leads, count)), np.empty(count)
    keys, bits = np.empty(count, np.uint64), np.empty(count, np.uint64)
    other_slot, other_first, keyed = 0, 0, False
    for i in range(count):  # in a vector environment the slots agree, and on one window the rest
        other_slot |= slots[i] ^ slots[0]
        other_first |= firsts[i] ^ firsts[0]
    for lead in range(leads):
        row, step, sunny = rises[lead], steps[lead], False
        if other_slot:
            for i in range(count):
                inside = 0 <= slots[i] + lead < horizon
                row[i] = pv_kwh[np.uint64(firsts[i] + slots[i] + lead)] * step if inside else 0.0
        elif other_first and step and 0 <= slots[0] + lead < horizon:
            coming = pv_kwh[slots[0] + lead :]
            for i in range(count):
                row[i] = coming[np.uint64(firsts[i])] * step
        else:
            inside = count and 0 <= slots[0] + lead < horizon
            same = pv_kwh[firsts[0] + slots[0] + lead] * step if inside else 0.0
            for i in range(count):
                row[i] = same
        for i in range(count if other_slot | other_first else min(count, 1)):
            sunny |= row[i] > 0
        if not sunny:
            continue
        for i in range(0 if keyed else count):
            keys[i] = skipped(stream_key(seeds[i], _PV), slots[i] * _COUNTERS_PER_SLOT)
        # Shrinking toward the realisation is the same as reusing its u at every lead.
        keyed, counter = True, lead * _COUNTERS_PER_SLOT + (0 if anchored else 1 + lead)
        for i in range(count):
            bits[i] = draw_bits(keys[i], counter)
        if len(table) == 1:  # as to_errors has it, in the same pass
            low, width = table[0, 0], table[0, 1]
            for i in range(count):
                row[i] *= 1 + (low + unit(bits[i]) * width)
            continue
        for i in range(count):
            u[i] = unit(bits[i])
        to_errors(table, u)
        for i in range(count):
            row[i] *= 1 + u[i]
    return rises


@kernel
def _realised_errors(seed: np.uint64, slots: int, table: Floats) -> Floats:
    key = stream_key(seed, _PV)
    u = np.empty(slots)
    for slot in range(slots):
        u[slot] = unit(draw_bits(key, slot * _COUNTERS_PER_SLOT))
    to_errors(table, u)
    return u
