"""One time series from a file as it was downloaded or saved."""

import numpy as np
import pandas as pd

from rh_gym.checks import InputError
from rh_gym.data.reading.clock import to_index
from rh_gym.data.reading.hints import Hints, find_zone
from rh_gym.data.reading.intervals import read_intervals
from rh_gym.data.reading.numbers import holds_numbers, read_numbers
from rh_gym.data.reading.table import Table, plain_name, quoted, read_table
from rh_gym.data.reading.time_columns import time_columns
from rh_gym.data.reading.units import unit_in
from rh_gym.files import PathLike


def read_series(
    path: PathLike,
    column: str | None = None,
    timezone: str | None = None,
    *,
    file_timezone: str | None = None,
    time_column: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    stamps: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    where: str | None = None,
) -> pd.Series:
    """Read a column of a CSV or ``.xlsx`` file, in the file's own unit and resolution.

    The index holds interval starts, zone-aware and oldest first. Empty cells and absent rows are
    NaN. ``attrs["unit"]`` is the unit in the header, or None; ``attrs["notes"]`` lists what reading
    had to decide. An option is needed only where an :class:`InputError` asks for it.

    :param column: the header of the values, or a part that only one header has.
    :param timezone: the zone of the result, and of stamps for which the file names none.
    :param file_timezone: the zone of stamps without an offset, whatever the header says.
    :param time_column: the header of the times.
    :param date_order: ``"day-first"`` or ``"month-first"``.
    :param decimal: ``"point"`` or ``"comma"``.
    :param stamps: whether a stamp marks its interval's ``"start"`` or ``"end"``.
    :param sheet: the name of a workbook's sheet.
    :param encoding: a code page, where the file is not Unicode or Windows-1252.
    :param where: ``"Region=Antwerp"`` keeps the rows that have this value in this column.
    """
    hints = Hints(
        column=column,
        timezone=timezone,
        file_timezone=file_timezone,
        time_column=time_column,
        date_order=date_order,
        decimal=decimal,
        stamps=stamps,
        sheet=sheet,
        encoding=encoding,
        where=where,
    )
    table = read_table(path, hints)
    chosen = value_column(table)
    values = read_numbers(table, chosen)
    intervals = read_intervals(table, values)
    zone = intervals.zone if timezone is None else find_zone(timezone)
    index = to_index(intervals.edges_s[:-1], zone).as_unit("ns").rename("time")
    series = pd.Series(intervals.take(values), index, name=table.names[chosen])
    unit = unit_in(table.names[chosen])
    series.attrs = {"unit": unit.name if unit else None, "notes": table.notes}
    return series


def value_column(table: Table, usual: str | None = None) -> int:
    """The column asked for, else the one named ``usual``, else the only one with numbers."""
    times = {part for each in time_columns(table) for part in each.parts}
    others = [column for column in range(len(table.names)) if column not in times]
    if (name := table.hints.column) is not None:
        part = plain_name(str(name))
        partly = [each for each in others if part and part in plain_name(table.names[each])]
        if table.find(str(name)) is None and len(partly) == 1:
            return partly[0]
        return table.require(name)
    if usual is not None and (column := table.find(usual)) is not None:
        return column
    numeric = [each for each in others if holds_numbers(table, each)]
    numeric = [each for each in numeric if not _counts_rows(table, each)] or numeric
    if len(numeric) == 1:
        return numeric[0]
    if len(others) == 1:
        return others[0]  # reading it will point at the cell that is no number
    if not numeric:
        raise InputError(f"{table.source} has no column of numbers among {quoted(table.names)}")
    names = [table.names[each] for each in numeric]
    raise InputError(
        f"{table.source} has {len(names)} columns of numbers: {quoted(names)}; to choose one, "
        + table.hints.advice("column", names[0])
    )


def _counts_rows(table: Table, column: int) -> bool:
    """Whether a column is the unnamed row number that pandas and R put first."""
    if table.names[column] != "column 1" or not all(map(str.isdecimal, table.sample(column))):
        return False
    return bool((np.abs(np.diff(read_numbers(table, column))) == 1).all())
