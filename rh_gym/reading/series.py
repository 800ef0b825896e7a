"""One time series from a file as it was downloaded or saved."""

from collections.abc import Sequence

import pandas as pd

from rh_gym.reading.hints import Hints, as_columns, as_texts
from rh_gym.reading.spelling.units import Unit
from rh_gym.reading.spelling.zones import find_zone
from rh_gym.reading.tables.parts import Parts, read_parts
from rh_gym.reading.times.clock import to_index
from rh_gym.reading.values.columns import tidied
from rh_gym.reading.values.sums import read_sum


def read_series(
    path: Parts,
    column: str | Sequence[str] | None = None,
    timezone: str | None = None,
    *,
    file_timezone: str | None = None,
    time_column: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    stamps: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    where: str | Sequence[str] | None = None,
    counter: bool | None = None,
    unit: str | None = None,
    eur_per_unit: float | None = None,
) -> pd.Series:
    """Read a column of a file or a pandas object, in its own unit and resolution.

    The index holds interval starts, zone-aware and oldest first. Empty cells and absent rows are
    NaN. ``attrs["unit"]`` is the unit that the file states, or None; ``attrs["notes"]`` lists
    what reading had to decide. A log at uneven times comes as quarter-hours. An option is needed
    only where an :class:`InputError` asks for it.

    :param path: a file, a Series or a DataFrame; or a list of them, such as one for each month.
    :param column: the header of the values, or a part that only one header has. The columns of a
        list are added up.
    :param timezone: the zone of the result, and of stamps for which the file names none.
    :param file_timezone: the zone of stamps without an offset, whatever the file says.
    :param time_column: the header of the times.
    :param date_order: ``"day-first"`` or ``"month-first"``.
    :param decimal: ``"point"`` or ``"comma"``.
    :param stamps: whether a stamp marks its interval's ``"start"`` or ``"end"``.
    :param sheet: the name of a workbook's sheet, or of a file in a zip.
    :param encoding: a code page, where the file is not Unicode or Windows-1252.
    :param where: ``"Region=Antwerp"`` keeps the rows that have this value in this column. In
        a list, different columns must all match, and several values of one are added up.
    :param counter: True takes the differences of a running total; False says that it is none.
    :param unit: the values' unit, whatever the file says.
    :param eur_per_unit: the euros that one unit of the file's currency is worth.
    """
    hints = Hints(
        columns=as_columns(column),
        timezone=timezone,
        file_timezone=file_timezone,
        time_column=time_column,
        date_order=date_order,
        decimal=decimal,
        stamps=stamps,
        sheet=sheet,
        encoding=encoding,
        where=as_texts("where", where),
        counter=counter,
        unit=unit,
        eur_per_unit=eur_per_unit,
    )
    table = tidied(read_parts(path, hints))
    found = read_sum(table)
    zone = found.timeline.zone if timezone is None else find_zone(timezone)
    index = to_index(found.edges_s[:-1], zone).as_unit("ns").rename("time")
    # A converted price must not keep a header that names the old currency.
    series = pd.Series(found.values, index, name=found.header if eur_per_unit is None else "price")
    series.attrs = {"unit": _name(found.unit), "notes": table.notes}
    return series


def _name(unit: Unit | None) -> str | None:
    if unit is None or unit.kind == "other":
        return None
    is_whole = unit.kind != "price" or (unit.size and (unit.currency or unit.cents))
    return unit.name if is_whole or unit.is_foreign else None
