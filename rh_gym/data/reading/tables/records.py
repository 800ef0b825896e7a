"""Tables that come with their columns named: JSON, and pandas objects."""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from rh_gym.checks import InputError
from rh_gym.data.reading import limits
from rh_gym.data.reading.tables.layout import SAMPLE_ROWS, Grid, Layout, find_layout, undated_layout

_JSON_START = re.compile(
    r'\s*(\{\s*["}]|\[\s*([{\[\]]|"[^\n]*"\s*[,\]]\s*($|["\d\n])|-?[\d.]+\s*,))'
)
_RECORDS = '[{"time": "2025-10-01T12:00:00+02:00", "pv_kw": 1.5}, ...]'
_DEPTH = 6


def read_frame(data: pd.Series | pd.DataFrame, source: str) -> Grid:
    """A frame's index and columns as text, so that it takes the same path as a file."""
    frame = data.to_frame("value" if data.name is None else data.name) if data.ndim == 1 else data
    limits.check_shape(source, *frame.shape)
    index = frame.index
    levels = [index.get_level_values(level) for level in range(index.nlevels)]
    # An index without a name, of small whole numbers, only counts the rows.
    levels = [
        level
        for level in levels
        if level.name is not None or level.dtype.kind not in "iu" or level.max() > 10**8
    ]
    labels = [_level_name(level) for level in levels] + list(frame.columns)
    columns = [*levels, *(frame.iloc[:, column] for column in range(frame.shape[1]))]
    headers = [[*map(str, label)] if isinstance(label, tuple) else [str(label)] for label in labels]
    unit = data.attrs.get("unit")
    return _grid(source, headers, [*map(_as_text, columns)], [f"unit: {unit}"] if unit else [], 0)


def _level_name(level: pd.Index) -> Any:
    if isinstance(level, pd.PeriodIndex | pd.IntervalIndex):
        return "start"
    return "time" if level.name is None else level.name


def _as_text(column: pd.Series | pd.Index) -> list[str]:
    values = pd.Index(column, tupleize_cols=False)
    if isinstance(values, pd.PeriodIndex | pd.IntervalIndex):
        values = values.start_time if isinstance(values, pd.PeriodIndex) else values.left
    if isinstance(values, pd.DatetimeIndex):
        walls = values.tz_localize(None)
        texts = np.datetime_as_string(walls.to_numpy()).astype(object)
        if values.tz is not None:
            codes, offsets = pd.factorize((walls - values.tz_convert(None)).total_seconds() // 60)
            spelled = [
                f"{'+-'[m < 0]}{abs(m) // 60:02.0f}:{abs(m) % 60:02.0f}" for m in offsets.tolist()
            ]
            texts += np.array([*spelled, ""], object)[codes]
    else:
        texts = np.array([str(value).removesuffix(".0") for value in values.tolist()], object)
    return list(np.where(values.isna(), "", texts))


def _layout(columns: list[list[str]]) -> Layout | None:
    return find_layout([*zip(*(column[: SAMPLE_ROWS[0]] for column in columns), strict=True)])


def _grid(
    source: str, headers: list[list[str]], columns: list[list[str]], remarks: list[str], first: int
) -> Grid:
    found = _layout(columns) or undated_layout([])
    names = [" ".join(filter(None, header)) for header in headers]
    cells = pd.DataFrame(dict(enumerate(columns)), dtype=object)
    cells.index += first
    return Grid(source, Layout(names, headers, remarks, 0, found.key, found.dated), cells)


def read_json(text: str, source: str) -> Grid | None:
    """The one list of records, pairs or columns, at any depth; None if the text is not JSON."""
    if not _JSON_START.match(text[:1000]):
        return None
    if len(text) > limits.MAX_JSON_BYTES:
        raise InputError(
            f"{source} is JSON of more than {limits.MAX_JSON_BYTES // 2**20} MiB; save it as CSV"
        )
    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
    try:
        content, end = decoder.raw_decode(text := text.strip())
        if end < len(text):
            if not re.match(r"\s*[{\[]", text[end : end + 100]):
                return None  # a line of JSON is the preamble of a table
            content = [decoder.decode(line) for line in text.split("\n") if line.strip()]
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source} is not valid JSON: {error}") from None
    remarks: list[str] = []
    tables = [
        {name: [*map(_json_text, column)] for name, column in table.items()}
        for table in _tables(content, "", remarks, source, _DEPTH)
    ]
    if len(tables) > 1:
        tables = [table for table in tables if _layout([*table.values()])]
    if content == []:
        tables = [{}]
    if len(tables) != 1:
        raise InputError(
            f"{source} is JSON with {len(tables) or 'no'} lists of records, where one such as "
            f"{_RECORDS} is needed; save the table as CSV, or hand in a pandas DataFrame"
        )
    headers = [[name] for name in tables[0]]
    return _grid(f"{source} (JSON)", headers, [*tables[0].values()], remarks, 1)


def _tables(
    node: Any, key: str, remarks: list[str], source: str, depth: int
) -> Iterator[dict[str, list[Any]]]:
    """Every table below a node, by columns. What stands beside them is kept in ``remarks``."""
    if isinstance(node, list) and len(node) > 1 and all(isinstance(each, dict) for each in node):
        records = [_flat(record) for record in node]
        names = dict.fromkeys(name for record in records for name in record)
        limits.check_shape(source, len(records), len(names))
        yield {name: [record.get(name) for record in records] for name in names}
    elif isinstance(node, list) and len(node) > 1 and all(map(_is_pair, node)):
        yield {"time": [pair[0] for pair in node], key or "value": [pair[1] for pair in node]}
    elif isinstance(node, dict) and depth:
        lists = {name: each for name, each in node.items() if _is_column(each)}
        if len(lists) > 1 and len({*map(len, lists.values())}) == 1:
            limits.check_shape(source, len(next(iter(lists.values()))), len(lists))
            yield lists
        for name, each in node.items():
            yield from _tables(each, name, remarks, source, depth - 1)
    elif isinstance(node, list) and len(node) == 1 and depth:
        yield from _tables(node[0], key, remarks, source, depth - 1)
    elif isinstance(node, str):
        remarks.append(f"{key}: {node}")


def _is_pair(node: Any) -> bool:
    return _is_column(node) and len(node) == 2


def _is_column(node: Any) -> bool:
    return isinstance(node, list) and len(node) > 1 and not isinstance(node[0], dict | list)


def _flat(record: dict[str, Any]) -> dict[str, Any]:
    """``{"price": {"unit": …}}`` as ``{"price unit": …}``."""
    flat: dict[str, Any] = {}
    for name, value in record.items():
        inner = value if isinstance(value, dict) else {"": value}
        flat |= {f"{name} {part}".strip(): each for part, each in inner.items()}
    return flat


def _json_text(value: Any) -> str:
    if isinstance(value, dict | list):
        return "(nested)"
    return "" if value is None else str(value).encode(errors="replace").decode()
