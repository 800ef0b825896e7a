"""``rh-gym sweep`` and ``rh-gym reproduce``."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from rh_gym.progress import progress_bar
from training.cli.options import Jobs, Out

Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
]


def sweep(
    study: Annotated[Path, typer.Argument(metavar="STUDY.toml", help="Settings and policies.")],
    out: Out,
    jobs: Jobs = -1,
    scheduler: Scheduler = None,
) -> None:
    """Run a grid of settings and policies."""
    from rh_gym.energy.gains.reference import solved_on
    from training.studies.study import Study

    with solved_on(jobs):
        content = Study.read(study)
    with _running(content, out, jobs, scheduler):
        print(f"Episodes are in {out / 'results.csv'}, and their means in {out / 'summary.csv'}.")


def reproduce(
    out: Out,
    quick: Annotated[
        bool, typer.Option("--quick", help="Few episodes and wide intervals, in two minutes.")
    ] = False,
    ems: Annotated[
        bool, typer.Option(help="Include the EMS, which takes most of the time.")
    ] = True,
    jobs: Jobs = -1,
    scheduler: Scheduler = None,
) -> None:
    """Rerun the paper's study with intervals, and judge its claims."""
    from training.paper.design import FULL, QUICK, study_content
    from training.paper.report import write_report
    from training.studies.study import Study

    content = study_content(QUICK if quick else FULL, ems)
    with _running(Study.of(content), out, jobs, scheduler) as results:
        claims = write_report(results, content, out)
    for claim in claims:
        print(f"{claim.verdict:<14} {claim.statement}")
    print(f"\nThe report is {out / 'report.html'}.")


@contextmanager
def _running(study: Any, out: Path, jobs: int, scheduler: str | None) -> Iterator[Any]:
    from training.studies.runner import run_study

    with (
        progress_bar("cells", None) as update,
        run_study(study, out, jobs, scheduler, lambda n, of: update(completed=n, total=of)) as done,
    ):
        yield done
