"""The columns that the user names, and how to ask for a name."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from rh_gym.checks import InputError, check_choice
from rh_gym.compiled import Bools
from rh_gym.reading.hints import as_columns
from rh_gym.reading.spelling.words import quoted
from rh_gym.reading.tables.numbers import MISSING
from rh_gym.reading.tables.table import Table

ROLES = ("plugged_in", "plugged_out", "kwh", "driver")

Named = dict[str, tuple[str, ...]]
"""The headers that the user gave for some of the ``ROLES``."""


def check_named(columns: Any) -> Named:
    """The argument ``columns``. Two headers are a date and a time, or a meter's two readings."""
    if not isinstance(columns, Mapping | None):
        raise InputError(f"columns must be a dict such as {{'kwh': 'Energie'}}, not {columns!r}")
    named = {}
    for role, given in (columns or {}).items():
        named[role] = as_columns(given)
        counts = (0, 1) if check_choice("key of columns", role, ROLES) == "driver" else (1, 2)
        if len(named[role]) not in counts:
            raise InputError(f"columns must give one header for {role}, not {given!r}")
    return named


def filled(table: Table, column: int) -> Bools:
    """The rows in which a column has a value."""
    codes, cells = pd.factorize(table.columns[column])
    return ~pd.Index(cells, object).str.strip().str.casefold().isin(MISSING)[codes]


def fullest(table: Table, columns: list[int], share: float = 0.5) -> list[int]:
    """Those of some columns that have values in at least a share of the rows of the fullest."""
    counts = [filled(table, column).sum() for column in columns]
    return [c for c, count in zip(columns, counts, strict=True) if count >= share * max(counts)]


def how_to_name(table: Table, role: str, column: int | None = None) -> str:
    """The keyword and the flag that name a column."""
    return table.hints.advice("columns", {role: "NAME" if column is None else table.label(column)})


def missing(table: Table, role: str) -> InputError:
    """The error for a role that no header suggests."""
    what = f"{role!r}" + " and no duration" * (role == "plugged_out")
    return InputError(
        f"{table.source} has no column {what}; it has {quoted(table.names)}. To name one, "
        + how_to_name(table, role)
    )


def several(table: Table, role: str, columns: list[int]) -> InputError:
    """The error for rivals that disagree."""
    return InputError(
        f"{table.source} has several columns that may be {role}, and they differ: "
        f"{quoted([*map(table.label, columns)])}. To choose one, "
        + how_to_name(table, role, columns[0])
    )
