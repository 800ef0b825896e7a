"""Units of power, energy and price, and how headers spell them."""

import re
from dataclasses import dataclass

from rh_gym.checks import InputError


@dataclass(frozen=True)
class Unit:
    """``factor`` converts to kW, kWh or €/MWh, by ``kind``."""

    name: str
    kind: str
    factor: float


UNITS = {
    unit.name: unit
    for unit in (
        Unit("W", "power", 1e-3),
        Unit("kW", "power", 1),
        Unit("MW", "power", 1e3),
        Unit("Wh", "energy", 1e-3),
        Unit("kWh", "energy", 1),
        Unit("MWh", "energy", 1e3),
        Unit("EUR/MWh", "price", 1),
        Unit("EUR/kWh", "price", 1e3),
        Unit("ct/kWh", "price", 10),
    )
}

_BY_SPELLING = {name.lower(): unit for name, unit in UNITS.items()}
_PRICE = re.compile(r"(?<![a-z])(eur|ct)[ _]*(?:/|per)?[ _]*([km]wh)e?(?![a-z])")
_QUANTITY = re.compile(r"(?<![a-z])([km]?wh?)(?![a-z0-9])")
# A ratio (W/m², kWh/kWp) or another currency's price is none of our units.
_FOREIGN = re.compile(
    r"(?:/|\bper\b|[$£]|(?<![a-z])(?:usd|gbp|chf|[dns][koe]k|pln|czk))[ _]*[km]?wh?e?(?![a-z])"
    r"|(?<![a-z])[km]?wh? ?(?:/|per\b|_m2)"
)


def _plain(text: str) -> str:
    text = re.sub(r"(?:€|euro?)? ?cents?(?![a-z])", " ct", text.lower())
    return re.sub(r"€|euros?", " eur", text).strip()


def unit_in(header: str) -> Unit | None:
    """The one unit that a header names, if it does."""
    text = _plain(header)
    found = {f"{money}/{energy}" for money, energy in _PRICE.findall(text)}
    if not found and not _FOREIGN.search(text):
        found = set(_QUANTITY.findall(text))
    return _BY_SPELLING[found.pop()] if len(found) == 1 else None


def names_other_unit(header: str) -> bool:
    """Whether a header names a unit that we cannot convert."""
    foreign = re.search(
        r"[$£]|(?<![a-z])(usd|gbp|chf|dkk|nok|sek|pln|czk)(?![a-z])", header.lower()
    )
    return unit_in(header) is None and bool(foreign or _FOREIGN.search(_plain(header)))


def is_unit(text: str) -> bool:
    """Whether a cell holds a unit and nothing else."""
    return _plain(text.strip("[]() ")).replace(" ", "") in _BY_SPELLING


def parse_unit(text: str) -> Unit:
    """The unit that a user typed."""
    if not is_unit(text):
        raise InputError(f"unknown unit {text!r}; choose from {', '.join(UNITS)}")
    return _BY_SPELLING[_plain(text.strip("[]() ")).replace(" ", "")]
