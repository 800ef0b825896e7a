"""Statistics over tasks and seeds, as in Agarwal and others (2021).

Each takes one array of scores for each task. Intervals come from a stratified bootstrap: seeds
are redrawn within each task, and the tasks stay as they are.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import stats

from rh_gym.compiled import Floats

RESAMPLES = 20_000


class Interval(NamedTuple):
    """A statistic and the ends of its 95% interval, which are NaN with one seed."""

    value: float
    low: float
    high: float

    @property
    def ci95(self) -> list[float] | None:
        """The ends, for JSON."""
        return [self.low, self.high] if np.isfinite(self.low) else None

    def __format__(self, spec: str) -> str:
        ends = f" [{self.low:{spec}}, {self.high:{spec}}]" if self.ci95 else ""
        return f"{self.value:{spec}}{ends}"


def iqm(by_task: Sequence[Floats], resamples: int = RESAMPLES) -> Interval:
    """The interquartile mean: that of the middle half of all scores."""

    def middle(*scores: Floats, axis: int) -> Floats:
        return stats.trim_mean(np.concatenate(scores, axis), 0.25, axis)

    return Interval(*map(float, _bootstrap(middle, by_task, resamples)))


def improvement(ours: Sequence[Floats], theirs: Sequence[Floats]) -> Interval:
    """The probability that a run of ours beats one of theirs on a random task; a tie is half."""

    def share(x: Floats, y: Floats, axis: int) -> Floats:
        wins = stats.mannwhitneyu(x, y, axis=axis, method="asymptotic").statistic
        return wins / (x.shape[axis] * y.shape[axis])

    def mean_share(*scores: Floats, axis: int) -> Floats:
        pairs = zip(scores[: len(ours)], scores[len(ours) :], strict=True)
        return np.mean([share(x, y, axis) for x, y in pairs], axis=0)

    return Interval(*map(float, _bootstrap(mean_share, [*ours, *theirs], RESAMPLES)))


def profile(by_task: Sequence[Floats], levels: Floats) -> tuple[Floats, Floats, Floats]:
    """The share of runs that score above each level, and the ends of its interval."""

    def above(*scores: Floats, axis: int) -> Floats:
        return np.greater.outer(-levels, -np.concatenate(scores, axis)).mean(axis=-1)

    return _bootstrap(above, by_task, RESAMPLES // 10)


def _bootstrap(
    statistic: Callable[..., Floats], samples: Sequence[Floats], resamples: int
) -> tuple[Floats, Floats, Floats]:
    value = statistic(*samples, axis=-1)
    if min(map(len, samples)) < 2:
        return value, value * np.nan, value * np.nan
    low, high = stats.bootstrap(
        samples,
        statistic,
        n_resamples=resamples,
        vectorized=True,
        axis=-1,
        method="percentile",
        random_state=np.random.default_rng(0),
    ).confidence_interval
    return value, low, high
