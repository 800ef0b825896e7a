"""What a scheduler is told: reading the rows, and refusing those that would spoil its log."""

import math
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from baselines.live.clock import YEARS, Clock, check_moment
from baselines.live.news_settings import NewsSettings
from baselines.live.news_table import NewsTable, Row
from baselines.live.tables import Tables
from rh_gym.checks import InputError
from rh_gym.logs.log import NewsLog
from rh_gym.reading import limits
from rh_gym.slots import DAY_S

_YEAR_S = 365 * DAY_S
_ANY_YEAR = range(2, 9999)
_WITHDRAW = "withdraw (rh-gym live withdraw) removes rows whose date is wrong"


def read(log: Any, timezone: str | None) -> NewsLog:
    """The rows of :meth:`baselines.Scheduler.tell`, with their ids."""
    if isinstance(log, NewsLog):
        return log
    from rh_gym.reading.news import read_with_ids

    if isinstance(log, Mapping) and not any(np.ndim(cell) for cell in log.values()):
        log = [log]
    try:
        columns, ids = read_with_ids(log, timezone)
    except InputError:
        if timezone is not None:
            raise
        # Mixed offsets leave a log's days open, which the file settles. No zone at all is a fault.
        with warnings.catch_warnings(action="ignore"):
            (columns, ids), (other, _) = (read_with_ids(log, z) for z in ("UTC", "Asia/Tokyo"))
        if (columns[0] != other[0]).any() or (columns[1] != other[1]).any():
            raise
    return NewsLog(*columns, ids)


def settings_for_news(tables: Tables) -> NewsSettings:
    """The file's settings, unless its policy would never look at what it is told."""
    if not isinstance(settings := tables.settings(), NewsSettings):
        raise InputError(
            f"{settings.policy.name} reads the controller's own values, and no news; give them to "
            "decide, as observation= (--observation)"
        )
    return settings


def store(news: NewsTable, clock: Clock, log: NewsLog, told: Mapping[str, int]) -> int:
    """Add a log's rows, and count the new ones.

    :param told: ids that are told even if they have no rows, each with its ``known``.
    """
    before = news.span_s()
    dues = clock.slots_from(np.array([*told.values()], np.int64)).tolist()
    _refuse_early(clock, log)
    count = news.add(_rows(clock, log), dict(zip(told, dues, strict=True)))
    if count:
        _check_span(clock, log, before, news.span_s() or (0, 0))
    return count


def warn_of_span(clock: Clock, span_s: tuple[int, int] | None) -> None:
    """Warn of stored rows that lie too far apart to be read as one log."""
    if span_s and _is_too_long(span_s):
        message = f"{_too_long(clock, span_s)}, so its export cannot be read as a log; {_WITHDRAW}"
        warnings.warn(message, stacklevel=3)


def span_to_withdraw(since: Any, until: Any) -> tuple[int, int]:
    """Both ends in seconds, rounded as ``known`` is. One that is not given leaves the span open."""
    since_s, until_s = (
        end_s if time is None else math.ceil(check_moment(name, time, _ANY_YEAR).timestamp())
        for name, time, end_s in (("since", since, -(2**62)), ("until", until, 2**62))
    )
    if since_s > until_s:
        raise InputError(f"since ({since}) is after until ({until}); swap them")
    return since_s, until_s


def _rows(clock: Clock, log: NewsLog) -> Iterator[tuple[str | None, Row]]:
    times = log.known_s, log.expires_s
    columns = *times, log.value, *map(clock.slots_from, times)
    rows = map(Row._make, zip(*(column.tolist() for column in columns), strict=True))
    return zip(log.ids or [None] * len(log), rows, strict=True)


def _refuse_early(clock: Clock, log: NewsLog) -> None:
    if len(log) and (known := clock.time(int(log.known_s.min()))).year < YEARS[0]:
        raise InputError(
            f"row {log.known_s.argmin()} is known on {known:%Y-%m-%d}, and a scheduler's times "
            f"begin in {YEARS[0]}; correct its date, or the clock that stamped it"
        )


def _check_span(
    clock: Clock, log: NewsLog, before: tuple[int, int] | None, after: tuple[int, int]
) -> None:
    """A wrong year makes a log unreadable, or adds empty years for policies to learn from."""
    if before and _is_too_long(before):
        warn_of_span(clock, after)
    elif _is_too_long(after):
        raise InputError(
            f"with these rows {_too_long(clock, after)}; correct their dates. Of those that it "
            f"has, {_WITHDRAW}"
        )
    elif before:
        first_s, last_s = int(log.known_s.min()), int(log.known_s.max())
        if max(before[0] - last_s, first_s - before[1]) > _YEAR_S:
            warnings.warn(
                f"the rows told, of {_dates(clock, (first_s, last_s))}, are over a year from all "
                f"others, of {_dates(clock, before)}; {_WITHDRAW}",
                stacklevel=4,
            )


def _is_too_long(span_s: tuple[int, int]) -> bool:
    return span_s[1] - span_s[0] >= limits.MAX_YEARS * _YEAR_S


def _too_long(clock: Clock, span_s: tuple[int, int]) -> str:
    return f"the file's news spans over {limits.MAX_YEARS} years, {_dates(clock, span_s)}"


def _dates(clock: Clock, span_s: tuple[int, int]) -> str:
    return " to ".join(dict.fromkeys(clock.time(each).isoformat() for each in span_s))
