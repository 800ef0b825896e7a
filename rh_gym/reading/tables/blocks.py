"""Tables below one another in a file, joined by their headers into one."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from rh_gym.checks import InputError
from rh_gym.compiled import Bools
from rh_gym.reading.hints import Hints
from rh_gym.reading.limits import check_shape
from rh_gym.reading.spelling.stamps import stamp_kind
from rh_gym.reading.spelling.words import TIME, says, side_in_header
from rh_gym.reading.spelling.zones import zones_in
from rh_gym.reading.tables.layout import BLOCK, Grid, find_layout, is_numeric
from rh_gym.reading.tables.rows import REMARKS, make_table
from rh_gym.reading.tables.table import Cells, Table

_MOST_BLOCKS = 2000
_TOP_ROWS = 16
_REMARK_LENGTH = 500


def read_blocks(grid: Grid, hints: Hints) -> Table:
    """All rows of data. Those of several tables get the column ``BLOCK`` to tell them apart."""
    grids = [*_split(grid)]
    tables = [make_table(each, hints) for each in grids]
    table = tables[0] if len(tables) == 1 else _joined(tables, grids)
    if not len(table) and not hints.are_events:
        raise InputError(f"{table.source} has no rows of data")
    remarks = [line[:_REMARK_LENGTH] for line in dict.fromkeys(table.remarks)]
    if len(remarks) > REMARKS:
        del remarks[REMARKS // 2 : -REMARKS // 2]
    return replace(table, remarks=remarks)


def rows_with(table: Table, column: int) -> Bools:
    """The rows of those tables in which a column has anything."""
    if BLOCK not in table.names or not table.sample(column):
        return np.ones(len(table), bool)
    blocks = pd.factorize(table.columns[table.names.index(BLOCK)])[0]
    return np.isin(blocks, blocks[table.cells(column) != ""])


def _split(grid: Grid) -> Iterator[Grid]:
    """A grid for each header that has dated rows below it."""
    frame, layout, first = grid.cells, grid.layout, 0
    wordy = _rows_of_words(grid)
    for at in wordy if len(wordy) <= 4 * _MOST_BLOCKS and layout.names else ():
        if at <= first:
            continue
        top = at
        while top > max(first + 1, at - _TOP_ROWS) and _is_title(frame.iloc[top - 1].tolist()):
            top -= 1
        rows = frame.iloc[top : at + _TOP_ROWS].to_numpy().tolist()
        # The table after this one must not pass for it.
        dated = [i for i, row in enumerate(rows) if i > at - top and any(map(stamp_kind, row))]
        found = find_layout(rows[: dated[0] + 1] if dated else rows)
        if not found or not found.names or top + found.first <= at:
            continue
        # A row of data whose date is damaged has words too.
        name = found.names[found.key]
        is_apart = not any(cell.strip() for cell in frame.iloc[top - 1])
        if is_apart or name in layout.names or says(TIME, name) or side_in_header(name):
            yield grid._replace(layout=layout, cells=frame.iloc[first:top])
            width = max(i + 1 for i, each in enumerate(found.names) if each or i == found.key)
            layout, first = replace(found, names=found.names[:width]), top + found.first
    yield grid._replace(layout=layout, cells=frame.iloc[first:])


def _rows_of_words(grid: Grid) -> list[int]:
    """The rows with two cells or more, of which none is a number or a time."""
    rows, filled = np.arange(len(grid.cells)), np.zeros(len(grid.cells), int)
    for label in sorted(grid.cells, key=lambda each: each != grid.layout.key):
        cells = grid.cells[label].to_numpy(object)[rows]
        is_word = np.array([not cell[:1].isdigit() for cell in cells], bool)
        rows, filled = rows[is_word], (filled + (cells != ""))[is_word]
    wordy = rows[filled > 1][: 4 * _MOST_BLOCKS + 1]
    cells = grid.cells.iloc[wordy].to_numpy().tolist()
    return [
        at for at, row in zip(wordy, cells, strict=True) if _is_title(row) and row[0][:1] != "#"
    ]


def _is_title(row: list[str]) -> bool:
    is_data = any(is_numeric(cell) or stamp_kind(cell) for cell in row)
    return any(cell.strip() for cell in row) and not is_data and not row[0][:1].isdigit()


def _joined(tables: list[Table], grids: list[Grid]) -> Table:
    """Columns of one name become one, and so do those of the dates, whatever their names."""
    edges = np.cumsum([0, *map(len, tables)])
    columns: dict[str, tuple[str, list[str], Cells]] = {}
    times = [
        each.layout.names[each.layout.key] or f"column {each.layout.key + 1}" for each in grids
    ]
    for table, dates, first in zip(tables, times, edges, strict=False):
        for column, name in enumerate(table.names):
            key = "" if name == dates and column == table.names.index(name) else table.label(column)
            if key not in columns:
                check_shape(table.source, edges[-1], len(columns))
                columns[key] = name, table.headers[column], np.full(edges[-1], "", object)
            elif not key and len(table) and _clock(name) != _clock(columns[key][0]):
                raise table.error(
                    0,
                    f"the times of this table, {name!r}, may be on another clock than "
                    f"{columns[key][0]!r} above; save each table in a file of its own",
                )
            columns[key][2][first : first + len(table)] = table.columns[column]
    titles = [grid.layout.remarks[-1] if grid.layout.remarks else "" for grid in grids]
    if len({*times}) > 1:  # as in "Delivered period" and "Received period", for each day
        titles = times
    elif not all(titles) or len({*titles}) == 1:
        titles = [f"from {table.place(0)}" if len(table) else "" for table in tables]
    names, headers, cells = map(list, zip(*columns.values(), strict=True))
    return replace(
        tables[-1],
        names=[*names, BLOCK],
        headers=[*headers, []],
        columns=[*cells, np.array(titles, object).repeat(np.diff(edges))],
        lines=np.concatenate([table.lines for table in tables]),
        remarks=[line for table in tables for line in table.remarks],
        notes=[f"the file has {len(tables)} tables, one below the other", *tables[-1].notes],
    )


def _clock(header: str) -> tuple[object, ...]:
    return side_in_header(header) == "end", *zones_in(header, about_time=True)
