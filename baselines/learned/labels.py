"""Fork a controller, and measure what waiting loses.

At a slot one copy starts and the other waits. Both start after the wait, and play on through the
same future. The difference of their costs, without any ``start_cost``, is the label.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from baselines.forks.branches import Branches
from baselines.forks.study import Study
from baselines.forks.terms import Starts
from baselines.forks.work import Arrays
from baselines.learned.scores import inputs
from rh_gym.compiled import Floats

_GO_ON = 2 / 3
"""The chance that a plan is kept for one more fork. Most forks then see a plan of a usual age."""

_TRIAL = 0.06
"""The share of the solves whose forks play to the end, to see how long a difference lasts."""

_FEWEST = 12  # losses from which that can be told
_LAGS = np.unique(np.rint(1.3 ** np.arange(64))).astype(int) - 1
_SOLVES_A_FORK = 4.5


@dataclass(frozen=True)
class Forks:
    """Plays an episode under a random schedule, and yields a row for each fork.

    The forks after a start are a long wait apart, so that the start that ends one wait is the
    start of the next fork. That saves a solve in five.

    :param gap: the usual slots between starts.
    :param share: after how many of its starts it forks.
    :param lasting: for how many slots after the wait the costs count; ``None`` is to the end.
    """

    waits: tuple[int, int]
    gap: float
    share: float
    lasting: int | None = None

    def __call__(self, branches: Branches) -> Iterator[Arrays]:
        terms, rng = branches.terms, np.random.default_rng([branches.seed, 1])
        starts: Starts = ()
        while True:
            last, step = starts[-1] if starts else 0, self.waits[1]
            slot = last + terms.min_gap + int(rng.integers(step))
            is_forked = rng.random() < self.share
            for _ in range(rng.geometric(1 - _GO_ON)):
                if is_forked and terms.allows(last, slot):
                    yield self._fork(branches, starts, slot)
                    branches.keep([(*starts, slot + step)])
                slot += step
            if not terms.allows(last, slot) and (slot := terms.next_mandatory(last)) == terms.slots:
                return
            starts = (*starts, slot)

    def _fork(self, branches: Branches, starts: Starts, slot: int) -> Arrays:
        terms, seen = branches.terms, branches.observations(starts, slot, slot)
        losses = np.array([self._loss(branches, starts, slot, wait) for wait in self.waits])
        row = {"inputs": inputs(seen, np.array([slot]), terms, self.waits[1])[0]}
        row["labels"] = losses[:, -1]
        return row if self.lasting is not None else {**row, "by_lag": losses}

    def _loss(self, branches: Branches, starts: Starts, slot: int, wait: int) -> Floats:
        """What waiting has lost by each of ``_LAGS`` slots after the wait."""
        terms, again = branches.terms, slot + wait
        until = terms.slots if self.lasting is None else again + self.lasting + 1
        # Ever rarer starts follow, since no plan is made to be followed for ever.
        has_enough = terms.slots < 6 * self.gap * len(terms.mandatory)
        later = () if has_enough else (again + round(self.gap * 4**n) for n in range(1, 12))
        starting = terms.kept([*starts, slot, again, *later])
        waiting = tuple(start for start in starting if start != slot)
        lost = branches.costs(waiting, until, slot) - branches.costs(starting, until, slot)
        lost[0] += terms.start_cost
        return lost.cumsum()[np.minimum(wait + _LAGS, len(lost) - 1)]


def collect(study: Study, gap: float, solves: int) -> tuple[Arrays, tuple[int, int]]:
    """The ``inputs``, ``labels`` and ``episode`` of as many forks as fit, and the two waits."""
    terms, stop = study.terms, study.work.left - solves
    waits = terms.min_gap, max(terms.min_gap + 1, round(gap / 2))
    whole = _SOLVES_A_FORK * terms.slots / waits[1]
    # Forks in one episode have much in common, so it is better to visit a few hundred.
    forks = Forks(waits, gap, float(np.clip(solves / whole / 300, 1 / 3, 1)))
    first = max(_TRIAL * solves, min(solves / 3, _FEWEST * 20))
    trial = study.visit("forking to the end", forks, first, whole * forks.share / 2)
    lasting = _lasting(trial.pop("by_lag", np.zeros((0, 2, len(_LAGS)))), terms.slots)
    forks = replace(forks, lasting=lasting)
    rest = study.visit("forking", forks, study.work.left - stop, whole * forks.share / 2)
    rest["episode"] = -1 - rest["episode"]
    parts = [part for part in (trial, rest) if len(part["episode"])] or [rest]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}, waits


def _lasting(by_lag: Floats, slots: int) -> int:
    """After how many slots all but a twentieth of the losses is in, for both waits."""
    whole = by_lag[:, :, -1:]
    if np.count_nonzero(whole[:, 1]) < _FEWEST:
        return slots
    is_in = (np.abs(by_lag - whole).sum(axis=0) <= np.abs(whole).sum(axis=0) / 20).all(axis=0)
    return int(min(_LAGS[np.flatnonzero(~is_in).max(initial=-1) + 1], slots))
