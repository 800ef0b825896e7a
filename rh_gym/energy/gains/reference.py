"""The reference values ``μ`` and ``ρ``: what an EV's charge and presence are worth to the LP.

They are the duals of the ``static`` plans of one reserved episode, which starts at each noon and
whose forecasts never improve. So they follow from a window's data and the microgrid alone, and
hold nothing that is unknown at slot 0.
"""

import hashlib
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from rh_gym.arguments import Arguments
from rh_gym.checks import InputError
from rh_gym.compiled import Floats, Ints
from rh_gym.core.timeline import whole_windows
from rh_gym.core.world import World
from rh_gym.energy.ems.clock import Clock
from rh_gym.energy.ems.trips import trip_figures
from rh_gym.energy.forecasts.simulated import SimulatedForecasts
from rh_gym.energy.gains import fingerprint, store
from rh_gym.energy.gains.returns import return_spans
from rh_gym.energy.microgrid import Microgrid
from rh_gym.energy.scenario import Scenario, market_scenario
from rh_gym.energy.sources import EnergyData
from rh_gym.energy.weather import Weather
from rh_gym.progress import progress_bar
from rh_gym.slots import DAY_S, SLOTS_PER_DAY, SLOTS_PER_HOUR
from rh_gym.stream import Purpose, reserved_seeds
from rh_gym.workers import check_jobs, spread

QUANTUM_EUR = 1e-5
"""Values are whole multiples of this. ``μ`` is at least one, so that its ratios exist."""

BASE_DAYS = 3
"""No plan looks past tomorrow, so a longer window is pieced together from ones this long."""

_NEEDED = ("load_kwh", "day_ahead_eur_mwh")
_WORTH_SPREADING_DAYS = 60
_jobs = ContextVar("jobs", default=1)

# The lowest and the highest price, and both changes of the clock.
_PROBED_DAYS = "2023-07-01", "2024-12-11", "2023-03-25", "2024-10-26"


@dataclass(frozen=True, eq=False)
class Piece:
    """The rows of a scenario whose reference values are solved for in one go.

    :param pv_kwh: the PV that is expected at their slot 0, and ``alpha`` its uncertainty.
    """

    scenario: Scenario
    grid: Microgrid
    first: int
    pv_kwh: Floats
    alpha: float

    @property
    def _columns(self) -> dict[str, Floats]:
        names = self.scenario.columns if self.grid.intraday_foresight else _NEEDED
        rows = slice(self.first, self.first + len(self.pv_kwh))
        return {name: self.scenario.columns[name][rows] for name in names} | {"pv_kwh": self.pv_kwh}

    @cached_property
    def key(self) -> str:
        """A digest of all that the values depend on. It is frozen, as the shipped ones go by it."""
        rows = slice(self.first, self.first + len(self.pv_kwh))
        clock_s = (self.scenario.utc_s[rows] + self.scenario.offset_s[rows]) % DAY_S
        columns = self._columns
        figures = sorted(columns), self.alpha, telling_figures(self.grid, self.scenario)
        numbers = np.concatenate(
            [clock_s, *(columns[name] for name in sorted(columns))], dtype="<f8"
        )
        return hashlib.sha256(repr(figures).encode() + (numbers + 0.0).tobytes()).hexdigest()[:24]

    def world(self) -> World:
        """These rows alone. The row before comes along, to show that a day begins."""
        before = min(self.first, 1)
        rows = slice(self.first - before, self.first + len(self.pv_kwh))
        columns: dict[str, Any] = {
            name: np.pad(values, (before, 0)) for name, values in self._columns.items()
        }
        scenario = Scenario(self.scenario.utc_s[rows], self.scenario.offset_s[rows], **columns)
        days = len(self.pv_kwh) // SLOTS_PER_DAY
        certain: dict[str, Any] = {"alpha": self.alpha, "beta": [0.0]}
        return _world(days, reward="ems_cost", scenario=scenario, microgrid=self.grid, **certain)


