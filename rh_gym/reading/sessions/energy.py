"""The energy of each session: which columns tell it, and in which unit."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from rh_gym.checks import InputError
from rh_gym.compiled import Floats
from rh_gym.reading.hints import CHOICES
from rh_gym.reading.sessions.choice import Named, fullest, how_to_name, missing, several
from rh_gym.reading.spelling import charging
from rh_gym.reading.spelling.units import units_in
from rh_gym.reading.spelling.words import PRICE, UNIT, says
from rh_gym.reading.tables.numbers import holds_numbers, read_numbers
from rh_gym.reading.tables.table import BadRowsError, Table
from rh_gym.reading.values.statements import stated_unit

USUAL_KWH = (0.5, 200)
"""Where the median session lies, for any fleet. The range is too narrow to hold Wh as well."""
_ROUNDING_KWH = 0.051


def energy_columns(table: Table, named: Named) -> list[int]:
    """The column of the energy, or else the meter's readings at the start and at the end."""
    if "kwh" in named:
        return [*map(table.require, named["kwh"])]
    usual = table.find("kwh")
    ranks, readings = {} if usual is None else {usual: 4}, dict[str, int]()
    for column, name in enumerate(table.names):
        kinds, side = {unit.kind for unit in units_in(name)}, charging.side_of_reading(name)
        if len(table) and not holds_numbers(table, column):
            continue
        if table.names[column + 1 : column + 2] == ["unit"]:  # as cells such as 12 kWh leave it
            kinds |= {unit.kind for cell in table.sample(column + 1)[:1] for unit in units_in(cell)}
        if side and (says(charging.METER, name) or ("energy" in kinds and side not in readings)):
            readings[side] = column
        is_other = side or says(f"{PRICE}|{charging.NOT_THE_ENERGY}", name)
        if not is_other and not kinds & {"price", "other"} and not charging.names_duration(name):
            ranks.setdefault(column, 2 * ("energy" in kinds) + says(charging.ENERGY, name))
    meter = [readings["start"], readings["end"]] if len(readings) == 2 else []
    full = fullest(table, [column for column in ranks if ranks[column]] + meter)
    found = [column for column in full if column not in meter]
    if len(full) > 1:
        right = [each for each in found if _is_energy(_trial(table, each))]
        found = right if right or meter else found
    if not found and not meter:
        raise missing(table, "kwh")
    best = [column for column in found if ranks[column] == max(map(ranks.__getitem__, found))]
    return _agreed(table, best) if len(best) > 1 and len(table) else best[:1] or meter


def only_rises(values: Floats) -> bool:
    """Whether values climb from row to row, in either order, as energies do not by chance."""
    steps = np.sign(np.diff(values[values > 0]))
    changes = int(np.count_nonzero(steps))
    return changes >= 7 and abs(float(steps.sum())) >= 0.9 * changes


def _trial(table: Table, column: int) -> Floats | None:
    """A rival's energy, with NaN in its bad rows; None if it cannot be read at all."""
    kwh, good = np.full(len(table), np.nan), np.arange(len(table))
    while len(good):
        try:
            kwh[good] = read_kwh(replace(table.select(good), notes=[]), [column])
            return kwh
        except BadRowsError as error:
            good = good[~error.rows]
        except InputError:
            break
    return None


def _is_energy(kwh: Floats | None) -> bool:
    return kwh is not None and bool(np.nan_to_num(kwh).any()) and not only_rises(kwh)


def _agreed(table: Table, rivals: list[int]) -> list[int]:
    """The most exact of some columns, if they differ only by their unit and by rounding."""
    trials = [kwh for each in rivals if (kwh := _trial(table, each)) is not None]
    if len(trials) < len(rivals) or (np.ptp(trials, axis=0) > _ROUNDING_KWH).any():
        raise several(table, "kwh", rivals)
    errors = [(np.isnan(kwh).sum(), -np.nansum(kwh != kwh.round(2))) for kwh in trials]
    return [rivals[errors.index(min(errors))]]


def read_kwh(table: Table, columns: list[int]) -> Floats:
    """The energy. Where the file leaves its unit or decimal mark open, its size tells those."""
    column, readings = columns[-1], []
    name, cells = table.names[column], table.cells(column)
    try:
        readings.append(_energy(table, columns))
    except BadRowsError:
        raise
    except InputError:
        for mark in CHOICES["decimal"]:
            with suppress(InputError):
                marked = replace(table, hints=replace(table.hints, decimal=mark))
                readings.append(_energy(marked, columns))
        if not readings:
            raise
    if (negative := readings[0] < 0).any():
        fault = "negative" if len(columns) == 1 else "below the reading at the start"
        raise table.bad_rows(
            negative,
            "with negative energy",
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
        low, high = USUAL_KWH
        choices = [kwh for kwh in choices if low <= np.median(kwh[kwh > 0]) <= high]
    if not choices or not np.array_equal(choices[0], choices[-1]):
        raise InputError(
            f"{table.source} does not tell how much energy {cells[0]!r} in column {name!r} is; "
            "put (kWh) or (Wh) as the only unit in its header, and write numbers as 1234.5. If it "
            f"is a power in kW or a meter reading, {how_to_name(table, 'kwh')}"
        )
    return choices[0]


def _energy(table: Table, columns: list[int]) -> Floats:
    *first, last = (read_numbers(table, column, complete=True) for column in columns)
    return (last - first[0]).round(9) if first else last
