"""The ``"state"`` observation: what an operator's screen shows of a site with charging sessions.

It holds only what is known when the slot begins, and nothing that needs a solve or a gain.
"""

from bisect import bisect_right
from typing import NamedTuple

import numpy as np

from rh_gym.checks import InputError
from rh_gym.compiled import Floats, Ints, kernel
from rh_gym.core.world import World
from rh_gym.energy.ems.conditions import Conditions
from rh_gym.energy.ems.planner import Plan
from rh_gym.energy.ems.simulator import Simulator
from rh_gym.energy.microgrid import Microgrid
from rh_gym.slots import DAY_S, SLOTS_PER_DAY, SLOTS_PER_HOUR

HOURS = 24
"""How far ahead prices and the planned load are shown."""

CARS = 16
"""How many cars are shown one by one. The totals count them all."""

PRICE_EUR_MWH, CAR_KWH, TOTAL_CARS, TOTAL_KWH = 100.0, 20.0, 10.0, 100.0
"""What is observed as 1. They are the same at every site, so that agents transfer."""

_MOST = 50.0
_FULL_KWH = 1e-6
_SLOTS_AHEAD = HOURS * SLOTS_PER_HOUR
_SCREENS_AT_ONCE = 16
_THURSDAY = 3  # 1 January 1970

_SITE = {
    "time_of_day": (0, 1),
    "day_of_week": (0, 1),
    "until_mandatory": (0, 1),
    "prices_published": (0, 1),
    "battery": (0, 1),
    "unplanned_cars": (0, _MOST),
    "unplanned_energy": (0, _MOST),
    "planned_cars": (0, _MOST),
    "planned_energy": (0, _MOST),
    "price": (-_MOST, _MOST),
}
_CAR = {"wants": (0, _MOST), "leaves": (0, 2), "unplanned": (0, 1)}

BOUNDS: dict[str, tuple[float, float]] = {
    **_SITE,
    **{f"price_change_{hour}h": (-_MOST, _MOST) for hour in range(HOURS)},
    **{f"load_{hour}h": (-1, 1) for hour in range(HOURS)},
    **{f"car{car}_{name}": bounds for car in range(CARS) for name, bounds in _CAR.items()},
}
"""Each value's name, in order, and the range to which it is cut."""

_LOW, _HIGH = np.array(list(BOUNDS.values()), float).T.copy()
_FIRST_PRICE = len(_SITE)


class Screen:
    """Shows the values that :data:`BOUNDS` names. ``docs/tasks/garage.md`` explains each.

    The books are written ahead, so one compiled call makes the screens of several slots. Each is
    shown only in its own slot, and a new plan discards the rest.
    """

    bounds = BOUNDS

    _plan: Plan | None = None
    _first = 0
    _screens: Floats
    _prices: "_Prices | None" = None

    def __init__(self, world: World, grid: Microgrid) -> None:
        if world.cars is None:
            raise InputError(
                "observation='state' shows the cars of charging sessions, and there are none: "
                "give sessions= or drivers=, or use task='site' or observation='rich'"
            )
        if grid.contract != "retail":
            raise InputError(
                "observation='state' shows a retail tariff, and the microgrid's contract is "
                f"{grid.contract}: set contract=retail in microgrid=, or use observation='rich'"
            )

    def show(self, simulator: Simulator, grid: Microgrid) -> Floats:
        """The values on entering the simulator's next slot; after the last, with no car left."""
        played = simulator.slot
        if simulator.plan is not self._plan or not 0 <= played - self._first < len(self._screens):
            self._screens = self._next_screens(simulator, grid)
            self._plan, self._first = simulator.plan, played
        return self._screens[played - self._first]

    def _next_screens(self, simulator: Simulator, grid: Microgrid) -> Floats:
        """As many screens as have the same prices and the same next mandatory slot."""
        conditions, plan, played = simulator.conditions, simulator.plan, simulator.slot
        assert plan is not None
        clock, chargers, prices = conditions.clock, conditions.chargers, self._prices
        slot = min(played, clock.slots - 1)
        if not prices or prices.of is not conditions or not prices.first <= slot < prices.until:
            prices = self._prices = _Prices.at(conditions, slot)
        due = clock.next_mandatory(slot - 1)
        count = min(_SCREENS_AT_ONCE, prices.until - slot, due + 1 - slot)
        load = _planned_load(
            conditions.forecast.load_kwh, plan.charge_kwh, plan.discharge_kwh, plan.draw_kwh,
            plan.pv_kwh, conditions.grid.limit_kw / SLOTS_PER_HOUR or 1.0, plan.made, slot, count,
        )  # fmt: skip
        return _screens(
            clock.local_s[slot : slot + count], due - slot, prices.published - slot,
            prices.values[slot - prices.first :], load, simulator.stored_kwh, grid.battery_kwh,
            chargers.arrives, chargers.leaves, simulator.charging.lacking,
            chargers.used(played + count), played, plan.made,
        )  # fmt: skip


