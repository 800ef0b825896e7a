"""An import from the first file read to the last one written."""

import warnings
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from typing import Any

from rh_gym.checks import InputError
from rh_gym.energy.archive import Archive
from rh_gym.energy.importing.forecasts import bound_columns, make_archive, read_forecast_source
from rh_gym.energy.importing.issues import issues_by_row
from rh_gym.energy.importing.job import Job, make_job
from rh_gym.energy.importing.joining import join
from rh_gym.energy.importing.noon import noon_warnings
from rh_gym.energy.importing.sources import SCENARIO_COLUMNS, Request, Source, read_source
from rh_gym.energy.importing.summary import describe_scenario, describe_source, draw, section
from rh_gym.energy.scenario import Scenario
from rh_gym.files import PathLike, atomic_path, save_figure
from rh_gym.reading.hints import Caller
from rh_gym.reading.spelling.words import quoted
from rh_gym.reading.tables.parts import Parts, read_parts
from rh_gym.reading.tables.table import Table
from rh_gym.reading.times.long_form import conditions
from rh_gym.reading.values.columns import tidied

PerFile = str | Mapping[str, str] | None
Texts = str | Sequence[str]


@dataclass(frozen=True, eq=False)
class Imported:
    """What an import made. ``summary`` says how each file was read, with every assumption."""

    scenario: Scenario
    archive: Archive | None
    summary: str = field(repr=False)


def import_scenario(
    pv: Parts | None = None,
    load: Parts | None = None,
    day_ahead: Parts | None = None,
    intraday: Parts | None = None,
    *,
    timezone: str,
    out: PathLike | None = None,
    plot: PathLike | None = None,
    start: date | str | None = None,
    end: date | str | None = None,
    clip_negative: bool = False,
    counter: Texts | None = None,
    no_counter: Texts | None = None,
    pv_column: Texts | None = None,
    pv_unit: str | None = None,
    pv_scale: float | None = None,
    load_column: Texts | None = None,
    load_unit: str | None = None,
    load_scale: float | None = None,
    day_ahead_column: Texts | None = None,
    day_ahead_unit: str | None = None,
    intraday_column: Texts | None = None,
    intraday_sell_column: Texts | None = None,
    intraday_unit: str | None = None,
    archive: bool = False,
    archive_out: PathLike | None = None,
    lower_column: str | None = None,
    upper_column: str | None = None,
    expected_column: str | None = None,
    issued: datetime | str | None = None,
    lead: int | None = None,
    fill: PerFile = None,
    stamps: PerFile = None,
    date_order: PerFile = None,
    decimal: PerFile = None,
    file_timezone: PerFile = None,
    time_column: PerFile = None,
    sheet: PerFile = None,
    encoding: PerFile = None,
    where: Texts | Mapping[str, Texts] | None = None,
    eur_per_unit: float | Mapping[str, float] | None = None,
) -> Imported:
    """Join PV, load and prices into a scenario, as ``rh-gym import`` does.

    Each series is a path, a Series or a DataFrame, or a list of those that follow each other in
    time. The scenario covers the period that all series share, and without ``pv`` it has no PV. An
    option is needed only where an :class:`InputError` asks for it; a doubt that does not stop the
    import is a warning. Either every output is written, or none.

    :param timezone: the site's zone, and that of stamps for which a file names none.
    :param out, plot, archive_out: where to write the scenario, its picture and the archive.
    :param start, end: local dates; ``end`` is the first day left out.
    :param clip_negative: set negative PV and load to zero.
    :param counter, no_counter: ``"pv"``, ``"load"`` or both: a running total, or none.
    :param pv_column, pv_unit, pv_scale: the values' header or a part of it, their unit, and a
        factor; and so for the other series. The columns of a list are added up.
    :param archive: also make an archive of the forecasts in ``pv``, as ``archive_out`` does.
    :param lower_column, upper_column, expected_column: the headers of the forecasts' bounds, and of
        their central value.
    :param issued: the header of the issue times, or the one time at which all were issued.
    :param lead: the minutes before each slot at which a forecast without an issue time was issued.
    :param fill: ``"linear"``, ``"zero"``, ``"previous-day"`` or ``"hold"``, for gaps.

    :func:`rh_gym.read_series` explains the rest. From ``fill`` on, a value is for every series, and
    a mapping such as ``{"load": "end"}`` for those that it names.
    """
    imported = run_import(locals(), "function")
    for line in imported.summary.splitlines():
        if line.startswith("  warning: "):
            warnings.warn(line.removeprefix("  warning: "), stacklevel=2)
    return imported


