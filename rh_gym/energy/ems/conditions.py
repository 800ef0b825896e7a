"""What an episode holds for the microgrid: load, PV, a contract and a fleet."""

from dataclasses import dataclass, replace

import numpy as np

from rh_gym.compiled import Floats
from rh_gym.core.world import World
from rh_gym.energy.ems.chargers import Chargers
from rh_gym.energy.ems.clock import Clock
from rh_gym.energy.ems.contracts import Contract, contract_of, errors
from rh_gym.energy.ems.trips import Trips
from rh_gym.energy.forecasts.simulated import SimulatedForecasts
from rh_gym.energy.microgrid import (
    SCENARIO_HOUSEHOLDS,
    SCENARIO_PV_SYSTEMS,
    Microgrid,
)
from rh_gym.energy.tariff import moved
from rh_gym.energy.weather import Weather
from rh_gym.stream import Purpose


@dataclass(frozen=True, eq=False)
class Series:
    """Load and prices, a value for each slot."""

    load_kwh: Floats
    day_ahead_eur_mwh: Floats
    intraday_buy_eur_mwh: Floats
    intraday_sell_eur_mwh: Floats


@dataclass(frozen=True, eq=False)
class Conditions:
    """One episode, future included. A plan sees ``forecast``; the bill uses ``realised``.

    The fleet is ``trips`` or ``chargers``, and the other is empty.

    :param grid: the microgrid, whose ``evs`` are those that make trips.
    """

    grid: Microgrid
    episode: Weather
    clock: Clock
    contract: Contract
    trips: Trips
    chargers: Chargers
    forecast: Series
    realised: Series
    pv_kwh: Floats

    @staticmethod
    def drawn(grid: Microgrid, episode: Weather) -> "Conditions":
        """The conditions that the episode's seed names."""
        clock, seed, cars = Clock(episode.problem, episode.window), episode.seed, episode.cars
        chargers = Chargers.none(clock.slots) if cars is None else Chargers(cars, grid, clock.slots)
        grid, contract = with_own_evs(grid, episode.problem), contract_of(grid, clock)
        load_kwh = clock.columns()["load_kwh"] * (grid.households / SCENARIO_HOUSEHOLDS)
        real_kwh = moved(load_kwh, grid.load_alpha * errors(seed, Purpose.LOAD, clock.slots))
        return Conditions(
            grid,
            episode,
            clock,
            contract,
            Trips.drawn(grid, clock, seed),
            chargers,
            Series(load_kwh, *contract.forecast),
            Series(real_kwh, *contract.realised(seed)),
            own_pv(grid, episode.realised_pv_kwh),
        )

    def pv_forecast_kwh(self, slot: int) -> Floats:
        """The most PV that a plan made at ``slot`` may count on, in every slot."""
        expected = self.grid.pv_plan == "expected"
        forecast = self.episode.expected_kwh if expected else self.episode.lower_kwh
        return own_pv(self.grid, forecast(slot))

    def __deepcopy__(self, memo: dict) -> "Conditions":
        return self


def with_own_evs(grid: Microgrid, world: World) -> Microgrid:
    """The microgrid with the EVs that are its stores: none, where sessions replace the trips."""
    return grid if world.cars is None else replace(grid, evs=0)


def has_firm_pv(grid: Microgrid, world: World) -> bool:
    """Whether PV is sure to reach what plans count on, as it does a simulated lower bound."""
    return grid.pv_plan == "lower" and isinstance(world.forecasts, SimulatedForecasts)


def own_pv(grid: Microgrid, pv_kwh: Floats) -> Floats:
    """A scenario's PV, scaled to the microgrid's systems."""
    return np.maximum(pv_kwh, 0) * (grid.pv_systems / SCENARIO_PV_SYSTEMS)
