"""Tables of polars and Arrow, and pandas objects backed by Arrow, as ordinary pandas objects."""

import sys
from typing import Any

import numpy as np
import pandas as pd


def as_pandas(data: Any) -> Any:
    """A frame or a Series with pandas' own types for its times; anything else as it is."""
    polars, arrow = sys.modules.get("polars"), sys.modules.get("pyarrow")
    if polars and isinstance(data, polars.DataFrame | polars.LazyFrame):
        return pd.DataFrame({each.name: _from_polars(each) for each in data.lazy().collect()})
    if polars and isinstance(data, polars.Series):
        return _from_polars(data)
    if arrow and isinstance(data, arrow.Table):
        data = data.to_pandas()
    if isinstance(data, pd.Series | pd.DataFrame) and _is_unusual(data.index.dtype):
        data = data.set_axis(pd.Index(_usual_times(data.index.to_series())))
    if isinstance(data, pd.Series) and _is_unusual(data.dtype):
        return _usual_times(data)
    if isinstance(data, pd.DataFrame):
        for column in np.flatnonzero([*map(_is_unusual, data.dtypes)]):
            data = data.copy(deep=False)
            data.isetitem(column, _usual_times(data.iloc[:, column]).array)
    return data


def _from_polars(column: Any) -> pd.Series:
    """Without ``to_pandas``, which needs pyarrow."""
    kind = column.dtype
    is_plain = kind.is_temporal() or kind.is_float() or not column.null_count()
    values = column.to_numpy() if is_plain and not kind.is_nested() else None
    if values is None:  # as floats, long numbers of cards would lose digits
        return pd.Series(column.to_list(), name=column.name or None, dtype=object)
    series = pd.Series(values, name=column.name or None)
    zone = getattr(kind, "time_zone", None)
    return series.dt.tz_localize("UTC").dt.tz_convert(zone) if zone else series


def _is_unusual(dtype: Any) -> bool:
    if isinstance(dtype, pd.ArrowDtype):
        return dtype.kind in "Mm"
    # pandas accepts a zone that dateutil made from a rule, but cannot compute with it.
    return type(getattr(dtype, "tz", None)).__name__ in ("tzstr", "tzrange")


def _usual_times(column: pd.Series) -> pd.Series:
    if not isinstance(column.dtype, pd.ArrowDtype):
        zone = column.dtype.tz
        utc = column.dt.tz_convert("UTC").astype(object)
        return utc.map(
            lambda time: time.to_pydatetime().astimezone(zone).isoformat(), na_action="ignore"
        )
    kind = column.dtype.pyarrow_dtype
    if zone := getattr(kind, "tz", None):
        return column.astype(pd.DatetimeTZDtype(kind.unit, zone))
    return column.astype(f"{column.dtype.kind}8[{getattr(kind, 'unit', 's')}]")
