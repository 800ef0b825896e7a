"""Scenario files, and frames with the same columns."""

from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from rh_gym.checks import InputError
from rh_gym.compiled import Ints
from rh_gym.files import PathLike
from rh_gym.reading.hints import Hints
from rh_gym.reading.spelling.words import plain_name
from rh_gym.reading.tables.containers import read_table
from rh_gym.reading.tables.conversion import as_pandas
from rh_gym.reading.tables.numbers import read_numbers
from rh_gym.reading.times.clock import read_instants, refuse_skipped, to_seconds
from rh_gym.reading.times.columns import best_time_column, time_columns

_NEEDS = ". A scenario needs time and pv_kwh; `rh-gym import --pv FILE` makes one from other files"


def read_columns(path: PathLike, wanted: tuple[str, ...]) -> dict[str, Any]:
    """A scenario file's fields. Each row keeps its offset, which sets local midnight and noon."""
    table = read_table(path, Hints(caller="format"))
    table.require("pv_kwh", _NEEDS)
    times = best_time_column(table, time_columns(table))
    instants = read_instants(times)
    refuse_skipped(times, instants)
    order = np.argsort(instants.utc_s, kind="stable")
    columns: dict[str, Any] = {}
    for name in wanted:
        if (column := table.find(name)) is None:
            continue
        values = read_numbers(table, column)
        for wrong, fault, flag in (
            (np.isnan(values), "missing (NaN)", "--fill"),
            ((values < 0) & name.endswith("_kwh"), "negative", "--clip-negative"),
        ):
            if wrong.any():
                raise table.error(
                    wrong.argmax(),
                    f"{name} is {fault}, in {wrong.sum()} of {len(table)} rows in all; "
                    f"correct the file, or pass it through `rh-gym import {flag}`",
                )
        columns[name] = values[order]
    return {"utc_s": instants.utc_s[order], "offset_s": instants.offset_s[order], **columns}


def frame_columns(frame: pd.DataFrame, wanted: tuple[str, ...]) -> dict[str, Any]:
    """The fields of a frame with a scenario file's columns; ``time`` may be its index."""
    if not isinstance(frame := as_pandas(frame), pd.DataFrame):
        raise InputError(f"a scenario is made from a DataFrame, not a {type(frame).__name__}")
    names = [plain_name(str(name)) for name in frame.columns]
    for name in ("time", *wanted):
        if names.count(name) > 1:
            raise InputError(f"the frame has {names.count(name)} columns {name!r}; keep one")
    if "pv_kwh" not in names:
        raise InputError(f"the frame has no column 'pv_kwh'; it has {list(frame.columns)}")
    times = frame.iloc[:, names.index("time")] if "time" in names else frame.index
    utc_s, offset_s = _frame_times(pd.Index(times))
    order = np.argsort(utc_s, kind="stable")
    columns: dict[str, Any] = {}
    for name in set(wanted) & set(names):
        try:
            values = frame.iloc[:, names.index(name)].to_numpy(float, na_value=np.nan)
        except (TypeError, ValueError) as error:
            raise InputError(f"the frame's {name} must hold numbers: {error}") from None
        columns[name] = values[order]
    return {"utc_s": utc_s[order], "offset_s": offset_s[order], **columns}


def _frame_times(times: pd.Index) -> tuple[Ints, Ints]:
    if isinstance(times, pd.DatetimeIndex) and times.tz is not None and not times.hasnans:
        return to_seconds(times)
    seconds = np.empty((2, len(times)), np.int64)
    for row, time in enumerate(times):
        try:
            parsed: Any = datetime.fromisoformat(time) if isinstance(time, str) else time
            seconds[:, row] = parsed.timestamp(), parsed.utcoffset().total_seconds()
        except (AttributeError, TypeError, ValueError):
            raise InputError(
                f"the frame needs a time column or index with a time zone, but row {row} has "
                f"{time!r}; use tz_localize, or text such as 2025-10-01T12:00:00+02:00"
            ) from None
    return seconds[0], seconds[1]
