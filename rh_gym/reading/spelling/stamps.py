"""The spellings of a date and a time of day."""

import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from datetime import date
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from rh_gym.reading.spelling.words import fold
from rh_gym.reading.spelling.zones import OFFSET_HOURS
from rh_gym.slots import DAY_S

_LONGEST = 100
_MONTHS = (
    "january januar januari janvier janeiro jaenner janner enero gennaio stycznia styczen ledna",
    "february februar februari fevrier fevereiro febrero febbraio lutego luty unora",
    "march marz maerz mrz maart mrt mars marts marzo marco marca marzec brezna",
    "april avril abril aprile kwietnia kwiecien dubna",
    "may mai mei maj mayo maio maggio maja kvetna",
    "june juni juin junio junho giugno czerwca czerwiec cervna",
    "july juli juillet julio julho luglio lipca lipiec cervence",
    "august augustus augusti aout agosto sierpnia sierpien srpna",
    "september septembre septiembre setembro settembre wrzesnia wrzesien zari",
    "october oktober octobre octubre outubro ottobre pazdziernika rijna",
    "november novembre noviembre novembro listopada listopadu",
    "december dezember desember decembre diciembre dezembro dicembre grudnia grudzien prosince",
)
_DATE_SIGNS = str.maketrans("年月日년월일", "-- -- ")
_WEEKDAY = re.compile(r"^[a-z-]{2,14}\.?,? ")
_BEFORE_CLOCK = re.compile(r"(?: (?:at|um|om|a|kl\.?|klo)|(?<=\d)\.)$")
_YEAR_FIRST = re.compile(r"(\d{4})[-/.] ?(\d\d?)[-/.] ?(\d\d?)|(\d{4})(\d\d)(\d\d)", re.ASCII)
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)", re.ASCII)
_NAMED = re.compile(
    r"(?:(\d\d?)\.?[-/ ]?(?:de )?([a-z]{3,12})\.?|([a-z]{3,9})\.? (\d\d?)),?(?: de)?[-/ ]"
    r"(\d{4}|\d\d)",
    re.ASCII,
)
_COMPACT = re.compile(
    r"((?:19|2[01])\d{6}|\d{4}-\d\d-\d\d)[T :_]?(\d\d)(\d\d)?(\d\d)?(Z|[+-]\d{4})?", re.ASCII
)
_RANGE = re.compile(
    r"\s+(?:[-–—aà]|to|bis|tot|till?|hasta)\s+|[–~]|/(?=\d{4}-)|-(?=\d\d?[./]\d\d?[./]\d)"
)
_CLOCK = re.compile(
    r"t?(\d\d?)[ab]?:(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?(?:([ap])\.?m\.?|uhr|h)? ?"
    rf"\(?({'|'.join(OFFSET_HOURS)})? ?(?:([-+−])(\d\d?):?(\d\d)?(?: [a-z]{{3,4}})?)?\)?"
    # A zone's name is read elsewhere, and the order of the rows tells a repeated hour.
    r"(?: ?\[?[a-z]+(?:/[a-z_]+){1,2}\]?|(?<=\d{4}) \([a-z ]+\)| ?\*|(?<= )dst)?",
    re.ASCII,
)
_CLOCK_FIRST = re.compile(r"(\d\d?:\d\d(?::\d\d)?),? (\d+[-./]\d\d?[-./]\d+)", re.ASCII)
_BARE_RANGE = re.compile(r"(\d\d?:\d\d)-(\d\d?:\d\d)", re.ASCII)
_LOOSE = r"(\d\d?)[abx*]?(?:[.hu](\d\d)(?:\.(\d\d))?)?(?:\s?(?:h|uhr))?"
_LOOSE_CLOCK = re.compile(rf"{_LOOSE}(?:\s*[-–—]\s*{_LOOSE})?", re.IGNORECASE)
_LOOSE_STAMP = re.compile(rf"(.{{6,40}}?)[\sT]+({_LOOSE_CLOCK.pattern})", re.IGNORECASE)
_HALF_DAY = re.compile(r"^(\d\d?) ?(?=[ap]m$)", re.IGNORECASE)
_IN_PROSE = re.compile(
    r"\d+[-./]\d\d?[-./]\d+|\d\d?\.? [^\W\d]+\.? \d{4}|[^\W\d]{3,9} \d\d?, ?\d{4}|\b\d{8}\b"
)
_UNIX = re.compile(r"(9\d{8}|[12]\d{9})(\d{3}){0,3}(\.\d+)?", re.ASCII)
_NUMBERED = re.compile(
    r"(?:[^\W\d_]+[ ._]*){0,2}(\d{1,3})(?:\.0)?(?: ?[abx*h]|q([1-4]))?", re.IGNORECASE
)


class WrittenDate(NamedTuple):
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


class WrittenTime(NamedTuple):
    """A time of day in seconds, and its offset from UTC where one is written.

    :param rest_s: what rounding to whole seconds left over.
    """

    time_s: int
    offset_s: int | None
    rest_s: float = 0


def split_stamp(text: str) -> tuple[str, str]:
    """The date and the time of day, either of which may be empty; of a range, its start."""
    colon = text.find(":")
    if (colon < 0 or colon == 8) and (compact := _COMPACT.fullmatch(text)):
        day, hour, minute, second, offset = compact.groups("")
        return day, f"{hour}:{minute or '00'}:{second or '00'}{offset}"
    if colon < 0:
        if (loose := _LOOSE_STAMP.fullmatch(text)) and parse_day(loose[1]):
            return loose[1], with_colons(loose[2])
        return _RANGE.split(text[:_LONGEST], 1)[0], ""
    if colon <= 2 and (turned := _CLOCK_FIRST.fullmatch(text)):
        return turned[2], turned[1]
    clock = text[max(colon - 2, 0) :]
    if len(clock) > 14:
        clock = _RANGE.split(clock[:_LONGEST], 1)[0]
    return text[: max(colon - 2, 0)], clock


