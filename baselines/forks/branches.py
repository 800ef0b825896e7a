"""The schedules of one episode as a tree, in which those that begin alike share their solves."""

from array import array
from collections.abc import Iterable
from typing import Any

import numpy as np

from baselines.forks.playing import begin
from baselines.forks.terms import Starts, Terms
from rh_gym.compiled import Floats
from rh_gym.envs.playthrough import Playthrough


class OutOfSolves(Exception):
    """Raised in place of the call of ``replan`` that would pass an allowance."""


class Allowance:
    """A number of calls of ``replan`` that may be made."""

    def __init__(self, solves: int) -> None:
        self.left, self.spent = solves, 0

    def spend(self, solves: int) -> None:
        """Book calls that are about to be made."""
        if solves > self.left:
            raise OutOfSolves
        self.left -= solves
        self.spent += solves


class Branches:
    """One seed's episode under any number of schedules.

    :param copies: whether to fork the controller. Otherwise each branch is replayed from the seed.
    :param same_future: see :func:`baselines.forks.playing.begin`.
    :ivar watched: what :meth:`observations` gives: the ``observation`` or the ``contribution``.
    """

    def __init__(
        self,
        problem: Any,
        seed: int,
        allowance: Allowance,
        copies: bool,
        same_future: bool = False,
        window: int | None = None,
    ) -> None:
        self.problem, self.seed, self.allowance = problem, seed, allowance
        self.copies, self.same_future = copies, same_future
        self.window, self.watched = problem.episode(seed, window).window, "observation"
        self.terms = Terms.of(problem, self.window)
        self.root = _Stretch((), self.terms.next_mandatory(0), *self._replay(()), copies)

    def costs(self, starts: Starts, until: int | None = None, since: int = 0) -> Floats:
        """The cost of each slot from ``since`` up to ``until``. Slot 0's goes with slot 1's."""
        until = self.terms.slots if until is None else min(until, self.terms.slots)
        stretch, parts = self.root, []
        for slot in (*(start for start in starts if start < until), until):
            if slot > since:
                self._reach(stretch, slot)
                first = stretch.start
                parts.append(stretch.costs[max(since - first, 0) : slot - first])
            if slot < until:
                stretch = self._after(stretch, slot)
        return np.concatenate(parts)

    def observations(self, starts: Starts, first: int, last: int) -> np.ndarray:
        """What is observed from slot ``first`` to ``last``, while the plan of ``starts`` stays."""
        stretch = self._find(starts)
        if stretch.seen is None:
            if len(stretch.costs) > 1:  # it has gone on unobserved
                stretch.tip = None
            stretch.seen = []
        self._reach(stretch, last)
        return np.array(stretch.seen[first - stretch.start - 1 : last - stretch.start])

    def keep(self, schedules: Iterable[Starts]) -> None:
        """Free the memory of all other branches, whose solves would have to be made again."""
        level = [(self.root, list(schedules))]
        while level:
            stretch, passing = level.pop()
            depth, onward = len(stretch.starts), dict[int, list[Starts]]()
            for starts in passing:
                if len(starts) > depth and starts[depth] in stretch.next:
                    onward.setdefault(starts[depth], []).append(starts)
            stretch.next = {slot: stretch.next[slot] for slot in onward}
            level += [(stretch.next[slot], some) for slot, some in onward.items()]

    def _find(self, starts: Starts) -> "_Stretch":
        stretch = self.root
        for slot in starts:
            stretch = self._after(stretch, slot)
        return stretch

    def _after(self, stretch: "_Stretch", slot: int) -> "_Stretch":
        """The stretch that begins when ``stretch`` is ended by a start at ``slot``."""
        if slot not in stretch.next:
            starts = (*stretch.starts, slot)
            if self.copies:
                self.allowance.spend(1)
                play = self._fork(stretch, slot)
                cost = play.step(True)
            else:
                play, cost = self._replay(starts)
            end = self.terms.next_mandatory(slot)
            stretch.next[slot] = _Stretch(starts, end, play, cost, self.copies)
        return stretch.next[slot]

    def _fork(self, stretch: "_Stretch", slot: int) -> Playthrough:
        if stretch.start + len(stretch.costs) <= slot:
            self._reach(stretch, slot)
        is_there = stretch.tip is not None and stretch.tip.slot == slot
        play = (stretch.tip if is_there else stretch.base).fork()
        while play.slot < slot:
            play.step(False)
        return play

    def _reach(self, stretch: "_Stretch", slot: int) -> None:
        """Follow a stretch's plan until ``slot`` is the next to be played."""
        costs, seen, start = stretch.costs, stretch.seen, stretch.start
        is_seen = seen is None or start + len(seen) >= min(slot, stretch.end - 1)
        if is_seen and start + len(costs) >= slot:
            return
        if stretch.tip is None:
            stretch.tip = stretch.base.fork() if self.copies else self._replay(stretch.starts)[0]
            del costs[1:]
        play = stretch.tip
        while True:
            if seen is not None and start + len(seen) < play.slot < stretch.end:
                seen.append(getattr(play, self.watched))
            if play.slot >= slot:
                break
            costs.append(play.step(False))
        if play.slot == self.terms.slots:
            stretch.tip = None

    def _replay(self, starts: Starts) -> tuple[Playthrough, float]:
        """A new controller that has just made the last of ``starts``, and that slot's cost."""
        self.allowance.spend(len(starts) + 1)
        play, cost = begin(self.problem, self.seed, self.window, self.same_future), 0.0
        for start in starts:
            while play.slot < start:
                play.step(False)
            cost = play.step(True)
        return play, cost


class _Stretch:
    """The slots from a schedule's last start on, while no other follows.

    :ivar end: the next mandatory slot, or the episode's end.
    :ivar base, tip: the controller just after the start, and as far as it has been followed.
    :ivar costs: of the slots from the start on.
    :ivar seen: the observations from the slot after it on, once they have been asked for.
    """

    def __init__(
        self, starts: Starts, end: int, play: Playthrough, cost: float, copies: bool
    ) -> None:
        self.starts, self.start, self.end = starts, starts[-1] if starts else 0, end
        self.base: Any = play if copies else None
        self.tip: Any = None if copies else play
        self.costs = array("d", [cost])
        self.seen: list[Any] | None = None
        self.next: dict[int, _Stretch] = {}
