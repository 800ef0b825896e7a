"""The days of a scenario that can be played, with their forecasts and mandatory slots."""

import os
from dataclasses import replace
from datetime import date
from functools import cached_property
from typing import Self

import numpy as np

from rh_gym.checks import InputError
from rh_gym.compiled import Ints, Seeds
from rh_gym.core import mandatory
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
from rh_gym.logs import calendar
from rh_gym.logs.log import NewsLog
from rh_gym.problem.settings import Settings
from rh_gym.slots import DAY_S, SLOTS_PER_DAY, day_number
from rh_gym.stream import Purpose, uniforms


class World:
    """The data behind some settings. It never changes, so environments share it.

    A *window* is a run of ``slots`` scenario rows from a local midnight, and has a number.

    :ivar firsts: the scenario row of each window's slot 0.
    :ivar mandatory_table: each window's mandatory slots, followed by ``slots`` as an end mark.
    :ivar mandatory_count: the most that a window has; a change of the clock can push one out.
    :ivar log: the news, where ``news=`` is a log.
    :ivar day_fraction: each scenario row's local time of day, in ``[0, 1)``.
    :ivar cars: where charging sessions come from; ``None`` where the EVs make invented trips.
    """

    cars: CarSource | None = None
    log: NewsLog | None = None

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.slots = settings.slots
        self.budget = settings.budget
        if settings.news is not None and not callable(settings.news):
            self.log = NewsLog.of(settings.news, settings.timezone)
        self.scenario = _load_scenario(settings, self.log)
        local_s = self.scenario.local_s
        self.day_fraction = local_s % DAY_S / DAY_S
        midnights = whole_windows(self.scenario, self.slots)
        self.forecasts = _load_forecasts(settings, self.scenario)
        self.firsts = self.forecasts.covers(midnights)
        self.cars = _load_cars(settings, self.scenario)
        self.mandatory_table = mandatory.table(settings.mandatory, local_s, self.firsts, self.slots)
        self.mandatory_count = self.mandatory_table.shape[1] - 1
        _ = self.free_starts
        for value in (*vars(self).values(), *vars(self.forecasts).values()):
            if isinstance(value, np.ndarray):
                value.flags.writeable = False  # policies are shown these

    def __deepcopy__(self, memo: dict) -> Self:
        return self

    @property
    def reach(self) -> int:
        """The most slots that can pass between two starts."""
        return int(np.diff(self.mandatory_table, prepend=0).max())

    def mandatory(self, window: int) -> Ints:
        """A window's mandatory slots."""
        return self.mandatory_table[window, : self.budget - self.free_starts[window]]

    @cached_property
    def free_starts(self) -> Ints:
        """Each window's budget, less its mandatory slots."""
        free = self.budget - (self.mandatory_table < self.slots).sum(axis=1)
        if free.min() < 0:
            raise InputError(
                f"the budget of {self.budget} iterations is below the {self.mandatory_count} "
                "mandatory slots; allow more iterations or name fewer mandatory slots"
            )
        free.flags.writeable = False
        return free

    @property
    def recorded(self) -> bool:
        """Whether the days are the sample: another seed brings no other forecasts, log or cars."""
        replays_cars = self.cars is not None and self.cars.recorded_from is not None
        return self.log is not None or isinstance(self.forecasts, RecordedForecasts) or replays_cars

    def windows(self, seeds: Seeds) -> Ints:
        """The window that each seed picks."""
        if len(self.firsts) == 1:
            return np.zeros(len(seeds), np.int64)
        return (uniforms(seeds, Purpose.WINDOW, 1)[:, 0] * len(self.firsts)).astype(np.int64)

    def window_on(self, day: date | str) -> int:
        """The window that begins on a local date."""
        days = self.scenario.local_s[self.firsts] // DAY_S
        wanted = day_number("date", day)
        if wanted not in days:
            first, last, missing = np.array([days[0], days[-1], wanted], "datetime64[D]")
            gaps = ", but for gaps in the forecasts" if first < missing < last else ""
            raise InputError(
                f"no episode of days={self.settings.days} begins on {missing}; "
                f"they begin from {first} to {last}{gaps}"
            )
        return int(days.searchsorted(wanted))


def _load_scenario(settings: Settings, log: NewsLog | None) -> Scenario:
    if settings.news is not None:
        return calendar.calendar(settings, log)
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


def _load_cars(settings: Settings, scenario: Scenario) -> CarSource | None:
    grid = Microgrid.of(settings.microgrid)
    for source, kind in ((settings.sessions, Replay), (settings.drivers, Pool)):
        if source is not None:
            return kind(Sessions.of(source, settings.timezone), scenario, grid, settings.slots)
    if scenario.site:
        return Pool(site_drivers(scenario.site), scenario, grid, settings.slots)
    return None


def whole_windows(scenario: Scenario, slots: int) -> Ints:
    """The rows that begin a local day and have ``slots`` rows from there on."""
    midnights = calendar.midnights(scenario)
    room = len(scenario) - midnights
    if not (room >= slots).any():
        raise InputError(
            f"the scenario has too few days: {room.max(initial=0) // SLOTS_PER_DAY} from its "
            f"first local midnight, and days={slots // SLOTS_PER_DAY}; lower days or give more data"
        )
    return midnights[room >= slots]


def _load_forecasts(settings: Settings, scenario: Scenario) -> Forecasts:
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
