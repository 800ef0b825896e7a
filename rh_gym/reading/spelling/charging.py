"""How chargers' back-ends name their columns, and write a duration."""

import re

from rh_gym.reading.spelling.units import units_in
from rh_gym.reading.spelling.words import TIME, plain_name, says, side_in_header, spaced

ENERGY = (
    r"\w*(energ|verbrauch|verbruik|forbruk|forbrug|menge)\w*|consum\w+|consomm\w+|usage|volume?n?"
    r"|charged|delivered|geladen|laddat|ladet|kulutus|zuzycie|spotreba"
)
NOT_THE_ENERGY = (
    r"meter ?(start|stop|end|value|reading)\w*|\w*zahler\w*|meterstand\w*|reading|index|capacity"
    r"|\w*kapazitat|battery|soc|request\w*|dischar\w+|max\w*|cumul\w+|solar|pv|green|fees?|kosten"
    r"|\w*anteil|share|savings?|saved|co 2|avg|average|estimated|remaining|lifetime|limit"
)
METER = r"meter\w*|\w*zahler\w*|reading|register|index|compteur|value"
DRIVERS = (
    r"driver\w*|fahrer\w*|bestuurder\w*|conducteur|conductor|conducente|sjafor|forare|kierowca",
    r"user\w*|\w*nutzer\w*|gebruiker\w*|utilisateur|usuario|utente|bru[gk]er\w*|anvandare|kayttaja"
    r"|uzytkownik|uzivatel",
    r"rfid\w*|id ?tag|tag id|token|badge|card|\w*karte|karten\w+|(laad)?pas(nummer)?|carte|tarjeta"
    r"|tessera|\w*brikke|chip|auth\w* id",
    r"customer|kunde\w*|klant\w*|cliente?|vehicle|fahrzeug\w*|voertuig|vehicule|kenteken"
    r"|kennzeichen",
)
"""From the surest sign of who charged to the least."""
NOT_THE_DRIVER = r"type|typ|group|gruppe|postal|zip|class|category|model|make|inputs?"
NOT_THE_DRIVER += r"|soc|odometer|range|mileage|costs?|price|count|requested"
NOT_THE_STAY = r"request\w*|estimat\w+|planned|schedul\w+|expected|reserv\w+"
CHARGER = (
    r"station\w*|charger|evse|cp|cpid|\w*point|\w*box|connector\w*|port|socket|outlet|space|bay"
    r"|device|site|location|garage|park|\w*punkt|laadpunt|borne|prise|car|vehicle"
)
"""Words for what tells two sessions at the same time apart, unless a ``ROW`` word is beside it."""
ROW = r"object|row|record|index|event"

_PLUG_OUT = (
    r"plug(ged)? ?(out|off)\w*|un ?plug\w*|dis ?conn\w+|de(s?con|branch)\w+|depart\w*|abfahrt\w*"
    r"|a(us|b)(ge)?steck\w*|getrennt|vertrek\w*|uitgeplugd|(los|af|ont)(ge)?koppel\w*|fra ?koble\w*"
    r"|urkoppl\w*|salida|partenza|scolleg\w+|odlacz\w+"
)
_PLUG_IN = (
    r"plug(ged)? ?in\w*|arriv\w+|ankunft\w*|(ein|an)(ge)?steck\w*|aankomst\w*|ingeplugd|ankomst\w*"
    r"|aangesloten|til ?koblet|inkoppl\w*|llegada"
)
_CONNECTION = (
    r"connect(ed|ion)?|conn?ex\w+|conness\w+|branchement|verb[iu]nd\w+|verbonden|plug(ged)?|stay"
    r"|dwell|park(ing|ed|zeit|dauer|eer\w+)|stand(zeit|dauer)|anschluss\w+|aansluit\w+|tilkobling\w*"
    r"|podlacz\w+"
)
_CHARGING = (
    r"(re)?charg\w+|power|energy|lad[edn]\w*|lading|laad\w*|r?[ei]?car[gi]c?a|latau\w+|ladowani\w"
)
_BEGUN = r"started|gestart\w*|\w+(beginn|start)"
_ENDED = (
    r"ended|stopped|finish\w*|done|complet\w+|beendet|gestopt|stopp\w*|\w{4,}(ende|einde|slutt?)"
)
_DURATION = r"\w*(dauer|duur|varighe[dt]|varaktighet|kesto)\w*|dura[tczd]\w+|duree|length|trwania"
_SPENT = r"\w*(time|zeit|tijd|tid)|temps|tiempo|tempo|czas"
IDLE = r"idle|block\w+|wait\w*|overstay|inactive"
_UNITS_S = {
    r"ms|millis\w*": 0.001,
    r"s|se[ck]s?|se[ck][ou]nd\w*|segundos": 1,
    r"mins?|minu+t\w*": 60,
    r"h|hrs?|hours?|std|stunden?|uur|uren|heures?|horas?|ore|timm?[ea]r": 3600,
    r"days|tage|dagen|jours": 86_400,
}
_CLOCKED = re.compile(
    r"(?:(\d+)(?: ?d(?:ays?)?,? |[.:]))??(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?(?: ?h)?"
)


