"""The cells of an ``.xlsx`` workbook, as text."""

import io
import zipfile
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from functools import cache
from itertools import islice
from typing import IO, Any
from xml.parsers import expat

import pandas as pd
from python_calamine import CalamineWorkbook, SheetTypeEnum

from rh_gym.checks import InputError
from rh_gym.reading.hints import Hints
from rh_gym.reading.limits import check_shape
from rh_gym.reading.tables.layout import SAMPLE_ROWS, Grid, Layout, find_layout, undated_layout


def read_workbook(data: bytes, source: str, hints: Hints) -> Grid | None:
    """The cells of the one sheet with dated rows. The unpacked size must have been checked."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as packed:
            for name in packed.namelist():
                if name.lower().endswith(".xml"):
                    _check_extent(packed.open(name), source)
        return _read_sheet(CalamineWorkbook.from_filelike(io.BytesIO(data)), source, hints)
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a damaged part raises anything, even a Rust panic
        raise InputError(
            f"{source} is not a readable .xlsx workbook ({error}); save it again as .xlsx or CSV"
        ) from None


def _check_extent(part: IO[bytes], source: str) -> None:
    """Calamine allocates a sheet's whole rectangle, so one far cell must be caught before it."""
    row = column = height = width = 0

    def visit(tag: str, attributes: dict[str, str]) -> None:
        nonlocal row, column, height, width
        if tag == "c" or tag.endswith(":c"):
            place = attributes.get("r", "")
            letters = place.rstrip("0123456789")
            column = _column_number(letters) if place else column + 1
            row = int(place[len(letters) :]) if place else row
            if row > height or column > width:
                height, width = max(row, height), max(column, width)
                check_shape(source, height, width)
        elif tag == "row" or tag.endswith(":row"):
            row, column = int(attributes.get("r", row + 1)), 0
        elif "uniqueCount" in attributes:
            check_shape(source, int(attributes["uniqueCount"]), 1)

    parser = expat.ParserCreate()
    parser.StartElementHandler = visit
    parser.ParseFile(part)


@cache
def _column_number(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**i for i, letter in enumerate(letters.upper()[::-1]))


def _read_sheet(book: Any, source: str, hints: Hints) -> Grid | None:
    names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if hints.sheet is not None:
        names = [name for name in names if name.casefold() == hints.sheet.casefold()]
        if not names:
            raise InputError(f"{source} has no sheet {hints.sheet!r}; it has {book.sheet_names}")
    layouts = {name: _layout(book, name) for name in names}
    # A cover sheet may carry a date or two.
    enough = min(3, max((layout.dated for layout in layouts.values() if layout), default=0))
    dated = {name: found for name, found in layouts.items() if found and found.dated >= enough}
    if hints.fits:
        dated = {name: it for name, it in dated.items() if hints.fits((*it.names,))} or dated
    if len(dated) > 1:
        raise InputError(f"{source} has data on several sheets; {hints.advice('sheet', *dated)}")
    if not dated and names:
        dated = {names[0]: undated_layout([*islice(_rows(book, names[0]), SAMPLE_ROWS[0])])}
    for name, layout in dated.items():
        cells = pd.DataFrame([*islice(_rows(book, name), layout.first, None)], dtype=object)
        cells.index += layout.first + 1
        return Grid(source, layout, cells)
    return None


def _layout(book: Any, name: str) -> Layout | None:
    rows, top = _rows(book, name), list[Sequence[str]]()
    for count in SAMPLE_ROWS:
        top += islice(rows, count - len(top))
        layout = find_layout(top)
        if len(top) < count or (layout and layout.is_table):
            break
    return layout


def _rows(book: Any, name: str) -> Iterator[Sequence[str]]:
    sheet = book.get_sheet_by_name(name)
    for row in sheet.iter_rows() if sheet.height else ():
        yield tuple(map(_text, row))  # unlike lists, tuples of text cost the collector nothing


def _text(value: Any) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if type(value) is date:  # how calamine gives a time of midnight
        return f"{value} 00:00:00"
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(value)
