"""One episode's contribution and observation, slot after slot, in one compiled call for each.

The call costs more than the arithmetic, so each kind of gain and observation has a kernel here that
strings the shared ones together.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from rh_gym.compiled import Floats, Ints, kernel
from rh_gym.envs import observations, relative_observation
from rh_gym.envs.observations import Observation
from rh_gym.problem import Episode, Problem, rules
from rh_gym.problem.rules import FREE, LAST_START, NEXT_MANDATORY, SLOT, USED


class Viewer:
    """Follows one episode at a time.

    :ivar advance: takes the next slot, the starts used, the last, the free ones and the next
        mandatory slot. It returns ``c̃``, and overwrites ``parts`` and the observation ``out``.
    """

    advance: partial[float]

    def __init__(self, problem: Problem) -> None:
        self._problem, self._rich = problem, problem.settings.observation == "rich"
        self._fixed, self._outlooks = (
            observations.constants(problem),
            observations.outlooks(problem),
        )
        self.out = np.zeros(observations.observation_space(problem).shape, np.float32)
        self.parts = np.zeros(problem.gain.leads)

    def begin(self, episode: Episode) -> None:
        """Make ``advance`` follow an episode from its slot 1."""
        step: Callable[..., float]
        gain: Any = self._problem.gain
        relative, fixed = observations.is_relative(self._problem), self._fixed
        outlook = []
        if self._rich or relative:
            outlook = [each[:, None] for each in self._outlooks.one(episode.window)]
        if gain.banded:
            step, news = (_banded_rich if self._rich else _banded), [gain.table(episode)]
        else:
            step = (_relative if relative else _rows_rich) if self._rich else _rows
            news = [gain.rows_of(episode).table, np.zeros(NEXT_MANDATORY + 2, np.int64)]
        if not self._rich and outlook:
            fixed = fixed * [1, 1, outlook.pop().item(), 1, 1]
        self.advance = partial(step, self.out, self.parts, fixed, *news, *outlook * self._rich)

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
def _minimal(out: Observation, fixed: Floats, slot: int, used: int, contribution: float) -> float:
    out[0], out[1] = slot / fixed[0], used / fixed[1]
    out[2] = observations.scaled(contribution, fixed[2], fixed[3], fixed[4])
    return contribution


@kernel
def _rich(
    out: Observation,
    parts: Floats,
    fixed: Floats,
    signs: Floats,
    outlook: Observation,
    more: Observation,
    state: Ints,
    contribution: float,
) -> float:
    """The rich observation, as that of a batch of one."""
    known = np.full(1, contribution), parts.reshape(-1, 1), signs.reshape(len(signs), 1)
    values = observations.rich(state, *known, np.zeros(1, np.int64), outlook, more, fixed)
    for j in range(len(out)):
        out[j] = values[0, j]
    return contribution


@kernel
def _state(state: Ints, slot: int, used: int, last: int, free: int, due: int) -> Ints:
    state[SLOT], state[USED], state[LAST_START] = slot, used, last
    state[FREE], state[NEXT_MANDATORY] = free, due
    return state.reshape(-1, 1)


@kernel
def _collect(parts: Floats, rows: Floats, state: Ints) -> Floats:
    """The last row of ``state`` is the next one of ``rows``."""
    total = np.empty(1)
    rules.collect(parts.reshape(-1, 1), total, rows, state[-1], state[LAST_START], state[SLOT])
    return total


@kernel
def _banded(
    out: Observation,
    parts: Floats,
    fixed: Floats,
    news: Floats,
    slot: int,
    used: int,
    last: int,
    free: int,
    due: int,
) -> float:
    contribution = rules.advance(parts, news[slot], news[slot, len(parts)], last == slot - 1)
    return _minimal(out, fixed, slot, used, contribution)


@kernel
def _banded_rich(
    out: Observation,
    parts: Floats,
    fixed: Floats,
    news: Floats,
    outlook: Observation,
    more: Observation,
    slot: int,
    used: int,
    last: int,
    free: int,
    due: int,
) -> float:
    contribution = rules.advance(parts, news[slot], news[slot, len(parts)], last == slot - 1)
    state = _state(np.empty(NEXT_MANDATORY + 1, np.int64), slot, used, last, free, due)
    return _rich(
        out, parts, fixed, news[slot, len(parts) + 1 :], outlook, more, state, contribution
    )


@kernel
def _rows(
    out: Observation,
    parts: Floats,
    fixed: Floats,
    rows: Floats,
    room: Ints,
    slot: int,
    used: int,
    last: int,
    free: int,
    due: int,
) -> float:
    total = _collect(parts, rows, _state(room, slot, used, last, free, due))
    return _minimal(out, fixed, slot, used, total[0])


@kernel
def _rows_rich(
    out: Observation,
    parts: Floats,
    fixed: Floats,
    rows: Floats,
    room: Ints,
    outlook: Observation,
    more: Observation,
    slot: int,
    used: int,
    last: int,
    free: int,
    due: int,
) -> float:
    state = _state(room, slot, used, last, free, due)
    return _rich(
        out, parts, fixed, parts[:0], outlook, more, state, _collect(parts, rows, state)[0]
    )


@kernel
def _relative(
    out: Observation,
    parts: Floats,
    fixed: Floats,
    rows: Floats,
    room: Ints,
    table: Observation,
    scale: Floats,
    slot: int,
    used: int,
    last: int,
    free: int,
    due: int,
) -> float:
    state = _state(room, slot, used, last, free, due)
    total, first = _collect(parts, rows, state), state[rules.WINDOW]  # which stays 0
    known = state, total, parts.reshape(-1, 1), first
    relative_observation.fill(out.reshape(1, -1), *known, table, scale, fixed)
    return total[0]
