"""One of the user's files, read and converted to kW or €/MWh."""

from dataclasses import dataclass, replace

import numpy as np

from rh_gym.compiled import Floats, Ints
from rh_gym.energy.importing.signals import Signal
from rh_gym.reading.hints import Hints
from rh_gym.reading.spelling.units import Unit
from rh_gym.reading.tables.parts import Parts, name_of_parts
from rh_gym.reading.tables.table import Table
from rh_gym.reading.values.columns import Column
from rh_gym.reading.values.sums import read_sum

SCENARIO_COLUMNS = {
    "pv": "pv_kwh",
    "load": "load_kwh",
    "day-ahead": "day_ahead_eur_mwh",
    "intraday": "intraday_buy_eur_mwh",
    "intraday-sell": "intraday_sell_eur_mwh",
}


@dataclass(frozen=True, eq=False)
class Request:
    """A file or a pandas object, or several to join, and what the user said about it.

    :param shares_where: whether its choice of rows was made for every file, not for this one.
    :param overruled: the choice that was made for every file, where this one has its own.
    """

    data: Parts
    hints: Hints
    scale: float
    clip_negative: bool
    shares_where: bool
    overruled: tuple[str, ...]

    @property
    def series(self) -> str:
        """A key of ``SCENARIO_COLUMNS``."""
        return self.hints.series

    @property
    def name(self) -> str:
        """What messages call it."""
        return name_of_parts(self.data, self.hints)


@dataclass(frozen=True, eq=False)
class Source:
    """A file's chosen column, and how it was understood."""

    request: Request
    column: Column
    notes: list[str]

    @property
    def unit(self) -> Unit:
        """The column's unit, without which an import stops."""
        assert self.column.unit is not None
        return self.column.unit

    @property
    def signal(self) -> Signal:
        """The chosen column."""
        return self.convert(self.column.edges_s, self.column.values, self.unit)

    def convert(self, edges_s: Ints, values: Floats, unit: Unit) -> Signal:
        """Values of the same file, on the same scale."""
        hours = np.diff(edges_s) / 3600 if unit.kind == "energy" else 1
        return Signal(edges_s, values * (unit.factor * self.request.scale) / hours)


def read_source(request: Request, table: Table, ages: Ints | None = None) -> Source:
    """Take a series from the tidied table of the request's file; :func:`read_sum` has more."""
    table = replace(table, notes=[*table.notes])
    return Source(request, read_sum(table, SCENARIO_COLUMNS[request.series], ages), table.notes)
