"""The zone of stamps without an offset, wherever a file states it, and its clock changes."""

import re
from datetime import UTC, datetime, timezone, tzinfo

import numpy as np
import pandas as pd

from rh_gym.checks import InputError
from rh_gym.compiled import Floats, Ints
from rh_gym.reading.spelling import zones
from rh_gym.reading.spelling.stamps import dates_in, stamp_kind
from rh_gym.reading.spelling.units import units_in
from rh_gym.reading.spelling.words import LOCAL, STAMPS, ZONE, clauses, quoted, says, spaced
from rh_gym.reading.tables.table import Table
from rh_gym.reading.times.columns import time_columns
from rh_gym.reading.times.forms import TimeColumn
from rh_gym.slots import DAY_S

_ZONE_WORD = r"(?:(?:UTC|GMT)(?: ?[-+]\d\d?(?::?\d\d)?)?|[A-Z]{3,4}\b|[A-Z][a-z]+/[A-Z]\w+)"
_CLOCK = (
    r"(?<![-+−\d.])(\d\d?)(?:[:h]|\.(?=\d\d ))(\d\d)(?::[\d.]+)?"
    r"(?: ?[AP]M| Uhr| [-+]\d{4}| (?!in|en)[a-z]{1,5})?"
)
_A_MOMENT = re.compile(
    rf"{_CLOCK}[ ,]*[(\[]?{_ZONE_WORD}|{_ZONE_WORD}[)\]]?[:=, ]+\d+[-./]\d+[-./]\d+"
    rf"|{_ZONE_WORD} [a-z]+:? \d+[-./]\d+[-./]\d+[ T]{_CLOCK}"
)
_OF_THE_EXPORT = (
    r"exported|generated|created|downloaded|printed|updated|retrieved|saved|exportiert|erstellt"
    r"|erzeugt|stand|aangemaakt|gegenereerd|geexporteerd|genere|cree|exporte|generad[oa]|gerado"
    r"|exportad[oa]|(esport|gener|cre)ato|skapad|opp?rettet|luotu|wygenerowano|vytvoreno"
    r"|ladattu|hamtad|hentet|pobrano|descargado|telecharge|scaricato|abgerufen|gedownload"
    r"|(export|download|creation|report|print) ?(time|date|zeit|datum|tijd)\w*|date d export"
)
_OF_THE_DATA = rf"{STAMPS}|{ZONE}"
_OF_THE_SITE = rf"site|station|plant|location|standort|anlage|user|account|{LOCAL}"
_A_NAME = re.compile(
    r"(?i)[# ]*(customer|client|company|owner|kunde|firma|klant)( name)? ?[:=;,\t] ?[\w .&'-]+"
)
_DENIED = re.compile(
    r"(?i)\b(?:not|nicht|niet|pas|no|non|não|ikke|inte|nie|from|von|aus|vanuit|van|depuis)"
    r" (?:[ie][nm]? )?(?:UTC|GMT|lo[ck]a+l\w*|Ortszeit)\b"
)
_ON_THE_CLOCK = rf"({LOCAL}) (time|tijd|zeit|tid)\w*|(heure|hora|ora|are|is|in) ({LOCAL})|ortszeit"


def file_zone(column: TimeColumn, row: int, wall_s: Ints) -> tzinfo:
    """What the user says of this file, else what the file says, else the site's zone.

    :param row: one whose stamp has no offset.
    """
    table, hints, cell = column.table, column.table.hints, column.cells()[row]
    if hints.file_timezone is not None:
        return zones.find_zone(hints.file_timezone)
    site = None if hints.timezone is None else zones.find_zone(hints.timezone)
    zone, place = stated_zone(column, site, wall_s)
    if (
        zone is None
        and re.fullmatch(r"\d{8}:\d{4}", cell)
        and site not in (None, zones.find_zone("UTC"))
    ):
        raise table.error(
            row,
            f"the file names no zone, and stamps such as {cell!r} are mostly in UTC; "
            + hints.advice("file_timezone", "UTC", hints.timezone),
        )
    if (zone := zone or site) is None:
        raise table.error(
            row,
            f"{cell!r} has no UTC offset, so the time zone of column {column.name!r} is unknown; "
            + hints.advice("timezone", "Europe/Brussels"),
        )
    if winter := next(filter(zones.says_winter_time, [column.name, *table.remarks]), None):
        zone = zones.fixed_zone(zones.winter_hours(zone))
        table.notes.append(f"times are in {zone} all year, going by {quoted([winter])}")
    elif place:
        table.notes.append(f"times are in {zone}, going by {place}")
    else:
        table.notes.append(f"times have no offset and were read as local to {hints.timezone}")
        if unknown := _unknown_zones(table, zone):
            table.notes.append(
                f"warning: {quoted(unknown)} names no zone that is known; if it is another, "
                + hints.advice("file_timezone", "ZONE")
            )
    return zone


