"""Any file that we read, as named columns of text with their line numbers."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rh_gym.checks import InputError
from rh_gym.compiled import Bools, Ints
from rh_gym.data.reading import limits
from rh_gym.data.reading.hints import Hints
from rh_gym.data.reading.layout import is_numeric
from rh_gym.data.reading.stamps import stamp_kind
from rh_gym.data.reading.text import read_text
from rh_gym.files import PathLike

Cells = NDArray[np.object_]

_SUMMARY = re.compile(r"(grand )?(tota|sum|som|gesamt|average|mean|min|max)", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Table:
    """The rows of data in a file.

    :param source: the file's name, for messages.
    :param separator: between fields; empty for a workbook.
    :param notes: each choice that reading has made so far and that the user should hear of.
    """

    source: str
    names: list[str]
    columns: list[Cells]
    lines: Ints
    separator: str
    hints: Hints
    notes: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.lines)

    def cells(self, column: int) -> Cells:
        """A column, without surrounding space."""
        return np.array([*map(str.strip, self.columns[column].tolist())], object)

    def sample(self, column: int) -> list[str]:
        """Up to about 200 filled cells from all over a column."""
        filled = self.columns[column][self.columns[column] != ""]
        # An odd stride cannot land on midnight every time.
        return [cell.strip() for cell in filled[:: len(filled) // 200 | 1] if cell.strip()]

    def find(self, name: str) -> int | None:
        """The column of this name, whatever its letter case and punctuation."""
        for spell in (str, plain_name):
            found = [i for i, each in enumerate(self.names) if spell(each) == spell(name)]
            if len(found) > 1:
                raise InputError(f"{self.source} has {len(found)} columns {name!r}; rename one")
            if found:
                return found[0]
        return None

    def require(self, name: str, remedy: str = "") -> int:
        """As :meth:`find`, for a column that must be there."""
        column = self.find(str(name))
        if column is None:
            raise InputError(
                f"{self.source} has no column {name!r}; it has {quoted(self.names)}{remedy}"
            )
        return column

    def select(self, keep: Bools) -> "Table":
        """Some of the rows."""
        if keep.all():
            return self
        return replace(
            self, columns=[cells[keep] for cells in self.columns], lines=self.lines[keep]
        )

    def place(self, row: Any) -> str:
        """Where a row is, in the words of the program that shows the file."""
        return f"{'line' if self.separator else 'row'} {self.lines[row]}"

    def error(self, row: Any, fault: str) -> InputError:
        """An error about one row."""
        return InputError(f"{self.source}, {self.place(row)}: {fault}")


def plain_name(name: str) -> str:
    """``PV (kWh)`` as ``pv_kwh``."""
    return "_".join(re.findall(r"[^\W_]+", name.casefold().replace("€", " eur ")))


def quoted(texts: list[str]) -> str:
    """Users' text for a message: quoted, and cut where it is long."""
    shown = [repr(text if len(text) <= 60 else text[:57] + "...") for text in texts[:30]]
    return ", ".join(shown) + (", ..." if len(texts) > 30 else "")


def read_table(path: PathLike, hints: Hints) -> Table:
    """Read delimited text or a workbook, told apart by content."""
    source = str(path)
    data = _read_bytes(path)
    if data.startswith(b"PK\x03\x04"):
        from rh_gym.data.reading.workbook import read_workbook

        found = read_workbook(data, source, hints)
    else:
        found = read_text(data, source, hints)
    if found is None:
        raise InputError(
            f"{source} has no rows of data: none of its first lines has a time such as "
            "2025-10-01T12:00:00+02:00 or 01.10.2025 12:00 beside a value, with a comma, "
            "semicolon or tab between them. If a spreadsheet shows times as plain numbers, "
            "format them as dates"
        )
    layout, frame, separator = found
    columns = [frame[label].to_numpy(object) for label in frame]
    names = (layout.names + [""] * len(columns))[: len(columns)]
    table = Table(source, names, columns, frame.index.to_numpy(np.int64), separator, hints)
    table = _without_footer(_without_filler(table, layout.key), layout.key)
    if not len(table):
        raise InputError(f"{source} has no rows of data")
    return _chosen_rows(_named_columns(table, len(layout.names)))


def _read_bytes(path: PathLike) -> bytes:
    try:
        limits.check_bytes(str(path), Path(path).stat().st_size)
        with Path(path).open("rb") as file:
            data = file.read(limits.MAX_BYTES + 1)  # a pipe has no size to ask for
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None
    limits.check_bytes(str(path), len(data))
    return data


def _without_filler(table: Table, key: int) -> Table:
    """Drop empty rows, comments, and the header where joined downloads repeat it."""
    dates = table.cells(key)
    empty = dates == ""
    for cells in table.columns:
        empty[empty] = [not cell.strip() for cell in cells[empty]]
    comment = np.array([cell[:1] == "#" for cell in table.columns[0]], bool)
    comment[comment] = [not cell.isupper() for cell in table.columns[0][comment]]  # not #VALUE!
    header = dates == table.names[key]
    for row in np.flatnonzero(header & ~empty):
        header[row] = [cells[row].strip() for cells in table.columns] == table.names
    return table.select(~(empty | comment | header))


def _without_footer(table: Table, key: int) -> Table:
    end = len(table)
    while end > max(len(table) - 20, 1):
        row = [cells[end - 1].strip() for cells in table.columns]
        is_summary = _SUMMARY.match("".join(row))
        has_data = row[key][:1].isdigit() or any(map(is_numeric, row))
        if stamp_kind(row[key]) or (has_data and not is_summary):
            break
        end -= 1
    if end == len(table):
        return table
    table.notes.append(f"skipped the footer, from {table.place(end)} on")
    return table.select(np.arange(len(table)) < end)


def _named_columns(table: Table, header_width: int) -> Table:
    names, columns = [], []
    for column, (name, cells) in enumerate(zip(table.names, table.columns, strict=True)):
        if not name and not table.sample(column):
            continue
        if table.separator and column >= header_width > 0:
            raise table.error(
                (table.cells(column) != "").argmax(),
                f"there are more fields than the header's {header_width}; name every column, "
                "and put quotes around numbers that hold the separator",
            )
        names.append(name or f"column {column + 1}")
        columns.append(cells)
    return replace(table, names=names, columns=columns)


def _chosen_rows(table: Table) -> Table:
    if table.hints.where is None:
        return table
    name, equals, value = str(table.hints.where).partition("=")
    if not equals:
        raise InputError(f"cannot choose rows by {name!r}; write it as Region=Antwerp")
    cells = table.cells(table.require(name.strip()))
    keep = np.array([cell.casefold() == value.strip().casefold() for cell in cells])
    if not keep.any():
        raise InputError(
            f"{table.source} has no row with {name} {value!r}; it has {quoted(sorted(set(cells)))}"
        )
    return table.select(keep)
