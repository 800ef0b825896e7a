"""Tell apart the episodes about which one policy is asked in turn, as for a vector's lanes."""

from collections import OrderedDict
from dataclasses import dataclass
from typing import Any

MOST_IDLE_CALLS = 8192
"""Nobody says when an episode is given up, so it is forgotten after this many calls on others."""


@dataclass
class Followed:
    """An episode in play: the rule that decides it, and where it was last seen."""

    rule: Any = None
    slot: int = 0
    last_start: int = 0
    call: int = 0


class Following:
    """The episodes that a policy is in the middle of. Several may have the same seed.

    :ivar has_forgotten: whether one was dropped before its end.
    """

    def __init__(self, last_slot: int) -> None:
        self._last_slot, self._calls = last_slot, 0
        self._known: OrderedDict[Any, list[Followed]] = OrderedDict()
        self.has_forgotten = False

    def find(self, name: Any, slot: int, last_start: int) -> Followed:
        """The episode of this name that has come to ``slot``; a new one has no rule yet."""

        def distance(seen: Followed) -> tuple:
            follows = last_start == seen.last_start or last_start >= seen.slot
            return abs(slot - 1 - seen.slot), not follows, -seen.call

        self._calls += 1
        namesakes = self._recent(self._known.pop(name, []))
        if slot == 1 or not namesakes:
            namesakes.append(found := Followed())
        else:
            found = min(namesakes, key=distance)
        found.slot, found.last_start, found.call = slot, last_start, self._calls
        self._known[name] = namesakes
        while not self._recent(next(iter(self._known.values()))):
            self._known.popitem(last=False)
        return found

    def _recent(self, episodes: list[Followed]) -> list[Followed]:
        since = self._calls - MOST_IDLE_CALLS
        self.has_forgotten |= any(e.call < since and e.slot < self._last_slot for e in episodes)
        return [each for each in episodes if each.call >= since]
