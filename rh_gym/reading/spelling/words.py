"""The words that headers and remarks use, written without accents and in lower case."""

import re
import unicodedata
from functools import lru_cache

_LETTERS = str.maketrans({"ł": "l", "ø": "o", "æ": "ae", "ı": "i", "’": "'"})
_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")
_CLAUSE = re.compile(r"(?<!\d),|,(?!\d)|[;|\t]|(?<=\w{3})\. | (?:and|und|et) ")

YEAR = "year|yr|yyyy|jahr|jaar|annee|an|ano|anno|ar|aar|vuosi|rok|ev"
MONTH = "month|mo|mon|monat|maand|mois|mes|mese|manad|maned|kuukausi|miesiac|mesic|honap"
DAY = "day|dy|dd|tag|dag|jour|dia|giorno|paiva|dzien|den|nap"
HOUR = (
    r"hours?|hourending|hr|hh|h|he|stunden?|std|uur|uren|heures?|horas?|ora|ore|timm?e|timer|tunti"
    r"|godz\w*|hodina|hod"
)
MINUTE = r"min|mi|minu+t\w*"
PERIOD = (
    r"\w*period\w*|\w*interval\w*|slot|sp|isp|ptu|pte|mtu|position|quarter\w*|qh|viertelstunde"
    r"|kwartier|quart|quarto|cuarto|kvart\w*|kwadrans|okres|ctvrthodina"
)
TIME = (
    rf"\w*(time|zeit|tijd|stamp|stempel|datum|aika)\w*|(horo)?date\w*|{DAY}|{HOUR}|{PERIOD}"
    r"|tid\w*|czas|cas|fecha|dat[ao]|pvm|orario|temps|tiempo|tempo|klo\w*|ts|epoch|unix\w*"
)
ZONE = (
    r"tz\w*|time ?zone|zeitzone|tijdzone|fuseau|[fh]uso|zona horaria|tids+[zs]one?|aikavyohyke"
    r"|strefa czas\w*|casov\w+ (pasmo|zona)|idozona|offset"
)
LOCAL = r"lo[ck]a+l\w*|ortszeit|paikalli\w*|mistni"
PRICE = (
    r"\w*(price|preis|prijs|pris|hinta|tarif)\w*|prix|precio|prezzo|preco|cen[ay]|pret|rate|costs?"
)
CURRENCY = (
    r"currency|ccy|wahrung|valuu?t+a|munt(eenheid)?|devise|monnaie|divisa|moneda|moeda|waluta|mena"
    r"|penznem|para birimi|валюта|валута|νομισμα"
)
UNIT = (
    r"units?|uom|\w*einheit|eenheid|unite|unidade?|unita|enh?e[dt]|yksikko|jednost?ka|jednotka"
    rf"|birim|единица|{CURRENCY}"
)
SUMMARY = (
    r"(grand )?(tota|sum|som|gesamt|average|mean|min|max|mittel|durchschnitt|gemiddel|moyenne"
    r"|media|promedio|razem|celkem|yhteensa|i alt)\w*"
)
ISSUE = (
    r"issu\w*|creat\w*|publi\w*|generated|made|run|init\w*|reference|ref|reftime|origin|vintage"
    r"|fetched|retrieved|updated?|as ?of|erstell\w*|ausgabe\w*|emis\w*|uitgifte\w*"
    r"|modifi\w*|received|inserted|exported|geandert|empfangen"
)
LEAD = r"lead|leadtime|horizon|ahead|vorlauf\w*"
STAMPS = r"times|(time ?)?stamps?|zeiten|zeitstempel|zeitangaben|tijden|horodat\w+|tidsstemp\w+"

