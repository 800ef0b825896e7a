"""Charging sessions, as back-ends and spreadsheets write them."""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from rh_gym.checks import InputError
from rh_gym.compiled import Bools, Floats, Ints
from rh_gym.reading.events import event_table
from rh_gym.reading.hints import Hints
from rh_gym.reading.sessions.choice import Named
from rh_gym.reading.sessions.doubts import doubt_energy, doubtful_rows
from rh_gym.reading.sessions.drivers import driver_column, driver_numbers
from rh_gym.reading.sessions.energy import energy_columns, read_kwh
from rh_gym.reading.sessions.stays import Stay, find_stay
from rh_gym.reading.sessions.times import Times, ended, in_zone, read_times
from rh_gym.reading.spelling import charging
from rh_gym.reading.tables.numbers import with_unit_columns
from rh_gym.reading.tables.rows import refuse_surplus
from rh_gym.reading.tables.table import BadRowsError, Cells, Table


class SessionRows(NamedTuple):
    """The sessions that were kept, with their drivers' cells and their rows of the table.

    :param origins: for each column of the result, the file's columns that gave it, in words.
    """

    times: Times
    kwh: Floats
    drivers: Cells | None
    table: Table
    origins: dict[str, str]


def read_columns(
    source: Any, timezone: str | None
) -> tuple[Ints, Floats, Ints | None, Ints | None]:
    """The fields of :class:`rh_gym.energy.sessions.Sessions`."""
    (local_s, offset_s, _), kwh, names, *_ = read_rows(source, Hints(timezone=timezone), {})
    if timezone is not None and len(kwh):
        local_s, offset_s = in_zone(local_s, offset_s, timezone)
    if names is None:
        return local_s, kwh, None, offset_s
    # Each session without a driver gets one of its own, whatever the order of the rows.
    drivers, order = driver_numbers(names), np.lexsort((kwh, *local_s[::-1]))
    unnamed = order[drivers[order] < 0]
    drivers[unnamed] = drivers.max(initial=-1) + 1 + np.arange(len(unnamed))
    return local_s, kwh, drivers, offset_s


def read_rows(source: Any, hints: Hints, named: Named, skips: bool = False) -> SessionRows:
    """Choose the columns and read them. ``skips`` leaves out the rows that are bad or doubtful."""
    headers = [header for each in named.values() for header in each]
    hints = replace(hints, caller="sessions", fits=partial(charging.are_sessions, headers))
    with event_table(source, hints) as whole:
        table = with_unit_columns(whole)
        driver, origins = driver_column(table, named), {}
        if table.names:
            energy, stay = energy_columns(table, named), ended(find_stay(table, named))
            table, origins = stay.table, _origins(stay, energy, driver)
        times, kwh = Times(np.empty((2, 0), np.int64), None), np.empty(0)
        if len(table):
            table, times, kwh = _good_rows(stay, energy, driver, skips)
        drivers = None if driver is None else table.cells(driver)
        return SessionRows(times, kwh, drivers, table, origins)


def _origins(stay: Stay, energy: list[int], driver: int | None) -> dict[str, str]:
    names = [repr(name) for name in stay.table.names]
    ends = stay.ends.parts if stay.ends else (*stay.begins.parts, stay.duration or 0)
    return {
        "plugged_in": " + ".join(names[each] for each in stay.begins.parts),
        "plugged_out": " + ".join(names[each] for each in ends),
        "kwh": " - ".join(names[each] for each in reversed(energy)),
    } | ({} if driver is None else {"driver": names[driver]})


def _good_rows(
    stay: Stay, energy: list[int], driver: int | None, skips: bool
) -> tuple[Table, Times, Floats]:
    whole, left_out = stay.table, list[str]()
    skip = whole.hints.advice("skip_bad_rows", True)
    while True:
        table, noted = stay.table, len(whole.notes)
        try:
            refuse_surplus(table)
            times, kwh = read_times(stay), read_kwh(table, energy)
            break
        except BadRowsError as error:
            if error.rows.all():
                raise InputError(f"{error}. No row is free of this fault") from None
            if not skips:
                count = f"{error.rows.sum():,} of {len(table):,}"
                raise InputError(f"{error}. To leave out such rows ({count}), {skip}") from None
            del whole.notes[noted:]  # they will be made again, of the rows that stay
            left_out.append(_counted(table, error.rows, error.cause))
            stay = stay.select(~error.rows)
    times_s = times.local_s - (0 if times.offset_s is None else times.offset_s)
    doubt_energy(table, energy, times_s, kwh)
    keep = np.ones(len(table), bool)
    for rows, cause, fault in doubtful_rows(table, times_s, kwh, driver):
        if not skips:
            table.notes.append(
                f"warning: {table.place(rows.argmax())}: {fault}. To leave out such rows "
                f"({_places(table, rows)}), {skip}"
            )
        elif (rows := rows & keep).any():
            left_out.append(_counted(table, rows, cause))
            keep &= ~rows
    if not keep.any():
        raise InputError(f"{table.source} has only bad rows: {'; '.join(left_out)}")
    if left_out:
        count = f"{len(whole) - keep.sum():,} of {len(whole):,}"
        table.notes.append(f"warning: left out {count} rows: {'; '.join(left_out)}")
    offset_s = None if times.offset_s is None else times.offset_s[:, keep]
    return table.select(keep), Times(times.local_s[:, keep], offset_s, times.zone), kwh[keep]


def _counted(table: Table, rows: Bools, cause: str) -> str:
    return f"{rows.sum():,} {cause} ({table.places(rows)})"


def _places(table: Table, rows: Bools) -> str:
    return f"{rows.sum():,} of {len(table):,}" + f": {table.places(rows)}" * bool(rows.sum() > 1)
