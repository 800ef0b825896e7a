"""pandas objects, and other tables that come with their columns named."""

from typing import Any

import numpy as np
import pandas as pd

from rh_gym.reading import limits
from rh_gym.reading.tables.layout import SAMPLE_ROWS, Grid, Layout, find_layout, undated_layout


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
    return named_grid(
        source, headers, [*map(_as_text, columns)], [f"unit: {unit}"] if unit else [], 0
    )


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


def layout_of(columns: list[list[str]]) -> Layout | None:
    """Where the dates are among some columns of text, if anywhere."""
    return find_layout([*zip(*(column[: SAMPLE_ROWS[0]] for column in columns), strict=True)])


def named_grid(
    source: str, headers: list[list[str]], columns: list[list[str]], remarks: list[str], first: int
) -> Grid:
    """Columns of text under their headers; their rows are counted from ``first``."""
    found = layout_of(columns) or undated_layout([])
    names = [" ".join(filter(None, header)) for header in headers]
    cells = pd.DataFrame(dict(enumerate(columns)), dtype=object)
    cells.index += first
    return Grid(source, Layout(names, headers, remarks, 0, found.key, found.dated), cells)
