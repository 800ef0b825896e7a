"""The paper's Figures 6–14: means over episodes, by percentile and budget."""

from typing import Any

import baselines
from baselines.factors import FACTORS
from rh_gym import palette
from rh_gym.energy.forecasts.laws import NAMED_LAWS
from rh_gym.evaluation.estimates import mean, ratio
from training.paper.design import BUDGETS, OURS, PERCENTILES, Findings
from training.paper.exhibit import Exhibit, band, legend, level, panels, style
from training.studies.results import PointResults

_GAIN = "information gain (kWh)"
_PERCENTILE = "percentile (0 to 1)"
_LEVELS: dict[str, dict[str, Any]] = {
    "optpath": {"color": palette.BLACK, "ls": "-"},
    "dynamic": {"color": palette.GREEN, "ls": "-."},
    "classical": {"color": palette.PURPLE, "ls": ":"},
}
_MEASURES = {
    "gain_kwh": (_GAIN, 1, ("optpath", "dynamic")),
    "saving_eur": ("bill less that of static (€)", -1, tuple(_LEVELS)),
    "pv_usage": ("PV usage (%)", 100, tuple(_LEVELS)),
}


def study_figures(found: Findings) -> list[Exhibit]:
    """Figures 6–10 and, if the EMS was run, 11–14."""
    exhibits = [_by_factor(found)]
    for number, law in enumerate(NAMED_LAWS, 7):
        points = [found.budget(law, k) for k in BUDGETS]
        exhibits.append(_by_percentile(number, f"AR and HR, {law} errors", points, "gain_kwh"))
    exhibits.append(_by_budget(found))
    for number, what, law, measure in (
        (11, "The bill", "uniform", "saving_eur"),
        (12, "PV usage", "uniform", "pv_usage"),
        (13, "The bill", "normal", "saving_eur"),
        (14, "The bill", "shifted", "saving_eur"),
    ):
        if points := found.ems(law):
            exhibits.append(_by_percentile(number, f"{what}, {law} errors", points, measure))
    return exhibits


def _exhibit(number: int, title: str, caption: str, point: PointResults, *content: Any) -> Exhibit:
    caption += (
        f" Means of {len(point.seeds):,} three-day episodes; bands and bars are 95% intervals."
    )
    return Exhibit(f"figure-{number:02}", f"Figure {number}. {title}", caption, *content)


def _by_factor(found: Findings) -> Exhibit:
    figure, (axes,) = panels(height=4.5)
    records = []
    for i, factor in enumerate(FACTORS):
        point = found.budget() if factor == "stepwise" else found.at("factors")
        gains = [mean(point.of(policy)) for policy in OURS.family("ar", factor)]
        band(axes, PERCENTILES, gains, factor, **style(i))
        records += [
            {"factor": factor, "percentile": p, "gain_kwh": gain}
            for p, gain in zip(PERCENTILES, gains, strict=True)
        ]
    axes.set(xlabel=_PERCENTILE, ylabel=_GAIN)
    legend(figure)
    caption = "AR under uniform errors, with 12 iterations a day."
    return _exhibit(6, "The factors compared", caption, point, figure, records)


def _by_percentile(number: int, title: str, points: list[PointResults], measure: str) -> Exhibit:
    label, scale, levels = _MEASURES[measure]
    figure, axes = panels(len(points))
    records = []
    for panel, point in zip(axes, points, strict=True):
        per_day = point.settings["iterations_per_day"]
        parsed = {text: baselines.parse(text) for text in point.policies}
        series: dict[str, dict[Any, str]] = {name: {} for name in ("ar", "hr")}
        for text, (name, params) in parsed.items():
            if list(params) == ["percentile"]:
                series[name][params["percentile"]] = text
        low, high = min(series["ar"]), max(series["ar"])
        for i, (name, texts) in enumerate(series.items()):
            means = [mean(scale * point.of(text, measure)) for text in texts.values()]
            band(panel, list(texts), means, name, **style(i))
        for i, name in enumerate(levels, 1):
            estimate = mean(scale * point.of(name, measure))
            level(panel, high + 0.07 * i * (high - low), estimate, name, **_LEVELS[name])
        for name, texts in (series | {name: {None: name} for name in levels}).items():
            for percentile, text in texts.items():
                row = {"iterations_per_day": per_day, "policy": name, "percentile": percentile}
                for key in (measure, "cost_eur") if "cost_eur" in point.columns else (measure,):
                    row[key] = mean(point.of(text, key))
                records.append(row)
        panel.set(title=f"{per_day} iterations a day", xlabel=_PERCENTILE)
    axes[0].set_ylabel(label)
    legend(figure)
    caption = "Step-wise factor. Each panel has its own scale."
    if measure == "saving_eur":
        static = mean(points[0].of("static", "cost_eur"))
        caption += f" Each bill is paired with static's in the same episode, {static:.2f} €."
    return _exhibit(number, title, caption, points[0], figure, records)


def _by_budget(found: Findings) -> Exhibit:
    figure, axes = panels(len(NAMED_LAWS), height=6.5, rows=2, sharey="row", sharex=True)
    names = {"pr": "pr", "pr:renormalise=True": "pr, renormalised", "zhou": "zhou"}
    records = []
    for top, bottom, law in zip(*axes.reshape(2, -1), NAMED_LAWS, strict=True):
        points = [found.budget(law, k) for k in BUDGETS]
        for i, text in enumerate([*names, "optpath"]):
            gains = [mean(point.of(text)) for point in points]
            shares = [ratio(point.of(text), point.optpath_kwh) for point in points]
            for panel, values in ((top, gains), (bottom, shares)):
                band(panel, BUDGETS, values, names.get(text, text), **_LEVELS.get(text, style(i)))
            records += [
                {"errors": law, "policy": text, "iterations_per_day": k}
                | {"gain_kwh": gain, "share_of_optpath": share}
                for k, gain, share in zip(BUDGETS, gains, shares, strict=True)
            ]
        top.set_title(f"{law} errors")
        bottom.set(xlabel="budget (iterations a day)", xticks=BUDGETS)
    axes[0].set_ylabel(_GAIN)
    axes[len(NAMED_LAWS)].set_ylabel("gain (share of OptPath)")
    legend(figure)
    caption = "Zhou's is the exponential threshold of the paper's reference [58]."
    return _exhibit(10, "PR and Zhou's threshold", caption, found.budget(), figure, records)
