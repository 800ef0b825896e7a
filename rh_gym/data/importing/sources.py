"""One of the user's files, read and converted to kW or €/MWh."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from rh_gym.checks import InputError, check_choice, check_number
from rh_gym.compiled import Floats
from rh_gym.data.importing.signals import FILLS, Signal
from rh_gym.data.reading.hints import Hints
from rh_gym.data.reading.intervals import Intervals, read_intervals
from rh_gym.data.reading.numbers import read_numbers
from rh_gym.data.reading.series import value_column
from rh_gym.data.reading.table import Table
from rh_gym.data.reading.units import UNITS, Unit, names_other_unit, parse_unit, unit_in

SCENARIO_COLUMNS = {
    "pv": "pv_kwh",
    "load": "load_kwh",
    "day-ahead": "day_ahead_eur_mwh",
    "intraday": "intraday_buy_eur_mwh",
    "intraday-sell": "intraday_sell_eur_mwh",
}


@dataclass(frozen=True)
class Request:
    """A file, and what the user said about it. ``hints.series`` says what it holds."""

    path: Path
    hints: Hints
    unit: str | None = None
    scale: float = 1.0
    fill: str | None = None
    clip_negative: bool = False

    def __post_init__(self) -> None:
        check_number(f"--{self.series}-scale", self.scale, 1e-12, 1e12)
        if self.fill is not None:
            check_choice("fill", self.fill, FILLS)
        if self.unit is not None:
            parse_unit(self.unit)

    @property
    def series(self) -> str:
        """A key of ``SCENARIO_COLUMNS``."""
        return self.hints.series

    @property
    def is_price(self) -> bool:
        """Prices are averaged; the rest is energy, which is conserved."""
        return SCENARIO_COLUMNS[self.series].endswith("_eur_mwh")


@dataclass(frozen=True, eq=False)
class Source:
    """A file's chosen column, and how it was understood."""

    request: Request
    header: str
    unit: Unit
    intervals: Intervals
    values: Floats
    notes: list[str]

    @property
    def signal(self) -> Signal:
        """The chosen column."""
        return self.convert(self.values, self.unit)

    def convert(self, values: Floats, unit: Unit) -> Signal:
        """A column of the same file, on the same scale."""
        edges_s = self.intervals.edges_s
        hours = np.diff(edges_s) / 3600 if unit.kind == "energy" else 1
        factor = unit.factor * self.request.scale
        return Signal(edges_s, self.intervals.take(values) * factor / hours)


def read_source(request: Request, table: Table) -> Source:
    """Take a series from the table of the request's file."""
    table = replace(table, hints=request.hints, notes=[*table.notes])
    column = value_column(table, SCENARIO_COLUMNS[request.series])
    header = table.names[column]
    values = read_numbers(table, column)
    if np.isnan(values).all():
        raise InputError(f"{table.source} has no values in column {header!r}")
    unit = _unit(request, header, table.notes)
    intervals = read_intervals(table, values)
    if unit.kind == "energy" and _only_rises(intervals.take(values)):
        table.notes.append(
            "warning: the values never fall, like a meter's running total, but are taken as the "
            "energy of each interval; choose a column of power if the file has one"
        )
    return Source(request, header, unit, intervals, values, table.notes)


def _only_rises(values: Floats) -> bool:
    steps = np.diff(values[~np.isnan(values)])
    return bool(steps.min(initial=0) == 0 and np.count_nonzero(steps) > 20)


def _unit(request: Request, header: str, notes: list[str]) -> Unit:
    fitting = [name for name, unit in UNITS.items() if (unit.kind == "price") == request.is_price]
    advice = f"pass --{request.hints.file}-unit with one of {', '.join(fitting)}"
    written = unit_in(header)
    unit = written if request.unit is None else parse_unit(request.unit)
    if unit is None and names_other_unit(header):
        raise InputError(
            f"{request.path}: column {header!r} is in a unit that cannot be converted; "
            f"to take its numbers all the same, {advice}"
        )
    if unit is None and request.is_price:
        notes.append(f"the header has no unit, so EUR/MWh is assumed; if that is wrong, {advice}")
        return UNITS["EUR/MWh"]
    if unit is None:
        raise InputError(f"{request.path}: the header {header!r} names no unit; {advice}")
    if unit.name not in fitting:
        raise InputError(
            f"{request.path}: column {header!r} in {unit.name} cannot be the {request.series} "
            f"series; choose another with --{request.series}-column, or {advice}"
        )
    if written not in (None, unit):
        notes.append(f"read as {unit.name}, as asked, although the header says otherwise")
    return unit
