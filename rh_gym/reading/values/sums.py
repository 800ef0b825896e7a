"""The series that the user asked for: one column, or the sum of several."""

from dataclasses import replace

import numpy as np
import pandas as pd

from rh_gym.checks import InputError
from rh_gym.compiled import Floats, Ints
from rh_gym.reading.spelling.units import Unit
from rh_gym.reading.spelling.words import (
    quoted,
)
from rh_gym.reading.tables.table import Table
from rh_gym.reading.times.columns import time_columns
from rh_gym.reading.times.long_form import add_up
from rh_gym.reading.values.choice import chosen_columns
from rh_gym.reading.values.columns import DECIMALS, Column, read_column


def read_sum(table: Table, usual: str | None = None, ages: Ints | None = None) -> Column:
    """Read the columns that the hints ask for from a tidied table, and add them up.

    :param usual: the name of the column to take if none is asked for.
    :param ages: in a table of forecasts, how old each row's is; of each time the latest counts.
    """
    parts = {part for each in time_columns(table) for part in each.parts}
    others = [column for column in range(len(table.names)) if column not in parts]
    chosen = chosen_columns(table, others, usual)
    found = [read_column(table, each, others, ages) for each in chosen]
    table.notes[:] = dict.fromkeys(table.notes)
    return found[0] if len(found) == 1 else _added(table, found)


def _added(table: Table, columns: list[Column]) -> Column:
    """The sum, in the first one's unit. Each was read alone, as a running total must be."""
    first, series = columns[0], []
    names = quoted([each.header for each in columns])
    for each in columns:
        spans = pd.MultiIndex.from_arrays([each.edges_s[:-1], each.edges_s[1:]])
        series.append(pd.Series(_in_unit(each, first.unit, names), spans))
    frame = pd.concat(series, axis=1).sort_index()
    starts_s, ends_s = (frame.index.get_level_values(level).to_numpy() for level in (0, 1))
    if (starts_s[1:] != ends_s[:-1]).any():
        raise InputError(
            f"{table.source}: the columns {names} do not share their intervals, so they cannot be "
            "added up; choose one"
        )
    values = frame.to_numpy()
    if table.hints.fill == "zero":  # what one lacks must not wipe out the others
        total = np.where(np.isnan(values).all(1), np.nan, np.nansum(values, 1))
    elif first.unit and first.unit.kind == "energy" and first.intervals and not table.hints.counter:
        total = add_up(values)  # a tariff's register is empty while another counts
    else:
        total = values.sum(1)
    if np.isnan(total).all():
        way = f"; if an empty cell is zero, {table.hints.advice('fill', 'zero')}"
        raise InputError(
            f"{table.source}: the columns {names} never have values at the same time"
            + way * bool(table.hints.series)
        )
    table.notes.append(f"added up the columns {names}")
    if lacking := np.count_nonzero(np.isnan(values).any(1) & ~np.isnan(total)):
        table.notes.append(f"an empty cell counted as zero, in {lacking:,} intervals")
    header = " + ".join(each.header for each in columns)
    edges_s = np.append(starts_s, ends_s[-1])
    return replace(first, header=header, edges_s=edges_s, values=total.round(DECIMALS))


def _in_unit(column: Column, unit: Unit | None, names: str) -> Floats:
    own = column.unit
    if own == unit:
        return column.values
    if (
        own
        and unit
        and own.size
        and unit.size
        and (own.currency or "EUR") == (unit.currency or "EUR")
    ):
        hours = np.diff(column.edges_s) / 3600
        scales = {("power", "energy"): hours, ("energy", "power"): 1 / hours}
        if (own.kind, unit.kind) in scales or own.kind == unit.kind != "other":
            return column.values * scales.get((own.kind, unit.kind), 1) * own.factor / unit.factor
    table = column.timeline.table
    raise InputError(f"{table.source}: the units of the columns {names} do not add up; choose one")
