"""One window's planes, fitted for a range of slots at a time to keep long episodes small."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from baselines import planes
from rh_gym.compiled import Bools, Floats, Ints
from rh_gym.core.paths import flags
from rh_gym.problem import Problem
from rh_gym.slots import SLOTS_PER_DAY

MOST_BAD_NEWS = 0.05
"""Waiting can dodge bad news in more ways than a few planes follow. Where more than this share of
the examples' news is bad, the average problem is the better guide. So it is for news that lasts,
and under a ``start_cost`` or a ``min_gap``, which the planes do not know."""

# In slots. A revision with more than _WHOLE ahead is fitted to _MARGIN beyond the next one.
_WHOLE, _MARGIN, _FOLDED = 4 * SLOTS_PER_DAY, SLOTS_PER_DAY // 2, 2 * SLOTS_PER_DAY
_NOWHERE = np.zeros((0, 0, 0, 0), np.float32)


class _Outcomes(NamedTuple):
    """What :func:`baselines.planes.fit` takes of the examples and the rules."""

    examples: int
    bounds: Ints
    news: Floats
    is_mandatory: Bools


class PlaneFit:
    """Going back from the end, it keeps the state at every ``step``-th slot, to go on from there.

    :ivar unit: that of the planes' constants; 0 where planes do not suit the news.
    """

    def __init__(self, problem: Problem, window: int, samples: int, seed: int, step: int) -> None:
        self._problem, self._examples, self._step = problem, (window, samples, seed), step
        self._frees = int(problem.free_starts.max()) + 1
        self._is_mandatory = flags(problem.mandatory(window), problem.slots)
        self._revisions = [*pairwise([*problem.gain.revisions(window), problem.slots])]
        self._states: dict[int, Floats] = {}
        self.unit = 0.0
        if not (problem.gain.lasting or problem.rules.start_cost or problem.rules.min_gap > 1):
            self._since, self._outcomes = 0, self._draw(0)
            news = self._outcomes.news
            if news.any() and -news.clip(None, 0).sum() <= MOST_BAD_NEWS * np.abs(news).sum():
                self.unit = float(news.max())
                news /= self.unit

    def planes_from(self, first: int, least: int = 0, most: int | None = None) -> np.ndarray:
        """``[slot − first, free − least, plane, weight]`` for ``step`` slots, as known in each.

        A number of free starts draws on the one below it, a slot later. So if ``least`` is above 0,
        the lowest ones are wrong: one more for each slot before the range's end.
        """
        frees = slice(least, self._frees if most is None else min(most + 1, self._frees))
        shape = self._step, frees.stop - least, planes.PLANES, planes.WEIGHTS + 1
        fitted, last = np.zeros(shape, np.float32), self._problem.slots - 1
        for since, until in self._revisions if self.unit else ():
            low, high = max(since, first), min(until, first + self._step, last)
            if low >= high:
                continue
            self._revise(since, until)
            at = min(slot for slot in self._states if slot >= high)
            while (stop := (at - 1) // self._step * self._step) >= high:
                self._states[stop] = _fit(_NOWHERE, 0, stop, at, self._states[at], self._outcomes)
                at = stop
            _fit(fitted[: high - first], first, low, at, self._states[at][frees], self._outcomes)
        return fitted

    def _draw(self, since: int) -> _Outcomes:
        begins, table = self._problem.gain.examples(*self._examples, since)
        bounds, news = planes.outcomes_of(begins, table, planes.BY_LEAD, self._problem.slots)
        return _Outcomes(len(begins), bounds, news / (self.unit or 1.0), self._is_mandatory)

    def _revise(self, since: int, until: int) -> None:
        """Take the examples that are known at ``since``, and a state to go back from."""
        if since != self._since:
            self._since, self._outcomes, self._states = since, self._draw(since), {}
        slots, near = self._problem.slots, until + _MARGIN
        if self._states:
            return
        if slots - since <= _WHOLE or slots - near <= _FOLDED:
            self._states[slots - 1] = planes.worth_only(np.zeros(self._frees))
        else:
            self._states[near] = planes.worth_only(self._far_worth(near))

    def _far_worth(self, near: int) -> Floats:
        """About what each number of free starts gains after slot ``near``.

        To fit all that lies ahead at each day's revision would take time in the cube of the days.
        So the far days are folded into two average ones, which get their share of the starts.
        """
        examples, bounds, news, is_mandatory = self._outcomes
        ahead = len(is_mandatory) - 1 - near
        folds, share = ahead // _FOLDED, _FOLDED / ahead
        ends = bounds[near + 1 : near + 2 + folds * _FOLDED]
        places = (np.arange(folds * _FOLDED) % _FOLDED).repeat(np.diff(ends))
        kept = np.argsort(places, kind="stable")[::folds]
        bounds = np.searchsorted(places[kept], np.arange(-1, _FOLDED + 1))
        folded = _Outcomes(examples, bounds, news[ends[0] + kept], is_mandatory[near:])
        state = planes.worth_only(np.zeros(int(self._frees * share) + 3))
        margins = np.diff(_fit(_NOWHERE, 0, 0, _FOLDED, state, folded)[:, planes.WEIGHTS, 0])
        middles = np.arange(self._frees - 1) + 0.5
        each = np.interp(middles * share, np.arange(len(margins)) + 0.5, margins)
        return np.append(0.0, each.cumsum())


def _fit(
    out: np.ndarray, first: int, since: int, until: int, state: Floats, of: _Outcomes
) -> Floats:
    return planes.fit(out, first, since, until, state, *of, planes.WAITING, planes.SAMPLE_STATES)
