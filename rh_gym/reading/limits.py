"""How much we agree to read, so that a wrong or damaged file cannot exhaust memory."""

import calendar

from rh_gym.checks import InputError
from rh_gym.slots import DAY_S

MAX_BYTES = 256 * 2**20
"""Of a file, and of its content once unpacked."""
MAX_JSON_BYTES = 64 * 2**20
"""JSON takes about ten times its size to parse."""
MAX_ROWS = 6_000_000
MAX_COLUMNS = 1_000
MAX_CELLS = 40_000_000
MAX_YEARS = 50
YEARS = range(1900, 2200)
FIRST_S, LAST_S = (calendar.timegm((year, 1, 1, 0, 0, 0)) for year in (YEARS.start, YEARS.stop))


def check_bytes(source: str, size: int, verb: str = "holds") -> None:
    """Refuse a file that is too large."""
    if size > MAX_BYTES:
        raise InputError(
            f"{source} {verb} more than the limit of {MAX_BYTES // 2**20} MiB; "
            "save fewer columns or a shorter period"
        )


def check_shape(source: str, rows: int, columns: int) -> None:
    """Refuse a table that is too large."""
    if rows > MAX_ROWS or columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
        raise InputError(
            f"{source} is over the limit of {MAX_ROWS:,} rows, {MAX_COLUMNS:,} columns or "
            f"{MAX_CELLS:,} cells; save fewer columns or a shorter period"
        )


def check_span(source: str, span_s: float, ends: str) -> None:
    """Refuse a period that is too long; ``ends`` says where its two ends are."""
    if span_s > MAX_YEARS * 365.25 * DAY_S:
        raise InputError(
            f"{source} spans more than the limit of {MAX_YEARS} years, {ends}; check those dates"
        )
