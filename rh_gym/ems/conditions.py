"""What an episode holds for the microgrid besides PV forecasts: load, prices and trips."""

from dataclasses import dataclass, replace

import numpy as np

from rh_gym.compiled import Floats
from rh_gym.ems.clock import Clock
from rh_gym.ems.trips import Trips
from rh_gym.slots import SLOTS_PER_HOUR
from rh_gym.stream import Purpose, uniforms
from rh_gym.world.microgrid import (
    SCENARIO_HOUSEHOLDS,
    SCENARIO_PV_SYSTEMS,
    Microgrid,
)
from rh_gym.world.tariff import INTRADAY, foreseen_intraday, moved
from rh_gym.world.weather import Weather


@dataclass(frozen=True, eq=False)
class Series:
    """Load and prices, a value for each slot. A day-ahead price holds for a whole hour."""

    load_kwh: Floats
    day_ahead_eur_mwh: Floats
    intraday_buy_eur_mwh: Floats
    intraday_sell_eur_mwh: Floats


@dataclass(frozen=True, eq=False)
class Conditions:
    """One episode, future included. A plan sees ``forecast``; the bill uses ``realised``.

    :param billed_as_recorded: whether an intraday price is a record, unrelated to its forecast.
    """

    grid: Microgrid
    episode: Weather
    clock: Clock
    trips: Trips
    forecast: Series
    realised: Series
    pv_kwh: Floats
    billed_as_recorded: bool

    @staticmethod
    def drawn(grid: Microgrid, episode: Weather) -> "Conditions":
        """The conditions that the episode's seed names."""
        slots = episode.problem.slots
        rows = slice(episode.first, episode.first + slots)
        given = {name: values[rows] for name, values in episode.problem.scenario.columns.items()}
        recorded = {name: given[name] for name in INTRADAY if name in given}
        outcomes = {} if grid.intraday_foresight else recorded
        forecast = _forecast(grid, given)

        def errors(purpose: Purpose, step: int = 1) -> Floats:
            return (2 * uniforms(episode.seed, purpose, slots // step) - 1).repeat(step)

        # Both intraday prices move together, which keeps them in order.
        intraday = grid.intraday_alpha * errors(Purpose.INTRADAY)
        day_ahead = grid.day_ahead_alpha * errors(Purpose.DAY_AHEAD, SLOTS_PER_HOUR)
        realised = Series(
            moved(forecast.load_kwh, grid.load_alpha * errors(Purpose.LOAD)),
            moved(forecast.day_ahead_eur_mwh, day_ahead),
            moved(forecast.intraday_buy_eur_mwh, intraday),
            moved(forecast.intraday_sell_eur_mwh, intraday),
        )
        realised = replace(realised, **outcomes)
        clock = Clock(episode.problem, episode.window)
        trips = Trips.drawn(grid, clock, episode.seed)
        pv_kwh = own_pv(grid, episode.realised_pv_kwh)
        return Conditions(grid, episode, clock, trips, forecast, realised, pv_kwh, bool(outcomes))

    def pv_lower_kwh(self, slot: int) -> Floats:
        """The lower bound on every slot's PV, as forecast at ``slot``."""
        return own_pv(self.grid, self.episode.lower_kwh(slot))

    def __deepcopy__(self, memo: dict) -> "Conditions":
        return self


def own_pv(grid: Microgrid, pv_kwh: Floats) -> Floats:
    """A scenario's PV, scaled to the microgrid's systems."""
    return np.maximum(pv_kwh, 0) * (grid.pv_systems / SCENARIO_PV_SYSTEMS)


def _forecast(grid: Microgrid, given: dict[str, Floats]) -> Series:
    price = given["day_ahead_eur_mwh"]
    return Series(
        given["load_kwh"] * (grid.households / SCENARIO_HOUSEHOLDS),
        price.reshape(-1, SLOTS_PER_HOUR).mean(axis=1).repeat(SLOTS_PER_HOUR),
        *foreseen_intraday(grid, given),
    )
