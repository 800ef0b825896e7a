"""Tables that many episodes share, computed once and looked up for a batch."""

from collections.abc import Callable
from threading import RLock
from typing import Any

import numpy as np

from rh_gym.compiled import Ints, Seeds
from rh_gym.memory import check_fits

_ONE_AT_A_TIME = RLock()  # the threads of a vector environment share their tables


def table_keys(windows: Ints, seeds: Seeds | None) -> tuple[list[tuple[int, ...]], Ints]:
    """Each distinct ``(window,)``, or each ``(window, seed)``, and which one each episode has."""
    if seeds is not None:
        return [*zip(windows.tolist(), seeds.tolist(), strict=True)], np.arange(len(seeds))
    distinct, rows = np.unique(windows, return_inverse=True)
    return [(window,) for window in distinct.tolist()], rows


class WindowTables:
    """Remembers ``compute(window)``, a tuple of arrays, for the ``limit`` latest windows.

    Where the tables also depend on what a seed announces, it is ``compute(window, seed)``.
    """

    _axis = 0

    def __init__(self, compute: Callable[..., tuple[Any, ...]], limit: int) -> None:
        self._compute = compute
        self._limit = limit
        self._known: dict[Any, tuple[Any, ...]] = {}
        self._latest: tuple[Any, Any] = None, None

    def __call__(self, windows: Ints, seeds: Seeds | None = None) -> tuple[Ints, tuple[Any, ...]]:
        """``rows`` and stacked tables, such that episode ``i`` has ``table[rows[i]]``."""
        name = windows.tobytes(), None if seeds is None else seeds.tobytes()
        with _ONE_AT_A_TIME:
            if self._latest[0] != name:
                self._latest = None, None  # make room first
                self._latest = name, self._stack(windows, seeds)
            return self._latest[1]

    def one(self, *key: int) -> tuple[Any, ...]:
        """The tables of one window, or of one window and seed."""
        if key not in self._known:
            if len(self._known) >= self._limit:
                del self._known[next(iter(self._known))]
            self._known[key] = self._compute(*key)
        return self._known[key]

    def _stack(self, windows: Ints, seeds: Seeds | None) -> tuple[Ints, tuple[Any, ...]]:
        keys, rows = table_keys(windows, seeds)
        first = [np.asarray(table) for table in self.one(*keys[0])]
        if len(keys) == 1:
            return rows, tuple(np.expand_dims(table, self._axis) for table in first)
        size_bytes = len(keys) * sum(table.nbytes for table in first)
        remedy = "play fewer episodes at once, or lower days or iterations_per_day"
        check_fits(size_bytes, f"looking ahead in {len(keys):,} episodes at once", remedy)
        shapes = [(*t.shape[: self._axis], len(keys), *t.shape[self._axis :]) for t in first]
        stacked = tuple(map(np.empty, shapes, (table.dtype for table in first)))
        for row, key in enumerate(keys):
            for stack, table in zip(stacked, self.one(*key), strict=True):
                stack.swapaxes(0, self._axis)[row] = table
        return rows, stacked


class SlotTables(WindowTables):
    """Tables by slot that every step reads. Episode ``i`` has ``table[slot, rows[i]]``.

    One slot's values lie together, so they stay in the processor's cache.

    :param total: the number of windows. If they all fit, a batch of as many episodes gets the stack
        of all, which the next such batch can use as it is.
    """

    _axis = 1

    def __init__(self, compute: Callable[..., tuple[Any, ...]], limit: int, total: int) -> None:
        super().__init__(compute, limit)
        self._total = total

    def __deepcopy__(self, memo: dict) -> "SlotTables":
        return self

    def __call__(self, windows: Ints, seeds: Seeds | None = None) -> tuple[Ints, tuple[Any, ...]]:
        if self._total <= min(self._limit, len(windows)):
            return windows.copy(), super().__call__(np.arange(self._total))[1]
        return super().__call__(windows)
