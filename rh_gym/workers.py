"""Spread work over this machine's cores."""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager, suppress
from typing import TypeVar

from rh_gym.checks import check_integer

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")


class WorkerLost(ChildProcessError, RuntimeError):
    """A worker process ended without an answer."""


def check_jobs(jobs: int) -> int:
    """A number of processes as joblib takes it."""
    return -1 if jobs == -1 else check_integer("jobs (or -1, for every core)", jobs, 1)


def worker_count(jobs: int) -> int:
    """How many processes :func:`spread` would use; 1 means the caller's own."""
    if check_jobs(jobs) == 1:
        return 1
    from joblib import effective_n_jobs, parallel_config

    with parallel_config("loky"):
        return effective_n_jobs(jobs)


def spread(
    work: Callable[[_Task], _Result], tasks: Sequence[_Task], jobs: int, ordered: bool = True
) -> Iterator[_Result]:
    """Yield ``work(task)`` for each task, from ``jobs`` processes; in order, or as they finish."""
    if check_jobs(jobs) == 1 or len(tasks) < 2:
        return map(work, tasks)
    from joblib import Parallel, delayed, parallel_config

    kind = "generator" if ordered else "generator_unordered"
    # Workers are reused only under the same arguments, so they always know our import path.
    with parallel_config("loky", initializer=_follow, initargs=(os.getpid(), list(sys.path))):
        parallel = Parallel(jobs, return_as=kind, batch_size=1, max_nbytes=None)
        with _naming_a_lost_worker():
            return _results(parallel(delayed(work)(task) for task in tasks))


def _results(results: Iterator[_Result]) -> Iterator[_Result]:
    with _naming_a_lost_worker():
        yield from results


@contextmanager
def _naming_a_lost_worker() -> Iterator[None]:
    try:
        yield
    except BrokenExecutor as error:
        if error.__cause__:  # not a death, but something that could not be unpickled
            raise
        raise WorkerLost(
            "a worker process was killed, perhaps for lack of memory; run this again, with fewer "
            "jobs. A study or a training run goes on from what it has saved"
        ) from error


def _follow(parent_id: int, path: list[str]) -> None:
    """In a worker: import what the parent can, and end when it does, however it is killed."""
    import psutil

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            parent = psutil.Process(parent_id)
            while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.2)
        os._exit(1)

    sys.path[:] = path
    threading.Thread(target=watch, daemon=True).start()
