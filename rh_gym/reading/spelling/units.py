"""Units of power, energy and price, and how files spell them."""

import re
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

from rh_gym.checks import InputError
from rh_gym.reading.spelling.words import PRICE, says

AMOUNTS = ("W", "kW", "MW", "GW", "Wh", "kWh", "MWh", "GWh")
PRICES = ("EUR/MWh", "EUR/kWh", "ct/kWh")

_KILO = {"W": 1e-3, "k": 1.0, "M": 1e3, "G": 1e6}


class Unit(NamedTuple):
    """A unit, or as much of a price's unit as one place states.

    :param kind: ``power``, ``energy``, ``price``, or ``other`` for one that we cannot convert.
    :param size: such as ``kW``; of a price, the energy that it is for.
    :param cents: whether a price is in hundredths of its currency.
    """

    kind: str
    size: str = ""
    currency: str = ""
    cents: bool = False

    @property
    def name(self) -> str:
        """As a user would type it."""
        if self.kind != "price":
            return self.size
        money = self.currency
        if self.cents:
            money = f"{money} cents" if self.is_foreign else "ct"
        return "/".join(filter(None, (money, self.size)))

    @property
    def is_foreign(self) -> bool:
        """Whether it is in another currency than the euro."""
        return self.currency not in ("", "EUR")

    @property
    def factor(self) -> float:
        """What converts it to kW, to kWh, or to its currency per MWh."""
        if self.kind != "price":
            return _KILO[self.size[0]]
        return (10 if self.cents else 1e3) / _KILO[self.size[0]]


_CODES = (
    "AED|ARS|AZN|BAM|BDT|BRL|BYN|CAD|CLP|CNY|COP|CRC|DZD|EGP|GEL|GHS|HKD|HRK|IDR|ILS|INR|ISK|JOD|KES"
    "|KRW|KZT|LKR|MAD|MDL|MKD|MXN|MYR|NGN|PEN|PHP|PKR|QAR|RMB|RON|RSD|RUB|SAR|SGD|THB|TL|TND|TRY|TWD"
    "|UAH|UYU|VND|ZAR"
)
"""Currencies whose codes may be other words in lower case."""
# Each spelling, with its currency and whether it means hundredths. None stands for the spelling.
_MONEY: dict[str, tuple[str | None, bool]] = {
    r"(?:€|euro?) ?-?(?:cents?|ct)|c€|cts? ?€": ("EUR", True),
    r"(?:us|au)\$? ?(?:cents?|c)|¢": ("$", True),
    r"(?<!per )c[eê]nts?|c[eéê]ntim[eo]s?|centesimi|snt|senti|senttiä|(?-i:[cC]ts?)": ("", True),
    r"[øö]re": ("kr", True),
    r"pence|(?-i:GBp|GBX)": ("GBP", True),
    r"rappen": ("CHF", True),
    r"€|euros?|eur": ("EUR", False),
    r"usd|gbp|chf|dkk|nok|sek|pln|czk|huf|bgn|aud|nzd|jpy": (None, False),
    rf"(?-i:{_CODES})": (None, False),
    r"£|pounds?|sterling": ("GBP", False),
    r"z[łl³]|z[łl]ot\w+": ("PLN", False),  # ³ and è are ł and č in the wrong code page
    r"k[čè]|korun\w*": ("CZK", False),
    r"[a-z]{0,2}\$|dollars?": ("$", False),
    r"[dns]?kr|kron(?:er|or|en|e|a)": ("kr", False),
    r"[¥₹₺₴₽₩]|(?-i:Ft)|forint|lei|franken|francs?|yen|pesos?|reais|rupees?|yuan": (None, False),
    r"лв|грн|руб|円|元|원": (None, False),
}
_ONLY_IN_RATES = {"c|cts?": ("", True), "p": ("GBP", True), "rp": ("CHF", True)}
_ONLY_IN_RATES |= {"ore|oere": ("kr", True), "gr": ("PLN", True), "e": ("EUR", False)}

