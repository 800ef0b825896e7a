"""Forecast archive files."""

import numpy as np

from rh_gym.compiled import Floats, Ints
from rh_gym.files import PathLike
from rh_gym.reading.hints import Hints
from rh_gym.reading.tables.containers import read_table
from rh_gym.reading.tables.numbers import read_numbers
from rh_gym.reading.times.clock import read_instants, refuse_skipped
from rh_gym.reading.times.columns import named_time_column

_NEEDS = (
    ". A forecast archive needs issued, time, lower_kwh and upper_kwh; "
    "`rh-gym import --archive-out FILE` makes one from other forecasts"
)


def read_columns(path: PathLike) -> tuple[Ints, Ints, Floats, Floats, Floats | None]:
    """A file's ``issued``, ``time``, ``lower_kwh``, ``upper_kwh`` and any ``expected_kwh``."""
    table = read_table(path, Hints(caller="format"))
    bounds = []
    for name in ("lower_kwh", "upper_kwh"):
        bounds.append(read_numbers(table, table.require(name, _NEEDS)))
        if np.isnan(bounds[-1]).any():
            row = np.isnan(bounds[-1]).argmax()
            raise table.error(row, f"{name} is missing (NaN); fill it in or remove the row")
    times = []
    for name in ("issued", "time"):
        column = named_time_column(table, name, _NEEDS)
        instants = read_instants(column)
        refuse_skipped(column, instants)
        times.append(instants.utc_s)
    expected = None
    if (central := table.find("expected_kwh")) is not None and table.sample(central):
        expected = read_numbers(table, central)
        expected = np.where(np.isnan(expected), (bounds[0] + bounds[1]) / 2, expected)
    return times[0], times[1], bounds[0], bounds[1], expected
