"""What a study takes of memory, so that one that cannot fit is refused before it is built."""

import sys
from types import ModuleType
from typing import Any

from rh_gym.memory import check_fits

_REMEDY = "play fewer episodes, policies or combinations, or split the study"

# Measured, and rounded up.
_ROW_BYTES = 64  # four measures of a policy's episode, in its cell and joined; the EMS has eight
_EPISODE_BYTES = 48  # its seed, window, version and place in a cell
_CELL_BYTES = 3000  # under the EMS every episode is a cell
_SUMMARY_BYTES = 2500  # a policy's row of summary.csv
_LEAST_POINT_BYTES = 7000


def results_bytes(policies: int, episodes: int, solves: bool) -> int:
    """What one point's results will take."""
    each = policies * _ROW_BYTES * (1 + solves) + _EPISODE_BYTES + solves * _CELL_BYTES
    return episodes * each + policies * _SUMMARY_BYTES


def check_counts(grids: list[tuple[int, int, int]]) -> None:
    """Refuse what the grids' numbers of points, policies and episodes alone rule out."""
    rows = sum(points * policies * episodes for points, policies, episodes in grids)
    least = sum(
        points * (_LEAST_POINT_BYTES + results_bytes(policies, episodes, solves=False))
        for points, policies, episodes in grids
    )
    check_fits(least, f"a study of {rows:,} rows", _REMEDY)


class Projection:
    """Tells from the points built so far whether the rest of a grid, and all results, will fit.

    A point's own size depends on its scenario, archive and agents, so it is weighed.
    """

    def __init__(self) -> None:
        self._weighed: set[int] = set()
        self._results_bytes = 0
        self._sizes: list[int] = []

    def share(self, data: Any) -> None:
        """Count ``data``, which stays alive, toward no point."""
        self._weigh(data)

    def add(self, point: Any, results: int, left: int) -> None:
        """Count a point whose results take ``results`` bytes, with ``left`` more in its grid."""
        self._results_bytes += results
        self._sizes.append(self._weigh(point) + results)
        later = self._sizes[1:] or [results]  # the first also holds what all of them share
        needed = self._results_bytes + left * sum(later) / len(later)
        check_fits(needed, f"a grid of {len(self._sizes) + left:,} combinations", _REMEDY)
        if not left:
            self._sizes.clear()

    def _weigh(self, root: Any) -> int:
        """The bytes of all that ``root`` holds and nothing weighed before did."""
        size, waiting = 0, [root]
        while waiting:
            item = waiting.pop()
            if id(item) in self._weighed or isinstance(item, type | ModuleType):
                continue
            own = sys.getsizeof(item)
            size += own
            if isinstance(item, dict | list | tuple):
                waiting += item.values() if isinstance(item, dict) else item
            elif hasattr(item, "__dict__"):
                waiting += vars(item).values()
            elif own < 1000:  # not worth remembering
                continue
            self._weighed.add(id(item))
        return size
