"""A user's prices, as the charging gain needs them: one for each quarter-hour."""

import warnings
from contextlib import suppress
from datetime import tzinfo
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rh_gym.checks import InputError
from rh_gym.compiled import Floats
from rh_gym.energy.scenario import Scenario
from rh_gym.files import PathLike
from rh_gym.reading.series import read_series
from rh_gym.reading.spelling.units import PRICES, unit_of_cell
from rh_gym.reading.tables.conversion import as_pandas
from rh_gym.reading.times.clock import to_index, to_seconds
from rh_gym.reading.times.offsets import zone_of_offsets
from rh_gym.slots import DAY_S, SLOT_S

_SMALL_EUR_MWH = 5


class Prices(NamedTuple):
    """Prices for the slots from ``first_s`` on, which is in seconds since 1970 UTC."""

    first_s: int
    eur_mwh: Floats
    zone: tzinfo

    @staticmethod
    def of(prices: Any) -> "Prices":
        """Those of a Series in €/MWh. Empty cells at its ends are prices that are not out."""
        if isinstance(frame := as_pandas(prices), pd.DataFrame) and 0 < frame.shape[1] <= 2:
            # A polars frame has no index, so its times are its first column.
            prices = (frame.set_index(frame.columns[0]) if frame.shape[1] == 2 else frame).iloc[
                :, 0
            ]
        times = _times(prices)
        try:
            values = prices.to_numpy(float, na_value=np.nan)
        except (TypeError, ValueError):
            raise InputError(f"prices must be numbers in €/MWh, not {prices.dtype}") from None
        series = pd.Series(values, times.tz_convert("UTC")).sort_index()
        if series.count() < 2 or series.index.has_duplicates:
            raise InputError("prices need two times or more, and each time once")
        series = series[series.first_valid_index() : series.last_valid_index()]
        slot, steps = pd.Timedelta(seconds=SLOT_S), series.index[1:] - series.index[:-1]
        # Europe's prices went from hourly to quarter-hourly, so a step of an hour is no gap.
        gaps = np.append(steps > pd.Timedelta(hours=1), False) | ~np.isfinite(series.to_numpy())
        if gaps.any():
            raise InputError(
                f"prices are missing at or just after "
                f"{series.index[gaps.argmax()].tz_convert(times.tz)}; give one for every hour or "
                "quarter-hour"
            )
        end = series.index[-1] + steps[-1]
        slots = pd.date_range(series.index[0], end, freq=slot, inclusive="left")
        means = series.resample(slot, origin="start").mean().reindex(slots).ffill()
        return Prices(int(slots[0].timestamp()), means.to_numpy(), times.tz)

    def scenario(self, slots: int) -> Scenario:
        """So many slots from the first. Those after the last price have none yet, and hold 0."""
        utc_s, offset_s = to_seconds(to_index(self.first_s + SLOT_S * np.arange(slots), self.zone))
        eur_mwh = np.pad(self.eur_mwh, (0, slots - len(self.eur_mwh)))
        return Scenario(utc_s, offset_s, np.zeros(slots), day_ahead_eur_mwh=eur_mwh)

    def stamp(self, slot: int) -> str:
        """When a slot begins."""
        moment = pd.Timestamp(self.first_s + SLOT_S * int(slot), unit="s", tz="UTC")
        return moment.tz_convert(self.zone).isoformat(timespec="minutes")


def read_prices(
    path: PathLike, timezone: str | None, column: str | None = None, unit: str | None = None
) -> pd.Series:
    """A file's prices for a MWh, in its own currency. With no unit they are taken as they are."""
    prices = read_series(path, column, timezone, unit=unit)
    stated = unit_of_cell(prices.attrs["unit"] or "")
    advice = f"give --prices-unit with one of {', '.join(PRICES)}"
    if stated and stated.kind != "price":
        raise InputError(
            f"{path}: {prices.name!r} is in {stated.name}, which is no price; {advice}"
        )
    if stated and stated.size:
        return prices * stated.factor
    if 0 < prices.abs().max() < _SMALL_EUR_MWH:
        message = f"{path} names no unit, and its prices are small for EUR/MWh; {advice}"
        warnings.warn(message, stacklevel=2)
    return prices


def _times(prices: Any) -> pd.DatetimeIndex:
    """The index, with a zone that pandas can compute with."""
    index = as_pandas(prices).index if isinstance(prices, pd.Series) else pd.Index([])
    if not isinstance(index, pd.DatetimeIndex) and len(index):  # as objects, or as text
        with suppress(TypeError, ValueError):
            index = _with_one_zone([*map(pd.Timestamp, index)])
    if getattr(index, "tz", None) is None or index.hasnans:
        raise InputError(
            "prices must be a pandas Series in €/MWh on times with a zone, as read_series gives, "
            "or a frame of two columns: those times, and the prices"
        )
    return index


def _with_one_zone(times: list[pd.Timestamp]) -> pd.DatetimeIndex:
    """Times that each have a zone, in the one that they share or else in one with their offsets."""
    index = pd.DatetimeIndex([time.tz_convert("UTC") for time in times])
    if all(time.tzinfo == times[0].tzinfo for time in times):
        return index.tz_convert(times[0].tzinfo)
    utc_s = to_seconds(index)[0]
    offset_s = np.array([time.utcoffset().total_seconds() for time in times], np.int64)
    days = (utc_s + offset_s) // DAY_S
    return index.tz_convert(zone_of_offsets(utc_s, offset_s, range(days.min(), days.max() + 1)))
