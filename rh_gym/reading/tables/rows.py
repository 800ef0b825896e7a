"""A grid's rows of data, told from the comments, totals and footer among them."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from rh_gym.reading.hints import Hints
from rh_gym.reading.spelling.stamps import stamp_kind
from rh_gym.reading.spelling.words import SUMMARY, fold
from rh_gym.reading.tables.layout import Grid, is_numeric
from rh_gym.reading.tables.table import Table

_ERROR_CELL = re.compile(r"#[^\sa-z#][^\sa-z]*")  # such as #VALUE!, which is no comment
_RULES = ("---", "===", "___", "***")
_FOOTER_ROWS = 50
REMARKS = 300
_SURPLUS = "(beyond the header)"


def make_table(grid: Grid, hints: Hints) -> Table:
    """A grid's rows of data, with all else set aside as remarks."""
    source, layout, frame, separator = grid
    columns = [frame[label].to_numpy(object) for label in frame]
    columns = columns or [np.empty(0, object) for _ in layout.names]
    names = (layout.names + [""] * len(columns))[: len(columns)]
    headers = (layout.headers + [[]] * len(columns))[: len(columns)]
    lines = frame.index.to_numpy(np.int64)
    table = Table(source, names, headers, columns, lines, separator, hints, [*layout.remarks])
    if len(table):
        table = _without_footer(_without_filler(table, layout.key), layout.key)
        table = _without_totals(table, layout.key)
    return _named_columns(table, len(layout.names))


def _line(table: Table, row: Any) -> str:
    return ",".join(filter(None, (cells[row].strip() for cells in table.columns)))


def _without_filler(table: Table, key: int) -> Table:
    """Drop empty rows, comments, rules, and the header where joined downloads repeat it."""
    dates = table.cells(key)
    empty = dates == ""
    for cells in table.columns:
        empty[empty] = [not cell.strip() for cell in cells[empty]]
    comment = np.array([cell[:1] == "#" for cell in table.columns[0]], bool)
    if key and comment[~empty].all():  # numbers of orders, such as #a17
        comment[:] = False
    comment[comment] = [not _ERROR_CELL.fullmatch(cell) for cell in table.columns[0][comment]]
    table.remarks.extend(_line(table, row) for row in np.flatnonzero(comment)[:REMARKS])
    for row in np.flatnonzero([cell[:3] in _RULES for cell in table.columns[0][:_FOOTER_ROWS]]):
        empty[row] = not re.search(r"[^\W_]", _line(table, row))
    header = dates == table.names[key]
    for row in np.flatnonzero(header & ~empty):
        header[row] = [cells[row].strip() for cells in table.columns] == table.names
    return table.select(~(empty | comment | header))


def _without_footer(table: Table, key: int) -> Table:
    """Below the last date, the footer starts with an empty line, a total or a row of words."""
    end = _undated_table(table, key)
    for at in range(end - 1, max(end - _FOOTER_ROWS, 1) - 1, -1):
        row = [cells[at].strip() for cells in table.columns]
        is_summary = re.match(SUMMARY, fold("".join(row)))
        is_apart = table.lines[at] > table.lines[at - 1] + 1 and row[0]
        has_numbers = any(map(is_numeric, row))
        if row[key][:1].isdigit():
            if stamp_kind(row[key]) or not is_summary:
                break
        elif (stamp_kind(row[key]) and (has_numbers or not is_apart)) or (
            has_numbers and not is_summary and _is_timed(table, at)
        ):
            break
        if is_summary or is_apart or not has_numbers:
            end = at
    if end == len(table):
        return table
    table.notes.append(f"skipped the footer, from {table.place(end)} on")
    table.remarks.extend(_line(table, row) for row in range(end, len(table))[:REMARKS])
    return table.select(np.arange(len(table)) < end)


def _undated_table(table: Table, key: int) -> int:
    """Where a summary of any length begins: at words after an empty line, below the last date."""
    end = len(table)
    for at in range(len(table) - 1, 0, -1) if end and stamp_kind(table.columns[key][0]) else ():
        if stamp_kind(table.columns[key][at]):
            return end
        if table.lines[at] > table.lines[at - 1] + 1 and not re.search(r"\d", _line(table, at)):
            end = at
    return len(table)


def _without_totals(table: Table, key: int) -> Table:
    """Drop the few rows without a time that say "total", or that hold the sum of others."""
    dates = table.cells(key)
    dates[dates == "-"] = ""
    rows = [row for row, cell in enumerate(dates) if not cell[:1].isdigit() and ":" not in cell]
    rows = [row for row in rows if not dates[row] or re.search(rf"\b{SUMMARY}$", fold(dates[row]))]
    dated = np.ones(len(table), bool)
    dated[rows] = False
    if not rows or 4 * len(rows) > len(table) + 8 or not dated.any():
        return table
    rows = [row for row in rows if not _is_timed(table, row, dated.argmax())]
    is_total = dates[rows] != ""
    is_outside = ~(np.maximum.accumulate(dated) & np.maximum.accumulate(dated[::-1])[::-1])[rows]
    if not table.hints.are_events and is_outside.sum() <= 4:  # also a mean, a low or a peak
        is_total |= is_outside
    for cells in table.columns if rows else ():
        values = pd.to_numeric(pd.Series(cells).str.replace(",", "."), errors="coerce").to_numpy()
        sums = np.cumsum(np.where(dated & np.isfinite(values), values, 0))
        for total in (np.diff(sums[rows], prepend=0), sums[-1]):
            is_total |= np.isclose(values[rows], total, rtol=1e-3) & (values[rows] != 0)
    if not len(totals := np.array(rows, int)[is_total]):
        return table
    table.notes.append(f"skipped {len(totals):,} rows of totals, from {table.place(totals[0])} on")
    return table.select(~np.isin(np.arange(len(table)), totals))


def _is_timed(table: Table, row: int, other: Any = 0) -> bool:
    """Whether a row has a time in any column in which another has one."""
    return any(stamp_kind(cells[other]) and stamp_kind(cells[row]) for cells in table.columns)


def _named_columns(table: Table, header_width: int) -> Table:
    kept = [i for i, name in enumerate(table.names) if name or table.sample(i)]
    names = [name or f"column {column + 1}" for column, name in enumerate(table.names)]
    if table.separator and header_width:
        names[header_width:] = [_SURPLUS] * (len(names) - header_width)
    table = replace(table, names=names).without({*range(len(names))} - {*kept})
    if table.hints.caller != "sessions":  # whose reader may leave such rows out
        refuse_surplus(table)
    return table


def refuse_surplus(table: Table) -> None:
    """Refuse rows with more fields than the header has."""
    surplus = [table.cells(i) != "" for i, name in enumerate(table.names) if name == _SURPLUS]
    if np.any(surplus):
        raise table.bad_rows(
            np.any(surplus, axis=0),
            "with too many fields",
            f"there are more fields than the header's {table.names.index(_SURPLUS)}; name every "
            "column, and put quotes around numbers that hold the separator",
        )
