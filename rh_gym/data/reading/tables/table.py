"""Any file that we read, as named columns of text with their line numbers."""

import re
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rh_gym.checks import InputError
from rh_gym.compiled import Bools, Ints
from rh_gym.data.reading.hints import Hints
from rh_gym.data.reading.spelling.stamps import stamp_kind
from rh_gym.data.reading.spelling.words import SUMMARY, fold, plain_name, quoted
from rh_gym.data.reading.tables.layout import Grid, is_numeric

Cells = NDArray[np.object_]

_ERROR_CELL = re.compile(r"#[^\sa-z#][^\sa-z]*")  # such as #VALUE!, which is no comment
_RULES = ("---", "===", "___", "***")
_FOOTER_ROWS = 50
_REMARKS = 300
_REMARK_LENGTH = 500


@dataclass(frozen=True, eq=False)
class Table:
    """The rows of data in a file.

    :param source: the file's name, for messages.
    :param headers: all that stands above each column, where the header has several rows.
    :param separator: between fields; empty for a workbook.
    :param remarks: the lines that are not data: titles, comments and the footer.
    :param notes: each choice that reading has made so far and that the user should hear of.
    """

    source: str
    names: list[str]
    headers: list[list[str]]
    columns: list[Cells]
    lines: Ints
    separator: str
    hints: Hints
    remarks: list[str]
    notes: list[str] = field(default_factory=list)
    _samples: dict[int, list[str]] = field(default_factory=dict, init=False)

    def __len__(self) -> int:
        return len(self.lines)

    def cells(self, column: int) -> Cells:
        """A column, without surrounding space."""
        return np.array([*map(str.strip, self.columns[column].tolist())], object)

    def sample(self, column: int) -> list[str]:
        """Up to about 200 filled cells from all over a column."""
        if column not in self._samples:
            filled = self.columns[column][self.columns[column] != ""]
            # An odd stride cannot land on midnight every time.
            cells = map(str.strip, filled[:: len(filled) // 200 | 1])
            self._samples[column] = [*filter(None, cells)]
        return self._samples[column]

    def find(self, name: str) -> int | None:
        """The column of this name, whatever its letter case and punctuation."""
        for spell in (str, plain_name):
            found = [i for i, each in enumerate(self.names) if spell(each) == spell(name)]
            if len(found) > 1:
                raise InputError(f"{self.source} has {len(found)} columns {name!r}; rename one")
            if found:
                return found[0]
        plain = plain_name(name)
        found = [i for i, cells in enumerate(self.headers) if plain in map(plain_name, cells)]
        return found[0] if len(found) == 1 else None

    def require(self, name: str, remedy: str = "") -> int:
        """As :meth:`find`, for a column that must be there."""
        column = self.find(str(name))
        if column is None:
            raise InputError(
                f"{self.source} has no column {name!r}; it has {quoted(self.names)}{remedy}"
            )
        return column

    def select(self, keep: Bools | Ints) -> "Table":
        """Some of the rows."""
        if keep.dtype == bool and keep.all():
            return self
        return replace(
            self, columns=[cells[keep] for cells in self.columns], lines=self.lines[keep]
        )

    def without(self, columns: set[int]) -> "Table":
        """The other columns."""
        kept = [column for column in range(len(self.names)) if column not in columns]
        return replace(
            self,
            names=[self.names[column] for column in kept],
            headers=[self.headers[column] for column in kept],
            columns=[self.columns[column] for column in kept],
        )

    def subject(self, clause: str, among: list[int]) -> set[int]:
        """Which of some columns a remark names; a name inside a longer one does not count."""
        text, found = f"_{plain_name(clause)}_", set()
        for column in sorted(among, key=lambda each: -len(self.names[each])):
            if (name := f"_{plain_name(self.names[column])}_") in text:
                text = text.replace(name, "__")
                found.add(column)
        return found

    def place(self, row: Any) -> str:
        """Where a row is, in the words of the program that shows the file."""
        return f"{'line' if self.separator else 'row'} {self.lines[row]}"

    def error(self, row: Any, fault: str) -> InputError:
        """An error about one row."""
        return InputError(f"{self.source}, {self.place(row)}: {fault}")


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
    if not len(table) and hints.caller != "events":
        raise InputError(f"{source} has no rows of data")
    remarks = [line[:_REMARK_LENGTH] for line in dict.fromkeys(table.remarks)]
    if len(remarks) > _REMARKS:
        del remarks[_REMARKS // 2 : -_REMARKS // 2]
    return _named_columns(replace(table, remarks=remarks), len(layout.names))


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
    table.remarks.extend(_line(table, row) for row in np.flatnonzero(comment)[:_REMARKS])
    for row in np.flatnonzero([cell[:3] in _RULES for cell in table.columns[0][:_FOOTER_ROWS]]):
        empty[row] = not re.search(r"[^\W_]", _line(table, row))
    header = dates == table.names[key]
    for row in np.flatnonzero(header & ~empty):
        header[row] = [cells[row].strip() for cells in table.columns] == table.names
    return table.select(~(empty | comment | header))


def _without_footer(table: Table, key: int) -> Table:
    """Below the last date, the footer starts with an empty line, a total or a row of words."""
    end = len(table)
    for at in range(len(table) - 1, max(len(table) - _FOOTER_ROWS, 1) - 1, -1):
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
    table.remarks.extend(_line(table, row) for row in range(end, len(table)))
    return table.select(np.arange(len(table)) < end)


def _is_timed(table: Table, row: int) -> bool:
    """Whether a row has a time in any column in which the first row has one."""
    return any(stamp_kind(cells[0]) and stamp_kind(cells[row]) for cells in table.columns)


def _named_columns(table: Table, header_width: int) -> Table:
    kept = [i for i, name in enumerate(table.names) if name or table.sample(i)]
    for column in kept:
        if table.separator and column >= header_width > 0:
            raise table.error(
                (table.cells(column) != "").argmax(),
                f"there are more fields than the header's {header_width}; name every column, "
                "and put quotes around numbers that hold the separator",
            )
    names = [name or f"column {column + 1}" for column, name in enumerate(table.names)]
    return replace(table, names=names).without({*range(len(names))} - {*kept})
