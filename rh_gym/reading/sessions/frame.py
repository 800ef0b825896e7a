"""Charging sessions as a clean DataFrame."""

from collections.abc import Mapping, Sequence
from datetime import UTC, tzinfo
from typing import Any

import pandas as pd

from rh_gym.checks import InputError
from rh_gym.reading.events import as_data, own_zone
from rh_gym.reading.hints import Hints
from rh_gym.reading.sessions.choice import check_named
from rh_gym.reading.sessions.columns import SessionRows, read_rows
from rh_gym.reading.sessions.drivers import driver_names
from rh_gym.reading.spelling.zones import find_zone, named_zones
from rh_gym.reading.times.clock import to_index
from rh_gym.reading.times.offsets import zone_of_offsets
from rh_gym.reading.times.zones import zone_column
from rh_gym.slots import DAY_S


def read_sessions(
    path: Any,
    timezone: str | None = None,
    file_timezone: str | None = None,
    columns: Mapping[str, str | Sequence[str] | None] | None = None,
    skip_bad_rows: bool = False,
    *,
    date_order: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read a log of charging sessions, from a file or a DataFrame.

    The result has the rows in the file's order: ``plugged_in`` and ``plugged_out`` in the site's
    zone, ``kwh``, and the ``driver`` as text where the file has one. ``sessions=`` and
    ``drivers=`` take it, and ``attrs["columns"]`` says where each column came from. An option is
    needed only where an :class:`InputError` or a warning asks for it.

    :param timezone: the site's clock. By default, the zone that the file gives.
    :param file_timezone: the zone of stamps without an offset, where it is not the site's.
    :param columns: the header for any of the four, as in ``{"kwh": "Energie"}``. A list names a
        date and a time of day, or a meter's readings at the start and the end. ``plugged_out`` may
        be a duration, and ``driver`` may be None.
    :param skip_bad_rows: leave out rows that are unreadable, impossible, implausible or repeated,
        with a warning that counts them by cause.
    :param date_order, decimal, sheet, encoding: as in :func:`rh_gym.read_series`.
    """
    if skip_bad_rows not in (True, False):
        raise InputError(f"skip_bad_rows must be True or False, not {skip_bad_rows!r}")
    hints = Hints(
        timezone=timezone,
        file_timezone=file_timezone,
        date_order=date_order,
        decimal=decimal,
        sheet=sheet,
        encoding=encoding,
    )
    data = as_data(path)
    rows = read_rows(data, hints, check_named(columns), skip_bad_rows)
    zone = _site_zone(data, rows) if timezone is None else find_zone(timezone)
    local_s, offset_s, _ = rows.times
    times = (to_index(each, zone) for each in local_s - (0 if offset_s is None else offset_s))
    frame = pd.DataFrame(dict(zip(("plugged_in", "plugged_out"), times, strict=True)))
    frame["kwh"] = rows.kwh
    if rows.drivers is not None:
        frame["driver"] = driver_names(rows.drivers)
    frame.attrs["columns"] = rows.origins
    return frame


def _site_zone(data: Any, rows: SessionRows) -> tzinfo:
    """The zone of a frame's times, of the file's column of zones, or of its stamps."""
    table, (local_s, offset_s, zone) = rows.table, rows.times
    if not len(table):
        return UTC
    advice = table.hints.advice("timezone", "Europe/Brussels")
    if offset_s is None:
        raise InputError(f"{table.source} has times without a zone; to name the site's, {advice}")
    if isinstance(data, pd.DataFrame) and zone is None:
        zone = next(filter(None, (own_zone(column) for _, column in data.items())), None)
    if (column := zone_column(table)) is not None and len(cells := {*table.sample(column)}) == 1:
        zone = next(iter(named_zones(cells.pop())), zone)
    days = range(local_s[0].min() // DAY_S, local_s[0].max() // DAY_S + 1)
    if zone := zone or zone_of_offsets(local_s[0] - offset_s[0], offset_s[0], days):
        return zone
    raise InputError(f"{table.source}: the offsets do not tell the site's time zone; {advice}")
