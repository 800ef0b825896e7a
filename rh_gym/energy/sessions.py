"""Charging sessions, as a charger's back-end records them."""

from dataclasses import dataclass, replace
from typing import Any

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
        """The sessions in a file, a DataFrame or a dict: ``plugged_in``, ``plugged_out``, ``kwh``.

        :param timezone: the wall clock's zone, for stamps that have none or another.
        """
        if isinstance(source, Sessions) and timezone is None:
            return source
        from rh_gym.reading.sessions import columns

        if isinstance(source, Sessions):
            local_s, offset_s = columns.in_zone(source.local_s, source.offset_s, timezone)
            return replace(source, local_s=local_s, offset_s=offset_s)
        return Sessions(*columns.read_columns(source, timezone))
