"""Many information-gain episodes, moved on together, for the vector environment and evaluation."""

import numpy as np

from rh_gym.compiled import Bools, Floats, Ints, Seeds, kernel
from rh_gym.envs import observations
from rh_gym.envs.observations import Observation
from rh_gym.problem import Problem, rules
from rh_gym.problem.tables import WindowTables

# The rows of Batch.state.
SLOT, USED, LAST_START, WINDOW, FREE, NEXT_MANDATORY, FIRST = range(7)


class Batch:
    """The state of ``len(seeds)`` episodes, each about to decide slot 1.

    :ivar state: whole numbers about each episode, a row for each of the constants above.
    :ivar parts: the contributions as ``[lead, episode]``; see :func:`rh_gym.problem.rules.advance`.
    """

    def __init__(self, problem: Problem, seeds: Seeds, windows: Ints | None = None) -> None:
        self.problem = problem
        self.seeds = np.zeros(len(seeds), np.uint64)
        self.state = np.zeros((7, len(seeds)), np.int64)
        self.parts = np.zeros((problem.forecasts.leads, len(seeds)))
        self.contributions = np.zeros(len(seeds))
        self.masks = np.zeros((len(seeds), 2), np.bool_)
        self._fixed = observations.constants(problem)
        self._outlooks = WindowTables(self._outlook, problem.windows_at_once)
        self.restart(np.ones(len(seeds), np.bool_), seeds, windows)

    def restart(self, which: Bools, seeds: Seeds, windows: Ints | None = None) -> None:
        """Put the episodes of ``seeds``, on their own windows by default, where ``which`` marks."""
        problem = self.problem
        windows = problem.windows(seeds) if windows is None else windows
        state = np.zeros((len(self.state), len(seeds)), np.int64)
        state[WINDOW], state[FIRST] = windows, problem.firsts[windows]
        state[NEXT_MANDATORY] = problem.mandatory_table[windows, 0]
        state[FREE] = problem.budget - problem.mandatory_count
        parts = np.zeros((len(self.parts), len(seeds)))
        masks = np.tile([True, False], (len(seeds), 1))
        contributions = np.zeros(len(seeds))
        self._move(seeds, state, parts, contributions, masks, np.zeros(len(seeds), np.int64))
        self.seeds[which], self.state[:, which], self.parts[:, which] = seeds, state, parts
        self.contributions[which], self.masks[which] = contributions, masks

    def step(self, actions: Ints) -> tuple[Bools, Floats]:
        """Decide each episode's slot; returns what started and its gain. Ended episodes rest."""
        return self._move(
            self.seeds, self.state, self.parts, self.contributions, self.masks, actions
        )

    def observe(self, rich: bool) -> Observation:
        """Each episode's observation."""
        state = self.state
        if not rich:
            return observations.minimal_batch(
                state[SLOT], state[USED], self.contributions, self._fixed
            )
        rows, (outlooks,) = self._outlooks(state[WINDOW])
        return observations.rich_batch(
            state[SLOT],
            state[USED],
            self.contributions,
            state[LAST_START],
            state[NEXT_MANDATORY],
            self.parts,
            outlooks,
            rows,
            self._fixed,
        )

    def _outlook(self, window: int) -> tuple[Floats]:
        return (observations.outlook(self.problem, window),)

    def _move(
        self,
        seeds: Seeds,
        state: Ints,
        parts: Floats,
        contributions: Floats,
        masks: Bools,
        actions: Ints,
    ) -> tuple[Bools, Floats]:
        problem = self.problem
        rises = problem.forecasts.reveal(seeds, state[FIRST], state[SLOT] + 1)
        return _step(state, parts, contributions, masks, actions, rises, problem.mandatory_table)


@kernel
def _step(
    state: Ints,
    parts: Floats,
    contributions: Floats,
    masks: Bools,
    actions: Ints,
    rises: Floats,
    mandatory_table: Ints,
) -> tuple[Bools, Floats]:
    """One short loop for each array, since only such loops compile to SIMD."""
    count, end = len(actions), mandatory_table[0, -1]
    slots, used, last, free, due = (
        state[SLOT],
        state[USED],
        state[LAST_START],
        state[FREE],
        state[NEXT_MANDATORY],
    )
    started, gains = np.empty(count, np.bool_), np.empty(count)
    for i in range(count):
        started[i] = rules.starts(actions[i], masks[i, 0], masks[i, 1])
    for i in range(count):
        gains[i] = contributions[i] if started[i] else 0.0
    for i in range(count):
        used[i] += started[i]
    for i in range(count):
        last[i] += (slots[i] - last[i]) * started[i]
    for i in range(count):
        free[i] -= started[i] & (slots[i] != due[i])
    for i in range(count):
        if slots[i] == due[i]:
            if slots[i] == end:
                continue
            own = mandatory_table[state[WINDOW, i]]
            due[i] = own[np.searchsorted(own, slots[i] + 1)]
        slots[i] += 1
    for i in range(count):
        may_skip, may_start = rules.allowed(slots[i], due[i], free[i])
        masks[i, 0], masks[i, 1] = may_skip | (slots[i] == end), may_start & (slots[i] < end)
    rules.advance_all(parts, rises, started, contributions)
    return started, gains