def _unknown_zones(table: Table, site: tzinfo) -> list[str]:
    """The remarks that give a time zone, but not by any name of the site's."""
    names = [datetime(2024, month, 1, tzinfo=site).tzname() for month in (1, 7)]
    own = "|".join([LOCAL, "offset", *(spaced(str(name)) for name in (*names, site))])
    return [
        line
        for line in table.remarks
        if re.search(r"[:=,] ?\w", line) and says(ZONE, re.split(r"[:=,]", line)[0])
        if not says(own, line) and not zones.zones_in(line)
    ]


def zone_column(table: Table, after: int = 0) -> int | None:
    """The column that gives each row's zone or offset; of several, the next ``after`` another."""
    for other in sorted(range(len(table.names)), key=lambda each: each < after):
        name, cells = table.names[other], set(table.sample(other))
        if not 0 < len(cells) <= 4 or any(len(cell) > 8 and stamp_kind(cell) for cell in cells):
            continue
        is_named = says(ZONE, name) and (
            not says("offset", name) or spaced(name) == "offset" or says("utc|gmt|time|tz", name)
        )
        if all(zones.zone_of_cell(cell, is_named) for cell in cells):
            return other
    return None


def row_offsets(column: TimeColumn, wall_s: Ints) -> Floats | None:
    """Each row's offset, where a column changes it along the file, as from CEST to CET."""
    table = column.table
    if table.hints.file_timezone is not None or zones.zones_in(column.name, about_time=True):
        return None
    if (other := zone_column(table, column.parts[0])) is None:
        return None
    codes, cells = pd.factorize(table.cells(other))
    if len(cells) == 1:
        return None
    found = np.empty(len(wall_s))
    for code, cell in enumerate(cells):
        hours = zones.OFFSET_HOURS.get(cell.casefold())
        zone = zones.zone_of_cell(cell, True) if hours is None else zones.fixed_zone(hours)
        if zone is None:
            raise table.error((codes == code).argmax(), f"{quoted([cell])} is not a time zone")
        found[codes == code] = offsets(wall_s[codes == code], zone)
    table.notes.append(f"each time is in the zone of its row's {table.names[other]!r}")
    return found