_STEM = r"((interval+|period(en)?|time|date|hour|zeit(raum)?|delivery|liefer|mess)s?){0,3}"
_TAIL = r"((time|date|zeit|datum|tijd|tid|dato|aika|stamp|utc|gmt)\w*)?"
_END = (
    rf"{_STEM}(end|ends|ending|ende|einde?|slut+|stop|loppu){_TAIL}|fin|fine|fim|final|termino"
    r"|kon(iec|ec|ca|ce|cow\w+)|paatty\w*|vege|sfarsit|he|bitis|pabaiga|beigas|lopp|kraj"
    r"|конец|окончани\w|кінець|краи|τελοσ|ληξη|終了\w*|结束\w*"
)
_START = (
    rf"{_STEM}(start|starts|starting|begin+|beginning|anfangs?|aanvang|alku){_TAIL}|debut|ini[cz]io"
    r"|inicial|pocz\w+|zacatek|alka\w+|from|von|ab|van|vanaf|desde|dalle|fran?|od|hb"
    r"|kezdete|inceput|baslangic|pradzia|sakums|algus|pocetak|начало|початок|εναρξη|開始\w*|开始\w*"
)
_UP_TO = "to|until|till?|bis|tot|hasta|ate|alle|al|au|do"
_SPAN = (
    r"(interval|period|hour|quarter|slot|stunde|viertelstunde|zeitraum|kwartier|uur|okres|pas\b)"
)
_STATED = {
    "end": r"end|ende|einde?|fin|fine|fim|final(?= d)|slut+(e[nt])?|koniec|konec",
    "start": r"start(en)?|begin+|beginning|anfang|debut|ini[cz]io|poczatek|zacatek",
}


def fold(text: str) -> str:
    """In lower case, and without accents."""
    letters = unicodedata.normalize("NFKD", text.casefold().translate(_LETTERS))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


@lru_cache(4096)
def spaced(text: str) -> str:
    """``HourUTC_2`` as ``hour utc 2``."""
    return " ".join(re.findall(r"[^\W\d_]+|\d+", fold(_HUMP.sub(" ", text[:300]))))


def says(words: str, text: str) -> bool:
    """Whether a text has one of the words."""
    return bool(re.search(rf"\b(?:{words})\b", spaced(text)))


def plain_name(name: str) -> str:
    """``PV (kWh)`` as ``pv_kwh``."""
    return "_".join(re.findall(r"[^\W_]+", name.casefold().replace("€", " eur ")))


def quoted(texts: list[str]) -> str:
    """Users' text for a message: quoted, and cut where it is long."""
    shown = [repr(text if len(text) <= 60 else text[:57] + "...") for text in texts[:30]]
    return ", ".join(shown) + (", ..." if len(texts) > 30 else "")


def clauses(line: str) -> list[str]:
    """A line's separate statements. A lone word stays with the one before, as in ``Unit,kWh``."""
    found: list[str] = []
    line = re.sub(r"\(([^\W\d_]+:? [^()]+)\)", r"; \1;", line)  # a phrase in brackets is one too
    for part in filter(None, (part.strip(" #") for part in _CLAUSE.split(line))):
        if found and " " not in part and ":" not in part and "=" not in part:
            found[-1] += f": {part}"
        else:
            found.append(part)
    return found


def side_in_header(header: str) -> str | None:
    """``"start"`` or ``"end"``, if a time column's header says which its stamps mark."""
    if says(_START, header):
        return "start"
    # A preposition says so only among words for time: "Valid to", but not "Data do consumo".
    rest = re.sub(rf"\b(?:{TIME}|{LOCAL}|valid\w*|gultig|utc|gmt|ces?t|\d+)\b", "", spaced(header))
    return "end" if says(_END, header) or re.fullmatch(_UP_TO, rest.strip()) else None


def sides_in_remark(line: str) -> set[str]:
    """The sides that a line speaks of, as in "stamps mark the end of each interval"."""
    words = re.sub(
        rf"\b(preceding|previous|vorangegangen\w*|voorafgaand\w*) (\d+ minut\w+|{_SPAN})",
        "interval end",
        spaced(line),
    )
    return {
        side
        for side, word in _STATED.items()
        if re.search(
            rf"\b({word}) (\w{{1,6}} ){{0,4}}\w*{_SPAN}|{_SPAN}\w{{0,3}} ?({word})(ing)?\b"
            rf"|\b({STAMPS}) (\w+ ){{0,3}}({word})$",
            words,
        )
    }
