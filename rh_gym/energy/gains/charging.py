"""The charging gain: what a new plan saves on the cars that the last one did not know.

Such a car charges at full power until it is full. A start at ``t`` gains, in euros, the cost of
charging what it still needs at once, less that of charging it in the cheapest slots before it
leaves, at the import prices as they were known when it plugged in.

Each slot that passes takes a piece of that for good, so a car is a row for each slot of charging.
Waiting through slot ``t`` buys the last, dearest energy of the best plan at ``t``'s price instead.
"""

import numpy as np

from rh_gym.checks import InputError
from rh_gym.compiled import Floats, Ints, Seeds, kernel
from rh_gym.core.gain import Gain, Outlook, Rows
from rh_gym.core.rows import AVERAGED_DAYS, MOST_HISTORY, NEVER, EpisodeRows, put
from rh_gym.core.world import World
from rh_gym.energy.cars import Cars, CarSource
from rh_gym.energy.microgrid import Microgrid
from rh_gym.energy.tariff import Tariff, stand_in
from rh_gym.energy.weather import Weather
from rh_gym.slots import SLOTS_PER_DAY, SLOTS_PER_HOUR
from rh_gym.stream import Purpose, reserved_seeds

SCALE_EUR_KWH = 0.1
"""The scale is an hour of charging at this price. No scenario's prices enter it."""

_ROUNDING_SLOTS = 1e-9
_SOON, _STAY = 2 * SLOTS_PER_HOUR, 11 * SLOTS_PER_HOUR  # a typical charge, and a typical stay


class ChargingGain(Gain):
    """Policies study other cars at the prices that are published by then."""

    name, label, unit = "charging", "charging gain", "€"
    signs = "arrivals", "price_spread"
    width = Gain.leads
    contribution_range = (0.0, 100.0)

    def __init__(self, world: World) -> None:
        super().__init__(world)
        if world.cars is None:
            raise InputError(
                "gain='charging' needs charging sessions: give sessions= or drivers=, or "
                "scenario='site-2023'"
            )
        grid = Microgrid.of(world.settings.microgrid)
        try:
            self._tariff = tariff = Tariff(grid, world.scenario)
        except InputError as error:
            raise InputError(f"gain='charging' needs prices, and {error}") from None
        self._cars: CarSource = world.cars
        self._slot_kwh = grid.ev_kw / SLOTS_PER_HOUR
        self._prices = tariff.import_eur_mwh, tariff.published_until, tariff.day_before
        self.averaged = AVERAGED_DAYS if self.recorded else 400

    def rows(self, weather: Weather) -> Rows:
        cars = self._cars.draw(np.array([weather.seed], np.uint64), np.array([weather.first]))
        return self._priced(
            *cars, self.world.firsts[[weather.window]], weather.studied_at
        ).columns()

    def many_rows(
        self, seeds: Seeds, windows: Ints, firsts: Ints, studied_at: int | None = None
    ) -> EpisodeRows:
        return self._priced(*self._cars.draw(seeds, firsts), self.world.firsts[windows], studied_at)

    def content(self) -> list:
        return [self._slot_kwh, *self._prices[:2]]

    @property
    def recorded(self) -> bool:
        return self._cars.recorded_from is not None

    def history(self, window: int, count: int, seed: int) -> tuple[Seeds, Ints]:
        firsts = np.full(count, self.world.firsts[window])
        if (since := self._cars.recorded_from) is not None:
            firsts = (firsts - self.world.slots - SLOTS_PER_DAY * np.arange(count))[:MOST_HISTORY]
            firsts = firsts[firsts + SLOTS_PER_DAY > since]
        return reserved_seeds(seed, Purpose.HISTORY, len(firsts)), firsts

    def revisions(self, window: int) -> list[int]:
        return publications(self._tariff, self.world.firsts[window], self.world.slots)

    def outlook(self, window: int) -> Outlook:
        """Expects of a slot the energy that usually arrives then, times the spread of prices."""
        first = int(self.world.firsts[window])
        kwh, revisions = self._cars.expected_kwh(first), np.array(self.revisions(window))
        expected, signs = _expected_news(first, revisions, kwh, *self._prices)
        return Outlook(SCALE_EUR_KWH * self._slot_kwh * SLOTS_PER_HOUR or 1.0, expected, signs)

    def _priced(
        self, bounds: Ints, cars: Cars, firsts: Ints, studied_at: int | None
    ) -> EpisodeRows:
        latest = self.world.slots if studied_at is None else studied_at
        return EpisodeRows(*car_rows(bounds, *cars, firsts, latest, self._slot_kwh, *self._prices))


def publications(tariff: Tariff, first: int, slots: int) -> list[int]:
    """Slot 0 of the episode that begins at row ``first``, and its slots that bring new prices."""
    published = tariff.published_until[first : first + slots]
    return [0, *((published[1:] != published[:-1]).nonzero()[0] + 1).tolist()]


