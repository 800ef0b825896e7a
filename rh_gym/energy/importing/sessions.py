"""``rh-gym import --sessions``: a charging log, saved as a clean file."""

import re
from collections.abc import Mapping
from typing import Any

from rh_gym.checks import InputError
from rh_gym.energy.importing.summary import section
from rh_gym.files import check_outputs
from rh_gym.reading.sessions.choice import ROLES
from rh_gym.reading.sessions.frame import read_sessions
from rh_gym.reading.times.clock import to_seconds
from rh_gym.writing import write_table

_OWN = ("sessions", "columns", "skip_bad_rows")
_SINGLE = ("file_timezone", "date_order", "decimal", "sheet", "encoding")


def import_sessions(options: Mapping[str, Any]) -> str:
    """Read and write what the command's ``options`` ask for, and return a summary."""
    for name, value in options.items():
        flag = "--" + name.replace("_", "-")
        if value and name not in (*_OWN, *_SINGLE, "timezone", "out"):
            raise InputError(f"{flag} is for a scenario; import that and --sessions one by one")
        if name in _SINGLE and len({*(value or ())}) > 1:
            raise InputError(f"{flag} says both {value[0]!r} and {value[-1]!r}; keep one")
    path, out = options["sessions"], options["out"]
    check_outputs([out], [path])
    frame = read_sessions(
        path,
        options["timezone"],
        columns=named_columns(options["columns"] or []),
        skip_bad_rows=options["skip_bad_rows"],
        **{name: options[name][0].removeprefix("sessions=") for name in _SINGLE if options[name]},
    )
    times = {name: to_seconds(frame.set_index(name).index) for name in ROLES[:2]}
    texts = {}
    if "driver" in frame:
        texts["driver"] = frame["driver"].fillna("").tolist()
    write_table(out, times, {"kwh": frame["kwh"].to_numpy()}, texts)
    return section(f"wrote {out}", _describe(frame))


def named_columns(words: list[str]) -> dict[str, list[str]]:
    """``kwh=Energie,driver=Badge`` as the keyword ``columns``."""
    named: dict[str, list[str]] = {}
    for word in words:
        for pair in re.split(rf", ?(?=(?:{'|'.join(ROLES)})=)", word):
            role, equals, header = pair.partition("=")
            if not equals:
                raise InputError(f"--columns takes a pair such as kwh=Energie, not {pair!r}")
            named.setdefault(role.replace("-", "_"), []).extend(filter(None, [header]))
    return named


def _describe(frame: Any) -> list[str]:
    if not len(frame):
        return ["no sessions"]
    begins, ends = frame["plugged_in"], frame["plugged_out"]
    hours = (ends - begins).dt.total_seconds().median() / 3600
    lines = [
        f"sessions: {len(frame):,}, with {frame['kwh'].sum():,.2f} kWh in all",
        f"{begins.min():%Y-%m-%d %H:%M} to {ends.max():%Y-%m-%d %H:%M}, {begins.dt.tz}",
        f"the median session takes {frame['kwh'].median():,.2f} kWh and stays {hours:,.1f} hours",
        f"most cars come in the hour from {begins.dt.hour.mode()[0]:02}:00",
    ]
    if "driver" in frame:
        names = frame["driver"]
        lines.append(f"drivers: {names.nunique():,}; sessions without one: {names.isna().sum():,}")
    return [*lines, *(f"{role} is {source}" for role, source in frame.attrs["columns"].items())]