def stated_zone(column: TimeColumn, site: tzinfo | None, wall_s: Ints) -> tuple[tzinfo | None, str]:
    """The zone in the stamps, their header, a column or the remarks; and where it stands."""
    table, name = column.table, column.name
    stated = [(zone, name) for zone in set(zones.named_zones(" ".join(column.sample)))]
    place = "the column"
    if not stated:
        stated = [(zone, name) for zone in zones.zones_in(name, about_time=True)]
        place = "the header"
    if not stated and (other := zone_column(table, column.parts[0])) is not None:
        in_cells = (zones.zone_of_cell(cell, True) for cell in dict.fromkeys(table.sample(other)))
        stated, place = [(zone, table.names[other]) for zone in in_cells if zone], "the column"
    if not stated:
        stated, place = _in_remarks(column, site, wall_s), "the remark"
    if not stated:
        return None, ""
    found, texts = zip(*stated, strict=True)
    place += " " + quoted([*dict.fromkeys(texts)])
    some_s = wall_s[:: len(wall_s) // 50 + 1] // DAY_S * DAY_S + DAY_S // 2
    if len(found) == 1 or len({offsets(some_s, zone).tobytes() for zone in found}) == 1:
        return min(found, key=lambda zone: isinstance(zone, timezone)), place
    if site is not None:  # as in "UTC+1 in winter, UTC+2 in summer"
        both = {zones.fixed_zone(zones.winter_hours(site) + summer) for summer in (0, 1)}
        if both <= set(found) <= {site, *both}:
            return site, place
    raise InputError(
        f"{table.source} names several time zones, in {place}; "
        + table.hints.advice("file_timezone", "UTC", table.hints.timezone or "Europe/Brussels")
    )


def _in_remarks(column: TimeColumn, site: tzinfo | None, wall_s: Ints) -> list[tuple[tzinfo, str]]:
    """The most direct statements: of this column, else of all times, else of the place."""
    table = column.table
    stated = []
    for line in [*table.remarks, *filter(units_in, table.names)]:
        if _A_NAME.fullmatch(line):
            continue
        is_dated = len(dates_in(line)) == 1 or len(re.findall(_CLOCK, line)) == 1
        for clause in clauses(_without_moments(line, int(wall_s.min()))):
            if is_dated and says(_OF_THE_EXPORT, clause) and not says(_OF_THE_DATA, clause):
                continue
            claim = _DENIED.sub("", clause)
            found = zones.zones_in(claim)
            if not found and site is not None and says(_ON_THE_CLOCK, claim):
                stated.append((site, clause, True))
            stated += [(zone, clause, False) for zone in found]
    if all(is_vague for *_, is_vague in stated):
        return []
    parts = [part for each in time_columns(table) for part in each.parts]
    ranked: list[list[tuple[tzinfo, str]]] = [[], [], []]
    has_local_zone = any(zone != UTC and not is_vague for zone, _, is_vague in stated)
    for zone, clause, is_vague in stated:
        subject = table.subject(re.sub(r"(?i)time ?zone", "", clause), parts)
        if is_vague and has_local_zone:
            continue
        if subject & set(column.parts) and len(parts) > len(column.parts):
            ranked[0].append((zone, clause))
        elif not subject - set(column.parts) and not (zone == UTC and says(LOCAL, column.name)):
            is_of_site = says(_OF_THE_SITE, clause) != says(LOCAL, column.name) and not is_vague
            ranked[1 + is_of_site].append((zone, clause))
    return next(filter(None, ranked), [])


def _without_moments(line: str, first_s: int) -> str:
    """The zone of one moment says nothing of the data, unless the data's period starts with it."""
    clocks = re.findall(_CLOCK, line)
    days = {day.number(swap) for day in dates_in(line) for swap in (False, True)}
    is_period = len(clocks) > 1 or (len(clocks) == 1 and first_s // DAY_S in days)
    if is_period and 3600 * int(clocks[0][0]) + 60 * int(clocks[0][1]) == first_s % DAY_S:
        return line
    return _A_MOMENT.sub(" ", line)


def both_offsets(wall_s: Ints, zone: tzinfo) -> tuple[Floats, Floats]:
    """Each wall-clock time's offset when it first and last comes; NaN if the clock skips it."""
    walls = pd.DatetimeIndex(wall_s.astype("datetime64[s]"))
    readings = []
    for summer in (True, False):
        placed = walls.tz_localize(zone, ambiguous=np.full(len(walls), summer), nonexistent="NaT")
        readings.append((walls - placed.tz_convert(None)).total_seconds().to_numpy())
    return np.maximum(*readings), np.minimum(*readings)


def offsets(wall_s: Ints, zone: tzinfo, groups: Ints | None = None) -> Floats:
    """The offset of each wall-clock time in a series, or NaN where the clock skipped it.

    :param groups: each row's series, in a file that stacks several.
    """
    before, after = both_offsets(wall_s, zone)
    doubled = np.flatnonzero(before > after)
    if not len(doubled):
        return before
    if np.sign(np.diff(wall_s)).sum() < 0:
        doubled = doubled[::-1]
    # The autumn hour's second pass shows as a stamp seen before, or as the clock stepping back.
    hour = pd.DataFrame(
        {"time": wall_s[doubled], "group": 0 if groups is None else groups[doubled]}
    )
    night = [hour["time"] // DAY_S, hour["group"]]
    stepped_back = (hour["time"].groupby(night).diff() < 0).groupby(night).cummax()
    second = doubled[(hour.duplicated() | stepped_back).to_numpy(bool)]
    before[second] = after[second]
    return before
