"""The seven values that the EMS adds to the ``"rich"`` observation, whatever the microgrid."""

import numpy as np

from rh_gym.compiled import Floats, kernel
from rh_gym.energy.ems.conditions import Conditions
from rh_gym.energy.ems.simulator import Simulator
from rh_gym.energy.microgrid import Microgrid
from rh_gym.slots import SLOTS_PER_HOUR

PRICE_SCALE_EUR_MWH = 100.0
"""The price that is observed as 0.5. It is the same for every scenario, so that agents transfer."""

BOUNDS: dict[str, tuple[float, float]] = {
    **dict.fromkeys(["battery_charge", "fleet_charge", "evs_there"], (0, 1)),
    **dict.fromkeys(["day_ahead_price", "buy_price", "sell_price", "day_ahead_volume"], (-1, 1)),
}


class Summary:
    """Shows charges, prices and the day-ahead volume.

    The battery's and the fleet's charge as shares of their capacity, the share of EVs at home, the
    three forecast prices as ``p / (|p| + 100 €/MWh)``, and the day-ahead volume as a share of the
    connection. With charging sessions, the fleet's values are what the cars that are plugged in
    still want, and their number.
    """

    bounds = BOUNDS

    _conditions: Conditions | None = None

    def show(self, simulator: Simulator, grid: Microgrid) -> tuple[float, ...]:
        """The state on entering the next slot; after the last, with that slot's prices."""
        if simulator.conditions is not self._conditions:
            self._conditions, evs = simulator.conditions, max(grid.evs, 1)
            self._scripted = _scripted(simulator, evs)
            self._wholes = grid.battery_kwh, evs * grid.ev_kwh, grid.limit_kw / SLOTS_PER_HOUR
        books = simulator.stored_kwh, simulator.charging.lacking, simulator.meter.day_ahead_kwh
        return _values(*books, self._scripted, *self._wholes, simulator.slot)


def _scripted(simulator: Simulator, evs: int) -> Floats:
    """``[value, slot]``: what no start moves, the EVs there and the prices."""
    conditions = simulator.conditions
    there = simulator.home[1:].sum(axis=0) + np.count_nonzero(conditions.chargers.leaves, 0)[:-1]
    prices = np.array(conditions.contract.forecast)
    return np.vstack([(there / evs).clip(0, 1), prices / (np.abs(prices) + PRICE_SCALE_EUR_MWH)])


@kernel
def _values(
    stored_kwh: Floats,
    lacking_kwh: Floats,
    day_ahead_kwh: Floats,
    scripted: Floats,
    battery_kwh: float,
    fleet_kwh: float,
    limit_kwh: float,
    played: int,
) -> tuple[float, ...]:
    slot = min(played, len(day_ahead_kwh) - 1)
    there, day_ahead, buy, sell = scripted[:, slot]
    battery = _share(stored_kwh[0, played], battery_kwh)
    fleet = _share(stored_kwh[1:, played].sum() + lacking_kwh[:, played].sum(), fleet_kwh)
    return battery, fleet, there, day_ahead, buy, sell, _share(day_ahead_kwh[slot], limit_kwh)


@kernel
def _share(part: float, whole: float) -> float:
    return max(-1.0, min(1.0, part / whole)) if whole else 0.0
