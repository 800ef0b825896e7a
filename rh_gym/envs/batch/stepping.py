"""A batch of episodes, and one slot of it by the rules."""

from functools import cached_property

import numpy as np

from rh_gym.compiled import Bools, Floats, Ints, Seeds, kernel
from rh_gym.core import observations, rules
from rh_gym.core.observations import MINIMAL, Observation
from rh_gym.core.rules import FREE, LAST_START, NEXT_MANDATORY, SLOT, USED, WINDOW
from rh_gym.core.tables import SlotTables
from rh_gym.envs.batch.shown import FLAGS, GAINS, OBSERVED, STARTED, Shown, show
from rh_gym.envs.news_forms import form_of, shown_parts
from rh_gym.problem import Problem

_MANDATORY_AHEAD = NEXT_MANDATORY + 1  # a further row of the state
_BLOCK = 5  # values that are transposed together; a rich observation has more


class Batch:
    """The state of ``len(seeds)`` episodes, each about to decide slot 1.

    :param windows: by default the seeds' own.
    :param tables: the problem's ``window_tables("rich")``, to share them with other batches.
    :ivar state: whole numbers about each episode, in the rows that ``rules`` names.
    """

    seeds: Seeds
    state: Ints
    contributions: Floats
    masks: Bools

    def __init__(
        self,
        problem: Problem,
        seeds: Seeds,
        windows: Ints | None = None,
        tables: SlotTables | None = None,
    ) -> None:
        self.problem, self._form = problem, form_of(problem.gain)
        self.by_lead: bool = self._form.by_lead
        self._figures = observations.figures(problem, problem.gain)
        self._tables = tables or problem.window_tables("rich")
        self._rules = problem.mandatory_table, problem.budget
        self._slots, self._leads = problem.slots, problem.gain.leads
        self._rich = problem.gain.observation_kind("rich")
        self._begin(seeds, windows)

    @property
    def parts(self) -> Floats:
        """The contributions as ``[lead, episode]``."""
        return self._parts if self.by_lead else shown_parts(self._parts, self._leads).T

    def restart(self, which: Bools, seeds: Seeds, windows: Ints | None = None) -> None:
        """Put the episodes of ``seeds``, on their own windows by default, where ``which`` marks."""
        if which.all():
            self._begin(seeds, windows)
        elif which.any():
            new, signs = Batch(self.problem, seeds, windows, self._tables), self._news.signs
            self.seeds, self.masks[which] = self.seeds.copy(), new.masks
            for name in ("seeds", "state", "contributions"):
                getattr(self, name)[..., which] = getattr(new, name)
            self._parts[np.s_[:, which] if self.by_lead else which] = new._parts
            signs[:, which] = new._news.signs
            self._follow()
            self._news.signs = signs  # they are observed before the next step

    def step(self, actions: Ints) -> tuple[Bools, Floats]:
        """Decide each episode's slot; returns what started and its gain. Ended episodes rest."""
        started, gains = np.empty(len(actions), np.bool_), np.empty(len(actions))
        self._step(started, gains, actions)
        return started, gains

    def force(self, started: Bools) -> Floats:
        """Make these starts, whatever the budget; returns their gains."""
        self.masks[:, 1] = True
        return self.step(started.astype(np.int64))[1]

    def observe(self, rich: bool) -> Observation:
        """Each episode's observation."""
        out = np.empty((len(self.seeds), len(self._rich.names if rich else MINIMAL)), np.float32)
        self._observe(out, rich)
        return out

    def play(self, actions: Ints | None, rich: bool, shown: Shown, first: int) -> bool:
        """Step, if there are actions, and fill ``shown``. Returns whether any episode has ended.

        :param first: where its own episodes begin, in ``actions`` and in ``shown``.
        """
        own = slice(first, first + len(self.seeds))
        started, gains = shown[FLAGS][STARTED, own], shown[GAINS][own]
        if actions is None:
            started[:], gains[:] = False, 0.0
        else:
            self._step(started, gains, actions[own])
        self._observe(shown[OBSERVED][own], rich)
        parts = self._parts if self.by_lead else shown_parts(self._parts, self._leads)
        known = self.state, self.seeds, self.contributions, parts, self.masks
        return show(shown, first, *known, self._slots, self.by_lead)

    def _begin(self, seeds: Seeds, windows: Ints | None) -> None:
        problem, count, leads = self.problem, len(seeds), self._form.leads(self.problem)
        self.seeds = seeds
        self.state = state = np.zeros((_MANDATORY_AHEAD + 1, count), np.int64)
        state[WINDOW] = problem.windows(seeds) if windows is None else windows
        state[NEXT_MANDATORY] = problem.mandatory_table[state[WINDOW], 0]
        state[FREE] = problem.free_starts[state[WINDOW]]
        state[_MANDATORY_AHEAD] = problem.budget - state[FREE]
        self.contributions = np.zeros(count)
        self.masks = np.zeros((count, 2), np.bool_)  # so that nothing starts in the step to slot 1
        self._parts = np.zeros((leads, count) if self.by_lead else (count, leads))
        self._follow()
        self.step(np.zeros(count, np.int64))

    def _follow(self) -> None:
        """Take up the news of the episodes that it has now."""
        self._news = self._form(self.problem, self.seeds, self.state)
        for cached in ("_own_tables", "_scales"):
            vars(self).pop(cached, None)

    def _step(self, started: Bools, gains: Floats, actions: Ints) -> None:
        state, totals = self.state, self.contributions
        _decide(started, gains, state, totals, self.masks, actions, *self._rules)
        self._news.advance(self._parts, totals, state, started)

    def _observe(self, out: Observation, rich: bool) -> None:
        if rich and self._rich.fill:
            known = self.state, self.contributions, self._parts, self._news.signs
            self._rich.fill(self._values, *known, *self._own_tables, self._figures)
            _transpose(self._values, out)
        else:
            observations.minimal(out, self.state, self.contributions, self._scales, self._figures)

    @cached_property
    def _own_tables(self) -> tuple[Ints, Observation, Floats]:
        rows, (tables, scales) = self._tables(self.state[WINDOW])
        return rows, tables, scales[0].take(rows)

    @cached_property
    def _scales(self) -> Floats:
        if self.by_lead:  # the same on every window, so no table is needed
            return np.full(len(self.seeds), float(self.problem.gain.scale))
        return self._own_tables[-1]

    @cached_property
    def _values(self) -> Observation:
        """``[value, episode]``. Rows a power of two apart push each other out of the cache."""
        return np.empty((len(self._rich.names), len(self.seeds) + 16), np.float32)


