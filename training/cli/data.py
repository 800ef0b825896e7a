"""``rh-gym import``: from users' own files to a scenario, or to clean sessions."""

from pathlib import Path
from typing import Annotated, Any

import typer

from rh_gym.checks import InputError
from training.cli.options import option


def _per_file(text: str, metavar: str) -> Any:
    return option(text, metavar, "For every file, or for one as in pv=VALUE (repeatable)")


_COLUMNS = "Columns, units and scale"
_FORECASTS = "Forecast archive"
_SESSIONS = "Charging sessions"
Bound = Annotated[str | None, option("The header of the forecasts' bound.", "NAME", _FORECASTS)]
Column = Annotated[
    list[str] | None,
    option("The header, or a part of it. Several add up.", "NAME", _COLUMNS),
]
EnergyUnit = Annotated[str | None, option("W, kW, MW, Wh, kWh or MWh.", "UNIT", _COLUMNS)]
PriceUnit = Annotated[str | None, option("EUR/MWh, EUR/kWh or ct/kWh.", "UNIT", _COLUMNS)]
Scale = Annotated[float | None, option("Multiply the series by this.", "FACTOR", _COLUMNS)]
Texts = list[str] | None
Files = list[Path] | None


def import_data(
    out: Annotated[Path, option("The scenario, or the sessions, to write.", "FILE")],
    timezone: Annotated[
        str | None, option("The site's zone, such as Europe/Brussels.", "ZONE")
    ] = None,
    pv: Annotated[Files, option("PV power or energy. Default: no PV.", "FILE…")] = None,
    load: Annotated[Files, option("Load, as power or energy.", "FILE…")] = None,
    day_ahead: Annotated[Files, option("Day-ahead prices.", "FILE…")] = None,
    intraday: Annotated[Files, option("Intraday prices.", "FILE…")] = None,
    sessions: Annotated[
        Path | None, option("A charging log, in place of the series.", "FILE", _SESSIONS)
    ] = None,
    columns: Annotated[
        Texts,
        option("The header of plugged_in, plugged_out, kwh or driver.", "kwh=NAME", _SESSIONS),
    ] = None,
    skip_bad_rows: Annotated[
        bool,
        typer.Option(
            "--skip-bad-rows", help="Leave bad rows out, and count them.", rich_help_panel=_SESSIONS
        ),
    ] = False,
    start: Annotated[str | None, option("The first day to keep.", "DATE")] = None,
    end: Annotated[str | None, option("The first day to leave out.", "DATE")] = None,
    clip_negative: Annotated[
        bool, typer.Option("--clip-negative", help="Set negative PV and load to zero.")
    ] = False,
    counter: Annotated[
        Texts, option("pv or load is a running total: take differences.", "ROLE")
    ] = None,
    no_counter: Annotated[Texts, option("pv or load only looks like one.", "ROLE")] = None,
    archive_out: Annotated[
        Path | None, option("Also write the PV file's forecasts as an archive.", "FILE", _FORECASTS)
    ] = None,
    lower_column: Bound = None,
    upper_column: Bound = None,
    expected_column: Annotated[
        str | None, option("The header of the central forecast.", "NAME", _FORECASTS)
    ] = None,
    issued: Annotated[
        str | None,
        option("The issue times' header, or the one issue time.", "NAME|TIME", _FORECASTS),
    ] = None,
    lead: Annotated[
        int | None,
        typer.Option(
            "--lead",
            "--recent-lead",
            help="The lead of a forecast without an issue time. Default for 'Most recent': 60.",
            metavar="MINUTES",
            rich_help_panel=_FORECASTS,
        ),
    ] = None,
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
    fill: Annotated[
        Texts, _per_file("Fill gaps: linear, zero, previous-day or hold.", "METHOD")
    ] = None,
    stamps: Annotated[Texts, _per_file("What a stamp marks: start or end.", "SIDE")] = None,
    date_order: Annotated[Texts, _per_file("day-first or month-first.", "ORDER")] = None,
    decimal: Annotated[Texts, _per_file("The decimal mark: point or comma.", "MARK")] = None,
    file_timezone: Annotated[Texts, _per_file("The zone of stamps without offset.", "ZONE")] = None,
    time_column: Annotated[Texts, _per_file("The header of the times.", "NAME")] = None,
    where: Annotated[
        Texts,
        _per_file("Keep some rows: Region=Antwerp. Values of one column add up.", "NAME=VALUE"),
    ] = None,
    sheet: Annotated[Texts, _per_file("A sheet, a zip's file or a JSON list.", "NAME")] = None,
    encoding: Annotated[Texts, _per_file("A code page, such as cp1250.", "NAME")] = None,
    eur_per_unit: Annotated[
        Texts, _per_file("Euros for one unit of another currency.", "RATE")
    ] = None,
) -> None:
    """Join your PV, load and price files, as downloaded, into a scenario; or clean a charging log.

    Files may be CSV, .xlsx, JSON, .zip or .gz. Several for one series, such as one for each month,
    are joined.
    """
    options = dict(locals())
    from rh_gym.energy.importing.run import run_import
    from rh_gym.energy.importing.sessions import import_sessions

    if sessions is not None:
        print(import_sessions(options))
        return
    if columns or skip_bad_rows:
        raise InputError("--columns and --skip-bad-rows are for --sessions")
    options |= {name: options[name] or None for name in ("pv", "load", "day_ahead", "intraday")}
    print(run_import(options, "command").summary)
