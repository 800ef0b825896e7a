"""What a user can tell us about a file that the file itself leaves open."""

from dataclasses import dataclass
from typing import Literal
from zoneinfo import ZoneInfo, available_timezones

from rh_gym.checks import InputError, check_choice

CHOICES = {
    "date_order": ("day-first", "month-first"),
    "decimal": ("point", "comma"),
    "stamps": ("start", "end"),
}


@dataclass(frozen=True)
class Hints:
    """:func:`rh_gym.read_series` explains the options.

    :param caller: who is reading, which decides how an error words its advice: ``read_series``
        has keywords, ``rh-gym import`` has flags, and our own formats have neither.
    :param series: for ``rh-gym import``, what is being read, such as ``pv``.
    """

    column: str | None = None
    timezone: str | None = None
    file_timezone: str | None = None
    time_column: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    stamps: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    where: str | None = None
    caller: Literal["function", "command", "format"] = "function"
    series: str = ""

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            if getattr(self, name) is not None:
                check_choice(name.replace("_", " "), getattr(self, name), choices)
        for zone in (self.timezone, self.file_timezone):
            if zone is not None:
                find_zone(zone)

    @property
    def file(self) -> str:
        """The flag that named the file: both intraday prices come from one."""
        return self.series.removesuffix("-sell")

    def advice(self, option: str, *values: str) -> str:
        """How this caller sets ``option`` to one of ``values``."""
        if self.caller == "function":
            return "pass " + " or ".join(f"{option}={value!r}" for value in values)
        flag, scope = f"--{option.replace('_', '-')} ", ""
        if option == "column":
            flag = f"--{self.series}-column "
        elif self.series and option != "timezone":
            scope = f"{self.file}="
        words = (f"{scope}{value}" for value in values)
        flags = " or ".join(flag + (f'"{word}"' if " " in word else word) for word in words)
        if self.caller == "command":
            return f"pass {flags}"
        return f"{_REWRITE[option]}, or convert the file with `rh-gym import`, which takes {flags}"


_REWRITE = {
    "timezone": "write times as 2025-10-01T12:00:00+02:00",
    "file_timezone": "write times as 2025-10-01T12:00:00+02:00",
    "date_order": "write dates as 2025-10-01",
    "decimal": "write numbers as 1234.5",
    "encoding": "save it as UTF-8",
    "sheet": "keep one sheet",
    "stamps": "stamp each slot with its start",
    "time_column": "keep one time column",
}


def find_zone(name: object) -> ZoneInfo:
    """The IANA time zone of this name, in any letter case."""
    try:
        return ZoneInfo(str(name))
    except (KeyError, ValueError, OSError):
        known = {key.casefold(): key for key in available_timezones()}
    if str(name).casefold() not in known:
        raise InputError(f"unknown timezone {name!r}; give a name such as Europe/Brussels or UTC")
    return ZoneInfo(known[str(name).casefold()])
