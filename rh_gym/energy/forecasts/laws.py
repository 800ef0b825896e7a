"""The law of the forecast error ``u`` on ``[−1, 1]`` (the paper's section 5.1.3)."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from statistics import NormalDist
from typing import Any

import numpy as np

from rh_gym.checks import InputError, check_choice, check_number
from rh_gym.compiled import Floats, kernel_part

BINS = 4096
NAMED_LAWS = ("uniform", "normal", "shifted")

_EDGES = np.linspace(0, 1, BINS + 1)


@dataclass(frozen=True, eq=False)
class ErrorLaw:
    """A law as a table of its quantiles, from which a kernel can draw.

    :param name: how results refer to it; for our own laws, what :meth:`of` takes.
    :param table: for each of its equally likely bins, its lowest ``u`` and its width.
    """

    name: str
    table: Floats = field(repr=False)

    @property
    def mean(self) -> float:
        """The exact mean of the draws."""
        return float(np.mean(self.table[:, 0] + self.table[:, 1] / 2))

    @staticmethod
    def of(errors: Any) -> "ErrorLaw":
        """The law for a name, ``"normal:mean=0.3,sd=0.2"``, or a frozen ``scipy.stats`` law."""
        if isinstance(errors, ErrorLaw):
            return errors
        if hasattr(errors, "ppf") and hasattr(errors, "support"):
            return _from_scipy(errors)
        if isinstance(errors, str):
            return _from_text(errors)
        raise InputError(
            f"errors must be {', '.join(NAMED_LAWS)} or a frozen scipy.stats law, not {errors!r}"
        )

    @staticmethod
    def from_quantiles(quantiles: Sequence[float] | Floats, name: str = "fitted") -> "ErrorLaw":
        """The law with these evenly spaced quantiles, from the least value to the greatest."""
        values = np.array([check_number("a quantile of errors", u, -1, 1) for u in quantiles])
        if len(values) < 2 or (np.diff(values) < 0).any():
            raise InputError("the quantiles of errors must be two or more rising numbers")
        return ErrorLaw(name, np.column_stack([values[:-1], np.diff(values)]))


@kernel_part
def to_errors(table: Floats, draws: Floats) -> None:
    """Turn uniform draws from ``[0, 1)`` into values of ``u``, in place."""
    if len(table) == 1:  # nothing to look up, which is several times quicker
        low, width = table[0]
        for i in range(len(draws)):
            draws[i] = low + draws[i] * width
        return
    for i in range(len(draws)):
        position = draws[i] * len(table)
        row = np.int64(position)
        draws[i] = table[np.uint64(row), 0] + (position - row) * table[np.uint64(row), 1]


@cache
def _from_text(text: str) -> ErrorLaw:
    name, _, arguments = text.partition(":")
    if check_choice("errors", name, NAMED_LAWS) == "uniform" and not arguments:
        return ErrorLaw.from_quantiles([-1, 1], text)
    figures = {"mean": 0.6 if name == "shifted" else 0.0, "sd": 0.4}
    for argument in filter(None, arguments.split(",")):
        key, _, value = argument.partition("=")
        try:
            figures[key] = float(value)
        except ValueError:
            key = ""
        if name == "uniform" or key not in ("mean", "sd"):
            raise InputError(f"cannot read errors {text!r}; write it as normal:mean=0.3,sd=0.2")
    normal = NormalDist(
        check_number("the errors' mean", figures["mean"], -1, 1),
        check_number("the errors' sd", figures["sd"], 0.001, 100),
    )
    low, high = normal.cdf(-1), normal.cdf(1)
    inner = [normal.inv_cdf(low + (high - low) * p) for p in _EDGES[1:-1].tolist()]
    # Rounded so that a platform's last bit of erf or log cannot change an episode.
    return ErrorLaw.from_quantiles(np.round([-1, *inner, 1], 9), text)


def _from_scipy(law: Any) -> ErrorLaw:
    try:
        low, high = law.support()
    except TypeError:
        raise InputError("errors must be a frozen scipy.stats law: give its parameters") from None
    if not (low >= -1 - 1e-9 and high <= 1 + 1e-9):
        raise InputError(f"errors must lie in [-1, 1], but this law spans [{low:g}, {high:g}]")
    figures = [*map(str, getattr(law, "args", ()))]
    figures += [f"{key}={value}" for key, value in getattr(law, "kwds", {}).items()]
    name = f"scipy.stats.{getattr(law, 'dist', law).name}({', '.join(figures)})"
    if hasattr(law, "pmf"):
        values = law.ppf(_EDGES[:-1] + 0.5 / BINS)
        return ErrorLaw(name, np.column_stack([values, np.zeros(BINS)]))
    return ErrorLaw.from_quantiles(np.clip(law.ppf(_EDGES), -1, 1), name)
