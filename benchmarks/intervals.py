"""How often 95% intervals over overlapping windows hold the true mean."""

import numpy as np
from scipy.signal import lfilter

from rh_gym.evaluation.estimates import count_stretches, mean

RECORDS = 4000
RANDOM = np.random.default_rng(0)


def lasting(days: int, carry: float) -> np.ndarray:
    """``[record, day]``: standard normal days that keep ``carry`` of the day before."""
    shocks = RANDOM.normal(0, np.sqrt(1 - carry**2), (RECORDS, days + 100))
    return lfilter([1], [1, -carry], shocks)[:, 100:]


# Each has a true mean of zero; seasons have it over a whole year.
KINDS = {
    "independent": lambda days: lasting(days, 0),
    "carry 0.5": lambda days: lasting(days, 0.5),
    "carry 0.8": lambda days: lasting(days, 0.8),
    "dear days": lambda days: np.exp(lasting(days, 0.5)) - np.exp(0.5),
}
LAYOUTS = {
    "14 windows": (np.arange(14), 3),
    "28 windows": (np.arange(28), 3),
    "59 windows": (np.arange(59), 3),
    "20 of those 59": (np.sort(RANDOM.choice(59, 20, replace=False)), 3),
    "two months, half a year apart": (np.r_[:28, 180:208], 3),
    "364 windows": (np.arange(364), 3),
    "337 windows of 30 days": (np.arange(337), 30),
}


def coverage(daily: np.ndarray, firsts: np.ndarray, days: int, stretches: int | None) -> str:
    """The share of records whose interval holds zero."""
    windows = np.sum([daily[:, firsts + day] for day in range(days)], axis=0)
    held = [abs(value) <= margin for value, margin in (mean(row, stretches) for row in windows)]
    return f"{np.mean(held):.1%}"


def main() -> None:
    """Print the table."""
    print("| windows | stretches |", " | ".join(KINDS), "| carry 0.5, taken as independent |")
    for name, (firsts, days) in LAYOUTS.items():
        span, stretches = firsts[-1] + days, count_stretches(firsts, days)
        cells = [coverage(kind(span), firsts, days, stretches) for kind in KINDS.values()]
        naive = coverage(KINDS["carry 0.5"](span), firsts, days, None)
        print(f"| {name} | {stretches} |", " | ".join(cells), f"| {naive} |")
    firsts, season = np.arange(364), np.cos(2 * np.pi * np.arange(366) / 366)
    daily = KINDS["dear days"](366) + season
    print("dear days and seasons:", coverage(daily, firsts, 3, count_stretches(firsts, 3)))


if __name__ == "__main__":
    main()
