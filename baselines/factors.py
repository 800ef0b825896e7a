"""The factors ``f`` that bend a threshold (10)–(13)."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from rh_gym.checks import InputError, check_choice, check_integer, check_number
from rh_gym.compiled import Floats, Ints

FACTORS = {
    "constant": "",
    "stepwise": "LR",
    "linear": "LU",
    "exponential": "LUc",
    "quadratic": "LU",
}
"""Each shape, and the parameters that it has."""


@dataclass(frozen=True)
class Factor:
    """``f(since, x)``, of the slots since the last start and the share of the budget used.

    :param shape: one of ``FACTORS``, or a function of those two numbers.
    :param L, U: the least and the greatest factor.
    :param R: ``stepwise`` drops to ``L`` after more than this many slots without a start.
    :param c: how sharply ``exponential`` rises.
    """

    shape: str | Callable[[int, float], float] = "stepwise"
    L: float = 0.8
    U: float = 1.2
    R: int = 8
    c: float = 2.5

    def __post_init__(self) -> None:
        if not callable(self.shape):
            check_choice("factor", self.shape, FACTORS)
        check_number("U", self.U, check_number("L", self.L, 0))
        check_integer("R", self.R, 0)
        if check_number("c", self.c, -100, 100) == 0:
            raise InputError("c must not be 0; that limit is factor=linear")
        own = "" if callable(self.shape) else FACTORS[self.shape]
        for name in "LURc":
            # U bounds L, so it may have been raised for L's sake alone.
            is_moved = getattr(self, name) != getattr(Factor, name)
            if is_moved and name not in own and not (name == "U" and self.L > Factor.U):
                warnings.warn(f"factor={self.shape} has no use for {name}", stacklevel=2)

    def __call__(self, since: Ints, x: Floats) -> Any:
        if callable(self.shape):
            return np.array(list(map(self.shape, since.tolist(), x.tolist())), np.float64)
        low, high = self.L, self.U
        match self.shape:
            case "constant":
                return 1.0
            case "stepwise":  # (10)
                return np.where(since <= self.R, 1.0, low)
            case "linear":  # (11)
                return (high - low) * x + low
            case "exponential":  # (12)
                return (high - low) * np.expm1(self.c * x) / np.expm1(self.c) + low
            case _:  # (13)
                return high - 4 * (high - low) * (x - 0.5) ** 2
