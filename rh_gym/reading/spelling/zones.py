"""Time zones, by name, by abbreviation and by offset."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from rh_gym.checks import InputError
from rh_gym.reading.spelling.words import LOCAL, TIME, ZONE, fold, says, spaced

OFFSET_HOURS: dict[str, float] = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1}
OFFSET_HOURS |= {"cet": 1, "cest": 2, "mez": 1, "mesz": 2, "eet": 2, "eest": 3, "jst": 9}
OFFSET_HOURS |= {"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8}
OFFSET_HOURS |= {"pdt": -7, "awst": 8, "acst": 9.5, "acdt": 10.5, "aest": 10, "aedt": 11}
OFFSET_HOURS |= {"nzst": 12, "nzdt": 13}

_WITH_SUMMER = {
    "Europe/Brussels": r"cest|hnec|haec|selc|central european?|midden europese|europe centrale",
    "Europe/Paris": r"(romance|w europe) standard time",
    "Europe/Berlin": r"mesz|mitteleuropaische\w*",
    "Europe/Athens": r"eest|eastern european",
    "Europe/Lisbon": r"west|western european",
    "Europe/London": r"bst|(uk|british)( local| summer)? time|gmt standard time",
    "America/New_York": r"edt|ept|et|eastern( prevailing| daylight)? time",
    "America/Chicago": r"cdt|cpt|central( prevailing| daylight)? time",
    "America/Denver": r"mdt|mpt|mountain( prevailing| daylight)? time",
    "America/Los_Angeles": r"pdt|ppt|pacific( prevailing| daylight)? time",
    "Australia/Sydney": "aedt",
    "Australia/Brisbane": "nem time",
    "Australia/Adelaide": "acdt",
    "Pacific/Auckland": "nzdt",
}
_ALL_YEAR = {"cet": "Europe/Brussels", "mez": "Europe/Berlin", "eet": "Europe/Athens"}
_ALL_YEAR |= {"wet": "Europe/Lisbon"}
"""Europe's markets write the winter's abbreviation for the clock of the whole year."""
_PLAINLY_ZONES = {"cet", "cest", "mez", "mesz", "eet", "eest", "aest", "aedt"}
_UNIVERSAL = (
    r"(utc|gmt)\w*|\w*(utc|(?<!m)gmt)|zulu|greenwich|weltzeit|universal time"
    r"|(temps|tiempo|tempo) univers\w+"
)
_NAME = re.compile(
    r"\b(?:africa|america|asia|atlantic|australia|europe|indian|pacific|etc|us|canada)"
    r"(?:/[a-z_]+(?:-[a-z]+)*(?:[-+]\d+)?){1,2}",
    re.IGNORECASE,
)
_OFFSET = re.compile(
    r"(?:utc|gmt) ?([-+]) ?(\d\d?(?:\.5|:?[0-5]\d)?)(?![\d.]\d|\d)"
    rf"|(?<![a-z])(?:{ZONE})[a-z_ ()]{{0,12}}[:=] ?([-+]?)(\d+(?:[.:]\d+)?)\W*$"
)
_NO_SUMMER = (
    r"(no|not|without|ohne|keine|zonder|geen|sans|sin|senza|sem|utan|uten|uden|bez) (\w+ ){0,2}"
    r"(dst|daylight|summer|sommer\w*|zomer\w*|sommar\w*|zeitumstellung|ete|verano|verao|legale"
    r"|letni\w*)"
)
_WINTER = (
    # Windows calls a zone "standard" with its summer time included.
    r"(?<!europe )(?<!european )(?<!romance )(?<!gmt )(?<!fle )(?<!gtb )(standard|winter) time"
    r"|lst|(normal|winter)zeit|wintertijd|(normal|vinter)tid|heure d hiver|ora solare"
    rf"|({'|'.join(_ALL_YEAR)}) (\w+ ){{0,2}}"
    r"(all year|year round|ganzjahrig|hele jaar|hel[ae] aret)"
)
_SUMMER = r"dst|daylight|summer|somm[ae]r\w*|zomer\w*|ete|legale"


@cache
def _known_zones() -> dict[str, str]:
    return {key.casefold(): key for key in available_timezones()}


def find_zone(name: object) -> ZoneInfo:
    """The IANA time zone of this name, in any letter case."""
    try:
        return ZoneInfo(str(name))
    except (KeyError, ValueError, OSError):
        known = _known_zones().get(str(name).casefold())
    if known is None:
        raise InputError(f"unknown timezone {name!r}; give a name such as Europe/Brussels or UTC")
    return ZoneInfo(known)


def all_zones() -> list[ZoneInfo]:
    """Every zone that has a place's name, the best known first."""
    places = sorted(name for name in _known_zones().values() if _NAME.fullmatch(name))
    return [*map(ZoneInfo, dict.fromkeys([*_WITH_SUMMER, *places]))]


