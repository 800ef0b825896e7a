"""What a file says of a column's unit: in its header, a column, a title, a comment or a label."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from rh_gym.checks import InputError
from rh_gym.compiled import Floats
from rh_gym.reading.spelling.units import Unit, unit_of_cell, units_in, without_amounts
from rh_gym.reading.spelling.words import CURRENCY, PRICE, UNIT, clauses, quoted, says
from rh_gym.reading.tables.numbers import holds_numbers
from rh_gym.reading.tables.table import Table

Place = tuple[str, set[Unit]]
"""Where a file speaks of units, in words for the user, and which it names there."""


def stated_unit(
    table: Table, column: int, others: list[int], values: Floats
) -> tuple[Unit | None, str, Floats]:
    """The unit, where it stands, and the values, all in that one unit."""
    hints, header = table.hints, table.names[column]
    numeric = [each for each in others if holds_numbers(table, each)]
    beside, values = _unit_columns(table, column, others, values)
    places = [*_places(table, column, numeric, others, beside)]
    is_price = _is_price(header, places) if hints.is_price is None else hints.is_price
    if is_price:
        unit, place = _price_unit(table, places, not numeric, says(PRICE, header))
        if unit is None or not (unit.currency or unit.cents):
            foreign, mention = _foreign_mention(table, others, column)
            if foreign is not None:
                unit = foreign._replace(size=unit.size) if unit and unit.size else foreign
                place = mention
    else:
        unit, place = _amount_unit(places, not numeric)
    return unit, place, values


def _unit_columns(
    table: Table, column: int, others: list[int], values: Floats
) -> tuple[list[Place], Floats]:
    """What columns of units say, the nearest first. Rows in W among rows in kW are converted."""
    places: list[Place] = []
    units = [other for other in others if _holds_units(table, other)]
    numeric = {column, *(other for other in others if holds_numbers(table, other))}
    # Units follow their values, unless each stands before a column of numbers and not all after.
    leads = all(each + 1 in numeric for each in units) and not numeric >= {u - 1 for u in units}
    side = -1 if leads else 1
    for other in sorted(units, key=lambda each: (side * (each - column) < 0, abs(each - column))):
        name = table.names[other]
        if places and other - side in numeric - {column}:  # the unit of another column
            continue
        codes, cells = pd.factorize(table.cells(other))
        found = {
            code: _cell_unit(cells[code], says(CURRENCY, name))
            for code in pd.unique(codes[~np.isnan(values)])
            if cells[code]
        }
        known = [unit for unit in found.values() if unit]
        if not known:
            continue
        if len(set(found.values())) > 1:
            kinds = {u and (u.kind, u.currency, bool(u.size)) for u in found.values()}
            if len(kinds) > 1 or known[0].kind == "other" or not known[0].size:
                choice = table.hints.advice("where", f"{name}={cells[next(iter(found))]}")
                raise InputError(
                    f"{table.source} mixes the units {quoted(list(cells))}; to keep one, {choice}"
                )
            factors = [(found.get(code) or known[0]).factor for code in range(len(cells))]
            values = values * (np.array(factors) / known[0].factor)[codes]
        places.append((f"the column {name!r}", {known[0]}))
    return places, values


def _holds_units(table: Table, column: int) -> bool:
    sample = set(table.sample(column))
    is_named = says(UNIT, table.names[column]) and not holds_numbers(table, column)
    return 0 < len(sample) <= 8 and (is_named or all(map(unit_of_cell, sample)))


def _cell_unit(cell: str, is_currency: bool) -> Unit | None:
    found = units_in(cell)
    if not found and is_currency and cell.isalpha():
        return Unit("price", currency=cell.upper())
    return next(iter(found)) if len(found) == 1 else None


def _places(
    table: Table, column: int, numeric: list[int], others: list[int], beside: list[Place]
) -> Iterator[Place]:
    """Every place that may name the unit, from the most direct to the least."""
    name = table.names[column]
    yield "the header", set(units_in(name))
    for cell in reversed(table.headers[column]):
        if cell != name:
            yield "the header", _in_remark(cell)
    yield from beside
    own, general = dict[str, set[Unit]](), dict[str, set[Unit]]()
    for line in table.remarks:
        for clause in clauses(without_amounts(line)):
            if found := _in_remark(clause):
                subject = table.subject(clause, [column, *numeric])
                if column in subject or not subject:
                    (own if subject else general)[clause] = found
    labels = [table.sample(each) for each in others if each not in numeric]
    constant = {cells[0]: _in_remark(cells[0]) for cells in labels if len(set(cells)) == 1}
    for what, stated in (("remark", own), ("remark", general), ("label", constant)):
        texts = [text for text, found in stated.items() if found]
        yield f"the {what} {quoted(texts)}", set().union(*stated.values())


def _foreign_mention(table: Table, others: list[int], column: int) -> tuple[Unit | None, str]:
    """Where nothing states the currency, any sign of another one outweighs assuming euros."""
    corners = [name for i, name in enumerate(table.names) if i != column and i not in others]
    for text in (*corners, *table.remarks):
        found = {unit for unit in units_in(text) if unit.is_foreign}
        if found := {unit for unit in found if unit.size or text in corners}:
            return min(found), f"the {'header' if text in corners else 'remark'} {quoted([text])}"
    return None, ""


def _in_remark(text: str) -> set[Unit]:
    """In prose, a lone W may be the west."""
    found = set(units_in(without_amounts(text)))
    is_watt = re.search(r"(?i)[(\[]w[)\]]|\b(in|en|em|i|w|v) w\b|watt|vatio|вт|_w$|^w$", text)
    if not (
        is_watt or says(f"{UNIT}|power|leistung|vermogen|puissance|poten\\w+|effekt|moc", text)
    ):
        found.discard(Unit("power", "W"))
    if not found and (code := re.fullmatch(r"(.+)[:=] ?([A-Z]{3})", text)):
        return {Unit("price", currency=code[2])} if says(CURRENCY, code[1]) else found
    return found


def _is_price(header: str, places: list[Place]) -> bool:
    found = next((found for _, found in places if found), set())
    kinds = {unit.kind for unit in found}
    is_rate = any(unit.kind == "price" and unit.size for unit in places[0][1])
    return is_rate or kinds == {"price"} or (says(PRICE, header) and not kinds & {"power"})


def _amount_unit(places: list[Place], is_alone: bool) -> tuple[Unit | None, str]:
    for rank, (place, found) in enumerate(places):
        is_direct = not rank or (is_alone and "column" in place)
        amounts = {unit for unit in found if unit.kind in ("power", "energy")}
        if any(unit.kind == "other" for unit in found) and (not rank or not amounts):
            amounts = {unit for unit in found if unit.kind == "other"}
        if len(amounts) > 1:
            return None, place
        if amounts or (found and is_direct):
            return min(amounts or found), place
    return None, ""


def _price_unit(
    table: Table, places: list[Place], is_alone: bool, is_named: bool
) -> tuple[Unit | None, str]:
    """A price's currency and its energy may stand in different places."""
    unit, sources = Unit("price"), list[str]()
    for rank, (place, found) in enumerate(places):
        prices = {each for each in found if each.kind == "price"}
        is_direct = not rank or (is_alone and "column" in place)
        sizes = {each.size for each in found if each.kind == "energy" and each.size != "Wh"}
        is_unit = is_direct or (is_alone and says(UNIT, place))
        if is_unit and len(sizes) == 1 and (prices or is_named or sources):
            prices.add(Unit("price", sizes.pop()))  # as in "kWh price (EUR)"
        elif is_direct and found and not prices:
            return min(found), place
        whole = {each for each in prices if each.size and each.currency}
        prices = whole or prices
        if unit.currency and not (is_direct and rank):
            prices = {each for each in prices if _agree(each.currency, unit.currency)}
        merged = _merged(unit, prices)
        if merged is None and table.hints.unit is None and table.hints.series:
            names, hints = sorted({each.name for each in (unit, *prices)} - {""}), table.hints
            raise InputError(
                f"{table.source} names the units {quoted(names)}, in "
                f"{' and '.join([*sources, place])}; say which the prices are in: "
                f"{hints.advice('unit', 'EUR/MWh')}, or another with {hints.option('eur_per_unit')}"
            )
        if merged is None:
            return None, place
        if merged != unit:
            unit, sources = merged, [*sources, place]
    return (unit if sources else None), " and ".join(dict.fromkeys(sources))


def _agree(one: str, other: str) -> bool:
    """Whether two names may be those of one currency, as ``kr`` and ``NOK``."""
    pair = {one, other} - {""}
    return len(pair) < 2 or ("EUR" not in pair and bool(pair & {"kr", "$"}))


def _merged(unit: Unit, prices: set[Unit]) -> Unit | None:
    """What is known, completed by one place's statements; None if they contradict each other."""
    currencies = sorted({unit.currency, *(each.currency for each in prices)}, key=len)
    rates = {(each.size, each.cents) for each in prices if each.size}
    if not all(_agree(each, currencies[-1]) for each in currencies):
        return None
    if unit.size:
        return unit._replace(currency=currencies[-1], cents=unit.cents or _says_cents(unit, prices))
    if len(rates) > 1:
        return None
    cents = unit.cents or any(each.cents for each in prices)
    return Unit("price", rates.pop()[0] if rates else "", currencies[-1], cents)


def _says_cents(unit: Unit, prices: set[Unit]) -> bool:
    return not unit.currency and any(each.cents for each in prices)
