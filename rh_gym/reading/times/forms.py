"""One way in which a table tells the time, and the stamps that it gives."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from rh_gym.compiled import Ints
from rh_gym.reading.spelling import stamps
from rh_gym.reading.spelling.words import side_in_header
from rh_gym.reading.spelling.zones import zones_in
from rh_gym.reading.tables.table import Cells, Table

Form = Literal["stamp", "clock", "number", "unix"]


@dataclass(frozen=True, eq=False)
class TimeColumn:
    """One way in which a table tells the time.

    :param dates: a column of stamps, of Unix times or of dates; or the year, month and day.
    :param clocks: beside dates, the time of day; or the hour and the minute; or the number of
        the hour or period, and perhaps of the period within that hour.
    """

    table: Table
    form: Form
    dates: tuple[int, ...]
    clocks: tuple[int, ...] = ()

    @property
    def parts(self) -> tuple[int, ...]:
        """All its columns."""
        return self.dates + self.clocks

    @property
    def name(self) -> str:
        """The header."""
        return " ".join(self.table.names[part] for part in self.parts)

    @property
    def sample(self) -> list[str]:
        """Some cells of its finest column."""
        return self.table.sample(self.parts[-1])

    @cached_property
    def has_ranges(self) -> bool:
        """Whether cells give both ends of their interval."""
        spellings = (stamps.with_colons(self.sample[0]), stamps.split_stamp(self.sample[0])[1])
        return self._has_bare_ranges or any(map(stamps.is_range, spellings))

    @cached_property
    def _has_bare_ranges(self) -> bool:
        """Whether cells end as ``00:00-00:15``. Those at a clock change may span more."""
        found = [stamps.may_be_range(stamps.split_stamp(cell)[1]) for cell in self.sample]
        return 2 * sum(found) > len(found)

    @property
    def side(self) -> str | None:
        """``"start"`` or ``"end"``, if the cells or the header say which the stamps mark."""
        sides = (side_in_header(self.table.names[part]) for part in reversed(self.parts))
        return "start" if self.has_ranges else next(filter(None, sides), None)

    @property
    def is_absolute(self) -> bool:
        """Whether the stamps need no time zone."""
        if self.form == "unix" or zones_in(self.name, about_time=True) == [UTC]:
            return True
        clock = stamps.parse_clock(stamps.split_stamp(self.sample[0])[1])
        return not self.has_ranges and bool(clock and clock.offset_s is not None)

    @property
    def is_round(self) -> bool:
        """Whether the stamps keep to a grid, as the times at which rows were stored do not."""
        clocks = [stamps.parse_clock(stamps.split_stamp(cell)[1]) for cell in self.sample]
        return 2 * sum(bool(clock and clock.time_s % 300) for clock in clocks) < len(clocks)

    def days(self) -> list[str]:
        """Each row's date, where that has columns of its own."""
        if len(self.dates) > 1:
            return [*map("-".join, zip(*map(self._whole, self.dates), strict=True))]
        cells = self.table.cells(self.dates[0])
        # A merged cell leaves the date on its day's first row alone.
        dated = np.maximum.accumulate(np.where(cells == "", 0, np.arange(len(cells))))
        return _each(cells[dated], lambda day: stamps.split_stamp(day)[0])

    def _whole(self, column: int) -> list[str]:
        """A column without the ``.0`` that a table of floats gives to years and hours."""
        return _each(self.table.cells(column), lambda cell: cell.removesuffix(".0"))

    def cells(self) -> Cells:
        """One stamp for each row."""
        return self._cells

    @cached_property
    def _cells(self) -> Cells:
        if not self.clocks:
            cells = self.table.cells(self.dates[0])
            if self._has_bare_ranges:
                return np.array([" - ".join(cell.rsplit("-", 1)) for cell in cells], object)
            return cells
        clocks = [*map(" ".join, zip(*map(self._whole, self.clocks), strict=True))]
        if self.form == "clock":
            # The mark keeps a missing time of day from passing for midnight.
            clocks = _each(np.array(clocks, object), lambda clock: _clock_text(clock) or "?")
        return np.array([*map(" ".join, zip(self.days(), clocks, strict=True))], object)


def _each(cells: Cells, spell: Callable[[str], str]) -> list[str]:
    codes, distinct = pd.factorize(cells)
    return list(np.array([*map(spell, distinct)], object)[codes])


def _clock_text(cell: str) -> str:
    """``930`` and ``9 30`` are half past nine."""
    if match := re.fullmatch(r"(\d\d?) (\d\d?)|(\d{0,2}?)(\d\d?)", cell):
        return f"{match[1] or match[3] or 0:0>2}:{match[2] or match[4]:0>2}"
    return stamps.with_colons(cell)


def period_numbers(table: Table, column: int) -> Ints:
    """A column as numbers of periods, with −1 where a cell is none."""
    codes, cells = pd.factorize(table.columns[column])
    numbers = [stamps.period_number(re.sub(r"(:00)+$", "", cell.strip())) for cell in cells]
    return np.array([-1 if number is None else number for number in numbers])[codes]
