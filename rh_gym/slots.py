"""The default 15-minute slot, and slots and dates as users give them."""

import re
from datetime import date, timedelta
from typing import Any

import numpy as np

from rh_gym.checks import InputError

SLOT_S = 900
DAY_S = 86_400
SLOTS_PER_HOUR = 3600 // SLOT_S
SLOTS_PER_DAY = DAY_S // SLOT_S

_UNITS = {
    "d": DAY_S,
    "day": DAY_S,
    "h": 3600,
    "hour": 3600,
    "m": 60,
    "min": 60,
    "minute": 60,
    "s": 1,
    "sec": 1,
    "second": 1,
}


def length_seconds(slot: Any) -> int:
    """A slot's length, from a ``timedelta`` or from text such as ``"5min"`` or ``"1D"``."""
    seconds = 0.0
    if isinstance(slot, timedelta):
        seconds = slot.total_seconds()
    elif isinstance(slot, np.timedelta64) and np.datetime_data(slot)[0] not in (
        "Y",
        "M",
        "generic",
    ):
        seconds = float(slot / np.timedelta64(1, "s"))
    elif isinstance(slot, str) and not slot.strip().endswith("M"):  # which may mean months
        units = "|".join([*_UNITS, *(f"{unit}s" for unit in _UNITS if len(unit) > 1)])
        if match := re.fullmatch(rf"(\d{{1,9}}(?:\.\d+)?)? ?({units})", slot.strip().lower()):
            seconds = float(match[1] or 1) * _UNITS[match[2].removesuffix("s") or "s"]
    if not seconds >= 1 or seconds % 1:
        raise InputError(
            "slot must be a length in whole seconds, such as '1min', '1h', '1D' or a timedelta, "
            f"not {slot!r}"
        )
    return int(seconds)


def slot_seconds(slot: Any) -> int:
    """:func:`length_seconds` of a slot that divides a day."""
    seconds = length_seconds(slot)
    if DAY_S % seconds:
        raise InputError(
            f"slot={slot!r} does not divide a day, and episodes are whole days; choose a length "
            "that does, such as '5min', '1h' or '1D'"
        )
    return seconds


def slot_text(seconds: int) -> str:
    """A length as :func:`length_seconds` reads it."""
    unit = next(unit for unit in ("d", "h", "min", "s") if seconds % _UNITS[unit] == 0)
    return f"{seconds // _UNITS[unit]}{unit.replace('d', 'D')}"


def check_date(name: str, day: Any) -> date:
    """``day`` as a date, from one or from its text in ISO 8601."""
    try:
        return day if isinstance(day, date) else date.fromisoformat(day)
    except (TypeError, ValueError):
        raise InputError(f"{name} {day!r} is not a date; write it as 2025-10-01") from None


def day_number(name: str, day: Any) -> int:
    """The days from 1970 to a date that :func:`check_date` takes."""
    return check_date(name, day).toordinal() - date(1970, 1, 1).toordinal()
