"""Where, among a file's first rows, the preamble, the header and the data are."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import groupby, takewhile
from typing import NamedTuple

import pandas as pd

from rh_gym.reading.spelling.stamps import day_parts, is_unix_time, stamp_kind
from rh_gym.reading.spelling.units import unit_of_cell, units_in
from rh_gym.reading.spelling.words import SUMMARY, TIME, UNIT, says
from rh_gym.reading.spelling.zones import zone_of_cell

SAMPLE_ROWS = (300, 3000)
"""How far we look for the data: at first, and if that finds none."""
BLOCK = "subtable"
"""The column that we add where a file has several tables, to tell which each row is from."""

_NUMERIC = re.compile(r"[-+−]?[.,]?\d[\d.,' ]*(e[-+]?\d+)?", re.IGNORECASE)
_YEAR = re.compile(r"(19|20)\d\d(\.0)?")
_DAY = re.compile(r"\d\d?(\.0)?")
_HEADER_ROWS = 8
_TABLE_ROWS = 20
_ABOUT_COLUMNS = (
    rf"{SUMMARY}|{TIME}|id|ean|nr|no|sn|obis|\w*(number|nummer|numero)|seri\w+|meter|zahl\w+"
    r"|\w*(capacity|leistung)|kwp|channel|kanal|factor|faktor|latitude|longitude"
)

Row = list[str]


@dataclass(frozen=True)
class Layout:
    """What the top of a file says about the rest.

    :param names: the columns' names; empty where there is no header.
    :param headers: for each column, all that stands above it in the header's rows, top first.
    :param remarks: the lines above the header.
    :param first: the first row of data, counted from 0.
    :param key: a column that holds dates.
    :param dated: how many rows in a run have a date there.
    """

    names: Row
    headers: list[Row]
    remarks: list[str]
    first: int
    key: int
    dated: int

    @property
    def is_table(self) -> bool:
        """Whether there are more dates than a preamble or a cover note would have."""
        return self.dated >= 3


class Grid(NamedTuple):
    """What a container holds: ``cells`` of text below the header, indexed by line number."""

    source: str
    layout: Layout
    cells: pd.DataFrame
    separator: str = ""


def is_numeric(cell: str) -> bool:
    """Whether a cell looks like a number in any convention."""
    return bool(_NUMERIC.fullmatch(cell.strip()))


def find_layout(rows: Sequence[Sequence[str]]) -> Layout | None:
    """The header ends with the last row of words above the data, which is the longest dated run."""
    numbers = [number for number, row in enumerate(rows) if any(cell.strip() for cell in row)]
    filled = [[" ".join(cell.split()) for cell in rows[number]] for number in numbers]
    keys, run = list[int](), list[int]()
    for finder in (_date_column, _year_column, _unix_column):
        if 2 * len(run) <= len(filled):
            keys, run = max((keys, run), _longest_run(filled, finder), key=lambda x: len(x[1]))
    if not run:
        return None
    longest = len(run)
    # Of two tables, the upper one is no preamble just because it is the shorter.
    upper = next((each for each in _runs(keys) if len(each) >= _TABLE_ROWS), run)
    dates = [filled[row][keys[row]] for row in upper]
    if stamp_kind(dates[0]) != "date" or len({*dates}) < len(dates) / 2:  # else, a summary by day
        run = upper
    key = keys[run[0]]
    above = filled[: _first_data(filled, keys, run)]
    last = _last_header_row(above, keys, key)
    if last is None:
        first = next(i for i, row in enumerate(filled) if _is_data(row) or i == run[0])
        return Layout([], [], _remarks(filled[:first]), numbers[first], key, longest)
    names, headers, preamble = _read_header(above[: last + 1], key, len(filled[run[0]]))
    return Layout(names, headers, _remarks(preamble), numbers[last] + 1, key, longest)


def undated_layout(rows: Sequence[Sequence[str]]) -> Layout:
    """Where nothing is dated, as in a table without rows, the first widest row is the header."""
    filled = [[" ".join(cell.split()) for cell in row] for row in rows] or [[]]
    names = max(filled, key=lambda row: sum(map(bool, row)))
    return Layout(names, [[name] for name in names], [], filled.index(names) + 1, 0, 0)


def _longest_run(rows: list[Row], finder: Callable[[Row], int]) -> tuple[list[int], list[int]]:
    keys = [finder(row) if len(row) > 1 else -1 for row in rows]
    return keys, max(reversed(_runs(keys)), key=len, default=[])


def _runs(keys: list[int]) -> list[list[int]]:
    return [list(run) for key, run in groupby(range(len(keys)), keys.__getitem__) if key >= 0]


def _date_column(row: Row) -> int:
    return next((i for i, cell in enumerate(row) if stamp_kind(cell) in ("stamp", "date")), -1)


def _unix_column(row: Row) -> int:
    return next((i for i, cell in enumerate(row) if is_unix_time(cell)), -1)


def _year_column(row: Row) -> int:
    """A year, in a row that also has what could be a month and a day."""
    if sum(bool(_DAY.fullmatch(cell)) for cell in row) < 2:
        return -1
    return next((i for i, cell in enumerate(row) if _YEAR.fullmatch(cell)), -1)


def _is_data(row: Row) -> bool:
    return sum(map(bool, row)) > 1 and not row[0].startswith("#")


def _first_data(rows: list[Row], keys: list[int], run: list[int]) -> int:
    """A line of words may interrupt the data, whose earlier rows count all the same."""
    key, sample = keys[run[0]], rows[run[0]]
    earlier = [i for i in range(run[0]) if keys[i] == key and any(map(is_numeric, rows[i]))]
    if not earlier:
        return run[0]
    shapes = {(len(row), stamp_kind(row[key])) for row in (sample, rows[earlier[0]])}
    has_own_header = any(
        _is_header(row, key) and says(TIME, row[key]) and row not in rows[: earlier[0]]
        for row in rows[earlier[-1] + 1 : run[0]]
    )
    is_preamble = has_own_header and (len(shapes) > 1 or len(earlier) <= 2)
    return run[0] if is_preamble else earlier[0]


def _last_header_row(above: list[Row], keys: list[int], key: int) -> int | None:
    # Other rows with numbers are passed over: they are data with a damaged date, reported later.
    wordy = [
        i
        for i, row in enumerate(above)
        if (keys[i] < 0 and _is_header(row, key)) or _has_header_numbers(row, key)
    ]
    wordy = [i for i in wordy if not above[i][0].startswith("#")] or wordy
    if not wordy:
        return 0 if above and keys[0] < 0 and any(above[0][1:]) else None
    last = wordy[-1]
    undated = takewhile(lambda i: i == last or keys[i] < 0, range(last, len(above)))
    labels = [above[i][key] if key < len(above[i]) else "" for i in undated]
    described = len([*takewhile(lambda label: re.fullmatch(r"\D+", label), labels[1:])])
    # One row with a word for its date is damaged data, unless such rows describe the columns.
    is_described = described > 1 or says(UNIT, labels[0]) or any(map(is_numeric, above[last]))
    return last + described * is_described


def _is_header(row: Row, key: int) -> bool:
    if len(row) <= max(key, 1) or not any(row[1:]) or row[key][:1].isdigit():
        return False
    return not any(map(is_numeric, row))


def _has_header_numbers(row: Row, key: int) -> bool:
    """Whether numbers name the columns or describe them: hours, serial numbers, totals."""
    if len(row) <= max(key, 1) or row[key][:1].isdigit() or _date_column(row) >= 0:
        return False
    if not row[key] and all(re.fullmatch(r"(\d{6,})?", cell) for cell in row):
        return True
    return row[key].endswith(":") or says(_ABOUT_COLUMNS, row[key]) or bool(day_parts(row))


def _read_header(rows: list[Row], key: int, width: int) -> tuple[Row, list[Row], list[Row]]:
    """The names, all that stands above each column, and the rows that are left as a preamble."""
    rows[-1] = [rows[-1][0].lstrip("# "), *rows[-1][1:]]
    top = len(rows) - 1
    while top > max(len(rows) - _HEADER_ROWS, 0) and _is_layer(rows[top - 1], rows[-1], width):
        top -= 1
    width = max(key + 1, len(rows[-1]), *(min(len(row), width) for row in rows[top:]))
    layers = [(row + [""] * width)[:width] for row in rows[top:]]
    last = len(layers) - 1
    while last and _only_describes(layers[last], layers[last - 1], key):
        last -= 1
    names, first = layers[last], last
    while first and _is_incomplete(names, layers[first - 1], key, _is_unit_row(layers[last])):
        first -= 1
        titles = layers[first]
        if _has_repeats(names):
            titles = _spread(titles, key)
        if len({*titles} - {""}) > 1 or titles[key] or not _has_repeats(titles):
            names = [*map(_joined, titles, names)]
    layers = [row if row[key] or row is layers[last] else _spread(row, key) for row in layers]
    headers = [[cell for cell in column if cell] for column in zip(*layers, strict=True)]
    pairs = [row for row in rows[top + first : top + last] if sum(map(bool, row)) <= 2]
    return names, headers, [*rows[: top + first], *pairs, *rows[top + last + 1 :]]


def _is_layer(row: Row, names: Row, width: int) -> bool:
    """Whether a row's cells may belong to the columns below them."""
    fits = len(row) >= width - 1 and not any(row[max(width, len(names)) :])
    return fits and any(row[1:]) and not row[0].startswith("#") and _date_column(row) < 0


