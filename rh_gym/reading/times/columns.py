"""Which columns of a table tell the time, and which of them to read."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from rh_gym.checks import InputError
from rh_gym.reading.spelling import stamps, words
from rh_gym.reading.spelling.units import units_in
from rh_gym.reading.spelling.words import plain_name, says, side_in_header, spaced
from rh_gym.reading.spelling.zones import OFFSET_HOURS
from rh_gym.reading.tables.table import Table
from rh_gym.reading.times.forms import TimeColumn, period_numbers


def time_columns(table: Table) -> list[TimeColumn]:
    """Every way in which the table tells the time; the plain ones first, from left to right."""
    kinds = [time_kind(table, column) for column in range(len(table.names))]
    dates: list[tuple[int, ...]] = [(column,) for column, k in enumerate(kinds) if k == "date"]
    dates = dates or _split_dates(table)
    found = []
    for column, kind in enumerate(kinds):
        if kind == "stamp":
            found.append(TimeColumn(table, "stamp", (column,)))
        elif kind == "clock" and dates:
            day = _date_of(table, column, dates)
            found.append(_clock_or_count(TimeColumn(table, "clock", day, (column,))))
    is_told = any(len(set(each.sample)) > 1 and not says(words.ISSUE, each.name) for each in found)
    for column, kind in enumerate(kinds):
        if kind == "unix" and (says(words.TIME, table.names[column]) or not (found or dates)):
            found.append(TimeColumn(table, "unix", (column,)))
    if dates and not is_told:
        days = [each for each in dates if not says(words.ISSUE, table.names[each[0]])] or dates
        found += _numbered(table, days[0], [i for i, kind in enumerate(kinds) if not kind])
    unused = [day for day in dates if len(day) == 1 and all(day != each.dates for each in found)]
    return found + [TimeColumn(table, "stamp", day) for day in unused]


def _date_of(table: Table, clock: int, dates: list[tuple[int, ...]]) -> tuple[int, ...]:
    """The date whose header goes with a time of day's; else the nearest one to its left."""

    def kinship(day: tuple[int, ...]) -> tuple[int, ...]:
        names = table.names[clock], table.names[day[0]]
        sides = [*map(side_in_header, names)]
        return (
            says(words.ISSUE, names[0]) == says(words.ISSUE, names[1]),
            {*sides} != {"start", "end"},
            sides[0] is not None and sides[0] == sides[1],
            len({*spaced(names[0]).split()} & {*spaced(names[1]).split()}),
            day[0] < clock,
            -abs(day[0] - clock),
        )

    return max(dates, key=kinship)


def _clock_or_count(column: TimeColumn) -> TimeColumn:
    """Hours from 01:00 to 24:00 are a count, not a clock, if a day ends at 23:00 or at 25:00."""
    if not all(re.fullmatch(r"(?!0+:)\d\d?:00(:00)?", cell) for cell in column.sample):
        return column
    hours = pd.Series(period_numbers(column.table, column.clocks[0]))
    days = hours.groupby(np.array(column.days()))
    last, is_whole = days.max(), days.nunique() == days.max()
    # Ends on the true clock leave out an hour of the spring day, and stay a clock.
    counts = hours.min() == 1 and (25 in {*last} or ({23, 24} <= {*last} and is_whole.all()))
    is_start = "start" in (column.table.hints.stamps, column.side)
    return replace(column, form="number") if counts and not is_start else column


