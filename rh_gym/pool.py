"""Spread work over this machine's cores or over a Dask cluster, whichever the user chose."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import rh_gym
from rh_gym.checks import InputError
from rh_gym.workers import spread

Spread = Callable[[list[Any]], Iterator[Any]]


@contextmanager
def workers(work: Callable[[Any], Any], jobs: int, scheduler: str | None) -> Iterator[Spread]:
    """Yield a function that does ``work`` on each of some items, and yields as they finish."""
    if scheduler is None:
        yield lambda items: spread(work, items, jobs, ordered=False)
        return
    from rh_gym import cluster

    with cluster.connect(scheduler) as client:
        yield partial(cluster.spread, client, partial(_on_release, rh_gym.__version__, work))


def _on_release(release: str, work: Callable[[Any], Any], item: Any) -> Any:
    if release != rh_gym.__version__:
        raise InputError(f"a worker has rh-gym {rh_gym.__version__}; install {release} there")
    return work(item)
