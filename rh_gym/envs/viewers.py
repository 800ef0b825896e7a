"""One episode's contribution and observation, slot after slot."""

from collections.abc import Callable
from functools import partial
from typing import Any, Protocol

import numpy as np

from rh_gym.compiled import Floats
from rh_gym.core import observations
from rh_gym.core.banded_observation import every_state
from rh_gym.core.observations import NEXT_ROW, SHARE_USED, Observation
from rh_gym.envs.news_forms import form_of, shown_parts
from rh_gym.problem import Episode, Problem

Shown = tuple[Any, Observation, Any]
"""The contribution, the observation, and the contribution's parts. A caller may keep them."""

_MOST_TABLED_LEADS = 12


class Viewer(Protocol):
    """Follows one episode at a time."""

    def begin(self, episode: Episode) -> None:
        """Follow an episode from its slot 1."""

    def show(self, slot: int, used: int, last: int, free: int, due: int) -> Shown:
        """Move on to ``slot``, given the starts used, the last of them, the free ones, and the next
        mandatory slot."""


def viewer_for(problem: Problem) -> Viewer:
    """The quickest viewer that can follow a problem's episodes."""
    if problem.settings.observation == "state":
        return StateViewer(problem)
    gain = problem.gain
    is_short = gain.banded and not gain.lasting and gain.leads <= _MOST_TABLED_LEADS
    is_tabled = is_short and problem.settings.observation == "minimal"
    return TabledViewer(problem) if is_tabled else GainViewer(problem)


class GainViewer:
    """Makes one compiled call for each slot."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._form = problem, form_of(problem.gain)
        self._name = problem.settings.observation
        self._tables = problem.window_tables(self._name)
        self._out = np.zeros(len(problem.gain.observation_kind(self._name).names), np.float32)
        self._parts = np.zeros(self._form.leads(problem))
        self._copy_parts: Callable[[Floats], Floats] = np.ndarray.copy
        if len(self._parts) > problem.gain.leads:
            self._copy_parts = partial(shown_parts, leads=problem.gain.leads)

    def begin(self, episode: Episode) -> None:
        problem, (table, scale) = self._problem, self._tables.one(episode.window)
        figures = observations.figures(problem, problem.gain, scale.item())
        state, news = np.zeros((NEXT_ROW + 1, 1), np.int64), self._form.news_of(episode)
        self._bind(figures, news, state, *[table[:, None]] * (self._name == "rich"))

    def show(self, slot: int, used: int, last: int, free: int, due: int) -> Shown:
        contribution = self._step(slot, used, last, free, due)
        return contribution, self._out.copy(), self._copy_parts(self._parts)

    def _bind(self, *arrays: Any) -> None:
        self._arrays, kind = arrays, self._problem.gain.observation_kind(self._name)
        self._step = partial(kind.step, self._out, self._parts, *arrays)

    def __getstate__(self) -> dict[str, Any]:
        """Without the kernel, which another process would compile again."""
        return {**vars(self), "_step": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "_arrays" in state:
            self._bind(*self._arrays)


class TabledViewer:
    """For the paper's task, whose news is so short-lived that all states can be laid out ahead.

    That saves the compiled call, which is a third of a step.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, self._leads = problem, problem.gain.leads
        self._figures = observations.figures(problem, problem.gain, problem.gain.scale)
        self._budget = max(problem.budget, 1)

    def begin(self, episode: Episode) -> None:
        tables = every_state(self._problem.gain.table(episode), self._leads, self._figures)
        self._totals, self._observations, self._parts = tables

    def show(self, slot: int, used: int, last: int, free: int, due: int) -> Shown:
        """No row is shown twice, so none needs a copy."""
        state = (slot - last - 1 if slot - last < self._leads else -1), slot
        contribution, observation = self._totals.item(state), self._observations[state]
        observation[SHARE_USED] = used / self._budget
        return contribution, observation, self._parts[state]


class StateViewer:
    """Shows the counts with which a controller's state begins. A gain is followed for ``info``."""

    def __init__(self, problem: Problem) -> None:
        self._slots, self._budget = problem.slots, max(problem.budget, 1)
        self._gain = GainViewer(problem) if problem.gain else None

    def begin(self, episode: Episode) -> None:
        if self._gain:
            self._gain.begin(episode)

    def show(self, slot: int, used: int, last: int, free: int, due: int) -> Shown:
        gain = self._gain
        contribution, _, parts = gain.show(slot, used, last, free, due) if gain else [None] * 3
        shares = observations.state_shares(slot, used, last, self._slots, self._budget)
        return contribution, shares, parts
