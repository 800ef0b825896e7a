"""A column's unit: what the file states, what the user says, and the way to euros."""

import re

import numpy as np

from rh_gym.checks import InputError
from rh_gym.compiled import Floats
from rh_gym.reading.spelling import units
from rh_gym.reading.spelling.units import Unit
from rh_gym.reading.tables.table import Table
from rh_gym.reading.values.statements import stated_unit

_NO_EUROS = re.compile(
    r"^(America|Australia|Pacific|Asia(?!/Nicosia)|Africa|US|Canada)/"
    r"|London|Oslo|Stockholm|Copenhagen|Warsaw|Prague|Budapest|Bucharest|Zurich|Istanbul|Kyiv",
    re.IGNORECASE,
)
"""Sites at which a price without a currency may well be in another one."""


def read_unit(
    table: Table, column: int, others: list[int], values: Floats
) -> tuple[Unit | None, Floats]:
    """The unit, and the values in it. Only outside an import may it stay unknown or foreign.

    :param others: the columns that hold neither the times nor these values.
    """
    hints, header = table.hints, table.names[column]
    unit, place, values = stated_unit(table, column, others, values)
    if hints.unit is not None:
        asked = units.parse_unit(hints.unit)
        if unit is not None and not asked.name.startswith(unit.name):
            is_unconverted = unit.is_foreign and hints.eur_per_unit is None and not asked.is_foreign
            note = f"read as {asked.name}, as asked, although {place} says {unit.name}"
            table.notes.append("warning: " * is_unconverted + note)
        unit, place = asked, hints.option("unit")
    elif unit is not None and place != "the header":
        table.notes.append(f"the unit is {unit.name}, going by {place}")
    if hints.series:
        unit = _fitting(table, header, unit, place, values)
    return _in_euros(table, header, unit, place, values)


def _fitting(table: Table, header: str, unit: Unit | None, place: str, values: Floats) -> Unit:
    """The whole unit, which must suit what the series is."""
    hints = table.hints
    names = units.PRICES if hints.is_price else units.AMOUNTS
    advice = f"pass {hints.option('unit')} with one of {', '.join(names)}"
    if unit is None and not hints.is_price:
        what = f"several units in {place}" if place else "no unit"
        raise InputError(f"{table.source}: for {header!r}, the file names {what}; {advice}")
    unit = unit or Unit("price")
    if unit.kind == "other":
        raise InputError(
            f"{table.source}: column {header!r} is in {unit.name!r}, which cannot be converted; "
            f"to take its numbers all the same, {advice}"
        )
    if (unit.kind == "price") != hints.is_price:
        raise InputError(
            f"{table.source}: column {header!r} in {unit.name} cannot be the {hints.series} "
            f"series; choose another with {hints.option('column')}, or {advice}"
        )
    if unit.kind != "price":
        return unit
    is_abroad = bool(_NO_EUROS.search(str(hints.timezone)))
    has_own_cents = is_abroad and not str(hints.timezone).title().startswith("Europe/")
    is_open = not unit.currency and (has_own_cents if unit.cents else unit.size)
    if is_open and hints.eur_per_unit is None and hints.unit is None:
        raise InputError(
            f"{table.source}: {place} does not say in which currency {header!r} is; for euros, "
            f"{advice}, and else give the rate with {hints.option('eur_per_unit')}"
        )
    if unit.size:
        return unit
    unit = unit._replace(size="kWh" if unit.cents else "MWh")
    name = unit._replace(currency=unit.currency or "EUR").name
    if not unit.cents and len(values) >= 12 and 0 < np.nanmax(np.abs(values)) < 5:
        raise InputError(
            f"{table.source} does not say whether {header!r} is per kWh or per MWh, and its values "
            f"are small for {name}; {hints.advice('unit', name.replace('MWh', 'kWh'), name)}"
        )
    is_doubtful = is_abroad and not unit.currency and hints.eur_per_unit is None
    table.notes.append(
        "warning: " * is_doubtful
        + f"the file has no whole unit, so {name} is assumed; if that is wrong, {advice}"
    )
    return unit


def _in_euros(
    table: Table, header: str, unit: Unit | None, place: str, values: Floats
) -> tuple[Unit | None, Floats]:
    hints, rate = table.hints, table.hints.eur_per_unit
    if unit is not None and unit.kind != "price":
        if rate is not None and not hints.series:
            raise InputError(f"{table.source}: column {header!r} in {unit.name} is not a price")
        return unit, values
    if rate is None:
        if unit is not None and unit.is_foreign and hints.series:
            raise InputError(
                f"{table.source}: column {header!r} is in {unit.name}, going by {place}, and a "
                f"scenario is in euros; {hints.advice('eur_per_unit', 'RATE')}, the euros that one "
                f"{unit.currency} is worth"
            )
        return (unit._replace(currency="EUR") if unit and hints.series else unit), values
    if unit is not None and unit.currency == "EUR" and hints.unit is None:
        table.notes.append(f"it is in euros, so {hints.option('eur_per_unit')} was not applied")
        return unit, values
    money = unit.currency if unit and unit.is_foreign else "unit of the file's currency"
    table.notes.append(f"converted at {rate:g} euros for one {money}")
    return unit and unit._replace(currency="EUR"), values * rate
