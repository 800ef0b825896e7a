"""Tables that depend only on an episode's window, computed once and looked up for a batch."""

from collections.abc import Callable
from typing import Any

import numpy as np

from rh_gym.compiled import Ints


class WindowTables:
    """Remembers ``compute(window)``, a tuple of arrays, for the ``limit`` latest windows."""

    def __init__(self, compute: Callable[[int], tuple[Any, ...]], limit: int) -> None:
        self._compute = compute
        self._limit = limit
        self._known: dict[int, tuple[Any, ...]] = {}
        self._latest: tuple[bytes, Any] = b"", None

    def __call__(self, windows: Ints) -> tuple[Ints, tuple[Any, ...]]:
        """``rows`` and stacked tables, such that episode ``i`` has ``table[rows[i]]``."""
        if self._latest[0] != windows.tobytes():
            self._latest = windows.tobytes(), self._stack(windows)
        return self._latest[1]

    def _stack(self, windows: Ints) -> tuple[Ints, tuple[Any, ...]]:
        distinct, rows = np.unique(windows, return_inverse=True)
        found = [self._get(window) for window in distinct.tolist()]
        if len(found) == 1:
            return rows, tuple(np.asarray(table)[None] for table in found[0])
        return rows, tuple(np.stack(tables) for tables in zip(*found, strict=True))

    def _get(self, window: int) -> tuple[Any, ...]:
        if window not in self._known:
            if len(self._known) >= self._limit:
                del self._known[next(iter(self._known))]
            self._known[window] = self._compute(window)
        return self._known[window]
