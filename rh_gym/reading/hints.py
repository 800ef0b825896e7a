"""What a user can tell us about a file that the file itself leaves open."""

import re
import shlex
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from rh_gym.checks import InputError, check_choice, check_number
from rh_gym.reading.spelling.units import parse_unit
from rh_gym.reading.spelling.zones import find_zone

CHOICES = {
    "date_order": ("day-first", "month-first"),
    "decimal": ("point", "comma"),
    "stamps": ("start", "end"),
    "fill": ("linear", "zero", "previous-day", "hold"),
}
FOR_EACH_FILE = (
    *CHOICES,
    "file_timezone",
    "time_column",
    "sheet",
    "encoding",
    "where",
    "eur_per_unit",
)
"""The options of an import that may be given for all files, or for one."""
Caller = Literal["series", "function", "command", "format", "news", "sessions"]


@dataclass(frozen=True)
class Hints:
    """:func:`rh_gym.read_series` and :func:`rh_gym.import_scenario` explain the options.

    :param columns: the headers of the values, which are added up if there are several.
    :param caller: who is reading, which decides how an error words its advice: ``read_series``,
        the function or the command that imports, the reader of one of our own formats, that of
        news, which takes no option but the zone, or that of sessions.
    :param fits: whether some headers are those of the table that is sought, among a file's several.
    :param series: in an import, what is being read, such as ``pv``.
    """

    columns: tuple[str, ...] = ()
    timezone: str | None = None
    file_timezone: str | None = None
    time_column: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    stamps: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    where: tuple[str, ...] = ()
    counter: bool | None = None
    unit: str | None = None
    eur_per_unit: float | None = None
    fill: str | None = None
    caller: Caller = "series"
    series: str = ""
    fits: Callable[[tuple[str, ...]], bool] | None = None

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            if getattr(self, name) is not None:
                check_choice(self.option(name), getattr(self, name), choices)
        for zone in (self.timezone, self.file_timezone):
            if zone is not None:
                find_zone(zone)
        if self.counter not in (None, True, False):
            raise InputError(f"counter must be True or False, not {self.counter!r}")
        if self.unit is not None:
            parse_unit(self.unit)
        if self.eur_per_unit is not None:
            check_number(self.option("eur_per_unit"), self.eur_per_unit, 1e-9, 1e9)

    @property
    def file(self) -> str:
        """The option that named the file: both intraday prices come from one."""
        return self.series.removesuffix("-sell")

    @property
    def are_events(self) -> bool:
        """Whether the rows are news or sessions, which may be none and come in any order."""
        return self.caller in ("news", "sessions")

    @property
    def is_price(self) -> bool | None:
        """Whether the series is a price; None outside an import."""
        return self.series not in ("pv", "load") if self.series else None

    def option(self, name: str) -> str:
        """An option's name for this caller."""
        if self.series and name in ("column", "unit", "scale"):
            name = f"{self.series if name == 'column' else self.file}_{name}"
        if self.caller in ("series", "function"):
            return name.replace("-", "_")
        return "--" + name.replace("_", "-")

    def setting(self, name: str, *values: Any) -> str:
        """How this caller gives an option a value, or several at once."""
        scope = self.file if name in FOR_EACH_FILE else ""
        if self.caller in ("series", "function"):
            value = values[0] if len(values) == 1 else list(values)
            return f"{self.option(name)}={ ({scope: value} if scope else value)!r}"
        words = (f"{scope}={value}" if scope else str(value) for value in values)
        return " ".join(f"{self.option(name)} {_for_a_shell(word)}" for word in words)

    def advice(self, name: str, *values: Any) -> str:
        """How this caller sets an option to one of ``values``."""
        if self.are_events and name == "timezone":
            return f"pass timezone={values[0]!r} (--timezone), or {_REWRITE[name]}"
        if self.caller == "sessions" and name != "where":
            keywords = " or ".join(f"{name}={value!r}" for value in values)
            return f"pass {keywords} to read_sessions (rh-gym import {_flag(name, values[0])})"
        if self.are_events:
            return _REWRITE.get(name, "correct the file")
        choices = " or ".join(self.setting(name, value) for value in values)
        if self.caller != "format":
            return f"pass {choices}"
        return f"{_REWRITE[name]}, or convert the file with `rh-gym import`, which takes {choices}"


_REWRITE = {
    "timezone": "write times as 2025-10-01T12:00:00+02:00",
    "file_timezone": "write times as 2025-10-01T12:00:00+02:00",
    "date_order": "write dates as 2025-10-01",
    "decimal": "write numbers as 1234.5",
    "encoding": "save it as UTF-8",
    "sheet": "keep one table",
    "stamps": "stamp each slot with its start",
    "time_column": "keep one time column",
}


def as_columns(given: Any) -> tuple[str, ...]:
    """An option that names columns. A frame's need not be named by text."""
    listed = given if isinstance(given, list) else [] if given is None else [given]
    if isinstance(given, tuple) and all(isinstance(each, str) for each in given):
        listed = [*given]
    return tuple(map(str, listed))


def as_texts(name: str, given: Any) -> tuple[str, ...]:
    """An option that takes nothing, one text or a list of them."""
    if given is None or isinstance(given, str):
        return () if given is None else (given,)
    if not isinstance(given, list | tuple) or not all(isinstance(each, str) for each in given):
        raise InputError(f"{name} must be a text or a list of texts, not {given!r}")
    return tuple(given)


def _flag(name: str, value: Any) -> str:
    """A keyword of ``read_sessions`` as a flag."""
    flag = "--" + name.replace("_", "-")
    word = "=".join(*value.items()) if isinstance(value, dict) else str(value)
    return flag if value is True else f"{flag} {_for_a_shell(word)}"


def _for_a_shell(word: str) -> str:
    """Users' text as one word of a command. Double quotes also work on Windows."""
    if re.fullmatch(r"[\w=./:+-]+", word):
        return word
    return shlex.quote(word) if re.search(r'["$`!\\]', word) else f'"{word}"'