class Reference:
    """The values of every window of a world: shipped, cached, or else computed now."""

    def __init__(self, world: World, grid: Microgrid) -> None:
        if missing := [name for name in _NEEDED if name not in world.scenario.columns]:
            raise InputError(
                f"the priced gain needs load and prices, and the scenario has no "
                f"{' and no '.join(missing)} column; `rh-gym import` adds them with --load and "
                "--day-ahead"
            )
        self._windows, self._slots = world.firsts, world.slots
        parts = pieces(world, grid)
        self._firsts = np.array([part.first for part in parts])
        self._quanta = _quanta(parts) if grid.evs else np.zeros((len(parts), 2, 1), np.int64)

    def of(self, window: int) -> tuple[Floats, Floats]:
        """``μ`` in €/kWh and ``ρ`` in €, for each slot."""
        length, first = self._quanta.shape[2], self._windows[window]
        rows = first + np.arange(self._slots)
        own = np.searchsorted(self._firsts, first)
        last = max(own, own + (self._slots - length) // SLOTS_PER_DAY)
        # Each day comes from the piece that has it in the middle, as far as the window allows.
        middle = np.searchsorted(self._firsts, rows, "right") - 2
        middle[rows >= self._firsts[-1] + SLOTS_PER_DAY] += 1
        part = np.clip(middle, own, min(last, len(self._firsts) - 1))
        mu, rho = self._quanta[part, :, np.minimum(rows - self._firsts[part], length - 1)].T
        return np.maximum(mu, 1) * QUANTUM_EUR, rho * QUANTUM_EUR


def pieces(world: World, grid: Microgrid) -> list[Piece]:
    """What must be solved for all of a world's windows."""
    scenario, forecasts = world.scenario, world.forecasts
    if not isinstance(forecasts, SimulatedForecasts):  # the scenario's PV is the future here
        return [
            Piece(scenario, grid, first, forecasts.initial_lower_kwh(0, first), 0.0)
            for first in world.firsts.tolist()
        ]
    slots = min(world.slots, BASE_DAYS * SLOTS_PER_DAY)
    return [
        Piece(scenario, grid, first, scenario.pv_kwh[first : first + slots], 0.25)
        for first in whole_windows(scenario.local_s, slots).tolist()
    ]


def built_in_pieces() -> list[Piece]:
    """Those of the built-in scenarios and the default microgrid, for episodes of any length."""
    default = Scenario.builtin()
    repeating = default.repeated(len(default) + BASE_DAYS * SLOTS_PER_DAY)
    return [
        part
        for scenario in (repeating, market_scenario())
        for days in range(1, BASE_DAYS + 1)
        for part in pieces(_world(days, scenario=scenario), Microgrid())
    ]


def telling_figures(grid: Microgrid, scenario: Scenario) -> list[tuple[str, Any]]:
    """The microgrid's figures that differ from the default, and that a plan can depend on."""
    idle = {"shortfall_factor"}
    if not any(name.startswith("intraday") for name in scenario.columns):
        idle.add("intraday_foresight")
    values = [(field, getattr(grid, field.name)) for field in fields(grid)]
    return [(f.name, value) for f, value in values if value != f.default and f.name not in idle]


@contextmanager
def solved_on(jobs: int) -> Iterator[None]:
    """Let values that are missing inside be solved on so many processes, and not on this alone."""
    token = _jobs.set(check_jobs(jobs))
    try:
        yield
    finally:
        _jobs.reset(token)


def solve_all(parts: list[Piece]) -> Iterator[tuple[str, Ints]]:
    """Yield each piece's key and values as it is solved, on several processes if that pays."""
    from rh_gym.energy.ems.feasibility import check_problem

    tasks = {part.key: part.world() for part in parts}
    for world in tasks.values():
        check_problem(world, world.settings.microgrid)
    many = sum(world.settings.days for world in tasks.values()) > _WORTH_SPREADING_DAYS
    jobs = _jobs.get() if many else 1
    with progress_bar("reference values", len(tasks)) as advance:
        for solved in zip(tasks, spread(_solve, list(tasks.values()), jobs), strict=True):
            advance(1)
            yield solved


def behaviour_digest() -> str:
    """Of the first LP and the values of a few built-in windows: what this EMS does."""
    from rh_gym.energy.ems.duals import first_program

    numbers: list[Any] = []
    for day in _PROBED_DAYS:
        rows = market_scenario().between(day, str(np.datetime64(day) + BASE_DAYS + 1))
        world = pieces(_world(BASE_DAYS, scenario=rows), Microgrid())[0].world()
        numbers += [*first_program(Microgrid(), _reserved_weather(world)), _solve(world)]
    return fingerprint.numbers_digest(numbers)


def _shipped_values_hold() -> bool:
    """An edited EMS is probed once, and the verdict is cached under its code."""
    if fingerprint.code_digest() == fingerprint.SHIPPED_CODE:
        return True
    if (verdict := store.load("verdict")) is None:
        verdict = np.full((2, 1), behaviour_digest() == fingerprint.SHIPPED_BEHAVIOUR)
        store.save("verdict", verdict)
    if not verdict.all():
        warnings.warn(
            "the EMS has been edited and plans differently, so its own reference values replace "
            "the shipped ones; priced gains are not those of the released benchmark",
            stacklevel=1,
        )
    return bool(verdict.all())


def _quanta(parts: list[Piece]) -> Ints:
    keys, shipped = [part.key for part in parts], store.shipped()
    if shipped.keys().isdisjoint(keys) or not _shipped_values_hold():
        shipped = {}
    found = {key: shipped[key] if key in shipped else store.load(key) for key in keys}
    if missing := [part for part in parts if found[part.key] is None]:
        for key, values in solve_all(missing):
            found[key] = values
            store.save(key, values)
    return np.array([found[key] for key in keys])


def _solve(world: World) -> Ints:
    """``[μ or ρ, slot]``, in quanta."""
    from rh_gym.energy.ems.duals import static_duals

    grid = world.settings.microgrid
    duals = static_duals(grid, _reserved_weather(world))
    mu = np.abs(duals.storage[1:]).mean(axis=0)
    flows = [duals.charge[1:], duals.discharge[1:]][: 1 + grid.ev_feeds_back]
    each = np.maximum(-np.min(flows, axis=0), 0) * grid.per_store("kw")[1] / SLOTS_PER_HOUR
    # Other episodes have EVs out in slots where this one has none; there the whole fleet speaks.
    counted = ~duals.home[1:] | duals.home[1:].all(axis=0)
    rho = np.zeros(world.slots)
    for first, last in return_spans(Clock(world, 0).quarters(), trip_figures(grid)):
        rho[first:last] = np.average(each, 0, counted)[first:last]
    return np.round(np.array([mu, rho]) / QUANTUM_EUR).astype(np.int64)


def _world(days: int, **settings: Any) -> World:
    arguments = Arguments(days, **settings)
    return World(arguments, EnergyData(arguments))


def _reserved_weather(world: World) -> Weather:
    return Weather(world, int(reserved_seeds(0, Purpose.REFERENCE)[0]), 0, int(world.firsts[0]))
