"""A claim, and how an interval decides it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.stats import binomtest

from rh_gym.compiled import Bools
from rh_gym.evaluation.estimates import Estimate

HOLDS, FAILS, UNDECIDED = "holds", "does not hold", "undecided"
NOT_COMPARABLE = "not comparable"


@dataclass(frozen=True)
class Claim:
    """What the paper says, what we measured, and the verdict.

    :param test: the rule that turned our figure into the verdict.
    """

    statement: str
    paper: str
    ours: str
    test: str
    verdict: str


def within(estimate: Estimate, low: float = -math.inf, high: float = math.inf) -> str:
    """Holds if the whole interval is in the range, and does not if all of it is outside."""
    if low <= estimate.low and estimate.high <= high:
        return HOLDS
    return FAILS if estimate.high < low or estimate.low > high else UNDECIDED


def every(verdicts: Iterable[str]) -> str:
    """The verdict on several claims together."""
    found = set(verdicts)
    return FAILS if FAILS in found else UNDECIDED if UNDECIDED in found else HOLDS


def unless_reversed(verdict: str, quick: str) -> str:
    """Undecided if the quick run's episodes, which every run includes, say the opposite."""
    return UNDECIDED if {verdict, quick} == {HOLDS, FAILS} else verdict


def ever(happened: Bools) -> tuple[str, str]:
    """How often something happened, with an exact interval; one case proves that it can."""
    count = int(np.sum(happened))
    low, high = binomtest(count, len(happened)).proportion_ci()
    text = f"{count / len(happened):.1%} ({low:.1%} to {high:.1%}) of {len(happened)} episodes"
    return text, HOLDS if count else UNDECIDED