@kernel
def _decide(
    started: Bools,
    gains: Floats,
    state: Ints,
    contributions: Floats,
    masks: Bools,
    actions: Ints,
    mandatory_table: Ints,
    budget: int,
) -> None:
    """Play a slot by the rules. One short loop for each array, since only those compile to SIMD."""
    count, end = len(actions), mandatory_table[0, -1]
    slots, used, last = state[SLOT], state[USED], state[LAST_START]
    free, due, ahead = state[FREE], state[NEXT_MANDATORY], state[_MANDATORY_AHEAD]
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
            any_due |= slots[i] == due[i]
        for i in range(count if any_due else 0):
            if slots[i] == due[i] < end:
                marks, ahead[i] = mandatory_table[state[WINDOW, i]], ahead[i] - 1
                due[i] = marks[np.searchsorted(marks, slots[i], "right")]
        for i in range(count):
            free[i] = rules.free_starts(budget, used[i], ahead[i])
    for i in range(count):
        slots[i] += slots[i] < end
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


@kernel
def _transpose(values: Observation, out: Observation) -> None:
    """``out[i, j] = values[j, i]``, for all of ``out``."""
    count, width = out.shape
    for block in range(0, width, _BLOCK):
        first = np.uint64(min(block, width - _BLOCK))  # the last may overlap the one before
        for i in range(np.uint64(count)):
            for j in range(np.uint64(_BLOCK)):
                out[i, first + j] = values[first + j, i]
