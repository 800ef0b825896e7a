"""A news log: what became known when, until when a start can use it, and what that is worth."""

from dataclasses import dataclass
from datetime import tzinfo
from typing import Any

import numpy as np

from rh_gym.compiled import Floats, Ints


@dataclass(frozen=True, eq=False, repr=False)
class NewsLog:
    """A row for each piece of news, in the order given.

    :param known_s, expires_s: in seconds since 1970 UTC, rounded up.
    :param zone: the clock on which its days begin.
    """

    known_s: Ints
    expires_s: Ints
    value: Floats
    zone: tzinfo

    def __len__(self) -> int:
        return len(self.value)

    def __repr__(self) -> str:
        return f"NewsLog({len(self)} rows, {self.zone})"

    @staticmethod
    def of(source: Any, timezone: str | None = None) -> "NewsLog":
        """The log in a file or a DataFrame with ``known``, ``expires`` and ``value``.

        :param timezone: the zone of its days, and of stamps that have none.
        """
        from zoneinfo import ZoneInfo

        known, expires = (
            -(-source[name].dt.as_unit("ns").astype("int64").to_numpy() // 10**9)
            for name in ("known", "expires")
        )
        zone = ZoneInfo(timezone) if timezone else source["known"].dt.tz
        return NewsLog(known, expires, np.asarray(source["value"], float), zone)