@kernel
def car_rows(
    bounds: Ints,
    arrives: Ints,
    leaves: Ints,
    kwh: Floats,
    firsts: Ints,
    latest: int,
    slot_kwh: float,
    eur_mwh: Floats,
    published_until: Ints,
    day_before: Ints,
) -> tuple[Ints, Floats]:
    """The fields of :class:`EpisodeRows`, at the prices known at each arrival, or by ``latest``."""
    most, total = 0, len(firsts)
    for car in range(len(kwh)):
        most, total = max(most, leaves[car] - arrives[car]), total + int(kwh[car] / slot_kwh) + 1
    begins, table, count = np.empty(len(firsts), np.int64), np.empty((total, 3)), 0
    prices, cheapest, lost = np.empty(most), np.empty(most + 1), np.empty(most)
    for i, first in enumerate(firsts):
        begins[i] = count
        for car in range(bounds[i], bounds[i + 1]):
            came, stay = arrives[car], leaves[car] - arrives[car]
            if came == 0:  # the initial plan knows it
                continue
            now = first + min(came, latest)
            begin = np.uint64(first + came)
            public = max(min(published_until[now] - (first + came), stay), 0)
            for slot in range(public):
                prices[slot] = eur_mwh[begin + np.uint64(slot)]
            for slot in range(public, stay):
                row = stand_in(now, first + came + slot, published_until, day_before)
                prices[slot] = eur_mwh[row]
            for slot in range(_losses(prices[:stay], kwh[car] / slot_kwh, cheapest, lost)):
                if lost[slot] > 0:
                    count = put(table, count, came, came + slot + 1, lost[slot] * slot_kwh / 1000)
        count = put(table, count, NEVER, NEVER, 0.0)
    return begins, table[:count]


@kernel
def _losses(prices: Floats, needed: float, cheapest: Floats, lost: Floats) -> int:
    """Write to ``lost`` what each slot of charging at once wastes; gives the number of those slots.

    :param needed: in slots at full power. ``lost`` is in those too, times the unit of ``prices``.
    :param cheapest: room for the lowest prices after the slot in hand, in order.
    """
    slots = min(int(np.ceil(needed - _ROUNDING_SLOTS)), len(prices))
    if slots == 0:
        return 0
    part = min(needed - (slots - 1), 1.0)  # of the last slot
    cheapest[:slots] = np.inf
    for slot in range(len(prices) - 1, -1, -1):
        price = prices[slot]
        if slot < slots:
            dearest = slots - 1 - slot
            lost[slot] = part * max(price - cheapest[dearest], 0.0)
            if dearest:
                lost[slot] += (1 - part) * max(price - cheapest[dearest - 1], 0.0)
        if price < cheapest[slots - 1]:
            for place in range(slots):
                cheapest[place], price = min(price, cheapest[place]), max(price, cheapest[place])
    return slots


@kernel
def _expected_news(
    first: int,
    revisions: Ints,
    kwh: Floats,
    eur_mwh: Floats,
    published_until: Ints,
    day_before: Ints,
) -> tuple[Floats, Floats]:
    slots, usual_kwh = len(kwh), kwh.mean() * _SOON + 1e-12
    expected, signs = np.zeros((len(revisions), slots)), np.zeros((slots, 2))
    prices, spread = np.empty(slots), np.empty(slots)
    for j, since in enumerate(revisions):
        until = revisions[j + 1] if j + 1 < len(revisions) else slots
        for slot in range(since, slots):
            row = stand_in(first + since, first + slot, published_until, day_before)
            prices[slot] = eur_mwh[row]
        # Far days repeat the last published one, but for the episode's end.
        near = published_until[first + since] - first + SLOTS_PER_DAY
        for slot in range(since, slots):
            if near <= slot < slots - _STAY:
                spread[slot] = spread[slot - SLOTS_PER_DAY]
            else:
                soon, least = 0.0, prices[slot]
                for later in range(slot, min(slot + _STAY, slots), SLOTS_PER_HOUR):
                    least = min(least, prices[later])
                for later in range(slot, slot + _SOON, SLOTS_PER_HOUR):
                    soon += prices[min(later, slots - 1)] - least
                spread[slot] = max(soon * SLOTS_PER_HOUR / _SOON, 0.0)
            expected[j, slot] = kwh[slot] * spread[slot] / 1000
        usual = spread[since : since + SLOTS_PER_DAY].mean() + 1e-12
        for slot in range(since, until):
            coming_kwh = kwh[slot + 1 : slot + 1 + _SOON].sum()
            signs[slot, 0] = coming_kwh / (coming_kwh + usual_kwh)
            signs[slot, 1] = spread[slot] / (spread[slot] + usual)
    return expected, signs
