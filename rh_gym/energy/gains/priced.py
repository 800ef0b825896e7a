"""The priced gain: the news since the last start, valued in euros to first order.

    c[s, t] = Σ_{l ≥ t} π_l · (lower[l, t] − lower[l, s])
            + Σ_{trips back in (s, t]} ((most − used) · μ_t + Σ_{l = t}^{latest − 1} ρ_l)

``π`` is the forecast selling price, floored at 0; ``μ`` and ``ρ`` are the ``reference`` values.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from rh_gym.arguments import Arguments
from rh_gym.checks import InputError
from rh_gym.compiled import Floats, Ints, Seeds
from rh_gym.core.banded import BandedGain, Feed, Redraw
from rh_gym.core.gain import Gain, Rows
from rh_gym.core.news import News
from rh_gym.core.rows import AVERAGED_DAYS
from rh_gym.core.tables import SlotTables
from rh_gym.core.world import World
from rh_gym.energy.ems.clock import Clock
from rh_gym.energy.ems.trips import trip_figures
from rh_gym.energy.forecasts.protocol import Rises, ahead
from rh_gym.energy.gains import priced_observation, returns
from rh_gym.energy.gains.charging import publications
from rh_gym.energy.gains.energy import EnergyGain
from rh_gym.energy.gains.reference import Reference, telling_figures
from rh_gym.energy.gains.returns import CARRY, Fleet, ReturnTables
from rh_gym.energy.microgrid import SCENARIO_PV_SYSTEMS, Microgrid
from rh_gym.energy.tariff import Tariff, foreseen_intraday
from rh_gym.energy.weather import Weather
from rh_gym.slots import SLOTS_PER_HOUR
from rh_gym.stream import Purpose, uniforms

SCALE_EUR_KWH = 0.1
"""The price behind the scale. No scenario's prices enter it, so that a test year cannot."""

MOST_OBSERVED = 100.0
"""In units of the scale. The dearest start of the market years is a few of those."""


