"""Spread work over this machine's cores."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from rh_gym.checks import check_integer

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")


def check_jobs(jobs: int) -> int:
    """A number of processes as joblib takes it."""
    return -1 if jobs == -1 else check_integer("jobs (or -1, for every core)", jobs, 1)


def spread(
    work: Callable[[_Task], _Result], tasks: Sequence[_Task], jobs: int, ordered: bool = True
) -> Iterator[_Result]:
    """Yield ``work(task)`` for each task, from ``jobs`` processes; in order, or as they finish."""
    if check_jobs(jobs) == 1 or len(tasks) < 2:
        return map(work, tasks)
    from joblib import Parallel, delayed

    kind = "generator" if ordered else "generator_unordered"
    parallel = Parallel(jobs, return_as=kind, batch_size=1, max_nbytes=None)
    return parallel(delayed(work)(task) for task in tasks)
