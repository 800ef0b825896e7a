"""An import from the first file read to the last one written."""

from contextlib import ExitStack
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from zoneinfo import ZoneInfo

from rh_gym.data.importing.elia import archive_from_columns
from rh_gym.data.importing.joining import join
from rh_gym.data.importing.sources import SCENARIO_COLUMNS, Request, Source, read_source
from rh_gym.data.importing.summary import describe_scenario, describe_source, draw, section
from rh_gym.data.reading.table import Table, read_table
from rh_gym.files import atomic_path, save_figure


@dataclass(frozen=True)
class Job:
    """What ``rh-gym import`` was asked; its flags explain the fields. The PV comes first."""

    requests: list[Request]
    zone: ZoneInfo
    out: Path
    start: date | None
    end: date | None
    sell_column: str | None
    archive_out: Path | None
    recent_lead_min: int
    plot: Path | None


def run_import(job: Job) -> str:
    """Write every output, or none, and return the summary."""
    pv_table = read_table(job.requests[0].path, job.requests[0].hints)
    sources = [read_source(job.requests[0], pv_table)]
    for request in job.requests[1:]:
        table = read_table(request.path, request.hints)
        sources.append(read_source(request, table))
        if request.series == "intraday":
            sources.append(_selling_price(sources[-1], table, job.sell_column))
    scenario, remarks = join(sources, job.zone, job.start, job.end)
    report = [
        describe_source(source, scenario, job.zone, remarks[source.request.series])
        for source in sources
    ]
    report.append(section(f"scenario: {job.out}", [describe_scenario(scenario, job.zone)]))
    # Each draft takes its final name only once all of them are complete.
    with ExitStack() as drafts:
        if job.archive_out is not None:
            archive, issues = archive_from_columns(
                pv_table, sources[0], scenario, job.recent_lead_min
            )
            lines = [f"{len(archive):,} forecasts", *issues, archive.describe_nesting()]
            report.append(section(f"archive: {job.archive_out}", lines))
            archive.write(drafts.enter_context(atomic_path(job.archive_out)))
        if job.plot is not None:
            save_figure(draw(scenario), drafts.enter_context(atomic_path(job.plot)))
            report.append(f"plot: {job.plot}")
        scenario.write(drafts.enter_context(atomic_path(job.out)))
    return "\n".join(report)


def _selling_price(buying: Source, table: Table, column: str | None) -> Source:
    hints = replace(buying.request.hints, series="intraday-sell", column=column)
    request = replace(buying.request, hints=hints)
    if column is None and table.find(SCENARIO_COLUMNS["intraday-sell"]) is None:
        note = "the same as the buying price; --intraday-sell-column names another"
        return replace(buying, request=request, notes=[note])
    return read_source(request, table)