def fixed_zone(hours: float) -> tzinfo:
    """So many hours ahead of UTC, all year."""
    return timezone(timedelta(hours=hours)) if hours else UTC


def winter_hours(zone: tzinfo) -> float:
    """A zone's offset without summer time."""
    offsets = (datetime(2024, month, 1, tzinfo=zone).utcoffset() for month in (1, 7))
    return min(offset or timedelta() for offset in offsets) / timedelta(hours=1)


def says_winter_time(text: str) -> bool:
    """Whether a text says that the clock never goes forward."""
    return says(_NO_SUMMER, text) or (says(_WINTER, text) and not says(_SUMMER, text))


def named_zones(text: str) -> list[tzinfo]:
    """The zones that a text gives by their IANA names."""
    return [find_zone(name) for name in _NAME.findall(text) if name.casefold() in _known_zones()]


def zones_in(text: str, about_time: bool = False) -> list[tzinfo]:
    """The zone that a text names, or several offsets. ``about_time`` admits any abbreviation."""
    if named := named_zones(text):
        return named
    text = re.sub(r"(?i)[ _]plus[ _]?(?=\d)", "+", text.replace("−", "-"))
    text = re.sub(r"(?i)[ _]minus[ _]?(?=\d)", "-", text)
    if about_time:
        text = re.sub(r"[(\[](?=[-+]\d\d:?\d\d[)\]])", "(UTC", text)
        words = spaced(re.sub(r"\b(TU|UT|Z)\b", "UTC", text))
    else:  # in prose, "cet", "est" and "West" are mostly other things
        words = spaced(re.sub(r"\b(?![A-Z]+\b)(?i:[a-z]?[a-z]?e?st|[cew]?et)\b", "", text))
        if not (says(f"{TIME}|{ZONE}", text) or re.search(r"[(\[][A-Z/]+[)\]]", text)):
            doubtful = {*OFFSET_HOURS, "et", "ppt", "ept", "cpt", "mpt"} - _PLAINLY_ZONES
            words = " ".join(w for w in words.split() if w in ("utc", "gmt") or w not in doubtful)
    for name, pattern in _WITH_SUMMER.items():
        if says(pattern, words):
            return [ZoneInfo(name)]
    if offsets := [_hours(*filter(None, match)) for match in _OFFSET.findall(fold(text))]:
        # Windows names a zone by its winter offset and its cities.
        cities = re.search(r"\((?:UTC|GMT)[-+]\d\d:\d\d\) (\w+)", text)
        if cities and (city := _city_zone(cities[1])):
            return [city]
        return [fixed_zone(hours) for hours in offsets if abs(hours) <= 14 and not hours % 0.25]
    for word in words.split():
        if word in _ALL_YEAR:
            return [ZoneInfo(_ALL_YEAR[word])]
        if word in OFFSET_HOURS and word not in ("z", "utc", "gmt"):
            return [fixed_zone(OFFSET_HOURS[word])]
    if says(ZONE, words) and (city := _city_zone(re.split(r"[:=]", text)[-1])):
        return [city]
    return [UTC] if says(_UNIVERSAL, words) and not says(f"offset|{LOCAL}", words) else []


def _city_zone(city: str) -> ZoneInfo | None:
    name = _known_zones().get(f"europe/{city.strip().casefold()}")
    return ZoneInfo(name) if name else None


def zone_of_cell(cell: str, about_time: bool) -> tzinfo | None:
    """The zone in a cell that holds nothing else. ``about_time`` admits bare numbers."""
    number = r"[-+]?\d{1,5}(?:[.:]\d\d?)?" if about_time else r"[-+]\d\d:\d\d"
    if re.fullmatch(number, cell, re.ASCII):
        cell = f"offset: {cell}"
    elif not about_time and not re.fullmatch(r"[\w/+:-]+", cell):
        return None
    elif about_time and cell == "Z":
        return UTC
    elif not about_time and not (_NAME.match(cell) or re.match(r"(?i)(utc|gmt)\b", cell)):
        cell = cell if set(spaced(cell).split()) <= _PLAINLY_ZONES else ""
    return next(iter(zones_in(cell, about_time=True)), None)


def _hours(*parts: str) -> float:
    """An offset in hours, as ``hh:mm`` or ``hhmm``, in minutes or in seconds."""
    digits = parts[-1]
    if match := re.fullmatch(r"(\d\d?):(\d\d)|(0\d|1[0-4])([03]0|45)|([1-9])(00)", digits):
        whole, minutes = (int(group) for group in match.groups() if group)
        hours = whole + minutes / 60
    else:
        hours = float(digits.replace(":", "."))
        hours /= 1 if hours <= 14 else 60 if hours <= 14 * 60 else 3600
    return -hours if parts[0] == "-" else hours
