"""Search one episode for the schedule of least cost, within a number of solves.

A small case is tried out whole. Otherwise a shortest path proposes a schedule, and a local
search improves on the best until the solves run out.
"""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress

import numpy as np

from baselines.forks.branches import Branches, OutOfSolves
from baselines.forks.terms import Starts

_MOST_SLOTS = 600
"""That the shortest path may start in. Its table has their square."""

_ROUNDING = 1e-12


class Search:
    """:ivar costs: of every schedule that has been played, or was known before."""

    def __init__(self, branches: Branches, known: dict[Starts, float]) -> None:
        self.branches, self.terms, self.costs = branches, branches.terms, dict(known)
        self._known = known
        self._rng = np.random.default_rng([branches.seed, 2])

    @property
    def best(self) -> Starts:
        """The cheapest so far; of equals, one that was known, or that with the fewest starts."""
        least = min(self.costs.values(), default=0.0)
        equals = (s for s, cost in self.costs.items() if cost <= least + _ROUNDING * abs(least))
        known = self._known
        return min(
            equals, key=lambda s: (known.get(s, math.inf), len(s)), default=self.terms.mandatory
        )

    def run(self, hints: Iterable[Starts]) -> None:
        """Search, beginning with schedules that may well be good."""
        with suppress(OutOfSolves):
            if everything := self._everything():
                for starts in everything:
                    self._try(starts)
                    self.branches.keep([starts])
                return
            for starts in hints:
                if self._price(starts) < self.branches.allowance.left:
                    self._try(starts)
            self._shortest_path()
            self._improve()

    def _try(self, starts: Starts) -> float:
        if starts not in self.costs:
            self.costs[starts] = float(self.branches.costs(starts).sum())
        return self.costs[starts]

    def _price(self, starts: Starts) -> int:
        """The most solves that a schedule takes."""
        count = len(starts)
        return count if self.branches.copies else count * (count + 3) // 2

    def _everything(self) -> list[Starts]:
        """All schedules, so ordered that those that begin alike are neighbours; if they fit."""
        terms, left = self.terms, self.branches.allowance.left

        def onward(starts: Starts, free: int) -> Iterator[tuple[Starts, int]]:
            last = starts[-1] if starts else 0
            end = terms.next_mandatory(last)
            slots = range(last + 1, end) if free else ()
            yield from (((*starts, s), free - 1) for s in slots if terms.allows(last, s))
            if end < terms.slots:
                yield (*starts, end), free

        free = terms.slots if terms.budget is None else terms.budget - len(terms.mandatory)
        found: list[Starts] = [()]
        pending = [onward((), free)]
        while pending and left >= 0:
            if (step := next(pending[-1], None)) is None:
                pending.pop()
                continue
            found.append(step[0])
            pending.append(onward(*step))
            left -= 1 if self.branches.copies else len(step[0]) + 1
        whole = (s for s in found if terms.next_mandatory(s[-1] if s else 0) == terms.slots)
        return [] if left < 0 else list(whole)

    def _grid(self, count: float) -> list[int]:
        """At most ``count`` evenly spread slots at which a free start is allowed."""
        terms = self.terms
        count = max(int(min(count, _MOST_SLOTS, terms.slots - 1)), 0)
        slots = np.linspace(0, terms.slots, count + 2).round().astype(int).tolist()[1:-1]
        return [s for s in slots if s not in terms.mandatory and s in terms.kept([s])]

    def _shortest_path(self) -> None:
        """Exact on its grid, if what a plan costs does not depend on the plans before it."""
        terms, branches = self.terms, self.branches
        each = 1 if branches.copies else len(terms.mandatory) + 2
        grid = self._grid(0.5 * branches.allowance.left / each)
        nodes = np.array([0, *sorted({*grid, *terms.mandatory}), terms.slots])
        edges = np.full((len(nodes), len(nodes)), np.inf)
        for i, slot in enumerate(nodes[:-1].tolist()):
            end = terms.next_mandatory(slot)
            spent = branches.costs(terms.kept([slot]), end, slot).cumsum()
            onward = [j for j, s in enumerate(nodes.tolist()) if s == end or terms.allows(slot, s)]
            edges[i, onward] = spent[nodes[onward] - slot - 1]
            branches.keep([terms.mandatory])
        least, came_from, arrivals = np.where(nodes == 0, 0, np.inf), [], []
        for _ in range(min(terms.spare + len(terms.mandatory) + 1, len(nodes) - 1)):
            through = least[:, None] + edges
            came_from.append(through.argmin(axis=0))
            least = through.min(axis=0)
            arrivals.append(least[-1])
        path = [len(nodes) - 1]
        for step in range(int(np.argmin(arrivals)), 0, -1):
            path.append(came_from[step][path[-1]])
        starts = terms.kept(nodes[path[1:]].tolist(), terms.spare)
        if self._price(starts) <= branches.allowance.left:
            self._try(starts)

    def _improve(self) -> None:
        """Keep any change that costs no more. When none helps, go on from a shaken best."""
        current, idle = self.best, 0
        for tries in range(20 * self.branches.allowance.left):
            if tries % 32 == 0:
                self.branches.keep([current])
            changed = self._changed(current)
            idle += 1
            if self._try(changed) <= self.costs.get(current, math.inf):
                idle *= self.costs[changed] == self.costs.get(current)
                current = changed
            if idle > 30 * (len(current) + 1):
                current, idle = self._changed(self._changed(self.best, far=True), far=True), 0
                self._try(current)

    def _changed(self, starts: Starts, far: bool = False) -> Starts:
        """With one start shifted a little, moved anywhere, added or dropped."""
        terms, rng = self.terms, self._rng
        free = [slot for slot in starts if slot not in terms.mandatory]
        lot, anywhere = 0.5 if far else rng.random(), int(rng.integers(1, terms.slots))
        if len(free) < terms.spare and (not free or lot > 0.8):
            return terms.kept([*free, anywhere], terms.spare)
        if not free:
            return starts
        old = free.pop(rng.integers(len(free)))
        if lot < 0.5:
            reach = max(terms.slots / (len(starts) + 1) / 2, 2)
            free.append(old + int(reach ** rng.random()) * int(rng.choice((-1, 1))))
        elif lot < 0.75 or lot > 0.8:
            free.append(anywhere)
        return terms.kept(free, terms.spare)