def is_range(text: str) -> bool:
    """Whether a stamp gives both ends of its interval."""
    return bool(_RANGE.search(text[:_LONGEST]))


@lru_cache(4096)
def parse_day(text: str) -> WrittenDate | None:
    """The date in the first part of :func:`split_stamp`, if it looks like one."""
    text = " ".join(text[:_LONGEST].lower().split())
    text = text if text.isascii() else fold(text.translate(_DATE_SIGNS)).strip()
    text = _BEFORE_CLOCK.sub("", text).rstrip("t,_ ")
    return _parse_date(text) or _parse_date(_WEEKDAY.sub("", text))


def _parse_date(text: str) -> WrittenDate | None:
    if match := _YEAR_FIRST.fullmatch(text):
        year, month, day = (int(part) for part in match.groups() if part)
        return WrittenDate(year, month, day)
    if match := _YEAR_LAST.fullmatch(text):
        # Nobody who writes dates with dots puts the month first.
        return WrittenDate(_year(match[4]), int(match[3]), int(match[1]), swappable=match[2] != ".")
    if match := _NAMED.fullmatch(re.sub(r"^(\d{4})-([a-z]+)\.?-(\d\d?)$", r"\3-\2-\1", text)):
        name = f" {match[2] or match[3]}"
        months = [month for month, names in enumerate(_MONTHS, 1) if name in f" {names}"]
        if len(months) == 1:
            return WrittenDate(_year(match[5]), months[0], int(match[1] or match[4]))
    return None


@lru_cache(4096)
def parse_clock(text: str) -> WrittenTime | None:
    """The time in the second part of :func:`split_stamp`, if it is one; none means midnight."""
    if not text:
        return WrittenTime(0, None)
    text = _RANGE.split(" ".join(text[:_LONGEST].lower().split()), 1)[0]
    match = _CLOCK.fullmatch(text)
    if not match:
        return None
    hour, minute, second = int(match[1]), int(match[2]), float((match[3] or "0").replace(",", "."))
    if match[4]:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + 12 * (match[4] == "p")
    offset_s = int(3600 * OFFSET_HOURS[match[5]]) if match[5] else None
    if match[6]:
        offset_s = (3600 * int(match[7]) + 60 * int(match[8] or 0)) * (1 if match[6] == "+" else -1)
    time_s = 3600 * hour + 60 * minute + round(second)
    if minute > 59 or second >= 60 or time_s > DAY_S or abs(offset_s or 0) > 14 * 3600:
        return None
    return WrittenTime(time_s, offset_s, second - round(second))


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


def dates_in(line: str) -> list[WrittenDate]:
    """The dates in a line of prose."""
    return [*filter(None, map(parse_day, _IN_PROSE.findall(line)))]


def is_unix_time(text: str) -> bool:
    """Whether a cell could count the seconds since 1970, or their thousandths or less."""
    return bool(_UNIX.fullmatch(text))


def with_colons(clock: str) -> str:
    """``14.30``, ``14h30`` or ``14 - 15`` as times are usually written; other text as it is."""
    match = _LOOSE_CLOCK.fullmatch(clock)
    if not match:
        return spaced_range(_HALF_DAY.sub(r"\1:00 ", clock))
    ends = (match.groups("00")[:3], match.groups("00")[3:])[: 2 if match[4] else 1]
    return " - ".join(f"{h:0>2}:{m}:{s}".removesuffix(":00") for h, m, s in ends)


def period_number(text: str) -> int | None:
    """The number in ``7``, ``HE07`` or ``Hour 3B``. ``H7Q2`` is the day's 26th quarter."""
    match = _NUMBERED.fullmatch(text)
    if match and match[2]:
        return 4 * (int(match[1]) - 1) + int(match[2])
    return int(match[1]) if match else None


def day_parts(names: list[str]) -> dict[int, str]:
    """The headers that are the times or the numbered periods of a day, if a header has those."""
    if len(names) < 12:
        return {}
    found = {}
    for column, name in enumerate(names):
        bare = re.sub(r"^[^\d]*|\s*[(\[][^\d]*$|[ _]*[kKM]?W[hH]?$", "", name)
        clock = with_colons(re.sub(r"^([0-2]\d)([0-5][05])$", r"\1:\2", bare))
        if period_number(bare) is None and stamp_kind(clock) == "clock":
            found[column] = clock
    if len(found) >= 12 and _are_even(found.values()):
        return found
    found = {}
    for column, name in enumerate(names):
        bare = re.sub(r"\s*[(\[][^\d]*$", "", name)
        if period_number(bare) is not None:
            found[column] = bare
    numbers = [period_number(name) or 0 for name in found.values()]
    counts_up = len(set(numbers)) >= 23 and numbers[:2] in ([0, 1], [1, 2])
    return found if counts_up else {}


def _are_even(clocks: Iterable[str]) -> bool:
    """Whether times mostly follow each other at one step, as the numbers of meters do not."""
    times_s = [clock.time_s for clock in map(parse_clock, clocks) if clock]
    steps_s = Counter(later - earlier for earlier, later in pairwise(times_s))
    return 2 * max(steps_s.values(), default=0) > len(times_s)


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
