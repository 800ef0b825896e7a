"""The whole path for one column of a table: its rows, its times, its unit, its values."""

from dataclasses import dataclass, replace

import numpy as np

from rh_gym.checks import InputError
from rh_gym.compiled import Bools, Floats, Ints
from rh_gym.reading.spelling.units import Unit
from rh_gym.reading.tables.blocks import rows_with
from rh_gym.reading.tables.numbers import read_numbers, with_unit_columns
from rh_gym.reading.tables.table import Table
from rh_gym.reading.times.columns import best_time_column
from rh_gym.reading.times.intervals import Intervals, lay_out
from rh_gym.reading.times.long_form import chosen_rows, refuse_interleaved
from rh_gym.reading.times.timeline import Timeline, evenness, read_timeline
from rh_gym.reading.times.uneven import averaged
from rh_gym.reading.times.wide import lengthened
from rh_gym.reading.values.choice import times_beside
from rh_gym.reading.values.counters import differences, is_counter
from rh_gym.reading.values.units import read_unit

DECIMALS = 9
"""Of means and differences: enough for any meter, and without the noise of long sums."""


@dataclass(frozen=True, eq=False)
class Column:
    """A series in the file's own unit: a value for each interval, with NaN in the gaps.

    :param edges_s: each interval's start in seconds since 1970 UTC, and the last one's end.
    :param intervals: the table's own, for its other columns; None for an uneven log.
    :param kept: the table's rows that the intervals and the timeline count.
    """

    header: str
    unit: Unit | None
    edges_s: Ints
    values: Floats
    intervals: Intervals | None
    timeline: Timeline
    kept: Bools


def tidied(table: Table) -> Table:
    """The chosen rows, with one time to a row and one number to a cell."""
    return with_unit_columns(lengthened(chosen_rows(table)))


def read_column(table: Table, column: int, others: list[int], ages: Ints | None) -> Column:
    """Read one of the ``others`` than the times; :func:`.sums.read_sum` has the rest."""
    kept = rows_with(table, column)
    table = table.select(kept)
    clock = best_time_column(table, times_beside(table, column))
    # Of two tables side by side, one may be shorter.
    filled = (table.columns[clock.parts[-1]] != "") | (table.columns[column] != "")
    if not filled.all():
        kept[kept], table = filled, table.select(filled)
        clock = replace(clock, table=table)
    header, values = table.names[column], read_numbers(table, column)
    if table.hints.series and np.isnan(values).all():
        raise InputError(f"{table.source} has no values in column {header!r}")
    others = [each for each in others if each != column]
    timeline = read_timeline(clock, values, others, None if ages is None else ages[kept])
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
    return Column(header, unit, edges_s, values, intervals, timeline, kept)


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
    if intervals is None and is_energy and not timeline.side and _is_uneven(timeline.stamps_s):
        doubt = "gives energy at uneven times"
    if doubt:
        return (
            f"{table.source} {doubt}, so its stamps may mark the ends of intervals; "
            + hints.advice("stamps", "end", "start")
        )
    return ""


def _is_uneven(stamps_s: Ints) -> bool:
    """Whether steps differ by more than gaps explain, other than a few among very short ones."""
    steps_s = np.diff(stamps_s)
    usual_s = np.median(steps_s)
    return evenness(stamps_s) < 0.5 or bool(usual_s > 60 and (steps_s % usual_s).any())


def _trimmed(table: Table, edges_s: Ints, values: Floats) -> tuple[Ints, Floats]:
    known = np.flatnonzero(~np.isnan(values))
    if not len(known):
        raise InputError(f"{table.source} has too few values to fill one interval")
    first, end = known[0], known[-1] + 1
    return edges_s[first : end + 1], values[first:end].round(DECIMALS)
