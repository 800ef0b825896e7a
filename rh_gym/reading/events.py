"""What the readers of news and of sessions share: tables whose rows are events, not a series."""

import os
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import tzinfo
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from rh_gym.checks import InputError
from rh_gym.compiled import Bools, Ints
from rh_gym.reading.hints import Hints
from rh_gym.reading.spelling.zones import find_zone
from rh_gym.reading.tables.containers import read_table
from rh_gym.reading.tables.conversion import as_pandas
from rh_gym.reading.tables.table import Table
from rh_gym.slots import DAY_S

_NEAR_S, _ANOTHER_YEAR_S = 14 * DAY_S, 300 * DAY_S


def as_data(source: Any) -> Any:
    """A path or a pandas DataFrame, for any frame and for columns or records in plain Python."""
    source = as_pandas(source)
    if isinstance(source, pd.DataFrame | str | os.PathLike):
        return source
    if not isinstance(source, Mapping | list):
        kind = type(source).__name__
        raise InputError(f"give a path, a DataFrame or a dict of columns, not a {kind}")
    if isinstance(source, Mapping):
        source = {name: as_pandas(column) for name, column in source.items()}
    try:
        return as_pandas(pd.DataFrame(source))
    except (TypeError, ValueError) as error:
        raise InputError(f"the columns do not make a table: {error}") from None


@contextmanager
def event_table(source: Any, hints: Hints) -> Iterator[Table]:
    """The table, which may be empty. Once it has been read, its doubts become warnings."""
    table = read_table(as_data(source), hints)
    yield table
    for note in dict.fromkeys(table.notes):
        if note.startswith("warning: "):
            warnings.warn(f"{table.source}: {note.removeprefix('warning: ')}", stacklevel=5)


def own_zone(times: Any) -> tzinfo | None:
    """The zone of a frame's column: its type's, or the one that all its datetimes share."""
    if zone := getattr(getattr(times, "dtype", None), "tz", None):
        return plain_zone(zone)
    zones = [plain_zone(getattr(each, "tzinfo", None)) for each in times[:1000]]
    is_shared = zones and isinstance(zones[0], ZoneInfo) and zones.count(zones[0]) == len(zones)
    return zones[0] if is_shared else None


def plain_zone(zone: Any) -> tzinfo:
    """A zone of pytz gives wrong offsets to ``datetime``, so it is replaced by its namesake."""
    return find_zone(zone.zone) if getattr(zone, "zone", None) else zone


def far_rows(times_s: Ints) -> Bools:
    """The few rows that a long silence parts from all others, as a mistyped year does.

    A silence is long if it passes two weeks, and is far longer than any among the middle rows.
    """
    if len(times_s) < 5 or np.ptp(times_s) <= _NEAR_S:
        return np.zeros(len(times_s), bool)
    ordered_s = np.sort(times_s)
    gaps_s, few = np.diff(ordered_s), max(len(times_s) // 20, min(len(times_s) // 5, 3))
    usual_s = gaps_s[few:-few].max()
    is_long = gaps_s > max(_NEAR_S, min(5 * usual_s, max(_ANOTHER_YEAR_S, 2 * usual_s)))
    long = np.flatnonzero(is_long)
    first, last = long[long < few].max(initial=-1) + 1, long[long >= few].min(initial=len(gaps_s))
    return (times_s < ordered_s[first]) | (times_s > ordered_s[last])


def describe_far(times_s: Ints, far: Bools) -> str:
    """How the first far row lies to the others."""
    days = np.array([times_s[far][0], times_s[~far].min(), times_s[~far].max()]) // DAY_S
    own, first, last = days.astype("datetime64[D]")
    return f"{own} is far from all other rows, which run from {first} to {last}"