def time_kind(table: Table, column: int) -> str:
    """``"stamp"``, ``"date"``, ``"clock"`` or ``"unix"``, by most of its cells; otherwise empty."""
    sample, name = table.sample(column), table.names[column]
    if not sample:
        return ""
    if _holds_loose_clocks(sample, name):
        return "clock"
    if any(map(stamps.stamp_kind, sample[:: len(sample) // 9 + 1])):
        kinds = [kind for kind in map(stamps.stamp_kind, sample) if kind]
        if 2 * len(kinds) >= len(sample):
            if 2 * kinds.count("clock") >= len(kinds):
                return "clock"
            # Spreadsheets drop the time from midnight, or add midnight to a plain date.
            clocks = (stamps.parse_clock(stamps.split_stamp(cell)[1]) for cell in sample)
            timed = any(clock is None or clock.time_s for clock in clocks)
            return "stamp" if timed and "stamp" in kinds else "date"
    is_unix = 2 * sum(map(stamps.is_unix_time, sample)) > len(sample) and len(set(sample)) > 1
    return "unix" if is_unix else ""


def _holds_loose_clocks(sample: list[str], name: str) -> bool:
    """``00 - 01`` and ``14h30`` speak for themselves; ``14.30`` and ``1430`` need a header."""

    def fit(pattern: str) -> bool:
        return all(re.fullmatch(pattern, cell, re.IGNORECASE) for cell in sample)

    if fit(r"[\d.hab]{1,5}\s*[-–—]\s*[\d.hab]{1,5}( ?uhr| h)?"):
        ranges = [stamps.may_be_range(stamps.with_colons(cell).replace(" ", "")) for cell in sample]
        return 2 * sum(ranges) > len(sample)
    if fit(r"\d\d? ?[ap]m"):
        return True
    if fit(r"\d\d?[hu]([0-5]\d)?"):
        return not fit(r"\d\d?[hu]")
    if units_in(name) or not says(words.TIME, name):
        return False
    if fit(r"[0-2]?\d\.[0-5]\d(\.[0-5]\d)?"):
        return any(cell.split(".")[1] == "00" for cell in sample)
    return fit(r"[0-2]?\d?[0-5]?[05]") and 300 < max(map(int, sample)) <= 2400


def _split_dates(table: Table) -> list[tuple[int, ...]]:
    """Year, month and day: by their headers, or else as three columns side by side."""

    def fits(column: int, low: int, high: int) -> bool:
        sample = table.sample(column) if column < len(table.names) else []
        return bool(sample) and all(
            low <= int(cell) <= high
            if cell.isdecimal() and len(cell) < 5
            else high == 12 and stamps.parse_day(f"1 {cell} 2000")
            for cell in {cell.removesuffix(".0") for cell in sample}
        )

    limits = ((words.YEAR, 1900, 2199), (f"{words.MONTH}|mm", 1, 12), (words.DAY, 1, 31))
    named = [
        next((i for i, name in enumerate(table.names) if says(word, name) and fits(i, *span)), -1)
        for word, *span in limits
    ]
    if min(named) >= 0:
        return [tuple(named)]
    for year in range(len(table.names)):
        # Names that say otherwise, such as year, day and month, are not overruled.
        if all(fits(year + i, *limits[i][1:]) and named[i] in (-1, year + i) for i in range(3)):
            return [(year, year + 1, year + 2)]
    for year in range(2, len(table.names)):
        # Joined, these are a date like any other, whose values tell the day from the month.
        if fits(year, *limits[0][1:]) and fits(year - 1, 1, 31) and fits(year - 2, 1, 31):
            return [(year - 2, year - 1, year)]
    return []


def _numbered(table: Table, day: tuple[int, ...], others: list[int]) -> list[TimeColumn]:
    """Dates beside a column that counts the hours or the periods of each."""
    others = [column for column in others if column not in day]
    counting = [column for column in others if _counts(table, column)]
    named = [column for column in counting if says(words.TIME, table.names[column])]
    if not (counting := named or counting):
        return []
    highest = {column: int(period_numbers(table, column).max()) for column in counting}
    main = max(counting, key=lambda each: (highest[each], says(words.HOUR, table.names[each])))
    hours = [each for each in counting if says(words.HOUR, table.names[each])]
    if highest[main] <= 12 and hours:
        main = hours[0]
    for column in others if highest[main] <= 25 else ():
        is_minute = bool(re.fullmatch(f"{words.MINUTE}|mm", spaced(table.names[column])))
        is_minute = is_minute or (column == main + 1 and _holds_minutes(table, column))
        if is_minute and {*table.sample(column)} - {"0", "00", "0.0", "60"}:
            return [TimeColumn(table, "clock", day, (main, column))]
        if column != main and column in named and highest[column] in (2, 4, 6, 12):
            return [TimeColumn(table, "number", day, (main, column))]
    return [TimeColumn(table, "number", day, (main,))]


def _holds_minutes(table: Table, column: int) -> bool:
    """Whether a column goes round the hour in even steps, whatever its header."""
    cells = {cell.zfill(2) for cell in table.cells(column)[:500]}
    rounds = ({f"{minute:02}" for minute in range(0, 60, step)} for step in (1, 5, 10, 15, 30))
    return cells in rounds and not units_in(table.names[column])


def _counts(table: Table, column: int) -> bool:
    """Whether a column runs through the numbers of a day, by its header or by itself."""
    name, sample = table.names[column], table.sample(column)
    if 10 * sum(stamps.period_number(cell) is None for cell in sample) > len(sample) - 1:
        return False
    if units_in(name) or re.fullmatch(words.MINUTE, spaced(name)):
        return False
    numbers = period_numbers(table, column)
    distinct = np.unique(numbers[numbers >= 0])
    if len(distinct) < max(2, 0.8 * (distinct[-1] - distinct[0])):
        return False
    if says(f"{words.HOUR}|{words.PERIOD}", name):
        return True
    steps = np.diff(numbers)
    steps = np.abs(steps[steps != 0])
    is_whole_day = distinct[0] <= 1 and distinct[-1] >= 23 and (steps > 1).any()
    return bool(np.mean(steps == 1) > 0.8 and (is_whole_day or says(words.TIME, name)))


def named_time_column(table: Table, name: str, remedy: str = "") -> TimeColumn:
    """The time column of this name."""
    candidates = time_columns(table)
    for each in sorted(candidates, key=lambda each: not each.clocks):
        if plain_name(name) in _stems(table.names[each.parts[0]]):
            return each
    column = table.require(name, remedy)
    for each in candidates:
        if column in each.parts:
            return each
    if time_kind(table, column) == "unix":
        return TimeColumn(table, "unix", (column,))
    raise table.error(0, f"column {name!r} holds no times such as 2025-10-01T12:00:00+02:00")


def best_time_column(table: Table, candidates: list[TimeColumn]) -> TimeColumn:
    """The column asked for; else one that varies, marks starts and needs no zone, if any does."""
    if table.hints.time_column is not None:
        return named_time_column(table, table.hints.time_column)
    if not candidates:
        raise InputError(
            f"{table.source} has no column of times such as 2025-10-01T12:00:00+02:00 or "
            "01.10.2025 12:00"
        )
    variety = {
        each: len({*zip(*(table.columns[part][:2000] for part in each.parts), strict=True)})
        for each in candidates
    }
    most = max(variety.values())
    best = max(
        (each for each in candidates if 2 * variety[each] > most),
        key=lambda each: (
            not says(words.ISSUE, each.name),
            each.is_round,
            each.side != "end",
            each.is_absolute,
            says(words.LOCAL, each.name),
        ),
    )
    if len(candidates) > 1:
        table.notes.append(f"of {len(candidates)} time columns, read {best.name!r}")
    return best


def _stems(name: str) -> set[str]:
    """A header, with and without the words that only say how it is written."""
    parts = plain_name(name).split("_")
    return {"_".join(parts), "_".join(w for w in parts if w != "date" and w not in OFFSET_HOURS)}
