"""The paper's gain (20): the kWh of PV that a new plan may count on and the last one could not."""

from functools import partial
from typing import Any

import numpy as np

from rh_gym.compiled import Floats, Ints, Seeds, kernel
from rh_gym.core.banded import BandedGain, Feed, Redraw
from rh_gym.core.gain import Rows
from rh_gym.core.news import News
from rh_gym.core.rows import EpisodeRows
from rh_gym.core.world import World
from rh_gym.energy.forecasts.laws import to_errors
from rh_gym.energy.forecasts.protocol import Rises
from rh_gym.energy.forecasts.recorded import RecordedForecasts
from rh_gym.energy.forecasts.simulated import SimulatedForecasts
from rh_gym.energy.weather import Weather
from rh_gym.stream import Purpose, uniforms


class EnergyGain(BandedGain):
    """Each change of a lower bound is news, and expires when its slot ends."""

    name, label, unit = "energy", "information gain", "kWh"

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self._forecasts, self._firsts = world.forecasts, world.firsts
        self._never = np.zeros(world.slots)
        self.leads = self.width = self.dimensions = world.forecasts.leads
        self.scale = world.forecasts.scale_kwh
        self.contribution_range = world.forecasts.contribution_range

    def rows(self, weather: Weather) -> Rows:
        return News(weather.rises, self._never).rows()

    def many_rows(
        self, seeds: Seeds, windows: Ints, firsts: Ints, studied_at: int | None = None
    ) -> EpisodeRows:
        if isinstance(self._forecasts, RecordedForecasts):
            return self._forecasts.record.replay(firsts, self.world.slots)
        return super().many_rows(seeds, windows, firsts, studied_at)

    def examples(self, window: int, count: int, seed: int = 0, slot: int = 0) -> EpisodeRows:
        if isinstance(self._forecasts, RecordedForecasts):
            return self._forecasts.examples(int(self._firsts[window]), count)
        return super().examples(window, count, seed, slot)

    def content(self) -> list:
        return []

    def news(self, weather: Weather) -> News:
        return News(weather.rises, self._never)

    def quiet_slots(self) -> frozenset[int]:
        if isinstance(self._forecasts, SimulatedForecasts):
            return frozenset(np.flatnonzero(~self._forecasts.sunny(self._firsts)).tolist())
        return frozenset()

    def table(self, weather: Weather) -> Floats:
        table = np.zeros((len(self._never) + 1, self.leads + 1))
        table[:-1, :-1] = weather.rises
        return table

    def average(self, window: int, seed: int | None = None) -> News:
        return News(self.average_pv(window), self._never)

    def damped_rises(self, window: int) -> tuple[Floats, Floats]:
        shares = 1 - getattr(self._forecasts, "beta", np.zeros(0))  # an archive has none
        return shares, self.average_pv(window)

    def average_pv(self, window: int) -> Floats:
        """``[t, h]``: the average rises that PV forecasts bring."""
        return self._forecasts.average_rises(int(self._firsts[window]))

    def feed(self, seeds: Seeds, windows: Ints, firsts: Ints, like: int | None = None) -> Feed:
        nothing = np.zeros(len(seeds)), np.zeros((0, len(seeds)))
        return partial(_reveal, self._forecasts.follow(seeds, firsts), *nothing)

    def redraw(self, weathers: list[Weather]) -> Redraw:
        forecasts: Any = self._forecasts
        seeds = np.array([weather.seed for weather in weathers], np.uint64)
        actual = np.array([weather.rises for weather in weathers])
        average, table = self.average_pv(weathers[0].window), forecasts.model.errors.table
        # Under the anchored nesting the forecasts already seen give away all but the farthest rise.
        unknown = self.leads - 1 if forecasts.anchored else 0

        def others(slot: int, points: Floats) -> Floats:
            shifts = uniforms(seeds, Purpose.PENALTY, self.leads, first=slot * self.leads)
            return _redraw(actual[:, slot], average[slot], points, shifts, table, unknown)

        return others


def _reveal(
    rises: Rises, carry: Floats, signs: Floats, slots: Ints
) -> tuple[Floats, Floats, Floats]:
    return rises(slots), carry, signs


@kernel
def _redraw(
    actual: Floats, average: Floats, points: Floats, shifts: Floats, table: Floats, first: int
) -> Floats:
    """A uniform shift makes each point uniform, however evenly the points are spread."""
    others, u = np.empty((len(actual), len(points), len(average))), np.empty(len(points))
    for i in range(len(actual)):
        for lead in range(len(average)):
            for draw in range(len(points)):
                u[draw] = (points[draw, lead] + shifts[i, lead]) % 1.0
            to_errors(table, u)
            for draw in range(len(points)):
                other = average[lead] * (1 + u[draw])
                others[i, draw, lead] = actual[i, lead] if lead < first else other
    return others
