"""Which columns of a table of sessions tell when a car came, and how long it stayed."""

import re
from dataclasses import dataclass, replace

import numpy as np

from rh_gym.checks import InputError
from rh_gym.compiled import Bools
from rh_gym.reading.sessions.choice import Named, filled, fullest, how_to_name, missing, several
from rh_gym.reading.spelling import charging
from rh_gym.reading.spelling.words import ISSUE, LOCAL, ZONE, quoted, says, side_in_header
from rh_gym.reading.tables.numbers import holds_numbers
from rh_gym.reading.tables.table import BadRowsError, Table
from rh_gym.reading.times.columns import time_kind
from rh_gym.reading.times.forms import TimeColumn
from rh_gym.reading.times.spans import read_walls, stamps_in

_ROLES = {"start": "plugged_in", "end": "plugged_out"}


@dataclass(frozen=True, eq=False)
class Stay:
    """A time for the plug-in; and for the plug-out another, or else a column of durations."""

    begins: TimeColumn
    ends: TimeColumn | None
    duration: int | None

    @property
    def table(self) -> Table:
        """The rows."""
        return self.begins.table

    def select(self, keep: Bools) -> "Stay":
        """The same columns, in some of the rows."""
        table = self.table.select(keep)
        ends = self.ends and replace(self.ends, table=table)
        return Stay(replace(self.begins, table=table), ends, self.duration)


def find_stay(table: Table, named: Named) -> Stay:
    """The columns that are about the connection, and failing those about the charging."""
    given = {side: [*map(table.require, named.get(role, ()))] for side, role in _ROLES.items()}
    begins = _time_of(table, "start", given["start"], None)
    if begins is None:
        raise missing(table, "plugged_in")
    if len(given["end"]) == 1 and _holds_durations(table, given["end"][0]):
        return Stay(begins, None, given["end"][0])
    ends = _time_of(table, "end", given["end"], begins)
    if given["end"]:
        return Stay(begins, ends, None)
    spent = {*begins.parts, *(ends.parts if ends else ())}
    durations = [
        column
        for column, name in enumerate(table.names)
        if column not in spent and charging.names_duration(name)
        if time_kind(table, column) in ("", "clock") and not side_in_header(name)
    ]
    full = fullest(table, [*durations, *(ends.parts[-1:] if ends else ())])
    close = {each: charging.closeness(table.names[each]) for each in durations if each in full}
    best = [column for column in close if close[column] == max(close.values())]
    if ends is not None and ends.parts[-1] in full:
        # The end of charging comes before the plug-out, and a time of day hides a second night.
        closeness = charging.closeness(table.names[ends.parts[-1]])
        is_weak = closeness == 0 or ends.dates == begins.dates or _is_date(ends) > _is_date(begins)
        needed = closeness or 2 - bool(charging.closeness(table.names[begins.parts[-1]]))
        if not (is_weak and best and close[best[0]] >= needed):
            _doubt_charging(table, ends.parts[-1])
            return Stay(begins, ends, None)
    if not best:
        raise missing(table, "plugged_out")
    if len(best) > 1:
        raise several(table, "plugged_out", best)
    _doubt_charging(table, best[0])
    return Stay(begins, None, best[0])


def _is_date(column: TimeColumn) -> bool:
    """Whether no cell has a time of day."""
    is_dated = time_kind(column.table, column.parts[-1]) == "date"
    return is_dated and not any(":" in cell for cell in column.sample)


def _holds_durations(table: Table, column: int) -> bool:
    """For a column that the user named as the plug-out."""
    name, kind = table.names[column], time_kind(table, column)
    if kind == "clock":
        return charging.names_duration(name) and charging.side_of_stay(name) != "end"
    is_spelled = not np.isnan([*map(charging.parse_duration, table.sample(column))]).all()
    return not kind and (is_spelled or holds_numbers(table, column))


def _doubt_charging(table: Table, column: int) -> None:
    idle = [name for name in table.names if says(charging.IDLE, name)]
    if idle and not charging.closeness(table.names[column]):
        table.notes.append(
            f"warning: stays end with the charging, by column {table.names[column]!r}, and leave "
            f"out {quoted(idle)}; add a column plugged_out to count the whole connection"
        )


