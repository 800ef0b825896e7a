"""Which columns hold the values, and which times go with them."""

import re
from itertools import pairwise

import numpy as np

from rh_gym.checks import InputError
from rh_gym.reading.spelling.words import (
    ISSUE,
    LOCAL,
    MINUTE,
    plain_name,
    quoted,
    says,
    spaced,
)
from rh_gym.reading.spelling.zones import zones_in
from rh_gym.reading.tables.numbers import holds_numbers, read_numbers
from rh_gym.reading.tables.table import Table
from rh_gym.reading.times.columns import time_columns
from rh_gym.reading.times.forms import TimeColumn
from rh_gym.reading.times.long_form import conditions
from rh_gym.reading.times.zones import zone_column

_LABELS = rf"{MINUTE}|(.* )?(id|ean|nr|number|channel|kanal|canal)|\w*nummer"


def chosen_columns(table: Table, others: list[int], usual: str | None) -> list[int]:
    """Of the ``others`` than the times: those asked for, else the ``usual`` or the only one."""
    asked = [_named_column(table, others, name) for name in table.hints.columns]
    return [*dict.fromkeys(asked)] or [_only_column(table, others, usual)]


def times_beside(table: Table, column: int) -> list[TimeColumn]:
    """The time columns; where numbers stand between two alike, those from the nearer one on."""
    times = time_columns(table)
    starts = [each for each in times if each.side != "end" and not says(ISSUE, each.name)]
    before = sorted((each for each in starts if max(each.parts) < column), key=lambda e: e.parts)
    for left, right in reversed([*pairwise(before)]):
        between = range(max(left.parts) + 1, min(right.parts))
        clocks = {(e.is_absolute, says(LOCAL, e.name), *zones_in(e.name)) for e in (left, right)}
        if len(clocks) == 1 and any(holds_numbers(table, each) for each in between):
            table.notes.append(f"took the times beside the values, {table.label(right.parts[0])!r}")
            return [right]
    return times


def _named_column(table: Table, others: list[int], name: str) -> int:
    """The column of this header, else the only one whose header has this part."""
    if table.find(name) is None and (part := plain_name(name)):
        for titles in (table.names, [" ".join(cells) for cells in table.headers]):
            partly = [each for each in others if part in plain_name(titles[each])]
            if len(partly) == 1:
                return partly[0]
    return table.require(name)


def _only_column(table: Table, others: list[int], usual: str | None) -> int:
    """The column named ``usual``, else the only one with numbers."""
    if usual is not None and (column := table.find(usual)) is not None:
        return column
    numeric = [each for each in others if holds_numbers(table, each)]
    labels = {*conditions(table), zone_column(table)}
    numeric = [c for c in numeric if c not in labels and not _only_labels(table, c)] or numeric
    numeric = table.distinct(numeric)
    if len(numeric) == 1:
        return numeric[0]
    if len(others) == 1:
        return others[0]  # reading it will point at the cell that is no number
    if not numeric:
        raise InputError(f"{table.source} has no column of numbers among {quoted(table.names)}")
    names = [*map(table.label, numeric)]
    repeats = "" if names == [table.names[each] for each in numeric] else " (or rename them)"
    raise InputError(
        f"{table.source} has {len(names)} columns of numbers: {quoted(names)}{repeats}; to choose "
        f"one, {table.hints.advice('column', names[0])}. Several columns are added up"
    )


def _only_labels(table: Table, column: int) -> bool:
    """Whether whole numbers name things, or count the rows as pandas and R do."""
    if not all(map(str.isdecimal, table.sample(column))):
        return False
    if table.names[column] != "column 1":
        return bool(re.fullmatch(_LABELS, spaced(table.names[column])))
    return bool((np.abs(np.diff(read_numbers(table, column))) == 1).all())
