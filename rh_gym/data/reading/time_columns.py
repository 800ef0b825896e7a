"""Which column of a table tells the time, and what its header says about it."""

from dataclasses import dataclass

import numpy as np

from rh_gym.checks import InputError
from rh_gym.data.reading.stamps import (
    OFFSET_HOURS,
    is_range,
    may_be_range,
    parse_clock,
    spaced_range,
    split_stamp,
    stamp_kind,
)
from rh_gym.data.reading.table import Cells, Table, plain_name

_END_WORDS = {"end", "ending", "until", "to", "bis", "ende", "tot", "eind", "fin"}


@dataclass(frozen=True, eq=False)
class TimeColumn:
    """A column of stamps, or a column of dates and one of times of day."""

    table: Table
    parts: tuple[int, ...]

    @property
    def name(self) -> str:
        """The header."""
        return " ".join(self.table.names[part] for part in self.parts)

    @property
    def has_ranges(self) -> bool:
        """Whether cells give both ends of their interval."""
        return self._has_bare_ranges or is_range(spaced_range(self.table.sample(self.parts[-1])[0]))

    @property
    def _has_bare_ranges(self) -> bool:
        """Whether cells end as ``00:00-00:15``. Those at a clock change may span more."""
        found = [may_be_range(split_stamp(cell)[1]) for cell in self.table.sample(self.parts[-1])]
        return 2 * sum(found) > len(found)

    @property
    def says_end(self) -> bool:
        """Whether the header calls the stamps the ends of intervals."""
        return not self.has_ranges and bool(_END_WORDS & set(plain_name(self.name).split("_")))

    @property
    def is_absolute(self) -> bool:
        """Whether the stamps need no time zone."""
        clock = parse_clock(split_stamp(self.table.sample(self.parts[-1])[0])[1])
        in_utc = {"utc", "gmt"} & set(plain_name(self.name).split("_"))
        return bool(in_utc) or (not self.has_ranges and bool(clock and clock.offset_s is not None))

    def cells(self) -> Cells:
        """One stamp for each row."""
        if len(self.parts) == 1:
            cells = self.table.cells(self.parts[0])
            if self._has_bare_ranges:
                return np.array([" - ".join(cell.rsplit("-", 1)) for cell in cells], object)
            return cells
        pairs = zip(*map(self.table.cells, self.parts), strict=True)
        # The mark keeps a missing time of day from passing for midnight.
        stamps = [f"{split_stamp(day)[0]} {spaced_range(clock) or '?'}" for day, clock in pairs]
        return np.array(stamps, object)


def time_columns(table: Table) -> list[TimeColumn]:
    """Every way in which the table tells the time, from left to right."""
    kinds = [_kind(table.sample(column)) for column in range(len(table.names))]
    dates = [column for column, kind in enumerate(kinds) if kind == "date"]
    found = []
    for column, kind in enumerate(kinds):
        if kind == "stamp":
            found.append(TimeColumn(table, (column,)))
        elif kind == "clock" and dates:
            day = max((each for each in dates if each < column), default=dates[0])
            found.append(TimeColumn(table, (day, column)))
    found += [
        TimeColumn(table, (column,))
        for column, kind in enumerate(kinds)
        if kind == "date" and not any(column in each.parts for each in found)
    ]
    return found


def named_time_column(table: Table, name: str, remedy: str = "") -> TimeColumn:
    """The time column of this name."""
    candidates = time_columns(table)
    for each in candidates:
        if len(each.parts) > 1 and plain_name(name) in _stems(table.names[each.parts[0]]):
            return each
    for each in candidates:
        if len(each.parts) == 1 and plain_name(name) in _stems(each.name):
            return each
    column = table.require(name, remedy)
    for each in candidates:
        if column in each.parts:
            return each
    raise table.error(0, f"column {name!r} holds no times such as 2025-10-01T12:00:00+02:00")


def best_time_column(table: Table) -> TimeColumn:
    """The column asked for; else one that varies, needs no zone and marks starts, if any does."""
    if table.hints.time_column is not None:
        return named_time_column(table, table.hints.time_column)
    candidates = time_columns(table)
    if not candidates:
        raise InputError(
            f"{table.source} has no column of times such as 2025-10-01T12:00:00+02:00 or "
            "01.10.2025 12:00"
        )
    variety = {each: len(set(table.columns[each.parts[-1]][:24])) for each in candidates}
    varied = [each for each in candidates if 2 * variety[each] > max(variety.values())]
    best = max(varied, key=lambda each: (not each.says_end, each.is_absolute))
    if len(candidates) > 1:
        table.notes.append(f"of {len(candidates)} time columns, read {best.name!r}")
    return best


def _stems(name: str) -> set[str]:
    """A header, with and without the words that only say how it is written."""
    words = plain_name(name).split("_")
    return {"_".join(words), "_".join(w for w in words if w != "date" and w not in OFFSET_HOURS)}


def _kind(sample: list[str]) -> str:
    kinds = [kind for kind in map(stamp_kind, sample) if kind]
    if 2 * len(kinds) < max(len(sample), 1):
        return ""
    if "clock" in kinds and 2 * kinds.count("clock") >= len(kinds):
        return "clock"
    # Spreadsheets drop the time from midnight, or add midnight to a plain date.
    timed = any(split_stamp(cell)[1].strip("0:Tt ") for cell in sample)
    return "stamp" if timed and "stamp" in kinds else "date"