class PricedGain(BandedGain):
    """Its last part is the EVs' spare charge."""

    name, label, unit = "priced", "priced gain", "€"
    rich, observation_kinds = (
        "priced",
        BandedGain.observation_kinds | {"priced": priced_observation.KIND},
    )

    @classmethod
    def of(cls, world: World) -> Gain:
        grid = Microgrid.of(world.settings.microgrid)
        if grid.contract == "wholesale":
            return cls(world)
        if world.cars is None and grid.evs:
            raise InputError(
                "the priced gain values trips with prices that a retail contract has not published "
                "yet; give sessions= or drivers= and gain='charging', or a microgrid with evs=0"
            )
        return RetailPricedGain(world)

    def __init__(self, world: World) -> None:
        super().__init__(world)
        grid, forecasts = Microgrid.of(world.settings.microgrid), world.forecasts
        if world.cars is not None:  # sessions take the place of trips
            grid = replace(grid, evs=0)
        self._reference = Reference(world, grid)
        self._grid, self._figures = grid, trip_figures(grid)
        self._energy = EnergyGain(world)
        own_pv = grid.pv_systems / SCENARIO_PV_SYSTEMS
        sell_eur_mwh = foreseen_intraday(grid, world.scenario.columns)[1]
        self._pv_eur = own_pv * sell_eur_mwh.clip(0) / 1000
        self._return_tables = self._new_tables()
        self.seeded_averages = self.lasting = grid.evs > 0
        self.leads = self._leads = max(forecasts.leads, 2 * grid.trip_slack_slots) + 1
        self._pv_rises = forecasts.valued(self._pv_eur, self._leads)
        self.width = max(self.leads - 1, world.reach)
        self.dimensions = forecasts.leads + 2 * grid.evs
        fleet_kwh = grid.evs * grid.ev_kw / SLOTS_PER_HOUR
        self.scale = SCALE_EUR_KWH * (own_pv * forecasts.scale_kwh + fleet_kwh / 4) or 1.0
        self.contribution_range = (
            MOST_OBSERVED * np.sign(forecasts.contribution_range[0]),
            MOST_OBSERVED,
        )

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_return_tables": self._new_tables()}

    def content(self) -> list:
        return [1, *repr(telling_figures(self._grid, self.world.scenario)).encode()]

    @classmethod
    def least_episode_bytes(cls, settings: Arguments) -> float:
        trips = Microgrid.of(settings.microgrid).evs * (settings.days + 1)
        return 400 + 80 * trips  # their figures, twice over while the next episodes are drawn

    def rows(self, weather: Weather) -> Rows:
        return PricedGain.news(self, weather).rows()

    def news(self, weather: Weather) -> News:
        table = self.table(weather)[:-1]
        return News(table[:, : self._leads].copy(), table[:, self._leads].copy())

    def table(self, weather: Weather) -> Floats:
        return_tables, slots = self.return_tables(weather.window), np.arange(self.world.slots + 1)
        trips, zeros = self._fleet([weather.seed], return_tables), np.zeros(len(slots), np.int64)
        # Each slot stands in for an episode of one day, with the trips of its own evening.
        days = return_tables.day[: len(slots)]
        own_trips = (
            each.T.take(days, axis=2) for each in (trips.latest, trips.returns, trips.spare_kwh)
        )
        tables = return_tables.worth[:, None], np.minimum(return_tables.day, 0)[:, None]
        seeds = np.full(len(slots), weather.seed, np.uint64)
        pv = self._pv_rises(seeds, zeros + weather.first, zeros + self.world.firsts[weather.window])
        return np.vstack(self._with_returns(pv, zeros, *tables, *own_trips)(slots)).T.copy()

    def average(self, window: int, seed: int | None = None) -> News:
        slots, figures, return_tables = self.world.slots, self._figures, self.return_tables(window)
        rises = np.zeros((slots, self.leads))
        rises[:, : self._energy.leads] = self.average_pv(window)
        latest: np.ndarray
        if seed is None:  # every quarter-hour of return, with the mean trip
            planned = return_tables.quarters[:, figures.first_return : figures.last_return + 1]
            latest, weight = planned.ravel() + figures.slack, figures.evs / planned.shape[1]
            mean_kwh = (figures.min_km + figures.max_km) / 2 * figures.kwh_per_100km / 100
            doubt_kwh = np.full(len(latest), 2 * figures.alpha * mean_kwh)
        else:
            trips = self._fleet([seed], return_tables)
            latest, doubt_kwh, weight = trips.latest.ravel(), trips.doubt_kwh.ravel(), 1.0
        returns.add_expected_returns(
            rises, return_tables.worth, latest, doubt_kwh, weight, figures.slack
        )
        return News(rises, return_tables.worth[:slots, CARRY].copy())

    def damped_rises(self, window: int) -> tuple[Floats, Floats]:
        return self._energy.damped_rises(window)[0], self.average_pv(window)

    def average_pv(self, window: int) -> Floats:
        """``[t, h]``: the part of the average rises that PV forecasts bring."""
        return self._energy.average_pv(window) * self._pv_ahead(window)

    def feed(self, seeds: Seeds, windows: Ints, firsts: Ints, like: int | None = None) -> Feed:
        rows, (worth, day, quarters) = self._return_tables(windows)
        plans = seeds if like is None else np.full(len(seeds), like, np.uint64)
        trips = returns.fleet(plans, seeds, rows, quarters[: day.max() + 1], self._figures)
        pv = self._pv_rises(seeds, firsts, self.world.firsts[windows])
        return self._with_returns(
            pv, rows, worth, day, trips.latest, trips.returns, trips.spare_kwh
        )

    def redraw(self, weathers: list[Weather]) -> Redraw:
        window, seeds = weathers[0].window, np.array([w.seed for w in weathers], np.uint64)
        return_tables, pv_eur, leads = (
            self.return_tables(window),
            self._pv_ahead(window),
            self._energy.leads,
        )
        other_pv, trips = self._energy.redraw(weathers), self._fleet(seeds, return_tables)

        def others(slot: int, points: Floats) -> Floats:
            rises = np.zeros((len(seeds), len(points), self.leads))
            rises[..., :leads] = other_pv(slot, points) * pv_eur[slot]
            if (day := return_tables.day[slot]) >= 0:
                count = 2 * self._figures.evs
                shifts = uniforms(seeds, Purpose.TRIP_PENALTY, count, first=slot * count)
                known = slot, day, return_tables.worth, trips, self._figures.slack
                returns.add_other_returns(rises, *known, points[:, leads:], shifts)
            return rises

        return others

    def return_tables(self, window: int) -> ReturnTables:
        """A window's reference values, among other things."""
        return ReturnTables(*self._return_tables.one(window))

    def _new_tables(self) -> SlotTables:
        return SlotTables(self._lay_out, 4_000_000 // self.world.slots, len(self.world.firsts))

    def _lay_out(self, window: int) -> ReturnTables:
        quarters = Clock(self.world, window).quarters()
        return returns.return_tables(*self._reference.of(window), quarters, self._figures)

    def _fleet(self, seeds: Any, return_tables: ReturnTables) -> Fleet:
        seeds, rows = np.array(seeds, np.uint64), np.zeros(len(seeds), np.int64)
        return returns.fleet(seeds, seeds, rows, return_tables.quarters[:, None], self._figures)

    def _pv_ahead(self, window: int) -> Floats:
        first = self.world.firsts[window]
        return ahead(self._pv_eur[first : first + self.world.slots], self._energy.leads)

    def _with_returns(self, pv: Rises, rows: Ints, worth: Floats, day: Ints, *trips: Any) -> Feed:
        fleet = rows, worth, day, day.max(axis=1) >= 0, *trips, self._figures.slack
        return partial(
            _reveal, pv, np.empty(len(rows)), np.empty((returns.SIGNS, len(rows))), fleet
        )


def _reveal(
    pv: Rises, carry: Floats, signs: Floats, fleet: tuple, slots: Ints
) -> tuple[Floats, Floats, Floats]:
    rises = pv(slots)
    returns.add_returns(rises, slots, carry, signs, *fleet)
    return rises, carry, signs


class RetailPricedGain(Gain):
    """The first sum alone, at the export prices that are published when each forecast comes."""

    name, label, unit = PricedGain.name, PricedGain.label, PricedGain.unit
    averaged = AVERAGED_DAYS

    def __init__(self, world: World) -> None:
        super().__init__(world)
        grid = Microgrid.of(world.settings.microgrid)
        self._tariff = Tariff(grid, world.scenario)
        self._own_pv = grid.pv_systems / SCENARIO_PV_SYSTEMS

    def rows(self, weather: Weather) -> Rows:
        slots, first = self.world.slots, int(self.world.firsts[weather.window])
        known, expires, kwh = News(weather.rises, np.zeros(slots)).rows()
        eur_mwh = np.zeros(len(known))
        for since in publications(self._tariff, first, slots):
            if weather.studied_at is None or since <= weather.studied_at:
                prices = self._tariff.known_at(first + since, slots - since)[1]
                eur_mwh[known >= since] = prices[expires[known >= since] - 1 - since]
        return known, expires, kwh * self._own_pv * eur_mwh.clip(0) / 1000

    def content(self) -> list:
        return [self._own_pv, self._tariff.export_eur_mwh]
