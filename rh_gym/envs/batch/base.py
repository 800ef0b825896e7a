"""What every batch does, wherever its news comes from."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Self

import numpy as np

from rh_gym.compiled import Bools, Floats, Ints, Seeds, kernel
from rh_gym.core import rules
from rh_gym.core.rules import FREE, LAST_START, NEXT_MANDATORY, SLOT, USED, WINDOW
from rh_gym.core.tables import SlotTables
from rh_gym.envs import observations
from rh_gym.envs.batch.shown import STARTED, Shown, show
from rh_gym.envs.observations import MINIMAL, Observation
from rh_gym.problem import Problem

# Further rows of the state: the mandatory slots behind, and the slot that a step leads to.
PASSED, NEXT_SLOT = NEXT_MANDATORY + 1, NEXT_MANDATORY + 2


class Batch(ABC):
    """The state of ``len(seeds)`` episodes, each about to decide slot 1.

    :param outlooks: :func:`rh_gym.envs.observations.outlooks`, to share them with other batches.
    :ivar state: whole numbers about each episode, in the rows that ``rules`` names.
    """

    by_lead: bool
    """Whether it keeps and shows the parts as ``[lead, episode]``, and not the other way."""

    seeds: Seeds
    state: Ints
    contributions: Floats
    masks: Bools
    _parts: Floats

    def __init__(
        self, problem: Problem, seeds: Seeds, windows: Ints | None, outlooks: SlotTables | None
    ) -> None:
        self.problem, self._fixed = problem, observations.constants(problem)
        self._outlooks = outlooks or observations.outlooks(problem)
        self._begin(seeds, windows)

    @property
    def parts(self) -> Floats:
        """The contributions as ``[lead, episode]``; see :func:`rh_gym.core.rules.advance`."""
        return self._parts if self.by_lead else self._parts.T

    def restart(self, which: Bools, seeds: Seeds, windows: Ints | None = None) -> None:
        """Put the episodes of ``seeds``, on their own windows by default, where ``which`` marks."""
        if which.all():
            self._begin(seeds, windows)
        elif which.any():
            self._take_in(which, type(self)(self.problem, seeds, windows, self._outlooks))
            self._follow()

    def step(self, actions: Ints) -> tuple[Bools, Floats]:
        """Decide each episode's slot; returns what started and its gain. Ended episodes rest."""
        started, gains = np.empty(len(actions), np.bool_), np.empty(len(actions))
        self._step(started, gains, actions)
        return started, gains

    def observe(self, rich: bool) -> Observation:
        """Each episode's observation."""
        out = np.empty((len(self.seeds), len(self._values if rich else MINIMAL)), np.float32)
        self._observe(out, rich)
        return out

    def play(self, actions: Ints | None, rich: bool, shown: Shown, first: int) -> bool:
        """Step, if there are actions, and fill ``shown``. Returns whether any episode has ended.

        :param first: where its own episodes begin, in ``actions`` and in ``shown``.
        """
        observed, gains, started = shown[0], shown[1], shown[3][STARTED]
        own = slice(first, first + len(self.seeds))
        if actions is None:
            started[own], gains[own] = False, 0.0
        else:
            self._step(started[own], gains[own], actions[own])
        self._observe(observed[own], rich)
        known = self.state, self.seeds, self.contributions, self._parts, self.masks
        return show(shown, first, *known, self.problem.slots, self.by_lead)

    @abstractmethod
    def _advance(self, started: Bools) -> None:
        """Bring the contributions and their parts to the slots in ``state``."""

    @abstractmethod
    def _observe(self, out: Observation, rich: bool) -> None:
        """Write the observations."""

    def _follow(self) -> None:
        """Take up the news of the episodes that it has now."""
        vars(self).pop("_outlook", None)

    def _take_in(self, which: Bools, new: Self) -> None:
        self.seeds, self.masks[which] = self.seeds.copy(), new.masks
        for name in ("seeds", "state", "parts", "contributions"):
            getattr(self, name)[..., which] = getattr(new, name)

    def _begin(self, seeds: Seeds, windows: Ints | None) -> None:
        problem, count, leads = self.problem, len(seeds), self.problem.gain.leads
        self.seeds = seeds
        self.state = state = np.zeros((NEXT_SLOT + 1, count), np.int64)
        state[WINDOW] = problem.windows(seeds) if windows is None else windows
        state[NEXT_MANDATORY] = problem.mandatory_table[state[WINDOW], 0]
        state[FREE], state[NEXT_SLOT] = problem.free_starts[state[WINDOW]], 1
        self.contributions = np.zeros(count)
        self.masks = np.zeros((count, 2), np.bool_)  # so that nothing starts in the step to slot 1
        self._parts = np.zeros((leads, count) if self.by_lead else (count, leads))
        self._follow()
        self.step(np.zeros(count, np.int64))

    def _step(self, started: Bools, gains: Floats, actions: Ints) -> None:
        table = self.problem.mandatory_table
        decide(started, gains, self.state, self.contributions, self.masks, actions, table)
        self._advance(started)

    @cached_property
    def _values(self) -> Observation:
        """``[value, episode]``. Rows a power of two apart push each other out of the cache."""
        names = observations.rich_names(self.problem)
        return np.empty((len(names), len(self.seeds) + 16), np.float32)


@kernel
def decide(
    started: Bools,
    gains: Floats,
    state: Ints,
    contributions: Floats,
    masks: Bools,
    actions: Ints,
    mandatory_table: Ints,
) -> None:
    """Play a slot by the rules. One short loop for each array, since only those compile to SIMD."""
    count, end = len(actions), mandatory_table[0, -1]
    slots, used, last = state[SLOT], state[USED], state[LAST_START]
    free, due, upcoming = state[FREE], state[NEXT_MANDATORY], state[NEXT_SLOT]
    pairs, any_started, any_due = masks.reshape(-1), False, False
    for i in range(count):
        started[i] = rules.starts(actions[i], pairs[2 * i], pairs[2 * i + 1])
    for i in range(count):
        any_started |= started[i]
    for i in range(count):
        gains[i] = contributions[i] if started[i] else 0.0
    if any_started:
        for i in range(count):
            used[i] += started[i]
        for i in range(count):
            last[i] = max(last[i], slots[i] if started[i] else 0)
        for i in range(count):
            free[i] -= started[i] & (slots[i] != due[i])
        for i in range(count):
            any_due |= slots[i] == due[i]
    for i in range(count if any_due else 0):
        if slots[i] == due[i] < end:
            state[PASSED, i] += 1
            due[i] = mandatory_table[state[WINDOW, i], state[PASSED, i]]
    for i in range(count):
        slots[i] = upcoming[i]
        upcoming[i] += upcoming[i] < end
    any_due = False
    for i in range(count):  # the end is due too
        any_due |= (slots[i] == due[i]) | (slots[i] == 1)
    if any_started or any_due:
        skips, starts = np.empty(count, np.bool_), np.empty(count, np.bool_)
        for i in range(count):
            may_skip, may_start = rules.allowed(slots[i], due[i], free[i])
            skips[i], starts[i] = may_skip | (slots[i] == end), may_start & (slots[i] < end)
        for i in range(count):
            pairs[2 * i], pairs[2 * i + 1] = skips[i], starts[i]
