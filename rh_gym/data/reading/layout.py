"""Where, among a file's first rows, the header and the data are."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby, zip_longest

from rh_gym.data.reading.stamps import stamp_kind
from rh_gym.data.reading.units import is_unit, unit_in

SAMPLE_ROWS = 300

_NUMERIC = re.compile(r"[-+−]?[.,]?\d[\d.,' ]*(e[-+]?\d+)?", re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    """What the top of a file says about the rest.

    :param names: the columns' names; empty where there is no header.
    :param first: the first row of data, counted from 0.
    :param key: a column that holds dates.
    :param dated: how many rows in a run have a date there.
    """

    names: list[str]
    first: int
    key: int
    dated: int


def is_numeric(cell: str) -> bool:
    """Whether a cell looks like a number in any convention."""
    return bool(_NUMERIC.fullmatch(cell.strip()))


def find_layout(rows: Sequence[Sequence[str]]) -> Layout | None:
    """The header is the last row of words above the data, which the longest dated run finds."""
    filled = [
        (number, [" ".join(cell.split()) for cell in row])
        for number, row in enumerate(rows)
        if any(cell.strip() for cell in row)
    ]
    keys = [_date_column(row) for _, row in filled]
    runs = [list(run) for key, run in groupby(range(len(keys)), keys.__getitem__) if key >= 0]
    if not runs:
        return None
    run = max(reversed(runs), key=len)
    key = keys[run[0]]
    # A line of words may interrupt the data; the rows before it are data all the same.
    valued = (
        i for i, (_, row) in enumerate(filled) if keys[i] == key and any(map(is_numeric, row))
    )
    above = [row for _, row in filled[: min(run[0], next(valued, run[0]))]]
    # Rows with numbers are passed over: they are data with a damaged date, to be reported later.
    wordy = [i for i, row in enumerate(above) if keys[i] < 0 and _is_header(row, key)]
    wordy = [i for i in wordy if not above[i][0].startswith("#")] or wordy
    if not wordy:
        wordy = [0] if above and keys[0] < 0 and len(above[0]) > 1 else []
    if not wordy:
        first = next(i for i, (_, row) in enumerate(filled) if sum(map(bool, row)) > 1 or i in run)
        return Layout([], filled[first][0], key, len(run))
    header = wordy[-1]
    names = above[header]
    if header - 1 in wordy and _is_unit_row(names) and sum(map(bool, above[header - 1])) > 1:
        pairs = zip_longest(above[header - 1], names, fillvalue="")
        names = [_with_unit(title, unit) for title, unit in pairs]
    return Layout([names[0].lstrip("# "), *names[1:]], filled[header][0] + 1, key, len(run))


def _date_column(row: list[str]) -> int:
    if len(row) > 1:
        for column, cell in enumerate(row):
            if stamp_kind(cell) in ("stamp", "date"):
                return column
    return -1


def _is_header(row: list[str], key: int) -> bool:
    if len(row) <= max(key, 1) or not any(row[1:]) or row[key][:1].isdigit():
        return False
    return not any(map(is_numeric, row))


def _is_unit_row(row: list[str]) -> bool:
    """Whether a row only has units, formats such as ``hh:mm``, and placeholders."""
    return all(len(cell) < 2 or is_unit(cell) or cell[0] in "[(°" or ":" in cell for cell in row)


def _with_unit(title: str, unit: str) -> str:
    known = unit_in(title)
    adds_nothing = unit in ("-", "€") or (known is not None and known == unit_in(unit))
    return title if adds_nothing else f"{title} {unit}".strip()