class _Prices(NamedTuple):
    """The import prices from slot ``first`` on, as they are known until slot ``until``.

    Past the episode's end the last price holds.

    :param published: the first slot whose price is a stand-in.
    """

    of: Conditions
    first: int
    until: int
    published: int
    values: Floats

    @staticmethod
    def at(conditions: Conditions, slot: int) -> "_Prices":
        contract, slots = conditions.contract, conditions.clock.slots
        published = contract.published_until(slot)
        until = bisect_right(range(slots), published, slot, key=contract.published_until)
        known = contract.known(slot, slice(slot, min(until + _SLOTS_AHEAD, slots))).buy
        values = known.take(np.arange(until - slot + _SLOTS_AHEAD), mode="clip") / PRICE_EUR_MWH
        return _Prices(conditions, slot, until, published, values)


@kernel
def _planned_load(
    load_kwh: Floats,
    charge_kwh: Floats,
    discharge_kwh: Floats,
    draw_kwh: Floats,
    pv_kwh: Floats,
    limit_kwh: float,
    made: int,
    slot: int,
    screens: int,
) -> Floats:
    """What a plan takes from the connection from ``slot`` on, as a share of it; 0 past its end."""
    shares = np.zeros(screens + _SLOTS_AHEAD)
    span = slice(slot - made, min(slot - made + len(shares), len(pv_kwh)))
    for car in range(len(draw_kwh)):
        for ahead, kwh in enumerate(draw_kwh[car, span]):
            shares[ahead] += kwh
    for ahead, t in enumerate(range(span.start, span.stop)):
        stored_kwh = 0.0
        for store in range(len(charge_kwh)):
            stored_kwh += charge_kwh[store, t] - discharge_kwh[store, t]
        shares[ahead] = (load_kwh[made + t] + (stored_kwh + shares[ahead]) - pv_kwh[t]) / limit_kwh
    return shares


@kernel
def _screens(
    local_s: Ints,
    until_mandatory: int,
    published: int,
    prices: Floats,
    load: Floats,
    stored_kwh: Floats,
    battery_kwh: float,
    arrives: Ints,
    leaves: Ints,
    lacking_kwh: Floats,
    chargers: int,
    first: int,
    planned_at: int,
) -> Floats:
    """A row for each of ``local_s``. Prices, load and the two distances count from its first."""
    screens = np.zeros((len(local_s), len(_LOW)))
    for passed in range(len(screens)):
        values, slot, price = screens[passed], first + passed, prices[passed]
        days, seconds = divmod(local_s[passed], DAY_S)
        site = (
            seconds / DAY_S,
            (days + _THURSDAY) % 7 / 6,
            (until_mandatory - passed) / SLOTS_PER_DAY,
            (published - passed) / _SLOTS_AHEAD,
            stored_kwh[0, slot] / battery_kwh if battery_kwh else 0.0,
        )
        for place, value in enumerate(site):
            values[place] = value
        values[_FIRST_PRICE - 1] = price
        for hour in range(HOURS):
            change = share = 0.0
            for quarter in range(SLOTS_PER_HOUR):
                ahead = np.uint64(passed + hour * SLOTS_PER_HOUR + quarter)
                change += (prices[ahead] - price) / SLOTS_PER_HOUR
                share += load[ahead] / SLOTS_PER_HOUR
            values[_FIRST_PRICE + hour], values[_FIRST_PRICE + HOURS + hour] = change, share
        totals = values[len(site) : _FIRST_PRICE - 1].reshape(2, 2)
        cars = values[_FIRST_PRICE + 2 * HOURS :].reshape(CARS, -1)
        for c in range(chargers):
            if lacking_kwh[c, slot] > _FULL_KWH:
                kwh, planned = lacking_kwh[c, slot], int(arrives[c, slot] <= planned_at)
                totals[planned, 0] += 1 / TOTAL_CARS
                totals[planned, 1] += kwh / TOTAL_KWH
                stay = (leaves[c, slot] - slot) / SLOTS_PER_DAY
                _insert(cars, kwh / CAR_KWH, stay, 1.0 - planned)
        for place in range(len(values)):
            values[place] = min(max(values[place], _LOW[place]), _HIGH[place])
    return screens


@kernel
def _insert(cars: Floats, wants: float, leaves: float, unplanned: float) -> None:
    """Keep the rows in order: unplanned cars first, and among equals those that want the most."""
    for row in range(len(cars)):
        if (unplanned, wants) > (cars[row, 2], cars[row, 0]):
            wants, cars[row, 0] = cars[row, 0], wants
            leaves, cars[row, 1] = cars[row, 1], leaves
            unplanned, cars[row, 2] = cars[row, 2], unplanned
