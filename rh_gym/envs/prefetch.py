"""Draw the next slot's news on a second thread, while the first plays this one.

News does not depend on actions, and drawing it takes up to half of a large batch's step.
"""

import os
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from typing import Any

import numpy as np

from rh_gym.compiled import Floats, Ints
from rh_gym.gains.gain import Feed

LEAST_EPISODES = 4096
"""The news of fewer is drawn in about the time that it takes to wake a thread."""


class Prefetched:
    """A feed whose episodes all move on by one slot between two calls, or all by the same few."""

    def __init__(self, feed: Feed, end: int) -> None:
        self._feed, self._end = feed, end
        self._coming: tuple[int, Future] | None = None

    def __call__(self, slots: Ints) -> tuple[Floats, Floats, Floats]:
        coming, self._coming, process = self._coming, None, os.getpid()
        if coming and coming[0] == process:
            drawn_for, news = coming[1].result()
            if drawn_for.item(0) == slots.item(0):
                self._coming = process, _thread(process).submit(self._after, drawn_for)
                return news
        self._coming = process, _thread(process).submit(self._after, slots.copy())
        return self._feed(slots)

    def _after(self, slots: Ints) -> tuple[Ints, tuple[Floats, Floats, Floats]]:
        slots = np.minimum(slots + 1, self._end)
        return slots, self._feed(slots)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_coming": None}


@cache
def _thread(process: int) -> ThreadPoolExecutor:
    """One for each process, since a fork does not take threads along."""
    return ThreadPoolExecutor(1, "rh-gym")
