"""The energy of each session: which columns tell it, and in which unit."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from rh_gym.checks import InputError
from rh_gym.compiled import Floats
from rh_gym.reading.hints import CHOICES
from rh_gym.reading.sessions.stays import NEEDS
from rh_gym.reading.spelling import charging
from rh_gym.reading.spelling.units import units_in
from rh_gym.reading.spelling.words import PRICE, UNIT, quoted, says
from rh_gym.reading.tables.numbers import read_numbers
from rh_gym.reading.tables.table import Table
from rh_gym.reading.values.statements import stated_unit

_USUAL_KWH = (0.5, 200)
"""Where the median session lies, for any fleet. The range is too narrow to hold Wh as well."""


def energy_columns(table: Table) -> list[int]:
    """The column of the energy, or else the meter's readings at the end and at the start."""
    if (column := table.find("kwh")) is not None:
        return [column]
    ranks, readings = {}, {}
    for column, name in enumerate(table.names):
        kinds, side = {unit.kind for unit in units_in(name)}, charging.side_of_stay(name)
        if side and says(charging.METER, name):
            readings[side] = column
        is_other = side or says(f"{PRICE}|{charging.NOT_THE_ENERGY}", name)
        if not is_other and not kinds & {"price", "other"} and not charging.names_duration(name):
            ranks[column] = 2 * ("energy" in kinds) + says(charging.ENERGY, name)
    if not any(ranks.values()):
        if len(readings) == 2:
            return [readings["end"], readings["start"]]
        return [table.require("kwh", NEEDS)]
    best = [column for column in ranks if ranks[column] == max(ranks.values())]
    if len(best) > 1:
        raise InputError(
            f"{table.source} has several columns of energy: "
            f"{quoted([table.names[each] for each in best])}; keep the one that the cars took"
        )
    return best


def read_kwh(table: Table, columns: list[int]) -> Floats:
    """The energy. Where the file leaves its unit or decimal mark open, its size tells those."""
    column, readings = columns[0], []
    name, cells = table.names[column], table.cells(column)
    try:
        readings.append(_energy(table, columns))
    except InputError:
        for mark in CHOICES["decimal"]:
            with suppress(InputError):
                marked = replace(table, hints=replace(table.hints, decimal=mark))
                readings.append(_energy(marked, columns))
        if not readings:
            raise
    if (negative := readings[0] < 0).any():
        fault = "negative" if len(columns) == 1 else "below the reading at the start"
        raise table.error(
            negative.argmax(),
            f"the energy {cells[negative.argmax()]!r} in column {name!r} is {fault}; correct it, "
            "or remove the row",
        )
    beside = [each for each, header in enumerate(table.names) if says(UNIT, header)]
    beside = [each for each in beside if each == column + 1 or says("energy", table.names[each])]
    choices = []
    for each in readings:
        unit, _, values = stated_unit(table, column, beside, each)
        factors = [1, 1e-3] if unit is None else [unit.factor] * (unit.kind == "energy")
        choices += [values / (1 / factor) for factor in factors]
    if len(choices) > 1 and readings[0].any():
        low, high = _USUAL_KWH
        choices = [kwh for kwh in choices if low <= np.median(kwh[kwh > 0]) <= high]
    if not choices or not np.array_equal(choices[0], choices[-1]):
        raise InputError(
            f"{table.source} does not tell how much energy {cells[0]!r} in column {name!r} is; "
            "put (kWh) or (Wh) as the only unit in its header, and write numbers as 1234.5"
        )
    return choices[0]


def _energy(table: Table, columns: list[int]) -> Floats:
    last, *first = (read_numbers(table, column, complete=True) for column in columns)
    return (last - first[0]).round(9) if first else last
