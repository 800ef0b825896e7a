"""Run a study's missing cells, here or on a Dask cluster, and gather the results."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np

import rh_gym
from rh_gym.workers import check_jobs, spread
from training.folders import claim
from training.studies.cells import Cell, Columns, cells_of
from training.studies.results import PointResults, write_tables
from training.studies.study import Study

Spread = Callable[[list[Cell]], Iterator[tuple[str, Columns]]]


@contextmanager
def run_study(
    study: Study,
    folder: Path,
    jobs: int = -1,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Iterator[list[PointResults]]:
    """Finish the study in ``folder`` and write its tables. The folder stays held in the block.

    Only this process writes, so a cluster's workers need no shared disk.

    :param scheduler: a Dask scheduler's address, in place of ``jobs`` local processes.
    :param progress: called with the number of cells done, and of all.
    """
    check_jobs(jobs)
    by_point = cells_of(study)
    cells = {cell.name: cell for own in by_point for cell in own}
    with _workers(jobs, scheduler) as play, claim(folder, "study.json", study.identity()):
        (folder / "cells").mkdir(exist_ok=True)
        done = {name: saved for name, cell in cells.items() if (saved := cell.load(folder))}
        report = progress or (lambda *_: None)
        report(len(done), len(cells))
        for name, columns in play([cell for name, cell in cells.items() if name not in done]):
            cells[name].save(columns, folder)
            done[name] = columns
            report(len(done), len(cells))
        results = [_joined(own, done) for own in by_point]
        write_tables(results, folder)
        yield results


def _joined(cells: list[Cell], done: dict[str, Columns]) -> PointResults:
    order = np.argsort(np.concatenate([cell.places for cell in cells]))
    parts, point = [done[cell.name] for cell in cells], cells[0].point
    columns = {key: np.hstack([part[key] for part in parts])[:, order] for key in parts[0]}
    return PointResults(point.grid, point.settings, list(point.policies), point.sample, columns)


def _play(cell: Cell, version: str) -> tuple[str, Columns]:
    return cell.name, cell.play(version)


@contextmanager
def _workers(jobs: int, scheduler: str | None) -> Iterator[Spread]:
    play = partial(_play, version=rh_gym.__version__)
    if scheduler is None:
        yield lambda cells: spread(play, cells, jobs, ordered=False)
        return
    from training.studies import cluster

    with cluster.connect(scheduler) as client:
        yield partial(cluster.spread, client, play)
