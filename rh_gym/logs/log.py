"""A news log: what became known when, until when a start can use it, and what that is worth."""

from dataclasses import dataclass, replace
from datetime import tzinfo
from typing import TYPE_CHECKING, Any

from rh_gym.compiled import Floats, Ints
from rh_gym.files import PathLike
from rh_gym.writing import write_table

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class NewsLog:
    """A row for each piece of news, in the order given.

    :param known_s, expires_s: in seconds since 1970 UTC, rounded up. What expires after the year
        2199 expires as that ends.
    :param zone: the clock on which its days begin.
    :param ids: each row's id or ``None``, in a log for or from a live scheduler.
    """

    known_s: Ints
    expires_s: Ints
    value: Floats
    zone: tzinfo
    ids: tuple[str | None, ...] | None = None

    def __len__(self) -> int:
        return len(self.value)

    def __repr__(self) -> str:
        return f"NewsLog({len(self)} rows, {self.zone})"

    @staticmethod
    def of(source: Any, timezone: str | None = None) -> "NewsLog":
        """The log in a file, a DataFrame or a dict with ``known``, ``expires`` and ``value``.

        :param timezone: the zone of its days, and of stamps that have none.
        """
        if isinstance(source, NewsLog) and timezone is None:
            return source
        from rh_gym.reading import news
        from rh_gym.reading.spelling.zones import find_zone

        if isinstance(source, NewsLog):
            return replace(source, zone=find_zone(timezone))
        return NewsLog(*news.read_columns(source, timezone))

    def to_frame(self) -> "pd.DataFrame":
        """The columns ``known``, ``expires`` and ``value``, and ``id`` if a row has one."""
        import pandas as pd

        from rh_gym.reading.times.clock import to_index

        known, expires = to_index(self.known_s, self.zone), to_index(self.expires_s, self.zone)
        ids = {"id": list(self.ids)} if self.ids and any(self.ids) else {}
        return pd.DataFrame({"known": known, "expires": expires, "value": self.value, **ids})

    def write(self, path: PathLike) -> None:
        """Write a CSV that reads back exactly, atomically. Its stamps have the zone's offsets."""
        from rh_gym.reading.times.clock import to_index, to_seconds

        times = {"known": self.known_s, "expires": self.expires_s}
        stamps = {name: to_seconds(to_index(utc_s, self.zone)) for name, utc_s in times.items()}
        has_ids = self.ids and any(self.ids)
        write_table(
            path, stamps, {"value": self.value}, {"id": self.ids or ()} if has_ids else None
        )
