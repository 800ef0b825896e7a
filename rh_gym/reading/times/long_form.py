"""Files that stack several series: choosing among them, and adding them up."""

from unicodedata import normalize

import numpy as np
import pandas as pd

from rh_gym.checks import InputError
from rh_gym.compiled import Floats, Ints
from rh_gym.reading.spelling.words import quoted, says
from rh_gym.reading.tables.layout import BLOCK
from rh_gym.reading.tables.numbers import holds_numbers
from rh_gym.reading.tables.table import Table

_NAMES_A_SERIES = r"entity|sensor|device|series|topic|channel|field|measurement|name|id|meter"
_MOST_LABELS = 100


def chosen_rows(table: Table) -> Table:
    """The rows that match, in every column named by ``where``, one of its values."""
    for column, values in conditions(table).items():
        codes, cells = pd.factorize(table.cells(column))
        folded = [*map(_label, cells)]
        for value in values:
            if _label(value) not in folded:
                raise InputError(
                    f"{table.source} has no row with {table.names[column]} {value!r}; it has "
                    + quoted(sorted(cells))
                )
        table = table.select(np.isin(folded, [*map(_label, values)])[codes])
    return table


def _label(text: str) -> str:
    """Without its case, odd spaces, or the ``="…"`` that keeps spreadsheets off a long number."""
    return " ".join(normalize("NFKC", text).removeprefix("=").strip('"').casefold().split())


def conditions(table: Table) -> dict[int, list[str]]:
    """The values that ``where`` allows in each column."""
    found: dict[int, list[str]] = {}
    for condition in table.hints.where:
        name, equals, value = str(condition).partition("=")
        if not equals:
            raise InputError(f"cannot choose rows by {name!r}; write it as Region=Antwerp")
        found.setdefault(table.require(name.strip()), []).append(value.strip())
    return found


def series_of_rows(table: Table) -> Ints:
    """Which of the series that are to be added up each row belongs to, counted from 0."""
    groups = np.zeros(len(table), np.int64)
    for column, values in conditions(table).items():
        if len({*map(_label, values)}) > 1:
            codes, _ = pd.factorize(np.array([*map(_label, table.cells(column))], object))
            groups = pd.factorize(groups * len(values) + codes)[0]
            table.notes.append(f"added up {quoted(values)} of {table.names[column]!r}")
    return groups


def add_up(values: Floats) -> Floats:
    """Each row's sum. Registers take turns, but a time with fewer values than usual is a gap."""
    if values.shape[1] == 1:
        return values[:, 0]
    counts = (~np.isnan(values)).sum(1)
    usual = np.quantile(counts[counts > 0], 0.9, method="lower") if counts.any() else 1
    return np.where(counts >= usual, np.nansum(values, 1), np.nan)


def refuse_stacked(table: Table, rows: Ints, times: Ints, others: list[int], fault: str) -> None:
    """Where rows share a time, name the columns that tell them apart, if any of ``others`` do.

    :param times: equal for those of ``rows`` that should be one.
    """
    frame = pd.DataFrame({column: table.cells(column)[rows] for column in others})
    depth = int(pd.Series(times).value_counts().max())
    labels, needed, key = [], [], pd.factorize(times)[0]
    for column in sorted(others, key=lambda each: holds_numbers(table, each)):
        codes, cells = pd.factorize(frame[column])
        is_number = holds_numbers(table, column)
        most = depth if is_number else max(depth, min(_MOST_LABELS, len(rows) // 4))
        if len(cells) > most or not pd.Series(codes).groupby(times).nunique().gt(1).any():
            continue
        finer = pd.factorize(key * len(cells) + codes)[0]
        # One or two rows more are the autumn hour, not a series.
        if finer.max() - key.max() > 0.02 * key.max() * (table.names[column] != BLOCK):
            needed.append(column)
            key = finer
        if column in needed or not is_number:
            labels.append(column)
    if needed:
        raise InputError(f"{fault}. {_choice(table, sorted(labels), needed)}")


def refuse_interleaved(table: Table, rows: Ints, others: list[int]) -> None:
    """Sensors that log at their own moments never share a time, and are stacked all the same."""
    for column in others:
        if holds_numbers(table, column) or column in conditions(table):
            continue
        codes, cells = pd.factorize(table.columns[column])
        turns = int(np.count_nonzero(np.diff(codes[rows])))
        is_in_blocks = np.count_nonzero(np.diff(codes)) == len(cells) - 1
        is_series = is_in_blocks or says(_NAMES_A_SERIES, table.names[column])
        if len(cells) <= min(turns, _MOST_LABELS, len(rows) // 4) and (
            is_series or turns > 0.3 * len(rows)
        ):
            raise InputError(f"{table.source}: {_choice(table, [column], [column])}")


def _choice(table: Table, labels: list[int], needed: list[int]) -> str:
    lines = [f"{table.names[c]!r}: {quoted(sorted(set(table.cells(c))))}" for c in labels]
    example = [f"{table.label(column)}={table.columns[column][0].strip()}" for column in needed]
    where = table.hints.setting("where", *table.hints.where, *example)
    return (
        f"The file stacks several series; to choose one, pass {where}. Several values of one "
        "column are added up. The rows differ in\n  " + "\n  ".join(lines)
    )
