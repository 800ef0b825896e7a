"""The scenario, the forecasts and the cars that some settings name."""

import os
from dataclasses import replace
from typing import Any, Self

import numpy as np

from rh_gym.arguments import Arguments
from rh_gym.checks import InputError
from rh_gym.compiled import Ints, Seeds
from rh_gym.core.application import Application
from rh_gym.core.timeline import Timeline, whole_windows
from rh_gym.energy.archive import Archive
from rh_gym.energy.cars import CarSource, Pool, Replay
from rh_gym.energy.forecasts.model import ForecastModel, is_model_file
from rh_gym.energy.forecasts.protocol import Forecasts
from rh_gym.energy.forecasts.recorded import RecordedForecasts
from rh_gym.energy.forecasts.simulated import SimulatedForecasts
from rh_gym.energy.microgrid import Microgrid
from rh_gym.energy.scenario import Scenario
from rh_gym.energy.sessions import Sessions
from rh_gym.energy.sites import site_archive, site_drivers
from rh_gym.energy.weather import Weather


class EnergyData(Application):
    """All that the EMS needs. ``Energy`` adds the gains, of which one is found by running the EMS.

    :ivar cars: where charging sessions come from; ``None`` where the EVs make invented trips.
    """

    draws = Weather

    def __init__(self, settings: Arguments) -> None:
        scenario = _load_scenario(settings)
        midnights = whole_windows(scenario.local_s, settings.slots)
        forecasts = _load_forecasts(settings, scenario)
        timeline = Timeline(settings.slots, scenario.local_s, forecasts.covers(midnights))
        self._keep(scenario, forecasts, _load_cars(settings, scenario), timeline)

    @classmethod
    def restored(cls, state: dict[str, Any]) -> Self:
        self, scenario = cls.__new__(cls), state["scenario"]
        timeline = Timeline(state["slots"], scenario.local_s, state["firsts"])
        self._keep(scenario, state["forecasts"], state.get("cars"), timeline)
        return self

    def _keep(
        self, scenario: Scenario, forecasts: Forecasts, cars: CarSource | None, timeline: Timeline
    ) -> None:
        self.scenario, self.forecasts, self.cars, self.timeline = (
            scenario,
            forecasts,
            cars,
            timeline,
        )
        self.replays_news = isinstance(forecasts, RecordedForecasts)
        self.recorded = self.replays_news or (cars is not None and cars.recorded_from is not None)
        for value in vars(forecasts).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False  # policies are shown these

    def content(self) -> dict[str, list | str]:
        return {
            "scenario": [self.scenario.local_s, *self.scenario.columns.values()],
            "forecasts": self.forecasts.content(),
            "cars": self.cars.content() if self.cars else [],
        }

    def history(self, first: int, count: int, seed: int) -> tuple[Seeds, Ints]:
        return self.forecasts.history(first, count, seed)

    def parts(self) -> list[Any]:
        return [self.forecasts, self.cars]


def _load_scenario(settings: Arguments) -> Scenario:
    scenario = settings.scenario
    if scenario is None:
        scenario = Scenario.builtin()
        if len(scenario) < settings.slots:
            scenario = scenario.repeated(settings.slots)
    elif isinstance(scenario, str | os.PathLike):
        scenario = Scenario.of(scenario)
    elif not isinstance(scenario, Scenario):
        raise InputError(
            "scenario must be a name, a path or a rh_gym.Scenario, "
            f"not a {type(scenario).__name__}; Scenario.from_frame takes a DataFrame"
        )
    if settings.start is None and settings.end is None:
        return scenario
    return scenario.between(settings.start, settings.end)


def _load_cars(settings: Arguments, scenario: Scenario) -> CarSource | None:
    grid = Microgrid.of(settings.microgrid)
    for source, kind in ((settings.sessions, Replay), (settings.drivers, Pool)):
        if source is not None:
            return kind(Sessions.of(source, settings.timezone), scenario, grid, settings.slots)
    if scenario.site:
        return Pool(site_drivers(scenario.site), scenario, grid, settings.slots)
    return None


def _load_forecasts(settings: Arguments, scenario: Scenario) -> Forecasts:
    source = settings.forecasts
    figures = {
        name: getattr(settings, name)
        for name in ("errors", "alpha", "beta", "nesting")
        if getattr(settings, name) is not None
    }
    if source is None:
        source = site_archive(scenario.site) if scenario.site else ForecastModel()
    elif isinstance(source, str | os.PathLike) and is_model_file(source):
        source = ForecastModel.read(source)
    if isinstance(source, ForecastModel):
        return SimulatedForecasts(replace(source, **figures), scenario, settings.slots)

    if not isinstance(source, str | os.PathLike | Archive):
        raise InputError(f"forecasts must be a path, an Archive or a ForecastModel, not {source!r}")
    if figures.get("errors") == "uniform":  # spelling out the default changes nothing
        del figures["errors"]
    if figures:
        raise InputError(
            f"a forecast archive is replayed as recorded, so leave out {' and '.join(figures)}"
        )
    archive = source if isinstance(source, Archive) else Archive.read(source)
    return RecordedForecasts(archive, scenario, settings.slots)