_ANY_MONEY = "|".join(_MONEY)
_START, _END = r"(?:(?<![^\W\d_])|(?=[€$£]))", r"(?:(?![^\W\d_])|(?<=[€$£]))"
_PER = r"(?:/|(?:per|pro|par|por|za|pr|je)(?![a-jln-z]))"
_SIZE = r"[ (]*([kmg]wh)(?:e|el)?(?![a-z])"
_PREFIXES = {"kilo": "k", "quilo": "k", "chilo": "k", "mega": "M", "giga": "G"}
_PREFIXES |= {"к": "k", "м": "M", "г": "G", "": ""}
_HOURS = r"hours?|hrs?|stunden?|uur|uren|heures?|horas?|or[ae]|tim(?:mar|mer?|er?)|tunti\w*|ч|год"
_SPELLED = re.compile(
    rf"\b({'|'.join(_PREFIXES)})(?:watt?[is]??|vatios?|вт)(?:[-·⋅*. ]*({_HOURS}))?\b",
    re.IGNORECASE,
)
_TIMES_AN_HOUR = re.compile(r"(?i)\b([kmg]?w)(?:[-·⋅*. ]h(?:rs?|ours?)?|hrs?)(?= ?(?:[)\],;]|$))")
_CAMEL = re.compile(
    r"((?<=[a-z]{2})(?<![pP]ea)[kKMG]?W[hH]?|(?<=[A-Z]{2})kWh?)(?![a-z])|(?<=[a-z]{2})(?=[A-Z])"
)


def _amount(match: re.Match[str]) -> Unit:
    size = next(each for each in AMOUNTS if each.lower() == match[1].lower())
    return Unit("energy" if size.endswith("h") else "power", size)


def _mean_power(match: re.Match[str]) -> Unit:
    return Unit("power", _amount(match).size.removesuffix("h"))


def _other(match: re.Match[str]) -> Unit:
    return Unit("other", match[0].strip("[]() "))


def _price(match: re.Match[str]) -> Unit:
    word, size = match[1] or "", match[2].lower() if match.re.groups > 1 else ""
    size = next((each for each in AMOUNTS if each.lower() == size), "")
    for spelling, (currency, cents) in (_MONEY | _ONLY_IN_RATES).items():
        if re.fullmatch(spelling, word, re.IGNORECASE):
            return Unit("price", size, word.upper() if currency is None else currency, cents)
    return Unit("price", size, "" if says(PRICE, word) else word)


# In this order, and each takes its text away from those after it.
_RULES: list[tuple[re.Pattern[str], Callable[[re.Match[str]], Unit]]] = [
    (re.compile(pattern, re.IGNORECASE), meaning)
    for pattern, meaning in (
        (rf"{_START}({_ANY_MONEY}|ct)\.? *{_PER}?{_SIZE}", _price),
        (r"[(\[](?:in )?(?:1[,. ]?000|0[.,]0*1|[x×] ?[\d.,]+) ?[kmg]?wh?(?![a-z])", _other),
        (r"(?<![a-z])[kmg]?wh? ?[x×*] ?(?:10+|0[.,]0*1)\b", _other),
        (rf"(?<![a-z])([kmg]?wh) ?{_PER} ?(?:h|hour|stunde|uur)(?![a-z])", _mean_power),
        (
            rf"(?<![a-z])([kmg]?wh?) ?{_PER} ?(?:\d+ ?min|hh|¼|1/4|interval|slot|period|quart)",
            _amount,
        ),
        (r"(?<![a-z])(?:[kmg]?wh? ?(?:(?:/|per\b)(?!o\b) ?\w*|m2)|k?g ?/ ?[km]wh)", _other),
        (r"(?<![a-z])[km]?va(?:rh?|h)(?![a-z])|\b[km]va\b|[(\[](?:%|V|°C|Hz|m[3³])[)\]]", _other),
        (rf"(?:{_START}([^\s\d/()\[\].,:]{{1,4}})\.? ?/|/|{_START}{_PER}){_SIZE}", _price),
        (rf"{_START}({_ANY_MONEY}){_END}", _price),
        (r"(?<![^\W\d_])([kmg]?wh?)(?![^\W_])", _amount),
    )
]


