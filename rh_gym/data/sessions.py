"""Charging sessions, as a charger's back-end records them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rh_gym.compiled import Floats, Ints


@dataclass(frozen=True, eq=False, repr=False)
class Sessions:
    """A row for each session, in any order.

    :param local_s: ``[plugged in or out, row]`` on the wall clock, in seconds since 1970.
    :param kwh: what the car took, at the meter.
    :param driver: a number for each row's driver, if the table names them.
    :param offset_s: like ``local_s``, the wall clock less UTC; ``None`` if the stamps have no zone.
    """

    local_s: Ints
    kwh: Floats
    driver: Ints | None = None
    offset_s: Ints | None = None

    def __len__(self) -> int:
        return len(self.kwh)

    def __repr__(self) -> str:
        return f"Sessions({len(self)} rows, {self.kwh.sum():.2f} kWh)"

    @staticmethod
    def of(source: Any, timezone: str | None = None) -> "Sessions":
        """The sessions in a file or a DataFrame with ``plugged_in``, ``plugged_out`` and ``kwh``.

        :param timezone: the wall clock's zone, for stamps that have none or another.
        """
        if isinstance(source, Sessions):
            return source
        stamps = [source[name].dt for name in ("plugged_in", "plugged_out")]
        local = np.array([s.tz_localize(None) for s in stamps], "datetime64[s]").astype(np.int64)
        offset = None
        if stamps[0].tz is not None:
            utc = np.array([s.tz_convert(None) for s in stamps], "datetime64[s]")
            offset = local - utc.astype(np.int64)
        driver = source["driver"].factorize(sort=True)[0] if "driver" in source else None
        return Sessions(local, np.asarray(source["kwh"], float), driver, offset)
