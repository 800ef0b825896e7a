"""The ``"state"`` observation: what an operator's screen shows of a site with charging sessions.

It holds only what is known when the slot begins, and nothing that needs a solve or a gain.
"""

import numpy as np

from rh_gym.checks import InputError
from rh_gym.compiled import Floats, Ints, kernel
from rh_gym.core.world import World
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

    What lies ahead changes only with a new plan or new prices, so it is kept until then.
    """

    bounds = BOUNDS

    _plan: Plan | None = None
    _published = _since = 0
    _ahead: Floats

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
        conditions, plan = simulator.conditions, simulator.plan
        clock, capacity_kwh = conditions.clock, grid.battery_kwh
        slot = min(simulator.slot, clock.slots - 1)
        published = conditions.contract.published_until(slot)
        assert plan is not None
        if plan is not self._plan or published != self._published or slot < self._since:
            self._plan, self._published, self._since = plan, published, slot
            self._ahead = _ahead(simulator, plan, slot)
        scenario, row = clock.scenario, clock.rows.start + slot
        days, seconds = divmod(scenario.utc_s.item(row) + scenario.offset_s.item(row), DAY_S)
        site = (
            seconds / DAY_S,
            (days + _THURSDAY) % 7 / 6,
            (clock.next_mandatory(slot - 1) - slot) / SLOTS_PER_DAY,
            (published - slot) / (HOURS * SLOTS_PER_HOUR),
            simulator.stored_kwh.item(0, simulator.slot) / capacity_kwh if capacity_kwh else 0.0,
        )
        cars = conditions.chargers.arrives, conditions.chargers.leaves, simulator.charging.lacking
        return _values(site, self._ahead, slot - self._since, *cars, simulator.slot, plan.made)


def _ahead(simulator: Simulator, plan: Plan, slot: int) -> Floats:
    """From ``slot`` on, as known then: the import price, and the planned load on the connection.

    Past the episode's end the last price holds, and past the plan's end the load is 0.
    """
    conditions = simulator.conditions
    end = min(max(plan.end, slot + 3 * SLOTS_PER_DAY), conditions.clock.slots)
    ahead = np.zeros((2, end - slot + HOURS * SLOTS_PER_HOUR))
    prices = conditions.contract.known(slot, slice(slot, end)).buy / PRICE_EUR_MWH
    ahead[0, : end - slot], ahead[0, end - slot :] = prices, prices[-1]
    taken_kwh = (plan.charge_kwh - plan.discharge_kwh).sum(axis=0) + plan.draw_kwh.sum(axis=0)
    net_kwh = conditions.forecast.load_kwh[plan.made : plan.end] + taken_kwh - plan.pv_kwh
    limit_kwh = conditions.grid.limit_kw / SLOTS_PER_HOUR or 1.0
    ahead[1, : plan.end - slot] = net_kwh[slot - plan.made :] / limit_kwh
    return ahead


@kernel
def _values(
    site: tuple[float, ...],
    ahead: Floats,
    passed: int,
    arrives: Ints,
    leaves: Ints,
    lacking_kwh: Floats,
    slot: int,
    planned_at: int,
) -> Floats:
    values = np.zeros(len(_LOW))
    for place, value in enumerate(site):
        values[place] = value
    totals, price = values[len(site) : _FIRST_PRICE - 1].reshape(2, 2), ahead[0, passed]
    values[_FIRST_PRICE - 1] = price
    for step in range(HOURS * SLOTS_PER_HOUR):
        place = _FIRST_PRICE + step // SLOTS_PER_HOUR
        values[place] += (ahead[0, passed + step] - price) / SLOTS_PER_HOUR
        values[place + HOURS] += ahead[1, passed + step] / SLOTS_PER_HOUR
    cars = values[_FIRST_PRICE + 2 * HOURS :].reshape(CARS, -1)
    for c in range(len(leaves)):
        if lacking_kwh[c, slot] > _FULL_KWH:
            kwh, planned = lacking_kwh[c, slot], int(arrives[c, slot] <= planned_at)
            totals[planned, 0] += 1 / TOTAL_CARS
            totals[planned, 1] += kwh / TOTAL_KWH
            _insert(cars, kwh / CAR_KWH, (leaves[c, slot] - slot) / SLOTS_PER_DAY, 1.0 - planned)
    for place in range(len(values)):
        values[place] = min(max(values[place], _LOW[place]), _HIGH[place])
    return values


@kernel
def _insert(cars: Floats, wants: float, leaves: float, unplanned: float) -> None:
    """Keep the rows in order: unplanned cars first, and among equals those that want the most."""
    for row in range(len(cars)):
        if (unplanned, wants) > (cars[row, 2], cars[row, 0]):
            wants, cars[row, 0] = cars[row, 0], wants
            leaves, cars[row, 1] = cars[row, 1], leaves
            unplanned, cars[row, 2] = cars[row, 2], unplanned
