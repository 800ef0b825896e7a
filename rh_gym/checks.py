"""The error that bad input raises, and the checks that settings share."""

import math
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from numbers import Integral, Real
from typing import Any

import numpy as np

FIRST_UNSIGNED_SEED = 2**64 - 2**16
"""As int64 these seeds would be small negative numbers, which are more likely a mistake."""

USERS_FILE = "__rh_gym_users_file__"
"""A global that marks a module which we loaded from a user's file."""


class InputError(ValueError):
    """Something a user supplied is wrong. The message says what, where, and what would be right."""


class UnknownKeywordError(InputError, TypeError):
    """A keyword argument that does not exist, for which other tools expect a ``TypeError``."""


@contextmanager
def about_file(path: object) -> Iterator[None]:
    """Put a file's name before the message of any :class:`InputError` in the block."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def check_choice(name: str, value: Any, choices: Collection[str]) -> str:
    """Return ``value`` if it is one of ``choices``."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"unknown {name} {value!r}; choose from {', '.join(choices)}")
    return value


def check_integer(name: str, value: Any, low: int, high: float = math.inf) -> int:
    """Return ``value`` as an int if it is a whole number from ``low`` to ``high``."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(f"{name} must be a whole number{_span(low, high)}, not {value!r}")
    return int(value)


def check_seed(value: Any, count: int = 1) -> int:
    """The first of ``count`` seeds in a row, unsigned. ``info`` shows reserved ones less 2⁶⁴."""
    if isinstance(value, Integral) and -(2**63) <= int(value) < FIRST_UNSIGNED_SEED - 2**64:
        value = int(value) + 2**64
    return check_integer("seed", value, 0, 2**64 - count)


def check_number(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """Return ``value`` as a float if it is a finite number from ``low`` to ``high``."""
    is_number = isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
    if not is_number or not low <= value <= high:
        raise InputError(f"{name} must be a finite number{_span(low, high)}, not {value!r}")
    return float(value)


def check_mandatory(mandatory: Any, slots: int, budget: int) -> tuple[int, ...]:
    """The mandatory slots in order, without slot 0, which the paper lists but which is free."""
    if isinstance(mandatory, str) or not np.iterable(mandatory):
        raise InputError(f"mandatory must list slot numbers, such as (48, 144), not {mandatory!r}")
    chosen = {check_integer("a mandatory slot", slot, 0, slots - 1) for slot in mandatory} - {0}
    if len(chosen) > budget:
        raise InputError(
            f"the budget of {budget} iterations is below the {len(chosen)} mandatory slots; "
            "allow more iterations or name fewer mandatory slots"
        )
    return tuple(sorted(chosen))


def _span(low: float, high: float) -> str:
    if high < math.inf:
        return f" from {low} to {high}"
    return f" of at least {low}" if low > -math.inf else ""
