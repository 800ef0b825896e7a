"""A batch in parts, each on a thread of its own. Kernels and large copies release the GIL."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded

from rh_gym.compiled import Bools, Floats, Ints, Seeds
from rh_gym.envs.batch import Batch, Snapshot
from rh_gym.problem import Problem

LEAST_LANES = 2048
"""Fewer than these are stepped in less time than it takes to wake a thread."""


class ThreadedBatch:
    """What the vector environment needs of a :class:`Batch`, with the same results.

    Only steps are spread. Beginning an episode fills tables that all the parts share.
    """

    def __init__(self, problem: Problem, seeds: Seeds, windows: Ints | None, threads: int) -> None:
        self._rich = problem.settings.observation == "rich"
        edges = np.linspace(0, len(seeds), threads + 1).astype(int).tolist()
        self._lanes = list(map(slice, edges, edges[1:]))
        self._parts = [
            Batch(problem, seeds[lanes], None if windows is None else windows[lanes])
            for lanes in self._lanes
        ]
        self._template = self._parts[0].snapshot(self._rich)
        self._ready: Snapshot | None = None
        self._is_whole = True

    @property
    def any_ended(self) -> bool:
        return any(part.any_ended for part in self._parts)

    def __getattr__(self, name: str) -> Any:
        if name not in ("seeds", "ended", "masks", "state"):
            raise AttributeError(name)
        return np.concatenate([getattr(part, name) for part in self._parts], int(name == "state"))

    def restart(self, which: Bools, seeds: Seeds, windows: Ints | None = None) -> None:
        """See :meth:`Batch.restart`."""
        self._check_whole(unless=bool(which.all()))
        self._ready, self._is_whole, done = None, False, 0
        for part, lanes in zip(self._parts, self._lanes, strict=True):
            own = slice(done, done := done + int(which[lanes].sum()))
            part.restart(which[lanes], seeds[own], None if windows is None else windows[own])
        self._is_whole = True

    def step(self, actions: Ints) -> tuple[Bools, Floats]:
        """See :meth:`Batch.step`. Each thread goes on to its part of the next snapshot."""
        started, gains = np.empty(len(actions), np.bool_), np.empty(len(actions))
        self._check_whole()
        self._ready, self._is_whole, whole = None, False, self._empty_snapshot()

        def work(part: Batch, lanes: slice) -> None:
            started[lanes], gains[lanes] = part.step(actions[lanes])
            self._fill(whole, part, lanes)

        self._side_by_side(work)
        self._ready, self._is_whole = whole, True
        return started, gains

    def snapshot(self, rich: bool) -> Snapshot:
        """See :meth:`Batch.snapshot`."""
        whole, self._ready = self._ready, None
        if whole is None:
            whole = self._empty_snapshot()
            for part, lanes in zip(self._parts, self._lanes, strict=True):
                self._fill(whole, part, lanes)
        return whole

    def _check_whole(self, unless: bool = False) -> None:
        if not (self._is_whole or unless):
            raise ResetNeeded("a call was interrupted before all episodes had moved: call reset()")

    def _empty_snapshot(self) -> Snapshot:
        count = self._lanes[-1].stop
        return tuple(np.empty_like(a, shape=(count, *a.shape[1:])) for a in self._template)

    def _fill(self, whole: Snapshot, part: Batch, lanes: slice) -> None:
        for array, values in zip(whole, part.snapshot(self._rich, copy=False), strict=True):
            array[lanes] = values

    def _side_by_side(self, work: Callable[[Batch, slice], None]) -> None:
        first, *others = zip(self._parts, self._lanes, strict=True)
        futures = [_pool(os.getpid(), len(others)).submit(work, *each) for each in others]
        try:
            work(*first)
        finally:
            for future in futures:
                future.result()


@cache
def _pool(process: int, threads: int) -> ThreadPoolExecutor:
    """One for each process, since a fork does not take the threads along."""
    return ThreadPoolExecutor(threads, "rh-gym")
