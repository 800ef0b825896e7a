"""Try levels and schedules on reserved episodes: on a controller's cost, or on a gain."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from baselines.forks.branches import Branches
from baselines.forks.study import Study
from baselines.forks.terms import Starts
from baselines.forks.work import Arrays
from baselines.learned.level import Level
from baselines.learned.scores import Score
from rh_gym.compiled import Floats

Candidate = Level | Starts

_WATCHED = 600
"""After this many starts a score's usual size is known well enough."""


class Trials(Protocol):
    """Each call takes new episodes, and may spend a ``share`` of the solves that are left."""

    def plays(self, gap: float, share: float) -> float:
        """About how many episodes it could play with a start in every ``gap`` slots."""

    def watch(self, gap: float, share: float) -> tuple[Floats, Floats]:
        """``[i, form]``: the score just after a start, and its peak in the next ``gap`` slots."""

    def race(self, candidates: Sequence[Candidate], gap: float, share: float) -> Floats:
        """``[episode, candidate]``: the costs."""


@dataclass(frozen=True)
class ControllerTrials:
    """:class:`Trials` on a controller's own cost."""

    study: Study
    score: Any = None

    def plays(self, gap: float, share: float) -> float:
        starts = self.study.terms.slots / gap
        replayed = 1 if self.study.copies else 1 + starts / 2
        return share * self.study.work.left / (starts * replayed)

    def watch(self, gap: float, share: float) -> tuple[Floats, Floats]:
        study, starts = self.study, self.study.terms.slots / gap + 1
        solves, episodes = share * study.work.left, int(_WATCHED / starts) + 4
        rows = study.visit("watching", _Watch(self.score, gap), solves, starts / 4, episodes)
        return rows.get("first", np.zeros((0, 3))), rows.get("peak", np.zeros((0, 3)))

    def race(self, candidates: Sequence[Candidate], gap: float, share: float) -> Floats:
        study, race = self.study, _Race(self.score, tuple(candidates), gap)
        study.work.depends_on(race.candidates)
        each = 0.6 * len(candidates) * study.terms.slots / gap
        rows = study.visit("tuning", race, share * study.work.left, each, episodes=2000)
        return rows.get("costs", np.zeros((0, len(candidates))))


@dataclass(frozen=True)
class _Watch:
    score: Score
    gap: float

    def __call__(self, branches: Branches) -> Iterator[Arrays]:
        branches.watched = self.score.watched
        terms, step = branches.terms, max(round(self.gap), branches.terms.min_gap)
        phase = int(np.random.default_rng([branches.seed, 1]).integers(step)) + 1
        starts = terms.kept(range(phase, terms.slots, step))
        for count, last in enumerate((0, *starts)):
            if (end := min(last + step, terms.next_mandatory(last) - 1)) > last:
                seen = branches.observations(starts[:count], last + 1, end)
                scores = self.score(seen, np.arange(last + 1, end + 1), terms)
                yield {"first": scores[0], "peak": scores.max(axis=0)}


@dataclass(frozen=True)
class _Race:
    score: Score
    candidates: tuple[Candidate, ...]
    gap: float

    def __call__(self, branches: Branches) -> Iterator[Arrays]:
        scores: dict[tuple[Starts, int], Floats] = {}
        schedules = [
            self._follow(each, branches, scores) if isinstance(each, Level) else each
            for each in self.candidates
        ]
        terms = branches.terms  # a schedule may come from a window with other mandatory slots
        kept = (terms.kept(starts, terms.spare) for starts in schedules)
        yield {"costs": [branches.costs(starts).sum() for starts in kept]}

    def _follow(self, level: Level, branches: Branches, scores: dict) -> Starts:
        """The starts that a level makes. Scores come in runs, and serve all that agree so far."""
        branches.watched = self.score.watched
        terms, run = branches.terms, max(4, round(self.gap / 2))
        starts: Starts = ()
        free = terms.slots if terms.budget is None else terms.budget - len(terms.mandatory)
        while free > 0:
            last = starts[-1] if starts else 0
            end = terms.next_mandatory(last)
            stop = end if end == terms.slots else end - terms.min_gap + 1
            for first in range(last + terms.min_gap, min(stop, end), run):
                slots = np.arange(first, min(first + run, stop, end))
                if (starts, first) not in scores:
                    seen = branches.observations(starts, first, int(slots[-1]))
                    scores[starts, first] = self.score(seen, slots, terms)
                passed = level.passed(scores[starts, first], slots, free, terms)
                if passed.any():
                    starts, free = (*starts, first + int(passed.argmax())), free - 1
                    break
            else:
                if end == terms.slots:
                    break
                starts = (*starts, end)
        return starts
