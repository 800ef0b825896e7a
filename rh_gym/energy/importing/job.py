"""An import's options, checked once for the function and the command alike."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from numbers import Real
from typing import Any
from zoneinfo import ZoneInfo

from rh_gym.checks import InputError, check_choice, check_integer, check_number
from rh_gym.energy.importing.sources import Request
from rh_gym.files import PathLike, check_outputs, check_picture
from rh_gym.reading.hints import FOR_EACH_FILE, Caller, Hints, as_columns, as_texts
from rh_gym.reading.spelling.zones import find_zone
from rh_gym.reading.tables.parts import as_parts
from rh_gym.slots import check_date

FILES = ("pv", "load", "day-ahead", "intraday")


@dataclass(frozen=True)
class ForecastChoices:
    """What the user said of the forecasts in the PV file."""

    lower_column: str | None
    upper_column: str | None
    expected_column: str | None
    issued: str | None
    lead_min: int | None


@dataclass(frozen=True)
class Job:
    """:func:`rh_gym.import_scenario` explains the fields. Any PV is the first request."""

    requests: list[Request]
    zone: ZoneInfo
    start: date | None
    end: date | None
    sell_columns: tuple[str, ...]
    forecasts: ForecastChoices | None
    out: PathLike | None
    archive_out: PathLike | None
    plot: PathLike | None


def make_job(options: Mapping[str, Any], caller: Caller) -> Job:
    """Check the keywords of ``import_scenario``; ``caller`` decides how errors name them."""
    name = Hints(caller=caller).option
    outputs = [options[key] for key in ("out", "archive_out", "plot")]
    inputs = [each for file in FILES for each in as_parts(options[file.replace("-", "_")])]
    check_outputs(outputs, [each for each in inputs if isinstance(each, str | os.PathLike)])
    if options["plot"] is not None:
        check_picture(options["plot"])
    if options["intraday"] is None and as_columns(options["intraday_sell_column"]):
        raise InputError(f"{name('intraday_sell_column')} needs {name('intraday')}")
    if all(options[file.replace("-", "_")] is None for file in FILES):
        raise InputError(f"there is nothing to import; give any of {', '.join(map(name, FILES))}")
    if options["timezone"] is None:
        raise InputError(f"a scenario needs {name('timezone')}, such as Europe/Brussels")
    zone = find_zone(options["timezone"])
    start, end = (
        None if options[key] is None else check_date(name(key), options[key])
        for key in ("start", "end")
    )
    requests = [each for file in FILES if (each := _request(file, options, caller))]
    sell_columns = as_columns(options["intraday_sell_column"])
    return Job(requests, zone, start, end, sell_columns, _forecasts(options, caller), *outputs)


def _forecasts(options: Mapping[str, Any], caller: Caller) -> ForecastChoices | None:
    name = Hints(caller=caller).option
    lower, upper, expected = (options[f"{key}_column"] for key in ("lower", "upper", "expected"))
    issued, lead = options["issued"], options["lead"]
    if lead is not None:
        lead = check_integer(name("lead"), lead, 0, 366 * 24 * 60)
    if (lower is None) != (upper is None):
        raise InputError(f"{name('lower_column')} and {name('upper_column')} go together")
    if options["archive_out"] is not None or options.get("archive"):
        if options["pv"] is None:
            raise InputError(f"an archive is made of the forecasts in {name('pv')}; give that file")
        return ForecastChoices(
            lower, upper, expected, None if issued is None else str(issued), lead
        )
    if (lower, expected, issued) != (None, None, None):
        raise InputError(f"an option is about forecasts, but there is no {name('archive_out')}")
    return None


def _request(file: str, options: Mapping[str, Any], caller: Caller) -> Request | None:
    name, key = Hints(caller=caller, series=file).option, file.replace("-", "_")
    column, unit, scale = (options.get(f"{key}_{each}") for each in ("column", "unit", "scale"))
    scoped = {each: _by_file(name(each), options[each]) for each in FOR_EACH_FILE}
    counts, does_not = (
        file in _roles(name(each), options[each]) for each in ("counter", "no_counter")
    )
    if options[key] is None:
        is_scoped = counts or does_not or any(file in each for each in scoped.values())
        if is_scoped or as_columns(column) or (unit, scale) != (None, None):
            raise InputError(f"an option is about {file}, but there is no {name(key)}")
        return None
    if counts and does_not:
        raise InputError(f"both {name('counter')} and {name('no_counter')} name {file}")
    # What is said of one file wins over what is said of all.
    said = {each: values.get(file, values.get("", [])) for each, values in scoped.items()}
    where = tuple(said.pop("where"))
    for each, values in said.items():
        if len(set(values)) > 1:
            raise InputError(f"{name(each)} says both {values[0]!r} and {values[-1]!r} of {file}")
    single: dict[str, Any] = {each: values[0] for each, values in said.items() if values}
    if "eur_per_unit" in single:
        single["eur_per_unit"] = _rate(single["eur_per_unit"])
    counter = counts if counts or does_not else None
    hints = Hints(
        as_columns(column), options["timezone"], where=where, counter=counter, unit=unit, **single,
        caller=caller, series=file,
    )  # fmt: skip
    factor = 1.0 if scale is None else check_number(name("scale"), scale, 1e-12, 1e12)
    is_alone = all(options[each.replace("-", "_")] is None for each in FILES if each != file)
    is_shared = file not in scoped["where"] and not is_alone
    overruled = tuple(each for each in scoped["where"].get("", []) if each not in where)
    clips = bool(options["clip_negative"])
    return Request(options[key], hints, factor, clips, is_shared, overruled)


def _by_file(name: str, given: Any) -> dict[str, list[str]]:
    """An option's values under each file's name, and under "" those for every file."""
    if isinstance(given, Mapping):
        return {_roles(name, key)[0]: _texts(name, value) for key, value in given.items()}
    found: dict[str, list[str]] = {}
    for text in _texts(name, given):
        file, equals, value = text.partition("=")
        is_scoped = equals and file in FILES
        found.setdefault(file if is_scoped else "", []).append(value if is_scoped else text)
    return found


def _texts(name: str, given: Any) -> list[str]:
    return [str(given)] if isinstance(given, Real) else [*as_texts(name, given)]


def _roles(name: str, given: Any) -> list[str]:
    roles = [role.replace("_", "-") for role in as_texts(name, given)]
    return [check_choice(f"series for {name}", role, FILES) for role in roles]


def _rate(text: str) -> float | str:
    """What is no number is left for the hints to refuse."""
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return text
