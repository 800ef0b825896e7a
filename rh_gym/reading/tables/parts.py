"""A table that comes in several files, such as one for each month."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rh_gym.checks import InputError
from rh_gym.reading.hints import Hints
from rh_gym.reading.limits import check_shape
from rh_gym.reading.spelling.units import units_in, without_amounts
from rh_gym.reading.spelling.words import quoted
from rh_gym.reading.spelling.zones import zones_in
from rh_gym.reading.tables.containers import Data, name_of, read_table
from rh_gym.reading.tables.layout import BLOCK
from rh_gym.reading.tables.table import Table

Parts = Data | Sequence[Data]


def as_parts(data: Parts) -> list[Data]:
    """One file or frame, or a list of them, as a list."""
    return [*data] if isinstance(data, list | tuple) else [data]


def name_of_parts(data: Parts, hints: Hints) -> str:
    """What messages call them together."""
    first, *others = as_parts(data)
    return name_of(first, hints) + f" and {len(others)} more" * bool(others)


def read_parts(data: Parts, hints: Hints) -> Table:
    """The rows of all, as if each file were a table below the one before.

    Joined as text, the files tell each other the order of day and month, and a running total
    carries on from one to the next.
    """
    if not (parts := as_parts(data)):
        raise InputError(f"the list of files{' for ' * bool(hints.file)}{hints.file} is empty")
    first, source = read_table(parts[0], hints), name_of_parts(data, hints)
    if len(parts) == 1:
        return first
    tables = [first]
    for part in parts[1:]:
        tables.append(read_table(part, hints))
        check_shape(source, sum(map(len, tables)), len(first.names))
        _check_alike(first, tables[-1])
    names = [table.source for table in tables]
    if len({*names}) < len(names):
        names = [f"{name} #{number}" for number, name in enumerate(names, 1)]
    firsts = np.cumsum([0, *(table.lines.max() + 1 for table in tables[:-1])]).tolist()
    labels, by_label = _labels(first), [_labels(table) for table in tables]
    columns = [
        np.concatenate([t.columns[own[label]] for t, own in zip(tables, by_label, strict=True)])
        for label in labels
    ]
    blocks = [
        name + " " + t.cells(t.names.index(BLOCK)) if BLOCK in t.names else [name] * len(t)
        for name, t in zip(names, tables, strict=True)
    ]
    notes = [f"{table.source}: {note}" for table in tables for note in table.notes]
    return replace(
        first,
        source=source,
        names=[*(first.names[column] for column in labels.values()), BLOCK],
        headers=[*(first.headers[column] for column in labels.values()), []],
        columns=[*columns, np.concatenate([np.array(each, object) for each in blocks])],
        lines=np.concatenate([t.lines + line for t, line in zip(tables, firsts, strict=True)]),
        remarks=[*dict.fromkeys(line for table in tables for line in table.remarks)],
        notes=[f"joined {len(tables)} files", *notes],
        files=tuple(zip(names, firsts, strict=True)),
    )


def _labels(table: Table) -> dict[str, int]:
    return {table.label(i): i for i, name in enumerate(table.names) if name != BLOCK}


def _check_alike(first: Table, other: Table) -> None:
    """What one file says of its unit or its zone must not pass for true of another."""
    if _labels(first).keys() != _labels(other).keys():
        raise InputError(
            f"{other.source} has the columns {quoted(other.names)}, and {first.source} has "
            f"{quoted(first.names)}; files that are joined need the same headers"
        )
    said = [_statements(table) for table in (first, other)]
    if said[0] != said[1]:
        raise InputError(
            f"{first.source} and {other.source} differ in what their titles or comments say of "
            f"{quoted(sorted(said[0] ^ said[1]))}; files that are joined need one unit and one zone"
        )


def _statements(table: Table) -> set[str]:
    lines = [*table.remarks, *(cell for cells in table.headers for cell in cells)]
    units = {unit.name for line in lines for unit in units_in(without_amounts(line))}
    # The time of an export has a zone too, which may change with the season.
    undated = [line for line in lines if not any(f"{d}:" in line for d in range(10))]
    return units | {str(zone) for line in undated for zone in zones_in(line)}