def run_import(options: Mapping[str, Any], caller: Caller) -> Imported:
    """:func:`import_scenario` with its keywords in ``options``, for a ``caller`` to be advised."""
    job = make_job(options, caller)
    first, used = job.requests[0], set[str]()
    table, has_pv = _read(first, used), first.series == "pv"
    pairs, issues = {}, None
    if job.forecasts is not None:
        pairs, issues = bound_columns(table, job.forecasts), issues_by_row(table, job.forecasts)
    if has_pv:
        sources = [read_forecast_source(first, table, pairs, issues)]
    else:
        sources = _sources(first, table, job.sell_columns)
    for request in job.requests[1:]:
        sources += _sources(request, _read(request, used), job.sell_columns)
    shared = {each for one in job.requests if one.shares_where for each in one.hints.where}
    if unused := sorted(shared - used):
        option = first.hints.option("where")
        raise InputError(f"no file has the column of {option} {quoted(unused)}")
    scenario, remarks = join(sources, job.zone, job.start, job.end)
    if has_pv:
        remarks["pv"] += noon_warnings(scenario, job.zone, first.hints)
    report = [] if has_pv else ["pv: none was given, so it is zero"]
    report += [
        describe_source(source, scenario, job.zone, remarks[source.request.series])
        for source in sources
    ]
    report.append(section(_title("scenario", job.out), [describe_scenario(scenario, job.zone)]))
    archive = None
    if job.forecasts is not None:
        time_s = scenario.utc_s
        archive, lines = make_archive(table, sources[0], pairs, issues, time_s, job.forecasts)
        lines = [f"{len(archive):,} forecasts", *lines, archive.describe_nesting()]
        report.append(section(_title("archive", job.archive_out), lines))
    if job.plot is not None:
        report.append(_title("plot", job.plot))
    _write(job, scenario, archive)
    return Imported(scenario, archive, "\n".join(report))


def _read(request: Request, used: set[str]) -> Table:
    """A ``where`` for every file applies to those with its column, and is then ``used``."""
    table = read_parts(request.data, request.hints)
    if request.shares_where:
        names = {each: each.partition("=")[0].strip() for each in request.hints.where}
        where = tuple(each for each, name in names.items() if table.find(name) is not None)
        table = replace(table, hints=replace(table.hints, where=where))
        used.update(where)
    for each in request.overruled:
        if table.find(each.partition("=")[0].strip()) not in (None, *conditions(table)):
            option = request.hints.option("where")
            table.notes.append(f"warning: this file has its own {option}, so {each!r} was not used")
    return tidied(table)


def _sources(request: Request, table: Table, sell_columns: tuple[str, ...]) -> list[Source]:
    """The file's series: one, or for intraday the buying and the selling price."""
    source = read_source(request, table)
    if request.series != "intraday":
        return [source]
    hints = replace(request.hints, series="intraday-sell", columns=sell_columns)
    request = replace(request, hints=hints)
    if not sell_columns and table.find(SCENARIO_COLUMNS["intraday-sell"]) is None:
        note = f"the same as the buying price; {hints.option('column')} names another"
        return [source, replace(source, request=request, notes=[note])]
    return [source, read_source(request, replace(table, hints=hints))]


def _title(what: str, path: PathLike | None) -> str:
    return what if path is None else f"{what}: {path}"


def _write(job: Job, scenario: Scenario, archive: Archive | None) -> None:
    """Each draft takes its final name only once all of them are complete."""
    with ExitStack() as drafts:
        if archive is not None and job.archive_out is not None:
            archive.write(drafts.enter_context(atomic_path(job.archive_out)))
        if job.plot is not None:
            save_figure(draw(scenario), drafts.enter_context(atomic_path(job.plot)))
        if job.out is not None:
            scenario.write(drafts.enter_context(atomic_path(job.out)))