def _only_describes(row: Row, above: Row, key: int) -> bool:
    """Whether a row gives figures about the columns that the row above it names."""
    if not any(map(is_numeric, row)) or day_parts(row):
        return False
    return says(TIME, above[key]) or not says(TIME, row[key])


def _is_incomplete(names: Row, above: Row, key: int, has_units: bool) -> bool:
    if day_parts(names):
        return False
    if _is_unit_row(names) or _has_repeats(names) or sum(map(bool, names)) == 1 == bool(names[key]):
        return True
    covers = all(title or not name for title, name in zip(above, names, strict=True))
    return (covers and not names[key]) or (has_units and not above[key])


def _has_repeats(names: Row) -> bool:
    return len({*names} - {""}) < sum(map(bool, names))


def _spread(row: Row, key: int) -> Row:
    """A merged cell stands over the empty ones to its right. A unit does not."""
    spread = row[: key + 2]
    for cell in row[key + 2 :]:
        spread.append(cell or ("" if unit_of_cell(spread[-1]) else spread[-1]))
    return spread


def _is_unit_row(row: Row) -> bool:
    """Whether a row only has units, zones, formats such as ``hh:mm``, and placeholders."""
    return all(
        len(cell) < 2
        or cell[0] in "[(°"
        or re.search(r":|yy|jj|aaaa", cell.lower())
        or unit_of_cell(cell)
        or zone_of_cell(cell, about_time=False)
        for cell in row
    )


def _joined(title: str, below: str) -> str:
    known = units_in(title)
    adds_nothing = below in ("-", "€", title) or (known and known == {unit_of_cell(below)})
    return title if adds_nothing else f"{title} {below}".strip()


def _remarks(rows: list[Row]) -> list[str]:
    """A preamble's lines. A row of keys over a row of their values gives a line for each."""
    lines, keys = list[str](), list[str]()
    for row in rows:
        cells = row[: max(i + 1 for i, cell in enumerate(["x", *row[1:]]) if cell)]
        if len(keys) > 2 and len(keys) - 2 <= len(cells) <= len(keys) and len(cells) > 2:
            lines[-1:] = [f"{key}: {value}" for key, value in zip(keys, cells, strict=False)]
            keys = []
        else:
            lines.append(",".join(filter(None, cells)))
            is_keys = all(cell and not re.search(r"^#|\d\d|:", cell) for cell in cells)
            keys = cells if is_keys else []
    return lines