def _spelled_short(text: str) -> str:
    """``kilowatt hours``, ``K Wh`` and ``kW·h`` as ``kWh``."""
    text = re.sub(r"(?i)\b(kilo|mega|giga)[- ]+(?=watt)", r"\1", text)
    text = _SPELLED.sub(lambda m: _PREFIXES.get(m[1].lower(), "") + ("Wh" if m[2] else "W"), text)
    return _TIMES_AN_HOUR.sub(r"\1h", re.sub(r"\b([kKMG]) (?=Wh?(?: ?[)\]/]|$))", r"\1", text))


@lru_cache(1024)
def units_in(text: str) -> frozenset[Unit]:
    """Every unit and currency that a text names."""
    text = re.sub(r"(?<=\S) w (?=\S)", " ", text[:300])  # Polish for "in"
    text = _CAMEL.sub(lambda match: f" {match[1] or ''} ", text).replace("_", " ")
    text = _spelled_short(text)
    text = re.sub(r"(?i)(price|pris|preis)(?=[a-z]{3}\b)", r"\1 ", " ".join(text.split()))
    text = re.sub(rf"(?i)\b(?:{PRICE}) (?:{_CODES})$", lambda match: match[0].upper(), text)
    found = set()
    for pattern, meaning in _RULES:
        found |= {meaning(match) for match in pattern.finditer(text)}
        text = pattern.sub(" ", text)
    return frozenset(found)


def without_amounts(line: str) -> str:
    """A remark without its figures: a "5 kW" roof says nothing of the column's unit."""
    unit = rf"(?:(?:{_ANY_MONEY}|[cp])(?: ?/ ?[km]wh)?|[kmg]?wh?|(?:kilo|mega)?watts?){_END}"
    figure = r"(?<![\w./:-])(?!(?:\d+\.\d+\.)?(?:19|20)\d\d [^\d])-?\d++(?:[.,' ]\d++){0,4}+"
    for pattern in (
        rf"(?:{_ANY_MONEY}) ?/ ?(?:{_ANY_MONEY}){_END}",
        rf"(?:{figure})(?![ ,]?\d) ?,?{unit}|[€$£] ?\d[\d.,]*(?: ?/ ?[km]wh)?",
        rf"{_START}{unit}[)\]]? ?[:=,;\t]+ ?-?\d+(?:[.,]\d+)*(?= ?(?:[,;)]\D|$))",
        rf"\b(?:not|from|nicht|von|aus) (?:in )?{unit}",
    ):
        line = re.sub(pattern, " ", line, flags=re.IGNORECASE)
    return line


def unit_of_cell(cell: str) -> Unit | None:
    """The unit in a cell that holds nothing else."""
    text = _spelled_short(cell.strip("[]() ")[:40])
    found = units_in(text) if len(text) <= 16 else ()
    rest = re.sub(rf"(?i)[kmg]?wh?e?|{_ANY_MONEY}|{_PER}|\W|_", "", text)
    if len(found) != 1:
        return None
    (unit,) = found
    is_whole = unit.kind == "other" or "/" in text or len(rest) <= 3 * (unit.kind == "price")
    return unit if is_whole else None


def parse_unit(text: str) -> Unit:
    """The unit that a user typed."""
    unit = unit_of_cell(str(text))
    if unit is None or unit.kind == "other" or not unit.size:
        raise InputError(f"unknown unit {text!r}; choose from {', '.join(AMOUNTS + PRICES)}")
    return unit
