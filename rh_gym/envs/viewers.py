"""One episode's contribution and observation, slot after slot, in one compiled call for each.

The call costs more than the arithmetic, so each kind of gain and observation has a kernel here that
strings the shared ones together, for a batch of one.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from rh_gym.compiled import Floats, Ints, kernel
from rh_gym.core import rules
from rh_gym.core.rules import FREE, LAST_START, NEXT_MANDATORY, SLOT, USED, WINDOW
from rh_gym.envs import observations
from rh_gym.envs.observations import Observation
from rh_gym.problem import Episode, Problem

Counts = tuple[int, int, int, int, int]
"""The slot, the starts used, the last of them, the free ones, and the next mandatory slot."""

Shown = tuple[float, Observation, Floats]
"""The contribution, the observation, and the contribution's parts."""

_MOST_TABLED_LEADS = 12


def viewer_for(problem: Problem) -> "Viewer | TabledViewer":
    """The quickest viewer that can follow a problem's episodes."""
    gain, minimal = problem.gain, problem.settings.observation == "minimal"
    is_short = gain.banded and not gain.lasting and gain.leads <= _MOST_TABLED_LEADS
    return TabledViewer(problem) if minimal and is_short else Viewer(problem)


class TabledViewer:
    """For the paper's task, whose news is so short-lived that all states can be laid out ahead."""

    def __init__(self, problem: Problem) -> None:
        self._gain: Any = problem.gain
        self._fixed, self._budget = observations.constants(problem), problem.budget
        self._leads = problem.gain.leads

    def begin(self, episode: Episode) -> None:
        """See :meth:`Viewer.begin`."""
        tables = _every_state(self._gain.table(episode), self._leads, self._fixed)
        self._totals, self._observations, self._parts = tables

    def show(self, slot: int, used: int, last: int, free: int, due: int) -> Shown:
        """See :meth:`Viewer.show`. No row is shown twice, so none needs a copy."""
        state = (slot - last - 1 if slot - last < self._leads else -1), slot
        contribution, observation = self._totals.item(state), self._observations[state]
        observation[1] = used / self._budget
        return contribution, observation, self._parts[state]


class Viewer:
    """Follows one episode at a time.

    :ivar advance: takes the ``Counts`` of the next slot. It returns ``c̃``, and overwrites ``parts``
        and the observation ``out``.
    """

    advance: partial[float]

    def __init__(self, problem: Problem) -> None:
        self._problem, self._rich = problem, problem.settings.observation == "rich"
        self._fixed = observations.constants(problem)
        self._outlooks = observations.outlooks(problem)
        self.out = np.zeros(observations.observation_space(problem).shape, np.float32)
        self.parts = np.zeros(problem.gain.leads)

    def begin(self, episode: Episode) -> None:
        """Make ``advance`` follow an episode from its slot 1."""
        step: Callable[..., float]
        gain: Any = self._problem.gain
        fixed, outlook = self._fixed, []
        if self._rich or not gain.banded:
            outlook = [each[:, None] for each in self._outlooks.one(episode.window)]
        if gain.banded:
            step, news = _banded_rich if self._rich else _banded, [gain.table(episode)]
        else:
            step = _rows_rich if self._rich else _rows
            news = [gain.rows_of(episode).table, np.zeros((NEXT_MANDATORY + 2, 1), np.int64)]
            fixed = fixed * (1, 1, outlook.pop().item(), 1, 1)
        self.advance = partial(step, self.out, self.parts, fixed, *news, *outlook * self._rich)

    def show(self, slot: int, used: int, last: int, free: int, due: int) -> Shown:
        """Advance, and give what a caller may keep."""
        return self.advance(slot, used, last, free, due), self.out.copy(), self.parts.copy()

    def __getstate__(self) -> dict[str, Any]:
        state = dict(vars(self))
        if "advance" in state:  # by name, or else another process would compile the kernel again
            state["advance"] = self.advance.func.__name__, self.advance.args
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "advance" in state:
            name, arguments = state["advance"]
            self.advance = partial(globals()[name], *arguments)


@kernel
def _every_state(news: Floats, leads: int, fixed: Floats) -> tuple[Floats, Observation, Floats]:
    """``[age − 1, slot]``, by the slots since the last start: :func:`rules.advance` for all."""
    slots = len(news)
    totals, parts = np.zeros((leads, slots)), np.zeros((leads, slots, leads))
    shown = np.zeros((leads, slots, 3), np.float32)
    for age in range(leads):
        for slot in range(1, slots):
            total = 0.0
            for lead in range(leads):
                kept = parts[age - 1, slot - 1, lead + 1] if age and lead + 1 < leads else 0.0
                parts[age, slot, lead] = news[slot, lead] + kept
                total += news[slot, lead] + kept
            totals[age, slot], shown[age, slot, 0] = total, slot / fixed[0]
            shown[age, slot, 2] = observations.scaled(total, fixed[2], fixed[3], fixed[4])
    return totals, shown, parts


@kernel
def _banded(out: Observation, parts: Floats, fixed: Floats, news: Floats, *counts: int) -> float:
    slot, last = counts[0], counts[2]
    contribution = rules.advance(parts, news[slot], news[slot, len(parts)], last == slot - 1)
    return _minimal(out, fixed, counts, contribution)


@kernel
def _banded_rich(
    out: Observation,
    parts: Floats,
    fixed: Floats,
    news: Floats,
    outlook: Observation,
    more: Observation,
    *counts: int,
) -> float:
    own, total, leads = news[counts[0]], np.empty(1), len(parts)
    total[0] = rules.advance(parts, own, own[leads], counts[2] == counts[0] - 1)
    state = _filled(np.zeros((NEXT_MANDATORY + 1, 1), np.int64), counts)
    known = state, total, parts.reshape(-1, 1), own[leads + 1 :].reshape(len(own) - leads - 1, 1)
    observations.rich(out.reshape(-1, 1), *known, state[WINDOW], outlook, more, fixed)
    return total[0]


@kernel
def _rows(
    out: Observation, parts: Floats, fixed: Floats, rows: Floats, state: Ints, *counts: int
) -> float:
    return _minimal(out, fixed, counts, _collected(parts, rows, _filled(state, counts))[0])


@kernel
def _rows_rich(
    out: Observation,
    parts: Floats,
    fixed: Floats,
    rows: Floats,
    state: Ints,
    table: Observation,
    *counts: int,
) -> float:
    total = _collected(parts, rows, _filled(state, counts))
    known = state, total, parts.reshape(1, -1), state[WINDOW], table
    observations.relative(out.reshape(-1, 1), *known, fixed[2:3], fixed)
    return total[0]


@kernel
def _minimal(out: Observation, fixed: Floats, counts: tuple, contribution: float) -> float:
    out[0], out[1] = counts[0] / fixed[0], counts[1] / fixed[1]
    out[2] = observations.scaled(contribution, fixed[2], fixed[3], fixed[4])
    return contribution


@kernel
def _filled(state: Ints, counts: tuple) -> Ints:
    """The window stays 0, which is the row of the one outlook."""
    state[SLOT, 0], state[USED, 0], state[LAST_START, 0] = counts[0], counts[1], counts[2]
    state[FREE, 0], state[NEXT_MANDATORY, 0] = counts[3], counts[4]
    return state


@kernel
def _collected(parts: Floats, rows: Floats, state: Ints) -> Floats:
    """The last row of ``state`` has the next one of ``rows``."""
    total = np.empty(1)
    rules.collect(parts.reshape(1, -1), total, rows, state[-1], state)
    return total
