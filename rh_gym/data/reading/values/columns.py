"""The whole path for one column of a table: which it is, its times, its unit, its values."""

import re
from dataclasses import dataclass

import numpy as np

from rh_gym.checks import InputError
from rh_gym.compiled import Floats, Ints
from rh_gym.data.reading.spelling.units import Unit
from rh_gym.data.reading.spelling.words import MINUTE, plain_name, quoted, spaced
from rh_gym.data.reading.tables.numbers import holds_numbers, read_numbers, with_unit_columns
from rh_gym.data.reading.tables.table import Table
from rh_gym.data.reading.times.columns import best_time_column, time_columns
from rh_gym.data.reading.times.intervals import Intervals, lay_out
from rh_gym.data.reading.times.long_form import chosen_rows, conditions, refuse_interleaved
from rh_gym.data.reading.times.timeline import Timeline, evenness, read_timeline
from rh_gym.data.reading.times.uneven import averaged
from rh_gym.data.reading.times.wide import lengthened
from rh_gym.data.reading.times.zones import zone_column
from rh_gym.data.reading.values.counters import differences, is_counter
from rh_gym.data.reading.values.units import read_unit

_LABELS = rf"{MINUTE}|(.* )?(id|ean|nr|number|channel|kanal|canal)|\w*nummer"
_DECIMALS = 9
"""Of means and differences: enough for any meter, and without the noise of long sums."""


@dataclass(frozen=True, eq=False)
class Column:
    """A series in the file's own unit: a value for each interval, with NaN in the gaps.

    :param edges_s: each interval's start in seconds since 1970 UTC, and the last one's end.
    :param intervals: the table's own, for its other columns; None for an uneven log.
    """

    header: str
    unit: Unit | None
    edges_s: Ints
    values: Floats
    intervals: Intervals | None
    timeline: Timeline


def tidied(table: Table) -> Table:
    """The chosen rows, with one time to a row and one number to a cell."""
    return with_unit_columns(lengthened(chosen_rows(table)))


def read_column(table: Table, usual: str | None = None, ages: Ints | None = None) -> Column:
    """Read the column that the hints ask for, from a :func:`tidied` table.

    :param usual: the name of the column to take if none is asked for.
    :param ages: in a table of forecasts, how old each row's is; of each time the latest counts.
    """
    times = time_columns(table)
    parts = {part for each in times for part in each.parts}
    others = [column for column in range(len(table.names)) if column not in parts]
    column = _value_column(table, others, usual)
    header, values = table.names[column], read_numbers(table, column)
    if table.hints.series and np.isnan(values).all():
        raise InputError(f"{table.source} has no values in column {header!r}")
    others = [each for each in others if each != column]
    timeline = read_timeline(best_time_column(table, times), values, others, ages)
    intervals = lay_out(timeline, values)
    if intervals is None:
        refuse_interleaved(table, timeline.rows.max(1), others)
    try:
        unit, values = read_unit(table, column, others, values)
    except InputError as error:  # ask all at once, to save the user a round
        question = _question(timeline, intervals, header, None, values)
        raise InputError(f"{error}\n{question}".strip()) from None
    if question := _question(timeline, intervals, header, unit, values):
        raise InputError(question)
    if table.hints.counter:
        edges_s, values = _trimmed(table, *differences(timeline, intervals, values))
    elif intervals is None:
        is_energy = unit is not None and unit.kind == "energy"
        edges_s, values = _trimmed(table, *averaged(timeline, values, is_energy))
    else:
        edges_s, values = intervals.edges_s, intervals.take(values)
        if timeline.side is None:
            table.notes.append("stamps were taken as the starts of their intervals")
    return Column(header, unit, edges_s, values, intervals, timeline)


def _question(
    timeline: Timeline, intervals: Intervals | None, header: str, unit: Unit | None, values: Floats
) -> str:
    """What the user has yet to say about the meaning of the values and their stamps."""
    table, hints = timeline.table, timeline.table.hints
    may_count = not hints.is_price and (unit is None or unit.kind == "energy")
    if hints.counter:
        if may_count:
            return ""
        name = unit.name if unit else "a price"
        return f"{table.source}: column {header!r} is {name}, not energy, so it is no running total"
    if may_count and hints.counter is None and is_counter(timeline, values, header):
        yes, no = hints.setting("counter", True), hints.setting("counter", False)
        if hints.series:
            yes, no = (hints.setting(name, hints.series) for name in ("counter", "no_counter"))
        return (
            f"{table.source}: column {header!r} is a running total: it rises, and never falls but "
            f"to restart; pass {yes} to take its differences, or {no} if it is none"
        )
    doubt = timeline.doubt
    is_energy = unit is not None and unit.kind == "energy"
    if intervals is None and is_energy and not timeline.side and evenness(timeline.stamps_s) < 0.5:
        doubt = "gives energy at uneven times"
    if doubt:
        return (
            f"{table.source} {doubt}, so its stamps may mark the ends of intervals; "
            + hints.advice("stamps", "end", "start")
        )
    return ""


def _trimmed(table: Table, edges_s: Ints, values: Floats) -> tuple[Ints, Floats]:
    known = np.flatnonzero(~np.isnan(values))
    if not len(known):
        raise InputError(f"{table.source} has too few values to fill one interval")
    first, end = known[0], known[-1] + 1
    return edges_s[first : end + 1], values[first:end].round(_DECIMALS)


def _value_column(table: Table, others: list[int], usual: str | None) -> int:
    """The column asked for, else the one named ``usual``, else the only one with numbers."""
    if (name := table.hints.column) is not None:
        part = plain_name(str(name))
        for titles in (table.names, [" ".join(cells) for cells in table.headers]):
            partly = [each for each in others if part and part in plain_name(titles[each])]
            if len(partly) == 1 and table.find(str(name)) is None:
                return partly[0]
        return table.require(name)
    if usual is not None and (column := table.find(usual)) is not None:
        return column
    numeric = [each for each in others if holds_numbers(table, each)]
    labels = {*conditions(table), zone_column(table)}
    numeric = [c for c in numeric if c not in labels and not _only_labels(table, c)] or numeric
    if len(numeric) == 1:
        return numeric[0]
    if len(others) == 1:
        return others[0]  # reading it will point at the cell that is no number
    if not numeric:
        raise InputError(f"{table.source} has no column of numbers among {quoted(table.names)}")
    names = [table.names[each] for each in numeric]
    raise InputError(
        f"{table.source} has {len(names)} columns of numbers: {quoted(names)}; to choose one, "
        + table.hints.advice("column", names[0])
    )


def _only_labels(table: Table, column: int) -> bool:
    """Whether whole numbers name things, or count the rows as pandas and R do."""
    if not all(map(str.isdecimal, table.sample(column))):
        return False
    if table.names[column] != "column 1":
        return bool(re.fullmatch(_LABELS, spaced(table.names[column])))
    return bool((np.abs(np.diff(read_numbers(table, column))) == 1).all())
