"""``rh-gym bench``."""

from pathlib import Path
from typing import Annotated, Any

import typer

from rh_gym.checks import InputError
from rh_gym.progress import progress_bar
from training.cli.options import option
from training.cli.output import note
from training.cli.studies import Scheduler

_SHORTER = "A shorter run, which is marked as not the protocol"


def bench(
    what: Annotated[
        list[str],
        typer.Argument(
            metavar="FILE.py:FUNCTION | DIR...",
            help="A function learn(task) that returns a policy; or finished folders, to compare.",
        ),
    ],
    out: Annotated[Path | None, option("Where to write. Run again to resume.", "DIR")] = None,
    tasks: Annotated[
        list[str] | None, option("Some of paper, market, site and garage.", "NAME...", _SHORTER)
    ] = None,
    seeds: Annotated[
        int | None, option("How many training seeds. Default: 5.", "N", _SHORTER)
    ] = None,
    steps: Annotated[int | None, option("The steps of every task.", "N", _SHORTER)] = None,
    jobs: Annotated[int, typer.Option(help="How many runs at once; -1 for every core.")] = 1,
    scheduler: Scheduler = None,
) -> None:
    """Train a method on every task under one protocol, and score it; or compare methods."""
    from training.bench import protocol, running
    from training.bench.report import REPORT, Standings
    from training.bench.scale import scaled

    if len(what) > 1 or Path(what[0]).is_dir():
        if (tasks, seeds, steps) != (None, None, None):
            raise InputError(
                "folders are compared whole, so leave out --tasks, --seeds and --steps"
            )
        standings = running.compare(what, out)
    elif out is None:
        raise InputError("give --out, a folder for the method's runs")
    else:
        with progress_bar("runs", None) as update:

            def show(done: int, total: int, run: Any) -> None:
                if run:
                    score = scaled(run.returns, run.task).mean()
                    note(f"{done} of {total}: {run.task}, seed {run.seed} scores {score:.3f}")
                update(completed=done, total=total)

            scores = running.bench(
                what[0],
                out,
                tasks=" ".join(tasks).replace(",", " ").split() if tasks else None,
                seeds=protocol.SEEDS if seeds is None else seeds,
                steps=steps,
                jobs=jobs,
                scheduler=scheduler,
                progress=show,
            )
        standings = Standings({scores.method: scores})
    print(standings)
    if out:
        print(f"The report is {out / REPORT}.")
