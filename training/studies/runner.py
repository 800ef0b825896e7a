"""Run a study's missing cells, here or on a Dask cluster, and gather the results."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from rh_gym.pool import workers
from rh_gym.workers import check_jobs
from training.folders import claim
from training.studies.cells import Cell, CellResults, cells_of
from training.studies.results import PointResults, write_tables
from training.studies.study import Study
from training.studies.version import warn_of_other_code


@contextmanager
def run_study(
    study: Study,
    folder: Path,
    jobs: int = -1,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Iterator[list[PointResults]]:
    """Finish the study in ``folder`` and write its tables. The folder stays held in the block.

    Only this process writes, so a cluster's workers need no shared disk. A ``study`` runs once:
    each point's policies are released when it is done.

    :param scheduler: a Dask scheduler's address, in place of ``jobs`` local processes.
    :param progress: called with the number of cells done, and of all.
    """
    check_jobs(jobs)
    by_point = cells_of(study)
    cells = {cell.name: cell for own in by_point for cell in own}
    with workers(_play, jobs, scheduler) as play, claim(folder, "study.json", study.identity()):
        (folder / "cells").mkdir(exist_ok=True)
        done = {name: saved for name, cell in cells.items() if (saved := cell.load(folder))}
        told = warn_of_other_code([cell.version for cell in done.values()], "cells")
        report = progress or (lambda *_: None)
        report(len(done), len(cells))
        missing = [cell for name, cell in cells.items() if name not in done]
        left = Counter(id(cell.point) for cell in missing)
        for name, played in play(missing):
            cells[name].save(played, folder)
            done[name], point = played, cells[name].point
            left[id(point)] -= 1
            if not left[id(point)]:
                point.release()
            report(len(done), len(cells))
        warn_of_other_code([cell.version for cell in done.values()], "cells", told)  # a worker's
        results = [_joined(own, [done.pop(cell.name) for cell in own]) for own in by_point]
        write_tables(results, folder)
        yield results


def _joined(cells: list[Cell], parts: list[CellResults]) -> PointResults:
    point = cells[0].point
    shape = len(point.policies), len(point.sample)
    # What an older release did not measure stays NaN.
    keys = {key: None for part in parts for key in part.columns}
    columns = {key: np.full(shape, np.nan) for key in keys}
    versions = np.empty(len(point.sample), object)
    for cell, part in zip(cells, parts, strict=True):
        versions[cell.places] = part.version
        for key, values in part.columns.items():
            columns[key][:, cell.places] = values
    policies = list(point.policies)
    return PointResults(point.grid, point.settings, policies, point.sample, columns, versions)


def _play(cell: Cell) -> tuple[str, CellResults]:
    return cell.name, cell.play()
