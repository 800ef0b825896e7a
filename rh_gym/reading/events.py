"""What the readers of news and of sessions share: tables whose rows are events, not a series."""

import os
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import pandas as pd

from rh_gym.checks import InputError
from rh_gym.reading.hints import Hints
from rh_gym.reading.tables.containers import read_table
from rh_gym.reading.tables.table import Table


def as_data(source: Any) -> Any:
    """A path or a DataFrame, for those and for columns or records in plain Python."""
    if isinstance(source, pd.DataFrame | str | os.PathLike):
        return source
    if not isinstance(source, Mapping | list):
        kind = type(source).__name__
        raise InputError(f"give a path, a DataFrame or a dict of columns, not a {kind}")
    try:
        return pd.DataFrame(source)
    except (TypeError, ValueError) as error:
        raise InputError(f"the columns do not make a table: {error}") from None


@contextmanager
def event_table(source: Any, timezone: str | None) -> Iterator[Table]:
    """The table, which may be empty. Once it has been read, its doubts become warnings."""
    table = read_table(as_data(source), Hints(timezone=timezone, caller="events"))
    yield table
    for note in dict.fromkeys(table.notes):
        if note.startswith("warning: "):
            warnings.warn(f"{table.source}: {note.removeprefix('warning: ')}", stacklevel=5)
