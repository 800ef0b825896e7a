"""The 15-minute slot, and dates as users give them."""

from datetime import date
from typing import Any

from rh_gym.checks import InputError

SLOT_S = 900
DAY_S = 86_400
SLOTS_PER_HOUR = 3600 // SLOT_S
SLOTS_PER_DAY = DAY_S // SLOT_S


def check_date(name: str, day: Any) -> date:
    """``day`` as a date, from one or from its text in ISO 8601."""
    try:
        return day if isinstance(day, date) else date.fromisoformat(day)
    except (TypeError, ValueError):
        raise InputError(f"{name} {day!r} is not a date; write it as 2025-10-01") from None


def day_number(name: str, day: Any) -> int:
    """The days from 1970 to a date that :func:`check_date` takes."""
    return check_date(name, day).toordinal() - date(1970, 1, 1).toordinal()
