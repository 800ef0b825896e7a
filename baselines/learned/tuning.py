"""Choose a level on reserved episodes, and hold it against even spacing."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from baselines.forks.terms import Starts, Terms
from baselines.learned.level import Level
from baselines.learned.trials import Trials
from rh_gym.compiled import Floats

_HEIGHTS = 0.65, 0.36, 1.17, 0.2, 2.1, 0.11
"""Times the score's mean peak between two evenly spaced starts. The first is seldom far off."""

_FINER = 1.35
_FEWEST_EPISODES = 8
"""Where solves are short, candidates are dropped before episodes are."""


@dataclass(frozen=True)
class Family:
    """The levels to try, the likeliest first.

    :param forms: of the score.
    :param powers: of the pace.
    :param from_zero: whether the score is a gain, for which 0 means nothing to be had.
    """

    forms: tuple[int, ...]
    powers: tuple[float, ...]
    from_zero: bool


@dataclass(frozen=True)
class Tuned:
    """The best level, and what it saved over the rival in each episode of the last race."""

    level: Level
    saved: Floats
    episodes: int


def tune(
    trials: Trials, terms: Terms, gap: float, family: Family, rival: Starts | None = None
) -> Tuned:
    """Race a coarse grid of levels, and then the best of those beside their neighbours."""
    grid = _grid(*trials.watch(gap, 0.08), terms, gap, family)
    grid = list(dict.fromkeys(grid))
    grid = grid[: int(min(trials.plays(gap, 0.45) / _FEWEST_EPISODES, len(grid))) or 1]
    costs = trials.race(grid, gap, 0.45) if len(grid) > 3 else np.zeros((0, len(grid)))
    extra = dict(zip(grid, (costs - costs[:, :1]).T, strict=True))
    best, *others = _ranked(extra)
    near = [replace(best, height=best.height * by) for by in (_FINER, 1 / _FINER)]
    if terms.budget is not None:
        near += [replace(best, power=power) for power in family.powers]
    finalists = list(dict.fromkeys([grid[0], best, *others[:1], *near, *others[1:2]]))
    finalists = finalists[: max(int(min(trials.plays(gap, 1) / _FEWEST_EPISODES, 99)) - 1, 2)]
    rivals = [] if rival is None else [rival]
    final = trials.race([*finalists, *rivals], gap, 1)
    pooled = {
        level: np.append(extra.get(level, ()), own - final[:, 0])
        for level, own in zip(finalists, final.T, strict=False)
    }
    winner = _ranked(pooled)[0]
    saved = final[:, -1] - final[:, finalists.index(winner)]
    return Tuned(winner, saved, len(costs) + len(final))


def _grid(first: Floats, peak: Floats, terms: Terms, gap: float, family: Family) -> list[Level]:
    if not len(peak):
        first = peak = np.zeros((1, 3))
    bases = np.zeros(3) if family.from_zero else np.quantile(first, 0.25, axis=0)
    usual = np.maximum(peak - bases, 0).mean(axis=0)
    # A start with a price must be worth it, however much of the budget is left.
    leasts = (1.0,) if terms.budget is None else (1.0, 0.3) if terms.start_cost else (0.0,)
    # Where a value never changes its sign, its size is one of the other two forms.
    is_signed = (peak[:, :2] > 0).any(axis=0).all()
    forms = [form for form in family.forms if family.from_zero or form < 2 or is_signed]
    return [
        Level(form, float(bases[form]), float(usual[form] * height), gap, family.powers[0], least)
        for height, least, form in product(_HEIGHTS, leasts, forms)
    ]


def _ranked(extra: dict[Level, Floats]) -> list[Level]:
    """From the best on, given what each costs over the first level in some episodes.

    Each is charged a standard error, since the first is a good guess and costs are noisy.
    """

    def doubted(level: Level) -> float:
        own = extra[level]
        return own.mean() + own.std(ddof=1) / math.sqrt(len(own)) if len(own) > 1 else math.inf

    return sorted(extra, key=doubted)


def best_spacing(trials: Trials, terms: Terms, most: Starts) -> Starts:
    """The best evenly spaced schedule, where starts have a price or no limit.

    :param most: the one with the most starts that are allowed.
    """

    def spaced(periods: Sequence[float]) -> list[Starts]:
        whole = (terms.kept(range(p, terms.slots, p)) for p in map(math.ceil, periods))
        return list(dict.fromkeys(each if len(each) < len(most) else most for each in whole))

    def best_of(schedules: list[Starts], share: float) -> Starts | None:
        gap = terms.slots / (1 + float(np.mean([len(each) for each in schedules])))
        # A share of the solves may not pay for the densest schedules; up to a third is spent then.
        share = max(share, 2 * len(schedules) / max(trials.plays(gap, 1), 1e-9))
        costs = trials.race(schedules, gap, share) if share < 1 / 3 else np.zeros(0)
        return schedules[int(costs.mean(axis=0).argmin())] if len(costs) else None

    best, period = terms.mandatory, float(terms.slots)
    while best != most:  # ever denser, for as long as the densest wins
        schedules = spaced([period / 2**halvings for halvings in range(4)])
        if (winner := best_of(schedules, 0.025)) is None:
            return best if terms.start_cost else most
        best, period = winner, period / 8
        if best != schedules[-1]:
            break
    period = terms.slots / (len(best) - len(terms.mandatory) + 1)
    near = list(dict.fromkeys([best, *spaced([period * 1.18**step for step in range(-3, 4)])]))
    winner = best_of(near, 0.08) if len(near) > 1 else None
    return best if winner is None else winner
