"""A column of text as numbers, with a decimal point or a decimal comma."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from rh_gym.compiled import Floats
from rh_gym.reading.spelling.units import unit_of_cell
from rh_gym.reading.spelling.words import quoted
from rh_gym.reading.tables.layout import is_numeric
from rh_gym.reading.tables.table import Table

MISSING = frozenset(("", "-", "--", "---", "–", "—", "?", "n/a", "#n/a", "n/e", "na", "n.a."))
MISSING |= {"nan", "<na>", "null", "none", "missing", "unavailable", "unknown", "undefined"}
MISSING |= {"n.v.", "#nv", "k.a.", "n/d", "nd", "n.d.", "n.b.", "brak"}
LARGEST = 1e15

_MARKS = {"point": ".", "comma": ","}
_SPELLINGS = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}([{other} '])\d{{3}}(?:\1\d{{3}})*)"
        rf"(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
_PLAIN = str.maketrans("−\u00a0\u202f\u2009’", "-   '", "€")
_CODE = re.compile(r"\d+(\.\d\d?){2,}")  # such as a register's 1.8.0
_WITH_UNIT = re.compile(r"([-+]?)([$£€]?) ?([-+−]?\d(?:[\d.,' ]*\d)?)\s*([^\d\s].{0,11})?")


def with_unit_columns(table: Table) -> Table:
    """Cells such as ``850 W`` or ``$32.40`` as a column of numbers and one of their units."""
    for column in reversed(range(len(table.names))):
        sample = table.sample(column)
        if not any(_split_unit(cell)[1] for cell in sample[:: len(sample) // 8 + 1]):
            continue
        codes, cells = pd.factorize(table.cells(column))
        numbers, units = np.array([*map(_split_unit, cells)], object)[codes].T
        after = column + 1
        table = replace(
            table,
            names=[*table.names[:after], "unit", *table.names[after:]],
            headers=[*table.headers[:after], [], *table.headers[after:]],
            columns=[*table.columns[:column], numbers, units, *table.columns[after:]],
        )
    return table


def _split_unit(cell: str) -> tuple[str, str]:
    match = _WITH_UNIT.fullmatch(cell)
    unit = match[2] + (match[4] or "") if match else ""
    return (match[1] + match[3], unit) if match and unit and unit_of_cell(unit) else (cell, "")


def holds_numbers(table: Table, column: int) -> bool:
    """Whether most of a column's values look like numbers."""
    cells = [_plain(cell) for cell in table.sample(column) if cell.casefold() not in MISSING]
    numbers = [cell for cell in cells if is_numeric(cell) and not _CODE.fullmatch(cell)]
    return 2 * len(numbers) >= max(len(cells), 1)


def read_numbers(table: Table, column: int, *, complete: bool = False) -> Floats:
    """A column's values, with NaN for those marked as missing.

    :param complete: every row must have a number, which may then be of any size.
    """
    codes, cells = pd.factorize(table.columns[column])
    mark = _decimal_mark(table, column, cells)
    values = _read_clean(cells, mark)
    if values is None:
        values = np.array([_read_cell(cell, mark) for cell in cells])
    wrong = (~np.isfinite(values) if complete else np.abs(values) > LARGEST)[codes]
    if wrong.any():
        row = wrong.argmax()
        fault = (
            f"a number like 1234{mark}5, of a size below {LARGEST:g}; correct it, or leave it empty"
        )
        if complete:
            fault = f"a finite number like 1234{mark}5; correct it, or remove the row"
        cell = quoted([table.columns[column][row]])
        name = table.names[column]
        cause = f"with no number in column {name!r}"
        raise table.bad_rows(wrong, cause, f"{cell} in column {name!r} is not {fault}")
    return values[codes]


def _plain(cell: str) -> str:
    return (cell if cell.isascii() else cell.translate(_PLAIN)).strip()


def _read_clean(cells: np.ndarray, mark: str) -> Floats | None:
    """All at once, where every cell is written the way a program writes it."""
    if re.fullmatch(rf"[-+{mark}0-9eE]*", "".join(cells)):
        with suppress(ValueError):
            return np.array([float(cell.replace(",", ".") or "nan") for cell in cells.tolist()])
    return None


def _read_cell(cell: str, mark: str) -> float:
    """Infinity stands for what is no number."""
    cell = _plain(cell)
    if not _SPELLINGS[mark].fullmatch(cell):
        return np.nan if cell.casefold() in MISSING else np.inf
    digits = cell.replace("," if mark == "." else ".", "").replace(" ", "").replace("'", "")
    return float(digits.replace(",", "."))


def _proven_mark(cells: Iterable[str]) -> str | None:
    """The mark of the first cell that can be read in only one way."""
    for cell in cells:
        if "." in cell or "," in cell:
            fits = [mark for mark in ".," if _SPELLINGS[mark].fullmatch(_plain(cell))]
            if len(fits) == 1:
                return fits[0]
    return None


def _decimal_mark(table: Table, column: int, cells: np.ndarray) -> str:
    if table.hints.decimal:
        return _MARKS[table.hints.decimal]
    if mark := _proven_mark(cells):
        return mark
    marked = [cell for cell in cells if ("." in cell or "," in cell) and is_numeric(_plain(cell))]
    # Workbooks store numbers with a point, and so do files that keep the comma for fields.
    if not marked or (table.separator in ("", ",") and "," not in "".join(marked)):
        return "."
    others = (cell for other in range(len(table.names)) for cell in table.sample(other))
    if mark := _proven_mark(others):
        return mark
    raise table.error(
        (table.columns[column] == marked[0]).argmax(),
        f"{quoted(marked[:1])} may have a decimal mark or a thousands mark, and no other value "
        f"tells which; {table.hints.advice('decimal', *_MARKS)}",
    )
