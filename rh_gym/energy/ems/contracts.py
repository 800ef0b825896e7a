"""How a microgrid buys and sells: what it pays, what a plan knows of that, and how far it looks."""

from bisect import bisect_left
from functools import lru_cache
from typing import NamedTuple, Protocol

import numpy as np

from rh_gym.compiled import Floats
from rh_gym.energy.ems.clock import Clock
from rh_gym.energy.microgrid import Microgrid
from rh_gym.energy.tariff import INTRADAY, Tariff, foreseen_intraday, moved
from rh_gym.slots import SLOTS_PER_HOUR
from rh_gym.stream import Purpose, uniforms

GATE_HOUR = 12
"""When tomorrow's day-ahead volumes are submitted."""

_tariff = lru_cache(maxsize=8)(Tariff)


class Prices(NamedTuple):
    """In €/MWh, for each slot. What is not traded day-ahead goes at ``buy`` or ``sell``."""

    day_ahead: Floats
    buy: Floats
    sell: Floats


class Contract(Protocol):
    """The terms of one window.

    :ivar forecast: the prices as they are known by the time that their slot begins.
    :ivar day_ahead_alpha, intraday_alpha: how far from those a plan must expect them to lie.
    :ivar billed_as_recorded: whether an intraday price is a record, unrelated to its forecast.
    """

    forecast: Prices
    day_ahead_alpha: float
    intraday_alpha: float
    billed_as_recorded: bool

    def realised(self, seed: int) -> Prices:
        """The prices of the bill."""

    def known(self, now: int, span: slice) -> Prices:
        """The prices of ``span`` on which a plan made at ``now`` counts."""

    def published_until(self, slot: int) -> int:
        """The first slot whose forecast price is not known at ``slot``."""

    def submitted_until(self, slot: int) -> int:
        """The first slot whose day-ahead volume an iteration at ``slot`` may still choose."""

    def horizon(self, slot: int) -> int:
        """Where a plan made at ``slot`` ends: past tomorrow, and all that it may have to settle."""


class Wholesale:
    """Hourly volumes a day ahead, and the rest intraday; a :class:`Contract`."""

    def __init__(self, grid: Microgrid, clock: Clock) -> None:
        self._clock, given = clock, clock.columns()
        self._gates = clock.slot_at(np.arange(clock.days), GATE_HOUR).tolist()
        recorded = {name: given[name] for name in INTRADAY if name in given}
        self._outcomes = {} if grid.intraday_foresight else recorded
        hourly = given["day_ahead_eur_mwh"].reshape(-1, SLOTS_PER_HOUR).mean(axis=1)
        self.forecast = Prices(hourly.repeat(SLOTS_PER_HOUR), *foreseen_intraday(grid, given))
        self.day_ahead_alpha, self.intraday_alpha = grid.day_ahead_alpha, grid.intraday_alpha
        self.billed_as_recorded = bool(self._outcomes)

    def realised(self, seed: int) -> Prices:
        slots, (day_ahead, buy, sell) = self._clock.slots, self.forecast
        hourly = errors(seed, Purpose.DAY_AHEAD, slots // SLOTS_PER_HOUR).repeat(SLOTS_PER_HOUR)
        # Both intraday prices move together, which keeps them in order.
        intraday = self.intraday_alpha * errors(seed, Purpose.INTRADAY, slots)
        return Prices(
            moved(day_ahead, self.day_ahead_alpha * hourly),
            self._outcomes.get(INTRADAY[0], moved(buy, intraday)),
            self._outcomes.get(INTRADAY[1], moved(sell, intraday)),
        )

    def known(self, now: int, span: slice) -> Prices:
        return Prices(*(price[span] for price in self.forecast))

    def published_until(self, slot: int) -> int:
        return self._clock.slots

    def submitted_until(self, slot: int) -> int:
        return self._clock.end_of_day(bisect_left(self._gates, slot)) if slot else 0

    def horizon(self, slot: int) -> int:
        clock = self._clock
        fixed_until = self.submitted_until(clock.next_mandatory(slot))
        return max(clock.end_of_day(clock.day_of(slot) + 1), fixed_until)


class Retail:
    """A tariff on each slot's net import or export, and nothing to submit; a :class:`Contract`."""

    day_ahead_alpha = intraday_alpha = 0.0
    billed_as_recorded = False

    def __init__(self, grid: Microgrid, clock: Clock) -> None:
        self._clock, self._tariff = clock, _tariff(grid, clock.scenario)
        buy, sell = self._tariff.import_eur_mwh[clock.rows], self._tariff.export_eur_mwh[clock.rows]
        self.forecast = Prices(clock.columns().get("day_ahead_eur_mwh", buy), buy, sell)

    def realised(self, seed: int) -> Prices:
        return self.forecast

    def known(self, now: int, span: slice) -> Prices:
        prices = np.zeros((3, span.stop - span.start))
        prices[1:, : now - span.start] = [price[span.start : now] for price in self.forecast[1:]]
        ahead = self._tariff.known_at(self._clock.rows.start + now, span.stop - now)
        prices[1:, now - span.start :] = ahead
        return Prices(*prices)

    def published_until(self, slot: int) -> int:
        first = self._clock.rows.start
        return min(self._tariff.published_until.item(first + slot) - first, self._clock.slots)

    def submitted_until(self, slot: int) -> int:
        return self._clock.slots

    def horizon(self, slot: int) -> int:
        clock = self._clock
        last_day = max(clock.day_of(slot) + 1, clock.day_of(clock.next_mandatory(slot) - 1))
        return clock.end_of_day(last_day)


def contract_of(grid: Microgrid, clock: Clock) -> Contract:
    """The one that ``grid`` names."""
    return Retail(grid, clock) if grid.contract == "retail" else Wholesale(grid, clock)


def errors(seed: int, purpose: Purpose, count: int) -> Floats:
    """Uniform draws from −1 to 1."""
    return 2 * uniforms(seed, purpose, count) - 1
