"""A row for each day and a column for each time of day, turned into a row for each time."""

from dataclasses import replace

import numpy as np

from rh_gym.reading.limits import check_shape
from rh_gym.reading.spelling.stamps import day_parts
from rh_gym.reading.spelling.words import ISSUE, LEAD, SUMMARY, says, side_in_header
from rh_gym.reading.tables.table import Table
from rh_gym.reading.times.columns import time_kind

VALUES = "value"
"""The name of the one column that all times of day become."""


def lengthened(table: Table) -> Table:
    """The table itself, unless its header lists the times of a day."""
    parts = day_parts(table.names)
    if not parts or _has_its_times(table, parts):
        return table
    kept = [i for i, name in enumerate(table.names) if i not in parts and not says(SUMMARY, name)]
    check_shape(table.source, len(table) * len(parts), len(kept) + 2)
    first = min(parts)
    side = side_in_header(" ".join(table.headers[first]))
    is_hour = ":" not in parts[first] and len(parts) < 30
    clock = " ".join(filter(None, ("hour" if is_hour else "period", side)))
    times = np.tile(np.array([*parts.values()], object), len(table))
    values = np.column_stack([table.columns[column] for column in parts]).ravel()
    table.notes.append(f"read the {len(parts)} columns from {table.names[first]!r} on as one day")
    return replace(
        table,
        names=[*(table.names[column] for column in kept), clock, VALUES],
        headers=[*(table.headers[column] for column in kept), [], table.headers[first]],
        columns=[*(table.columns[column].repeat(len(parts)) for column in kept), times, values],
        lines=table.lines.repeat(len(parts)),
        hints=replace(table.hints, columns=table.hints.columns or (VALUES,)),
    )


def _has_its_times(table: Table, parts: dict[int, str]) -> bool:
    """Whether numbered columns are series of their own, such as one for each lead or meter."""
    if any(table.find(name) is not None for name in table.hints.columns if name != VALUES):
        return True
    others = (i for i, name in enumerate(table.names) if i not in parts and not says(ISSUE, name))
    kinds = {time_kind(table, column) for column in others}
    is_timed = "clock" in kinds or ("date" not in kinds and bool(kinds & {"stamp", "unix"}))
    return is_timed or says(LEAD, table.names[min(parts)])
