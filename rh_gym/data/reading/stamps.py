"""The spellings of a date and a time of day."""

import re
from contextlib import suppress
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from rh_gym.slots import DAY_S

OFFSET_HOURS = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "cest": 2}
OFFSET_HOURS |= {"mez": 1, "mesz": 2, "eet": 2, "eest": 3}

_LONGEST = 100
_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)|(\d{4})(\d\d)(\d\d)", re.ASCII)
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)", re.ASCII)
_NAMED = re.compile(
    r"(?:(\d\d?)\.?[- ]([a-z]{3,9})\.?|([a-z]{3,9})\.? (\d\d?)),?[- ](\d{4}|\d\d)", re.ASCII
)
_COMPACT = re.compile(r"(\d{8}|\d{4}-\d\d-\d\d)[T ]?(\d\d)(\d\d)(\d\d)?(Z|[+-]\d{4})?", re.ASCII)
_RANGE = re.compile(r"\s+(?:[-–—]|to)\s+|–|/(?=\d{4}-)|-(?=\d\d?[./]\d\d?[./]\d)")
_CLOCK = re.compile(
    r"t?(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?(?:([ap])\.?m\.?)? ?"
    rf"\(?({'|'.join(OFFSET_HOURS)})? ?(?:([-+−])(\d\d?):?(\d\d)?)?\)?",
    re.ASCII,
)
_BARE_RANGE = re.compile(r"(\d\d?:\d\d)-(\d\d?:\d\d)", re.ASCII)


class Day(NamedTuple):
    """A date as written. Where it is ``swappable``, ``month`` and ``day`` assume day first."""

    year: int
    month: int
    day: int
    swappable: bool = False

    def number(self, month_first: bool) -> int | None:
        """Days since 1970, or None if there is no such date."""
        month, day = (self.day, self.month) if month_first and self.swappable else self[1:3]
        with suppress(ValueError):
            return (date(self.year, month, day) - date(1970, 1, 1)).days
        return None


class Clock(NamedTuple):
    """A time of day in seconds, and its offset from UTC where one is written."""

    time_s: int
    offset_s: int | None


def split_stamp(text: str) -> tuple[str, str]:
    """The date and the time of day, either of which may be empty; of a range, its start."""
    colon = text.find(":")
    if colon < 0:
        if compact := _COMPACT.fullmatch(text):
            day, hour, minute, second, offset = compact.groups("")
            return day, f"{hour}:{minute}:{second or '00'}{offset}"
        return _RANGE.split(text[:_LONGEST], 1)[0], ""
    clock = text[max(colon - 2, 0) :]
    if len(clock) > 14:
        clock = _RANGE.split(clock[:_LONGEST], 1)[0]
    return text[: max(colon - 2, 0)], clock


def is_range(text: str) -> bool:
    """Whether a stamp gives both ends of its interval."""
    return bool(_RANGE.search(text[:_LONGEST]))


@lru_cache(4096)
def parse_day(text: str) -> Day | None:
    """The date in the first part of :func:`split_stamp`, if it looks like one."""
    text = _WEEKDAY.sub("", " ".join(text[:_LONGEST].lower().split()).rstrip("t,_ "))
    if match := _YEAR_FIRST.fullmatch(text):
        year, month, day = (int(part) for part in match.groups() if part)
        return Day(year, month, day)
    if match := _YEAR_LAST.fullmatch(text):
        # Nobody who writes dates with dots puts the month first.
        return Day(_year(match[4]), int(match[3]), int(match[1]), swappable=match[2] != ".")
    if match := _NAMED.fullmatch(text):
        for month, name in enumerate(_MONTHS, 1):
            if name.startswith(match[2] or match[3]):
                return Day(_year(match[5]), month, int(match[1] or match[4]))
    return None


@lru_cache(4096)
def parse_clock(text: str) -> Clock | None:
    """The time in the second part of :func:`split_stamp`, if it is one; none means midnight."""
    if not text:
        return Clock(0, None)
    text = _RANGE.split(" ".join(text[:_LONGEST].lower().split()), 1)[0]
    match = _CLOCK.fullmatch(text)
    if not match:
        return None
    hour, minute, second = int(match[1]), int(match[2]), float((match[3] or "0").replace(",", "."))
    if match[4]:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + 12 * (match[4] == "p")
    offset_s = 3600 * OFFSET_HOURS[match[5]] if match[5] else None
    if match[6]:
        offset_s = (3600 * int(match[7]) + 60 * int(match[8] or 0)) * (1 if match[6] == "+" else -1)
    time_s = 3600 * hour + 60 * minute + round(second)
    if minute > 59 or second >= 60 or time_s > DAY_S or abs(offset_s or 0) > 14 * 3600:
        return None
    return Clock(time_s, offset_s)


def stamp_kind(text: str) -> str:
    """``"stamp"``, ``"date"`` or ``"clock"``, by what a cell holds; otherwise empty."""
    text = text.strip()
    day, clock = split_stamp(text)
    if not day:
        return "clock" if clock and parse_clock(spaced_range(clock)) else ""
    parsed = parse_day(day)
    if parsed is None or not (parse_clock(clock) or may_be_range(clock)):
        return ""
    if text.isdigit() and not (1990 <= parsed.year < 2100 and parsed.number(False)):
        return ""  # a large number, not a compact date
    return "stamp" if clock else "date"


def spaced_range(clock: str) -> str:
    """In a column of times alone, ``00:00-00:15`` is a range, not an offset."""
    return _BARE_RANGE.sub(r"\1 - \2", clock) if _BARE_RANGE.fullmatch(clock) else clock


def may_be_range(clock: str) -> bool:
    """``04:00-05:00`` is an hour's range or four o'clock in New York; only its column can tell."""
    match = _BARE_RANGE.fullmatch(clock.strip())
    start, end = map(parse_clock, match.groups()) if match else (None, None)
    return bool(start and end and 0 < (end.time_s - start.time_s) % DAY_S <= 3600)


def _year(digits: str) -> int:
    return int(digits) + (2000 if len(digits) == 2 else 0)
