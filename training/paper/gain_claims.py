"""The paper's claims about information gain (its section 5.2)."""

from itertools import pairwise

import numpy as np

from baselines.factors import FACTORS
from rh_gym.compiled import Floats
from rh_gym.energy.forecasts.laws import NAMED_LAWS
from rh_gym.evaluation.estimates import Estimate, mean, ratio
from training.paper.design import (
    BUDGETS,
    PERCENTILES,
    Findings,
    best,
    best_percentile,
    choosing,
    reporting,
)
from training.paper.verdicts import FAILS, HOLDS, UNDECIDED, Claim, ever, every, within
from training.studies.results import PointResults

ONE_DAY_GAP = 0.027
LEVEL = 0.02
"""Ours: two policies are level if they differ by at most this share of OptPath."""
ROUNDING = 0.05
"""The paper gives its best percentiles to one decimal."""

_BEST_PERCENTILES = (
    ("ar", "uniform", 0.2, 0.3),
    ("hr", "uniform", 0.2, 0.3),
    ("ar", "normal", 0.2, 0.3),
    ("hr", "normal", 0.2, 0.3),
    ("ar", "shifted", 0.4, 0.6),
)


def gain_claims(found: Findings) -> list[Claim]:
    """All of them, always in the same order."""
    return [
        _one_day(found),
        *(_percentile(found, *claim) for claim in _BEST_PERCENTILES),
        _stepwise(found),
        _shrinking_gap(found),
        _weak_pr(found),
        *(_level(found, law) for law in NAMED_LAWS),
    ]


def _shares(point: PointResults, policy: str) -> Floats:
    """Values on the reporting half whose mean and spread are those of the share of OptPath."""
    gains, optpath = reporting(point.of(policy)), reporting(point.optpath_kwh)
    share = ratio(gains, optpath).value
    return share + (gains - share * optpath) / optpath.mean()


def _tuned(found: Findings, point: PointResults, *names: str) -> Floats:
    return _shares(point, best(point, [p for name in names for p in found.variant.family(name)]))


def _one_day(found: Findings) -> Claim:
    point = found.at("one day", days=1)
    gaps = 1 - point.columns["returns"].max(axis=0) / point.optpath_kwh
    often, verdict = ever(gaps < ONE_DAY_GAP)
    fixed = mean(1 - _shares(point, best(point, point.policies)))
    return Claim(
        "On one day, a chosen constant threshold comes within 2.7% of OptPath.",
        "gap below 2.7%, on the one day shown",
        f"in {often}; the median gap is {np.median(gaps):.1%}. With one threshold for all days "
        f"the mean gap is {fixed:.1%}, of which the paper claims nothing.",
        "AR with a constant factor, at the percentile best for that day, does so on some day.",
        verdict,
    )


def _percentile(found: Findings, name: str, law: str, low: float, high: float) -> Claim:
    point, family = found.budget(law), found.variant.family(name)

    def lead_of(least: float, most: float) -> Estimate:
        inside = [text for text, p in zip(family, PERCENTILES, strict=True) if least <= p <= most]
        outside = [text for text in family if text not in inside]
        return mean(_shares(point, best(point, inside)) - _shares(point, best(point, outside)))

    winner, least, most = best_percentile(point, family)
    lead, near = lead_of(low, high), (round(low - ROUNDING, 2), round(high + ROUNDING, 2))
    if low <= winner <= high:
        verdict = HOLDS if lead.low > 0 else UNDECIDED
    else:
        verdict = FAILS if lead_of(*near).high < 0 else UNDECIDED
    elsewhere = ", ".join(
        f"{best_percentile(found.budget(law, k), family)[0]} at {k}" for k in BUDGETS if k != 12
    )
    return Claim(
        f"{name.upper()}'s best percentile under {law} errors is {low} to {high}.",
        f"{low} to {high}",
        f"{winner} (interval {least} to {most}). The range's lead is {lead:+.4f}. "
        f"At other budgets: {elsewhere} a day.",
        "At 12 iterations a day, the best percentile is in the range and beats the best outside "
        f"it. It fails if one beats all that round to the range, {near[0]} to {near[1]}.",
        verdict,
    )


def _stepwise(found: Findings) -> Claim:
    point = found.at("factors")
    rivals = {
        factor: best(point, found.variant.family("ar", factor))
        for factor in FACTORS
        if factor != "stepwise"
    }
    rival = max(rivals, key=lambda factor: choosing(point.of(rivals[factor])).mean())
    lead = mean(_tuned(found, found.budget(), "ar") - _shares(point, rivals[rival]))
    families = {factor: (point, found.variant.family("ar", factor)) for factor in rivals}
    families["stepwise"] = found.budget(), found.variant.family("ar")
    areas = {
        factor: np.trapezoid([own.of(policy).mean() for policy in family], PERCENTILES)
        for factor, (own, family) in families.items()
    }
    return Claim(
        "The step-wise factor is the best.",
        "best of five",
        f"its lead over {rival} is {lead:+.4f}; averaged over all percentiles, "
        f"{max(areas, key=areas.__getitem__)} is the best",
        "AR with it beats AR with the best other factor, each at its best percentile.",
        within(lead, low=0),
    )


def _shrinking_gap(found: Findings) -> Claim:
    gaps = {k: 1 - _tuned(found, found.budget(per_day=k), "ar", "hr") for k in BUDGETS}
    return Claim(
        "The gap to OptPath shrinks as the budget grows.",
        "shrinks",
        ", ".join(f"{mean(gap):.1%} at {k}" for k, gap in gaps.items()) + " a day",
        "The gap of the best AR or HR falls at every step in the budget.",
        every(within(mean(wide - narrow), low=0) for wide, narrow in pairwise(gaps.values())),
    )


def _weak_pr(found: Findings) -> Claim:
    point = found.budget(per_day=min(BUDGETS))
    lead = mean(_shares(point, "pr") - _tuned(found, point, "ar", "hr"))
    return Claim(
        "With few iterations, PR is worse than AR and HR.",
        "clearly worse",
        f"PR leads by {lead:+.4f}",
        f"At {min(BUDGETS)} iterations a day, PR is below the best AR or HR.",
        within(lead, high=0),
    )


def _level(found: Findings, law: str) -> Claim:
    point = found.budget(law)
    lead = mean(_tuned(found, point, "hr") - _tuned(found, point, "ar"))
    return Claim(
        f"AR is level with HR under {law} errors.",
        "no large difference",
        f"HR leads by {lead:+.4f}",
        f"At their best percentiles and 12 iterations a day, they differ by at most {LEVEL}.",
        within(lead, -LEVEL, LEVEL),
    )
