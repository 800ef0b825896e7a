"""What will move a site's bill in a way that its owner is unlikely to have meant."""

import warnings

import numpy as np

from rh_gym.compiled import Floats
from rh_gym.core.world import World
from rh_gym.energy.ems.conditions import own_pv
from rh_gym.energy.microgrid import SCENARIO_HOUSEHOLDS, SCENARIO_PV_SYSTEMS, Microgrid
from rh_gym.energy.tariff import INTRADAY
from rh_gym.slots import SLOTS_PER_DAY, SLOTS_PER_HOUR

_PRICE = "day_ahead_eur_mwh"
_HOUSEHOLD_KWH = 0.1  # in a slot, of the built-in scenarios: 3,500 kWh a year
_PV_SYSTEM_PEAK_KWH = 0.4
_MOST_TARIFF_STEPS_A_DAY = 6
_LEAST_MARKUP_EUR_MWH = 20.0
_MOST_PV_LOST = 0.25


def cautions(world: World) -> list[str]:
    """Each with its cause and the way out. A clean site has none."""
    grid = Microgrid.of(world.settings.microgrid)
    checks = _averaged_prices, _tariff_as_market, _fee_on_tariff, _scaled_twice, _lost_pv
    return [text for check in checks if (text := check(world, grid))]


def warn_once(world: World) -> None:
    """Give a world's cautions as warnings. Its copies, as in workers, know that they were given."""
    if not vars(world).get("_cautioned"):
        for text in cautions(world):
            warnings.warn(text, stacklevel=3)
        vars(world)["_cautioned"] = True


def _averaged_prices(world: World, grid: Microgrid) -> str | None:
    if grid.contract != "wholesale":
        return None
    scenario = world.scenario
    same_hour = scenario.local_s[1:] % 3600 > 0
    steps = np.flatnonzero(same_hour & (np.abs(np.diff(scenario.columns[_PRICE])) > 0.005))
    if not len(steps):
        return None
    hours = len(np.unique(scenario.utc_s[steps] - scenario.local_s[steps] % 3600))
    return (
        f"the day-ahead price changes within {hours:,} of the scenario's hours, first after "
        f"{scenario.stamp(int(steps[0]))}, but a wholesale contract trades whole hours at their "
        "mean price; the microgrid's contract=retail bills each quarter-hour at its own"
    )


def _tariff_as_market(world: World, grid: Microgrid) -> str | None:
    if grid.contract != "wholesale":
        return None
    columns = world.scenario.columns
    if stepped := [name for name in (_PRICE, *INTRADAY) if _is_stepped(columns.get(name))]:
        sign = f"{stepped[0]} hardly changes in a day"
    elif _is_marked_up(columns.get(INTRADAY[0]), columns[_PRICE]):
        sign = f"{INTRADAY[0]} is {_PRICE} with a markup"
    else:
        return None
    return (
        f"the prices look like a tariff ({sign}), but a wholesale contract both buys and sells at "
        f"{_PRICE}, with random deviations; the microgrid's contract=retail bills imports at "
        f"{INTRADAY[0]} and exports at {INTRADAY[1]}, or else at the price with its fees"
    )


def _fee_on_tariff(world: World, grid: Microgrid) -> str | None:
    columns = world.scenario.columns
    if not grid.import_fee_eur_mwh or INTRADAY[0] in columns or not _is_stepped(columns[_PRICE]):
        return None
    return (
        f"{_PRICE} hardly changes in a day, like a whole tariff, and imports pay "
        f"import_fee_eur_mwh={grid.import_fee_eur_mwh:g} on top; if it has the fees already, set "
        f"that to 0, or give the tariff as {' and '.join(INTRADAY)}"
    )


def _scaled_twice(world: World, grid: Microgrid) -> str | None:
    """Whether a count was set to describe data that has that size already."""

    def again(count: int, usual: int, in_data: float, margin: float) -> bool:
        if count > usual:
            return in_data > usual * margin
        return 0 < count < usual and 0 < in_data < usual / margin

    load_kwh, peak_kwh = world.scenario.columns["load_kwh"].mean(), world.scenario.peak_kwh
    effects = []
    if again(grid.households, SCENARIO_HOUSEHOLDS, load_kwh / _HOUSEHOLD_KWH, 1.5):
        day_kwh = load_kwh * SLOTS_PER_DAY
        effects.append(
            f"households={grid.households} turns the scenario's load of {day_kwh:.1f} kWh a day "
            f"into {day_kwh * grid.households / SCENARIO_HOUSEHOLDS:.1f}"
        )
    # Roofs differ more than households do, so PV alone must be further off.
    systems = peak_kwh / _PV_SYSTEM_PEAK_KWH
    if again(grid.pv_systems, SCENARIO_PV_SYSTEMS, systems, 1 if effects else 2.5):
        peak_kw = peak_kwh * SLOTS_PER_HOUR
        effects.append(
            f"pv_systems={grid.pv_systems} turns the scenario's PV peak of {peak_kw:.1f} kW into "
            f"{peak_kw * grid.pv_systems / SCENARIO_PV_SYSTEMS:.1f}"
        )
    if not effects:
        return None
    return (
        f"{', and '.join(effects)}: any scenario counts as {SCENARIO_HOUSEHOLDS} households and "
        f"{SCENARIO_PV_SYSTEMS} PV systems; leave both figures out to take the data at its own size"
    )


def _lost_pv(world: World, grid: Microgrid) -> str | None:
    rows = world.firsts[:, None] + np.arange(SLOTS_PER_DAY)
    rows = np.vstack([rows, rows[-1] + np.arange(0, world.slots, SLOTS_PER_DAY)[1:, None]])
    pv_kwh = own_pv(grid, world.scenario.pv_kwh[rows])
    load_kwh = world.scenario.columns["load_kwh"][rows] * grid.households / SCENARIO_HOUSEHOLDS
    over_kwh = pv_kwh - load_kwh - grid.limit_kw / SLOTS_PER_HOUR
    # A day's excess can fill the battery, if it can be emptied again, and the cars for a trip.
    stored_kwh = np.minimum(grid.battery_kwh, (-over_kwh).clip(0).sum(axis=1))
    driven_kwh = grid.evs * (grid.trip_min_km + grid.trip_max_km) / 2 * grid.ev_kwh_per_100km / 100
    lost_kwh = (over_kwh.clip(0).sum(axis=1) - stored_kwh - driven_kwh).clip(0).sum()
    if lost_kwh <= _MOST_PV_LOST * pv_kwh.sum():
        return None
    return (
        f"the connection of {grid.limit_kw:g} kW cannot carry the PV away: about "
        f"{lost_kwh / pv_kwh.sum():.0%} of it or more is lost under any schedule; the surplus "
        f"reaches {(pv_kwh - load_kwh).max() * SLOTS_PER_HOUR:.1f} kW, so raise connection_kw, or "
        "check the PV's unit and size"
    )


def _is_stepped(price: Floats | None) -> bool:
    if price is None:
        return False
    steps = int(np.count_nonzero(np.diff(price)))
    return steps <= _MOST_TARIFF_STEPS_A_DAY * len(price) / SLOTS_PER_DAY


def _is_marked_up(buy: Floats | None, price: Floats) -> bool:
    """Whether ``buy`` is the price with taxes and fees: a straight line of it, well above 0."""
    if buy is None:
        return False
    slope, fee = np.polyfit(price, buy, 1)
    return bool(fee >= _LEAST_MARKUP_EUR_MWH and np.std(buy - slope * price) < fee / 10)
