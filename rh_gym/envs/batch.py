"""Many episodes without the EMS, moved on together, for the vector environment and evaluation."""

import numpy as np

from rh_gym.compiled import Bools, Floats, Ints, Seeds, kernel
from rh_gym.envs import observations
from rh_gym.envs.contributions import Contributions, follow
from rh_gym.envs.observations import Observation
from rh_gym.problem import Problem, rules
from rh_gym.problem.rules import FREE, LAST_START, NEXT_MANDATORY, SLOT, USED, WINDOW

PASSED = NEXT_MANDATORY + 1
"""The row of the state that counts the mandatory slots behind."""


class Batch:
    """The state of ``len(seeds)`` episodes, each about to decide slot 1.

    :param prefetch: whether a second thread draws the news.
    :ivar state: whole numbers about each episode, in the rows that ``rules`` names.
    """

    seeds: Seeds
    state: Ints
    contributions: Floats
    masks: Bools
    ended: Bools
    any_ended: bool
    _news: Contributions
    _outlook: tuple
    _spare: Floats | None

    def __init__(
        self, problem: Problem, seeds: Seeds, windows: Ints | None = None, prefetch: bool = False
    ) -> None:
        self.problem, self._prefetch = problem, prefetch
        self._fixed = observations.constants(problem)
        self._outlooks = observations.outlooks(problem)
        self._banded = problem.gain.banded
        # Rows a power of two apart would push each other out of the processor's cache.
        self._values = np.empty(
            (len(observations.rich_names(problem)), len(seeds) + 16), np.float32
        )
        self._begin(seeds, windows)

    def restart(self, which: Bools, seeds: Seeds, windows: Ints | None = None) -> None:
        """Put the episodes of ``seeds``, on their own windows by default, where ``which`` marks."""
        if which.all():
            self._begin(seeds, windows)
        elif which.any():
            new = Batch(self.problem, seeds, windows)
            self.seeds, self.masks[which] = self.seeds.copy(), new.masks
            signs = self._news.signs
            signs[:, which] = new._news.signs
            for name in ("seeds", "state", "parts", "contributions"):
                getattr(self, name)[..., which] = getattr(new, name)
            self.ended = self.ended & ~which
            self.any_ended = bool(self.ended.any())
            self._connect(self.parts)
            self._news.signs = signs

    def step(self, actions: Ints) -> tuple[Bools, Floats]:
        """Decide each episode's slot; returns what started and its gain. Ended episodes rest."""
        state, table = self.state, self.problem.mandatory_table
        started, gains, self.ended, self.any_ended = _step(
            state, self.contributions, self.masks, actions, table
        )
        self._spare = self._news.advance(state, started, self.contributions)
        return started, gains

    @property
    def parts(self) -> Floats:
        """The contributions as ``[lead, episode]``; see :func:`rh_gym.problem.rules.advance`."""
        return self._news.parts

    def copy_of_parts(self) -> Floats:
        """``parts``, for a caller to keep. The first copy after a step may be free."""
        spare, self._spare = self._spare, None
        return self.parts.copy("K") if spare is None else spare

    def observe(self, rich: bool) -> Observation:
        """Each episode's observation."""
        state, totals, fixed, banded = self.state, self.contributions, self._fixed, self._banded
        if banded and not rich:
            return observations.minimal(state, totals, fixed)
        if not self._outlook:
            rows, (tables, more) = self._outlooks(state[WINDOW])
            self._outlook = rows, tables, more if banded else more[0].take(rows)
        rows, tables, more = self._outlook
        if not rich:
            return observations.minimal(state, totals / more, fixed)
        if banded:
            news = self.parts, self._news.signs
            observations.rich(self._values, state, totals, *news, rows, tables, more, fixed)
        else:
            observations.relative(
                self._values, state, totals, self.parts.T, rows, tables, more, fixed
            )
        return observations.by_episode(self._values, len(rows))

    def _begin(self, seeds: Seeds, windows: Ints | None) -> None:
        problem, count = self.problem, len(seeds)
        self.seeds = seeds
        self.state = state = np.zeros((PASSED + 1, count), np.int64)
        state[WINDOW] = problem.windows(seeds) if windows is None else windows
        state[NEXT_MANDATORY] = problem.mandatory_table[state[WINDOW], 0]
        state[FREE] = problem.free_starts[state[WINDOW]]
        self.contributions = np.zeros(count)
        self.masks = np.tile([True, False], (count, 1))
        self._connect(np.zeros((problem.gain.leads, count)))
        self.step(np.zeros(count, np.int64))

    def _connect(self, parts: Floats) -> None:
        self._news = follow(
            self.problem, self.seeds, self.state[WINDOW].copy(), parts, self._prefetch
        )
        self._outlook, self._spare = (), None


@kernel
def _step(
    state: Ints,
    contributions: Floats,
    masks: Bools,
    actions: Ints,
    mandatory_table: Ints,
) -> tuple[Bools, Floats, Bools, bool]:
    """One short loop for each array, since only such loops compile to SIMD."""
    count, end = len(actions), mandatory_table[0, -1]
    slots, used, last = state[SLOT], state[USED], state[LAST_START]
    free, due = state[FREE], state[NEXT_MANDATORY]
    started, gains = np.empty(count, np.bool_), np.zeros(count)
    pairs, any_started, any_due = masks.reshape(-1), False, False
    for i in range(count):
        started[i] = rules.starts(actions[i], pairs[2 * i], pairs[2 * i + 1])
    for i in range(count):
        any_started |= started[i]
    if any_started:
        for i in range(count):
            gains[i] = contributions[i] if started[i] else 0.0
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
        slots[i] += slots[i] < end
    any_due, ended, any_ended = False, np.zeros(count, np.bool_), False
    for i in range(count):  # the end is due too
        any_due |= (slots[i] == due[i]) | (slots[i] == 1)
    if any_started or any_due:
        skips, starts = np.empty(count, np.bool_), np.empty(count, np.bool_)
        for i in range(count):
            may_skip, may_start = rules.allowed(slots[i], due[i], free[i])
            skips[i], starts[i] = may_skip | (slots[i] == end), may_start & (slots[i] < end)
        for i in range(count):
            pairs[2 * i], pairs[2 * i + 1] = skips[i], starts[i]
    for i in range(count if any_due else 0):
        ended[i] = slots[i] == end
        any_ended |= ended[i]
    return started, gains, ended, any_ended
