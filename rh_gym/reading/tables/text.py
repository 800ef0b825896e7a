"""Delimited text: its encoding, its separator and its cells."""

import codecs
import csv
import io
import re

import pandas as pd

from rh_gym.checks import InputError
from rh_gym.reading.hints import Hints
from rh_gym.reading.limits import check_shape
from rh_gym.reading.tables.layout import SAMPLE_ROWS, Grid, Layout, find_layout, undated_layout

_SEPARATORS = "\t;,|"
_SAMPLE_CHARACTERS = 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CENTRAL_EUROPE = ("Warsaw", "Prague", "Bratislava", "Budapest", "Ljubljana", "Zagreb", "Bucharest")


def read_text(text: str, source: str) -> Grid | None:
    """The cells of delimited text; None if it has no separator."""
    for count in SAMPLE_ROWS:
        lines = text[:_SAMPLE_CHARACTERS].split("\n", count)[:count]
        found = _readings(lines, source) or _readings([*map(_without_lone_quote, lines)], source)
        if len(lines) < count or any(each[0].is_table for each in found):
            break
    if not found:
        separator = max(_SEPARATORS, key="".join(lines).count)
        rows, ends = _sample(lines, separator)
        if max(map(len, rows), default=0) < 2:
            return None
        found = [(undated_layout(rows), rows, ends, separator)]
    layout, rows, ends, separator = max(
        found, key=lambda each: (each[0].dated, bool(each[0].names))
    )
    skipped = ends[layout.first - 1] if layout.first else 0
    width = max(map(len, [layout.names, *rows[layout.first :]]))
    text = text[sum(len(line) + 1 for line in lines[:skipped]) :]
    try:
        try:
            cells = _cells(text, source, separator, width)
        except pd.errors.ParserError:  # a table further down may be wider
            width = max(line.count(separator) for line in io.StringIO(text)) + 1
            cells = _cells(text, source, separator, max(width, len(layout.names)))
    except pd.errors.ParserError as error:
        if not layout.dated:
            return None
        raise InputError(_explain(str(error), source, skipped)) from None
    cells.index += skipped + 1
    return Grid(source, layout, cells, separator)


def _cells(text: str, source: str, separator: str, width: int) -> pd.DataFrame:
    check_shape(source, text.count("\n"), width)
    # A first line of our own fixes the width, whatever the first row of data lacks.
    head = separator.join(map(str, range(width + 1))) + "\n"
    return pd.read_csv(
        io.BytesIO(head.encode() + text.encode(errors="replace")),
        sep=separator,
        dtype=object,
        na_filter=False,
        skip_blank_lines=False,
        skipinitialspace=True,
    )


def _without_lone_quote(line: str) -> str:
    """A quote that a title opens and never closes would swallow the table."""
    return line.replace('"', "'") if line.count('"') % 2 else line


def _readings(
    lines: list[str], source: str
) -> list[tuple[Layout, list[list[str]], list[int], str]]:
    """What each separator makes of the first lines, if it finds dates."""
    found = []
    for separator in _SEPARATORS:
        if any(separator in line for line in lines):
            rows, ends = _sample(lines, separator)
            check_shape(source, 1, max(map(len, rows), default=0))
            if layout := find_layout(rows):
                found.append((layout, rows, ends, separator))
    return found


def _sample(lines: list[str], separator: str) -> tuple[list[list[str]], list[int]]:
    """The rows, and the line on which each ends: a quoted cell may span lines."""
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
    rows, ends = [], []
    try:
        for row in reader:
            rows.append(row)
            ends.append(reader.line_num)
    except csv.Error:
        pass  # a cell of absurd length: judge by the rows before it
    return rows, ends


def _explain(fault: str, source: str, skipped: int) -> str:
    if match := re.search(r"starting at row (\d+)", fault):
        return f"{source}, line {int(match[1]) + skipped}: a quote opens and never closes"
    return f"{source} is not a readable table: {fault.strip()}"


def decode(data: bytes, source: str, hints: Hints) -> str:
    """Bytes as text, with plain line ends."""
    marked = [encoding for mark, encoding in _MARKS if data.startswith(mark)]
    head = data[:4096]
    if hints.encoding:
        encodings = [hints.encoding]
    elif marked:
        encodings = marked[:1]
    elif head.count(0) > len(head) // 4:
        encodings = ["utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"]
    else:
        is_central = str(hints.timezone).title().endswith(_CENTRAL_EUROPE)
        encodings = ["utf-8", "cp1250" if is_central else "cp1252"]
    for encoding in encodings:
        try:
            text = data.decode(encoding).rstrip("\0\x1a")
        except LookupError:
            raise InputError(f"unknown encoding {encoding!r}; give one such as cp1250") from None
        except ValueError:
            continue
        if "\0" not in text:
            return text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "")
    raise InputError(
        f"{source} is neither an .xlsx workbook nor text in {' or '.join(encodings)}. "
        f"Save it as CSV or .xlsx; for another code page, {hints.advice('encoding', 'cp1250')}"
    )
