"""Any file that we read, as named columns of text with their line numbers."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rh_gym.checks import InputError
from rh_gym.compiled import Bools, Ints
from rh_gym.reading.hints import Hints
from rh_gym.reading.spelling.words import plain_name, quoted

Cells = NDArray[np.object_]


class BadRowsError(InputError):
    """A fault of some rows, without which the others may still be read.

    :param rows: which of the table's rows have it.
    :param cause: words that may follow their number, as in "8 with negative energy".
    """

    def __init__(self, message: str, rows: Any = None, cause: str = "") -> None:
        super().__init__(message)
        self.rows: Bools = rows
        self.cause = cause


@dataclass(frozen=True, eq=False)
class Table:
    """The rows of data in a file.

    :param source: the file's name, for messages.
    :param headers: all that stands above each column, where the header has several rows.
    :param separator: between fields; empty for a workbook.
    :param remarks: the lines that are not data: titles, comments and the footer.
    :param files: of a table that joins several, the name of each, and each one's first line here.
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
    files: tuple[tuple[str, int], ...] = ()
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

    def label(self, column: int) -> str:
        """A column's name, with a number if others have the same: ``Usage #2``."""
        name = self.names[column]
        count = self.names[: column + 1].count(name)
        return name if self.names.count(name) == 1 else f"{name} #{count}"

    def distinct(self, columns: list[int]) -> list[int]:
        """Some columns, without those that repeat another's name and cells."""
        return [
            column
            for at, column in enumerate(columns)
            if not any(
                self.names[other] == self.names[column]
                and np.array_equal(self.columns[other], self.columns[column])
                for other in columns[:at]
            )
        ]

    def find(self, name: str) -> int | None:
        """The column of this name, whatever its letter case and punctuation."""
        if "#" in name and name in (labels := [*map(self.label, range(len(self.names)))]):
            return labels.index(name)
        for spell in (str, plain_name):
            found = [i for i, each in enumerate(self.names) if spell(each) == spell(name)]
            if len(found := self.distinct(found)) > 1:
                way = ", or ask for " + " or ".join(repr(self.label(each)) for each in found)
                raise InputError(
                    f"{self.source} has {len(found)} columns {name!r}; rename one"
                    + way * (self.hints.caller not in ("format", "news"))
                )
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
        word, line = "line" if self.separator else "row", self.lines[row]
        for name, first in reversed(self.files):
            if line >= first:
                return f"{word} {line - first} of {name}"
        return f"{word} {line}"

    def places(self, rows: Bools) -> str:
        """Where the first few of some rows are."""
        found = np.flatnonzero(rows)
        return ", ".join([*map(self.place, found[:5]), *["..."] * (len(found) > 5)])

    def error(self, row: Any, fault: str) -> InputError:
        """An error about one row."""
        return InputError(f"{self.source}, {self.place(row)}: {fault}")

    def bad_rows(self, rows: Bools, cause: str, fault: str) -> BadRowsError:
        """An error about the first of some rows, which a reader may choose to leave out."""
        return BadRowsError(str(self.error(rows.argmax(), fault)), rows, cause)
