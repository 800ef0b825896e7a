"""Means and ratios over episodes, with 95% intervals."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from rh_gym.compiled import Floats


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
            return "–"
        margin = f" ± {self.margin:{spec.lstrip('+')}}" if math.isfinite(self.margin) else ""
        return f"{self.value:{spec}}{margin}"


def mean(values: Floats) -> Estimate:
    """The mean, with Student's interval."""
    count = len(values)
    if count < 2:
        return Estimate(float(np.mean(values)), math.nan)
    margin = stdtrit(count - 1, 0.975) * np.std(values, ddof=1) / math.sqrt(count)
    return Estimate(float(np.mean(values)), float(margin))


def ratio(above: Floats, below: Floats) -> Estimate:
    """The ratio of the means of paired values, with the delta method's interval.

    Where the divisor's own interval reaches zero, as a bill's can, the ratio has none.
    """
    divisor, doubt = mean(below)
    if divisor == 0:
        return Estimate(math.nan, math.nan)
    value = float(np.mean(above)) / divisor
    if doubt >= abs(divisor):
        return Estimate(value, math.nan)
    return Estimate(value, mean(above - value * below).margin / abs(divisor))
