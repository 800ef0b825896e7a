"""Means and ratios over episodes, with 95% intervals."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from rh_gym.compiled import Floats, Ints

UNDEFINED = "–"

WEATHER_DAYS = 7
"""How long a spell of weather or of prices is taken to last."""


class Estimate(NamedTuple):
    """A value and half the width of its 95% interval; NaN where either is undefined."""

    value: float
    margin: float

    @property
    def low(self) -> float:
        """The interval's lower end."""
        return self.value - self.margin

    @property
    def high(self) -> float:
        """The interval's upper end."""
        return self.value + self.margin

    def as_json(self, value: str = "mean", interval: str = "ci95") -> dict[str, object]:
        """The value and the interval under these keys, with ``None`` for NaN."""
        mean, low, high = (
            x if math.isfinite(x) else None for x in (self.value, self.low, self.high)
        )
        return {value: mean, interval: [low, high]}

    def __format__(self, spec: str) -> str:
        if not math.isfinite(self.value):
            return UNDEFINED
        margin = f" ± {self.margin:{spec.lstrip('+')}}" if math.isfinite(self.margin) else ""
        return f"{self.value:{spec}}{margin}"


def mean(values: Floats, stretches: int | None = None) -> Estimate:
    """The mean, with Student's interval.

    :param stretches: for values in order of time that depend on their neighbours, how many
        independent ones they are worth. The variance is then that of the slowest cosines in them:
        the equal-weighted cosine estimator. With a stretch for each value it is the ordinary one.
    """
    freedom = (stretches or len(values)) - 1
    if freedom < 1:
        return Estimate(float(np.mean(values)), math.nan)
    if stretches is None:
        deviation = np.std(values, ddof=1)
    else:
        from scipy.fft import dct

        deviation = np.sqrt(np.mean(dct(values, norm="ortho")[1:stretches] ** 2))
    margin = stdtrit(freedom, 0.975) * deviation / math.sqrt(len(values))
    return Estimate(float(np.mean(values)), float(margin))


def ratio(above: Floats, below: Floats, stretches: int | None = None) -> Estimate:
    """The ratio of the means of paired values, with the delta method's interval.

    It is undefined unless the divisor is surely positive: its whole interval, or where it has
    none, its every value. A share of anything else can rank policies backward.
    """
    divisor = mean(below, stretches)
    if not (below.min() if math.isnan(divisor.margin) else divisor.low) > 0:
        return Estimate(math.nan, math.nan)
    value = float(np.mean(above)) / divisor.value
    return Estimate(value, mean(above - value * below, stretches).margin / divisor.value)


def count_stretches(first_days: Ints, days: int) -> int:
    """How many independent values the windows of ``days`` days from ``first_days`` are worth.

    A stretch outlasts a window and its weather. It grows with the cube root of the record, so that
    a long one allows for longer spells. A gap between windows counts as one stretch at most.

    :param first_days: distinct and ascending.
    """
    span = first_days[-1] - first_days[0] + days
    length = max(days + WEATHER_DAYS, 2 * days, round(2.5 * span ** (1 / 3)))
    return 1 + int(np.minimum(np.diff(first_days), length).sum() // length)