def side_of_stay(header: str) -> str | None:
    """``"start"`` or ``"end"``, if a header says which of them its times are."""
    if says(_PLUG_OUT, header):
        return "end"
    if side := side_in_header(header):
        return side
    if says(_ENDED, header):
        return "end"
    return "start" if says(f"{_PLUG_IN}|{_BEGUN}", header) else None


def side_of_reading(header: str) -> str | None:
    """``"start"`` or ``"end"``, if a header says when its meter was read."""
    if says(r"(anfangs|start|begin+)\w*(stand|wert)|initial|before", header):
        return "start"
    if says(r"(end|eind)\w*(stand|wert)|after", header):
        return "end"
    return side_of_stay(header)


def are_sessions(named: list[str], headers: tuple[str, ...]) -> bool:
    """Whether a table's headers are those of sessions, or are the ones that the user ``named``."""
    if any(says(r"^(\w+ )?(sessions|transactions)$", header) for header in headers):
        return False  # a summary, which holds or counts them
    has_end = any(side_of_stay(each) == "end" or names_duration(each) for each in headers)
    has_energy = any(
        says(f"{ENERGY}|{METER}", each) or any(unit.kind == "energy" for unit in units_in(each))
        for each in headers
    )
    is_named = bool(named) and {*map(plain_name, named)} <= {*map(plain_name, headers)}
    return (has_end and has_energy) or (is_named and (has_end or len(named) > 1))


def closeness(header: str) -> int:
    """How surely a header is about the stay: 2 for the connection, 0 for the charging, else 1."""
    if says(f"{_PLUG_IN}|{_PLUG_OUT}|{_CONNECTION}", header):
        return 2
    if says(_CHARGING, header) and not says(r"session\w*|ladevorgang\w*", header):
        return 0
    return 1 + says(r"total\w*|gesamt\w*", header)


def is_plain(header: str) -> bool:
    """Whether a header has no more than words for time and for its side."""
    return all(says(TIME, word) or side_of_stay(word) for word in spaced(header).split())


def names_duration(header: str, plainly: bool = False) -> bool:
    """Whether a header may name how long a car stayed or charged; ``plainly``, if it must."""
    if says(IDLE, header) or units_in(header):
        return False
    if says(_DURATION, header) or plainly:
        return says(_DURATION, header)
    if seconds_in_unit(header) and says(f"^(?:{'|'.join(_UNITS_S)})$", header):
        return spaced(header).endswith(("s", "en"))  # "hours" are spent, an "hour" is of the day
    is_about = closeness(header) != 1 or says("session", header) or bool(seconds_in_unit(header))
    return is_about and (says(_SPENT, header) or bool(seconds_in_unit(header)))


def seconds_in_unit(header: str) -> float | None:
    """The length of the unit of time that a header names, if it names one alone."""
    found = [seconds for words, seconds in _UNITS_S.items() if says(words, header)]
    return found[0] if len(found) == 1 else None


def parse_duration(text: str) -> float:
    """The seconds in ``26:30``, ``1 day, 2:30:00``, ``2h 30min`` or ``PT2H30M``; else NaN."""
    if match := _CLOCKED.fullmatch(text):
        days, hours, minutes, seconds = map(float, match.groups("0"))
        return ((24 * days + hours) * 60 + minutes) * 60 + seconds
    if re.fullmatch(r"P(\d+D)?(T[\d.HMS]+)?", text):
        text = re.sub("[PT]", "", text).lower()
    text = re.sub(r"(?<=\d)h ?(\d\d)$", r"h \1min", text.replace(",", "."))
    parts = re.findall(r"(\d+(?:\.\d+)?) ?([^\W\d]+)\.? ?|(.)", text)
    units = [
        {"d": 86_400, "day": 86_400, "m": 60, "u": 3600}.get(unit) or seconds_in_unit(unit)
        for _, unit, _ in parts
    ]
    if not parts or None in units:
        return float("nan")
    return sum(float(part[0]) * (unit or 0) for part, unit in zip(parts, units, strict=True))
