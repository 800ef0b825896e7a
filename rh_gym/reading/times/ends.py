"""Whether stamps mark the starts or the ends of their intervals."""

import re

import numpy as np

from rh_gym.compiled import Ints
from rh_gym.reading.spelling.units import units_in
from rh_gym.reading.spelling.words import quoted, sides_in_remark
from rh_gym.reading.spelling.zones import find_zone
from rh_gym.reading.times.clock import Instants, to_index, to_seconds
from rh_gym.reading.times.forms import TimeColumn
from rh_gym.slots import DAY_S

_DATE = re.compile(r"\d+[-./]\d+[-./]\d+|\d,? (?:\w+ )?\d{4}|\d{8}|[:,] ?\w+ \d\d?$")


def stated_side(column: TimeColumn) -> tuple[str | None, str]:
    """The side that the user or the file names; and where, if it is the file."""
    table = column.table
    if column.has_ranges:
        return "start", ""
    if table.hints.stamps is not None:
        return table.hints.stamps, ""
    if column.side is not None:
        return column.side, f"the header {column.name!r}"
    # A line with a date is about the file's period, not about its stamps.
    lines = [line for line in table.remarks if not _DATE.search(line)]
    lines += filter(units_in, table.names)
    stated = {side: line for line in lines for side in sides_in_remark(line)}
    if len(stated) != 1:
        return None, ""
    side, line = stated.popitem()
    return side, f"the remark {quoted([line])}"


def side_by_run(column: TimeColumn, instants: Instants) -> str | None:
    """The side that whole days suggest, on the file's clock or the site's.

    Days from 00:00 to 23:45 are starts. Days from 00:15 to 00:00 look like ends.
    """
    wall_s = instants.utc_s + instants.offset_s
    some_s = np.unique(np.append(wall_s[:2000], wall_s[-2000:]) + 30) // 60 * 60
    steps_s = np.diff(np.unique(some_s))
    if not len(steps_s) or steps_s[0] > 3600:
        return None
    clocks = [np.array([wall_s.min(), wall_s.max()])]
    if (site := column.table.hints.timezone) is not None:
        span_s = np.array([instants.utc_s.min(), instants.utc_s.max()])
        clocks.append(np.add(*to_seconds(to_index(span_s, find_zone(site)))))
    sides = [_side((each + 30) // 60 * 60, {steps_s[0], np.median(steps_s)}) for each in clocks]
    # A first stamp at midnight, without the rest of a whole day, yields to the other clock's days.
    found = min(sides, key=["start", "end", "midnight", None].index)
    return "start" if found == "midnight" else found


def _side(span_s: Ints, steps_s: set[float]) -> str | None:
    first_s, last_s = span_s % DAY_S
    if first_s == 0:
        return "start" if DAY_S - last_s in steps_s else "midnight"
    short_s = 60 * (last_s == DAY_S - 60 and min(steps_s) >= 300)  # 00:14 to 23:59
    return "end" if (last_s + short_s) % DAY_S == 0 and first_s + short_s in steps_s else None
