"""Which columns of a table of sessions tell when a car came, and how long it stayed."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rh_gym.checks import InputError
from rh_gym.compiled import Ints
from rh_gym.reading.limits import MAX_YEARS
from rh_gym.reading.spelling import charging
from rh_gym.reading.spelling.words import ISSUE, LOCAL, ZONE, quoted, says, side_in_header
from rh_gym.reading.tables.numbers import holds_numbers, read_numbers
from rh_gym.reading.tables.table import Table
from rh_gym.reading.times.columns import time_kind
from rh_gym.reading.times.forms import TimeColumn
from rh_gym.reading.times.spans import stamps_in
from rh_gym.slots import DAY_S

NEEDS = ". Sessions need plugged_in, plugged_out (or a duration) and kwh"


@dataclass(frozen=True, eq=False)
class Stay:
    """A time for the plug-in; and for the plug-out another, or else a column of durations."""

    begins: TimeColumn
    ends: TimeColumn | None
    duration: int | None


def find_stay(table: Table) -> Stay:
    """The columns that are about the connection, and failing those about the charging."""
    begins = _time_of(table, "start", "plugged_in", None)
    if begins is None:
        raise _missing(table, "plugged_in")
    ends = _time_of(table, "end", "plugged_out", begins)
    spent = {*begins.parts, *(ends.parts if ends else ())}
    durations = {
        column: charging.closeness(name)
        for column, name in enumerate(table.names)
        if column not in spent and charging.names_duration(name)
        if time_kind(table, column) in ("", "clock") and not side_in_header(name)
    }
    best = [column for column in durations if durations[column] == max(durations.values())]
    if ends is not None:
        # The end of charging comes before the plug-out, and a time of day hides a second night.
        closeness = charging.closeness(table.names[ends.parts[-1]])
        is_weak = closeness == 0 or ends.dates == begins.dates
        needed = closeness or 2 - bool(charging.closeness(table.names[begins.parts[-1]]))
        if not (is_weak and best and durations[best[0]] >= needed):
            _doubt_charging(table, ends.parts[-1])
            return Stay(begins, ends, None)
    if not best:
        raise _missing(table, "plugged_out")
    if len(best) > 1:
        raise _several(table, best, "the duration")
    _doubt_charging(table, best[0])
    return Stay(begins, None, best[0])


def _doubt_charging(table: Table, column: int) -> None:
    idle = [name for name in table.names if says(charging.IDLE, name)]
    if idle and not charging.closeness(table.names[column]):
        table.notes.append(
            f"warning: stays end with the charging, by column {table.names[column]!r}, and leave "
            f"out {quoted(idle)}; add a column plugged_out to count the whole connection"
        )


def _time_of(table: Table, side: str, usual: str, begins: TimeColumn | None) -> TimeColumn | None:
    """The time for one side of the stay. A time of day alone takes the date of its row."""
    ranked: dict[tuple[int, ...], list[int]] = {}
    for column, name in enumerate(table.names):
        if (rank := _rank(table, column, side)) is not None or column == table.find(usual):
            is_local = says(LOCAL, name) - says("utc|gmt", name)
            is_plain = charging.is_plain(name)  # "End time" rather than "Commit end time"
            key = (9,) if column == table.find(usual) else (rank or 0, is_local, is_plain)
            ranked.setdefault(key, []).append(column)
    if not ranked:
        return None
    columns = ranked[max(ranked)]
    kinds = [time_kind(table, column) for column in columns]
    others = [each for key in sorted(ranked, reverse=True)[1:] for each in ranked[key]]
    if kinds == ["clock"]:
        dates = [each for each in others if time_kind(table, each) == "date"]
        if day := tuple(dates[:1]) or (begins.dates if begins else ()):
            return TimeColumn(table, "clock", day, (columns[0],))
    found = stamps_in(table, columns)
    if found is None and len(table):
        raise _several(table, columns, usual)
    if kinds == ["date"] and found and not found.clocks:
        for each in others:
            if time_kind(table, each) == "clock":
                return stamps_in(table, [*columns, each])
    return found or TimeColumn(table, "stamp", (columns[0],))


def _rank(table: Table, column: int, side: str) -> int | None:
    """How well a column suits one side of the stay; None if it does not."""
    name, kind = table.names[column], time_kind(table, column)
    said, closeness = charging.side_of_stay(name), charging.closeness(name)
    is_blank = not any(re.search(r"\d", cell) for cell in table.sample(column))
    if charging.names_duration(name, plainly=True) or (says(ZONE, name) and not kind):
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


def read_durations(table: Table, column: int) -> Ints:
    """A column of durations in seconds: numbers in the header's unit, or spelled out."""
    name = table.names[column]
    if holds_numbers(table, column):
        if (unit_s := charging.seconds_in_unit(name)) is None:
            raise InputError(
                f"{table.source} does not say in which unit column {name!r} is; name it "
                f"{name + ' (h)'!r}, {name + ' (min)'!r} or {name + ' (s)'!r}"
            )
        seconds = read_numbers(table, column, complete=True) * unit_s
    else:
        codes, cells = pd.factorize(table.cells(column))
        if re.search(r"(?<![h:])\bmm?:ss", name.lower()):
            cells = [
                f"{m[1]}min {m[2]}s" if (m := re.fullmatch(r"(\d+):(\d+)", c)) else c for c in cells
            ]
        seconds = np.array([*map(charging.parse_duration, cells)])[codes]
    if (wrong := ~((seconds >= 0) & (seconds < MAX_YEARS * 365 * DAY_S))).any():
        cell = table.cells(column)[wrong.argmax()]
        fault = "so the session ends before it begins" if cell[0] == "-" else "which is no duration"
        raise table.error(
            wrong.argmax(),
            f"column {name!r} has {quoted([cell])}, {fault}; correct it, or remove the row",
        )
    return np.round(seconds).astype(np.int64)


def _missing(table: Table, name: str) -> InputError:
    return InputError(f"{table.source} has no column {name!r}; it has {quoted(table.names)}{NEEDS}")


def _several(table: Table, columns: list[int], usual: str) -> InputError:
    names = quoted([table.names[column] for column in columns])
    return InputError(f"{table.source} has several columns that may be {usual}: {names}; keep one")
