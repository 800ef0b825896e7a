"""Run a study's missing cells, here or on a Dask cluster, and gather the results."""

import warnings
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np

import rh_gym
from rh_gym.workers import check_jobs, spread
from training.folders import claim
from training.studies.cells import Cell, CellResults, cells_of
from training.studies.results import PointResults, write_tables
from training.studies.study import Study
from training.studies.version import code_version

Spread = Callable[[list[Cell]], Iterator[tuple[str, CellResults]]]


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
    with _workers(jobs, scheduler) as play, claim(folder, "study.json", study.identity()):
        (folder / "cells").mkdir(exist_ok=True)
        done = {name: saved for name, cell in cells.items() if (saved := cell.load(folder))}
        told = _warn_of_other_code(done.values(), {code_version()})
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
        _warn_of_other_code(done.values(), told)  # a worker's
        results = [_joined(own, [done.pop(cell.name) for cell in own]) for own in by_point]
        write_tables(results, folder)
        yield results


def _warn_of_other_code(cells: Collection[CellResults], known: set[str]) -> set[str]:
    """Warn of versions that are not ``known``; returns those known now."""
    others = Counter(cell.version for cell in cells if cell.version not in known)
    if others:
        counts = ", ".join(f"{count:,} by {version}" for version, count in others.items())
        warnings.warn(
            f"this is rh-gym {code_version()}, and other code played some cells: {counts}. They "
            "are kept, and the tables name their version; for one version, choose another --out",
            stacklevel=2,
        )
    return known | set(others)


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


def _play(cell: Cell, release: str) -> tuple[str, CellResults]:
    return cell.name, cell.play(release)


@contextmanager
def _workers(jobs: int, scheduler: str | None) -> Iterator[Spread]:
    play = partial(_play, release=rh_gym.__version__)
    if scheduler is None:
        yield lambda cells: spread(play, cells, jobs, ordered=False)
        return
    from rh_gym import cluster

    with cluster.connect(scheduler) as client:
        yield partial(cluster.spread, client, play)