def _time_of(
    table: Table, side: str, given: list[int], begins: TimeColumn | None
) -> TimeColumn | None:
    """The time for one side of the stay. A time of day alone takes the date of its row."""
    usual = None if given else table.find(_ROLES[side])
    keys: dict[int, tuple[int, ...]] = {}
    for column, name in enumerate(table.names):
        if (rank := _rank(table, column, side)) is not None:
            is_local = says(LOCAL, name) - says("utc|gmt", name)
            # "End time" rather than "Commit end time"
            keys[column] = rank, is_local, charging.is_plain(name)
    keys |= {} if usual is None else {usual: (9,)}
    if not keys and not given:
        return None
    # A column about the plug-out is not passed over for one about the charging: its empty cells
    # are cars that have not left.
    ranked = sorted(fullest(table, [*keys], 0.2), key=keys.__getitem__, reverse=True)
    columns = given or fullest(table, [each for each in ranked if keys[each] == keys[ranked[0]]])
    others = [each for each in ranked if each not in columns]
    kinds = [time_kind(table, column) for column in columns]
    if kinds == ["clock"]:
        dates = [each for each in others if time_kind(table, each) == "date"]
        if day := tuple(dates[:1]) or (begins.dates if begins else ()):
            return TimeColumn(table, "clock", day, (columns[0],))
    found = stamps_in(table, columns)
    if found is None and len(table) and given:
        raise InputError(
            f"{table.source}: the columns {quoted([*map(table.label, given)])} are not a date and "
            f"a time of day; {how_to_name(table, _ROLES[side], given[0])}"
        )
    if found is None and len(table):
        return _agreed(table, columns, _ROLES[side])
    if kinds == ["date"] and found and not found.clocks:
        for each in others:
            if time_kind(table, each) == "clock":
                return stamps_in(table, [*columns, each])
    return found or TimeColumn(table, "stamp", (columns[0],))


def _agreed(table: Table, columns: list[int], role: str) -> TimeColumn:
    """One of several whole stamps, if they tell the same moments. One with a zone is preferred."""
    whole = [each for each in columns if time_kind(table, each) in ("stamp", "unix")]
    rivals = [found for each in whole if (found := stamps_in(table, [each]))]
    rivals.sort(key=lambda each: (not each.is_absolute, each.form == "unix"))
    rows = np.flatnonzero(np.all([filled(table, each) for each in columns], axis=0))
    rows = rows[:: len(rows) // 200 + 1]
    while rivals and len(rows):
        some = table.select(rows)
        try:
            walls = read_walls(*(replace(each, table=some) for each in rivals))
        except BadRowsError as error:
            rows = rows[~error.rows]
            continue
        first_s, *later = (wall_s - np.nan_to_num(offset_s) for wall_s, offset_s in walls)
        for rival, times_s in zip(rivals[1:], later, strict=True):
            apart_s = abs(times_s - first_s)
            if rival.is_absolute != rivals[0].is_absolute:  # they may differ by a zone's offset
                apart_s = abs(apart_s - 900 * np.round(apart_s / 900).clip(max=14 * 4))
            if np.mean(apart_s <= 60) < 0.9:
                raise several(table, role, whole)
        return rivals[0]
    raise several(table, role, columns)


def _rank(table: Table, column: int, side: str) -> int | None:
    """How well a column suits one side of the stay; None if it does not."""
    name, kind = table.names[column], time_kind(table, column)
    said, closeness = charging.side_of_stay(name), charging.closeness(name)
    is_blank = not any(re.search(r"\d", cell) for cell in table.sample(column))
    if charging.names_duration(name, plainly=True) or (says(ZONE, name) and not kind):
        return None
    if says(charging.NOT_THE_STAY, name):
        return None
    if said is not None:
        is_time = kind or (is_blank and not says(r"reason|cause|by|soc|meter|\w*grund", name))
        return closeness - 5 * (not kind) if said == side and is_time else None
    if side == "end" or not (kind or is_blank):
        return None
    if says(ISSUE, name):  # a session's record is made as it begins
        return -3 if kind == "stamp" and says(r"creat\w*|erstellt", name) else None
    if closeness == 2:  # beside a start, a "connection time" of 02:30 is a duration
        return {"clock": -2, "": -6}.get(kind, 2)
    return -1 if kind not in ("", "unix") and not charging.names_duration(name) else None
