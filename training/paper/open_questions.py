"""The two questions that the paper leaves open (its section 6)."""

from typing import Any

import numpy as np

from rh_gym.energy.forecasts.laws import NAMED_LAWS
from rh_gym.evaluation.estimates import ratio
from training.paper.design import (
    BUDGETS,
    ERROR_MEANS,
    ERROR_SDS,
    OURS,
    Findings,
    best,
    best_percentile,
    error_law,
    reporting,
)
from training.paper.exhibit import Exhibit, legend, panels, style
from training.paper.verdicts import every, within

NEAR_OPTIMAL = 0.005
"""Where ``dynamic`` is this close to OptPath, ``hybrid`` need only be level with it, to a tenth."""


def hybrid_table(found: Findings) -> list[dict[str, Any]]:
    """Whether combining the offline schedule with online decisions beats each alone."""
    rows = []
    for law in NAMED_LAWS:
        for per_day in BUDGETS:
            point = found.budget(law, per_day)
            optpath, hybrid = point.optpath_kwh, point.of("hybrid")
            dynamic, ar = point.of("dynamic"), point.of(OURS.policy("ar", 0.25))
            leads = ratio(hybrid - dynamic, optpath), ratio(hybrid - ar, optpath)
            near_optimal = ratio(dynamic, optpath).value >= 1 - NEAR_OPTIMAL
            floor = -NEAR_OPTIMAL / 10 if near_optimal else 0
            rows.append(
                {
                    "errors": law,
                    "iterations_per_day": per_day,
                    "share_of_optpath": ratio(hybrid, optpath),
                    "lead_over_dynamic": leads[0],
                    "lead_over_ar": leads[1],
                    "budget_used": float(point.of("hybrid", "iterations").mean() / (3 * per_day)),
                    "verdict": every([within(leads[0], low=floor), within(leads[1], low=0)]),
                }
            )
    return rows


def percentile_sensitivity(found: Findings) -> Exhibit:
    """How the best percentile moves with the errors' mean and spread."""
    figure, axes = panels(2, height=4.2, sharey=True)
    records, spans = [], []
    for panel, name in zip(axes, ("ar", "hr"), strict=True):
        family, winners = OURS.family(name), []
        for i, sd in enumerate(ERROR_SDS):
            points = [found.at("error laws", errors=error_law(c, sd)) for c in ERROR_MEANS]
            chosen = np.array([best_percentile(point, family) for point in points])
            winner, least, most = chosen.T
            x = np.array(ERROR_MEANS) + 0.015 * (i - 1.5)  # apart, so that none hides another
            reach = [winner - least, most - winner]
            panel.errorbar(x, winner, reach, label=f"sd {sd}", capsize=2, ms=5, **style(i))
            winners.append(winner)
            for centre, point, span in zip(ERROR_MEANS, points, chosen, strict=True):
                gains = reporting(point.of(best(point, family)))
                records.append(
                    {"policy": name, "error_mean": centre, "error_sd": sd}
                    | dict(zip(("best_percentile", "from", "to"), span, strict=True))
                    | {"share_of_optpath": ratio(gains, reporting(point.optpath_kwh))}
                )
        ends = np.median(winners, axis=0)[[0, -1]]
        spans.append(f"{name.upper()}'s goes from {ends[0]:.2f} to {ends[1]:.2f}")
        panel.set(
            title=name.upper(), xlabel="mean of the error u (half-widths)", xticks=ERROR_MEANS
        )
    axes[0].set_ylabel("best percentile (0 to 1)")
    legend(figure)
    caption = (
        "Normal errors truncated to [−1, 1], with 12 iterations a day. Bars span the percentiles "
        f"that are not significantly worse. As the mean rises from {ERROR_MEANS[0]} to "
        f"{ERROR_MEANS[-1]}, the median best percentile moves: {', and '.join(spans)}."
    )
    title = "The best percentile, by the errors' mean and spread"
    return Exhibit("percentile-sensitivity", title, caption, figure, records)
