"""``rh-gym import``: from users' own files to a scenario."""

from pathlib import Path
from typing import Annotated, Any

import typer

from rh_gym.checks import InputError, check_integer
from rh_gym.files import check_outputs, check_picture
from rh_gym.slots import check_date
from training.cli.options import option

_SERIES = ("pv", "load", "day-ahead", "intraday")


def _per_file(text: str, metavar: str) -> Any:
    return option(text, metavar, "For every file, or for one as in pv=VALUE (repeatable)")


_COLUMNS = "Columns, units and scale"
Column = Annotated[str | None, option("The values' header, or a part of it.", "NAME", _COLUMNS)]
EnergyUnit = Annotated[str | None, option("W, kW, MW, Wh, kWh or MWh.", "UNIT", _COLUMNS)]
PriceUnit = Annotated[str | None, option("EUR/MWh, EUR/kWh or ct/kWh.", "UNIT", _COLUMNS)]
Scale = Annotated[float | None, option("Multiply the series by this.", "FACTOR", _COLUMNS)]
Texts = list[str] | None


def import_data(
    pv: Annotated[Path, option("PV power or energy, as CSV or .xlsx.", "FILE")],
    timezone: Annotated[str, option("The site's zone, such as Europe/Brussels.", "ZONE")],
    out: Annotated[Path, option("The scenario to write.", "FILE")],
    load: Annotated[Path | None, option("Load, as power or energy.", "FILE")] = None,
    day_ahead: Annotated[Path | None, option("Day-ahead prices.", "FILE")] = None,
    intraday: Annotated[Path | None, option("Intraday prices.", "FILE")] = None,
    start: Annotated[str | None, option("The first day to keep.", "DATE")] = None,
    end: Annotated[str | None, option("The first day to leave out.", "DATE")] = None,
    clip_negative: Annotated[
        bool, typer.Option("--clip-negative", help="Set negative PV and load to zero.")
    ] = False,
    archive_out: Annotated[
        Path | None, option("Also write the PV file's P10 and P90 as an archive.", "FILE")
    ] = None,
    recent_lead: Annotated[
        int, typer.Option(help="Assumed lead of the 'Most recent' forecast.", metavar="MINUTES")
    ] = 60,
    plot: Annotated[Path | None, option("Draw the scenario (.png, .svg, .pdf).", "FILE")] = None,
    pv_column: Column = None,
    pv_unit: EnergyUnit = None,
    pv_scale: Scale = None,
    load_column: Column = None,
    load_unit: EnergyUnit = None,
    load_scale: Scale = None,
    day_ahead_column: Column = None,
    day_ahead_unit: PriceUnit = None,
    intraday_column: Column = None,
    intraday_sell_column: Column = None,
    intraday_unit: PriceUnit = None,
    fill: Annotated[Texts, _per_file("Fill gaps: linear, zero or previous-day.", "METHOD")] = None,
    stamps: Annotated[Texts, _per_file("What a stamp marks: start or end.", "SIDE")] = None,
    date_order: Annotated[Texts, _per_file("day-first or month-first.", "ORDER")] = None,
    decimal: Annotated[Texts, _per_file("The decimal mark: point or comma.", "MARK")] = None,
    file_timezone: Annotated[Texts, _per_file("The zone of stamps without offset.", "ZONE")] = None,
    time_column: Annotated[Texts, _per_file("The header of the times.", "NAME")] = None,
    where: Annotated[Texts, _per_file("Keep some rows: Region=Antwerp.", "NAME=VALUE")] = None,
    sheet: Annotated[Texts, _per_file("The workbook's sheet.", "NAME")] = None,
    encoding: Annotated[Texts, _per_file("A code page, such as cp1250.", "NAME")] = None,
) -> None:
    """Join your PV, load and price files, as downloaded, into a scenario."""
    from rh_gym.data.importing.run import Job, run_import
    from rh_gym.data.importing.sources import Request
    from rh_gym.data.reading.hints import Hints, find_zone

    check_outputs([out, archive_out, plot], [pv, load, day_ahead, intraday])
    if plot is not None:
        check_picture(plot)
    if intraday is None and intraday_sell_column is not None:
        raise InputError("--intraday-sell-column needs --intraday FILE")
    files = {
        "pv": (pv, pv_column, pv_unit, pv_scale),
        "load": (load, load_column, load_unit, load_scale),
        "day-ahead": (day_ahead, day_ahead_column, day_ahead_unit, None),
        "intraday": (intraday, intraday_column, intraday_unit, None),
    }
    shared = {"fill": fill, "stamps": stamps, "date_order": date_order, "decimal": decimal}
    shared |= {"file_timezone": file_timezone, "time_column": time_column, "where": where}
    shared |= {"sheet": sheet, "encoding": encoding}
    requests = []
    for series, (path, column, unit, scale) in files.items():
        if path is None:
            scoped = any(_scope(text) == series for each in shared.values() for text in each or ())
            if scoped or (column, unit, scale) != (None, None, None):
                raise InputError(f"an option is about {series}, but there is no --{series} FILE")
            continue
        said: dict[str, Any] = {name: _said_of(series, texts) for name, texts in shared.items()}
        method = said.pop("fill")
        hints = Hints(column, timezone, caller="command", series=series, **said)
        factor = 1.0 if scale is None else scale
        requests.append(Request(path, hints, unit, factor, method, clip_negative))
    job = Job(
        requests=requests,
        zone=find_zone(timezone),
        out=out,
        start=None if start is None else check_date("--start", start),
        end=None if end is None else check_date("--end", end),
        sell_column=intraday_sell_column,
        archive_out=archive_out,
        # Any longer, and it could come before the day-ahead forecast that it follows.
        recent_lead_min=check_integer("--recent-lead", recent_lead, 0, 345),
        plot=plot,
    )
    print(run_import(job))


def _scope(text: str) -> str | None:
    series, equals, _ = text.partition("=")
    return series if equals and series in _SERIES else None


def _said_of(series: str, texts: Texts) -> str | None:
    """An option's value for one file: ``series=VALUE`` wins over a bare ``VALUE``."""
    own = [text.partition("=")[2] for text in texts or () if _scope(text) == series]
    values = own or [text for text in texts or () if _scope(text) is None]
    if len(set(values)) > 1:
        raise InputError(f"one option says both {values[0]!r} and {values[-1]!r} of {series}")
    return values[0] if values else None
