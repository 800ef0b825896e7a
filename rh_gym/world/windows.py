"""The days of a scenario that can be played, with their forecasts and mandatory slots."""

import os
from dataclasses import replace
from datetime import date
from typing import Self

import numpy as np

from rh_gym.checks import InputError
from rh_gym.compiled import Ints, Seeds
from rh_gym.data.archive import Archive
from rh_gym.data.scenario import Scenario
from rh_gym.data.sessions import Sessions
from rh_gym.forecasts.model import ForecastModel, is_model_file
from rh_gym.forecasts.protocol import Forecasts
from rh_gym.forecasts.recorded import RecordedForecasts
from rh_gym.forecasts.simulated import SimulatedForecasts
from rh_gym.slots import DAY_S, SLOTS_PER_DAY, day_number
from rh_gym.stream import Purpose, uniforms
from rh_gym.world.cars import CarSource, Pool, Replay
from rh_gym.world.microgrid import Microgrid
from rh_gym.world.settings import Settings


class World:
    """The data behind some settings. It never changes, so environments share it.

    A *window* is a run of ``slots`` scenario rows from a local midnight, and has a number.

    :ivar firsts: the scenario row of each window's slot 0.
    :ivar mandatory_table: each window's mandatory slots, followed by ``slots`` as an end mark.
    :ivar day_fraction: each scenario row's local time of day, in ``[0, 1)``.
    :ivar cars: where charging sessions come from; ``None`` where the EVs make invented trips.
    """

    cars: CarSource | None = None

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.slots = settings.slots
        self.budget = settings.budget
        self.scenario = _load_scenario(settings)
        local_s = self.scenario.local_s
        self.day_fraction = local_s % DAY_S / DAY_S
        midnights = whole_windows(self.scenario, self.slots)
        self.forecasts = _load_forecasts(settings, self.scenario)
        self.firsts = self.forecasts.covers(midnights)
        self.cars = _load_cars(settings, self.scenario)
        if settings.mandatory is None:
            noons = np.flatnonzero(local_s % DAY_S == DAY_S // 2)
            own = np.searchsorted(noons, self.firsts)[:, None] + np.arange(settings.days)
            table = noons.take(own, mode="clip") - self.firsts[:, None]
            if len(noons) <= own.max() or table.max() >= self.slots:
                raise InputError("the scenario's clock skips a noon; name the mandatory slots")
        else:
            table = np.tile(np.array(settings.mandatory, np.int64), (len(self.firsts), 1))
        self.mandatory_count = table.shape[1]
        self.mandatory_table = np.column_stack([table, np.full(len(table), self.slots)])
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
        return self.mandatory_table[window, :-1]

    def windows(self, seeds: Seeds) -> Ints:
        """The window that each seed picks."""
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


def _load_scenario(settings: Settings) -> Scenario:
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
    return None


def whole_windows(scenario: Scenario, slots: int) -> Ints:
    """The rows that begin a local day and have ``slots`` rows from there on."""
    local_s = scenario.local_s
    # A new date, not 00:00, marks a day: some zones skip or repeat the hour after midnight.
    begins_day = np.diff(local_s // DAY_S, prepend=(local_s[0] - 1) // DAY_S) > 0
    midnights = np.flatnonzero(begins_day)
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
        source = ForecastModel()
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
