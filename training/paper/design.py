"""The paper's experiments as a study, and the way back into its results."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from baselines.factors import FACTORS
from rh_gym.energy.forecasts.laws import NAMED_LAWS
from rh_gym.evaluation.estimates import mean
from training.studies.results import PointResults
from training.studies.study import policy_text

BUDGETS = (4, 12, 24, 48)
# Finest where the gain peaks. The peak is sharp, and a coarse grid would favour whichever policy
# happens to peak on one of its points.
PERCENTILES = (*(n / 40 for n in range(11)), 0.3, 0.35, *(n / 10 for n in range(4, 11)))
ERROR_MEANS = (-0.6, -0.3, 0.0, 0.3, 0.6)
ERROR_SDS = (0.1, 0.2, 0.4, 0.8)
REFERENCES = ("static", "classical", "dynamic", "optpath")


@dataclass(frozen=True)
class Size:
    """How much to run. The EMS is a thousand times slower, so it gets fewer episodes and points."""

    episodes: int
    ems_episodes: int
    ems_budgets: tuple[int, ...]
    ems_percentiles: tuple[float, ...]


FULL = Size(1000, 40, BUDGETS, (0.15, 0.25, 0.35, 0.5))
QUICK = Size(40, 4, (4, 12), (0.15, 0.5))


@dataclass(frozen=True)
class Variant:
    """One of our modelling choices made otherwise, as environment settings or policy parameters."""

    name: str
    settings: dict[str, Any] = field(default_factory=dict)
    params: dict[str, Any] = field(default_factory=dict)

    def policy(self, name: str, percentile: float, factor: str = "stepwise") -> str:
        """The name of AR or HR under this variant."""
        params = self.params if factor == "stepwise" else {"factor": factor}
        return policy_text(name, percentile=percentile, **params)

    def family(self, name: str, factor: str = "stepwise") -> list[str]:
        """The same at every percentile."""
        return [self.policy(name, percentile, factor) for percentile in PERCENTILES]


OURS = Variant("our model")
VARIANTS = (
    OURS,
    Variant("linear β", {"beta": "linear"}),
    Variant("anchored nesting", {"nesting": "anchored"}),
    Variant("R = 4", params={"R": 4}),
    Variant("R = 16", params={"R": 16}),
)


def error_law(centre: float, sd: float) -> str:
    """The name of a truncated normal law."""
    return f"normal:mean={centre},sd={sd}"


def _ems_policies(size: Size) -> list[str]:
    online = [OURS.policy(name, p) for name in ("ar", "hr") for p in size.ems_percentiles]
    return [*REFERENCES, *online]


def study_content(size: Size, ems: bool) -> dict[str, Any]:
    """The study, as a study file would give it."""
    grids = []

    def add(name: str, policies: list[str], settings: dict[str, Any], **more: Any) -> None:
        grids.append({"name": name, "policies": policies, "settings": settings, **more})

    if ems:
        axes = {"errors": list(NAMED_LAWS), "iterations_per_day": list(size.ems_budgets)}
        count = size.ems_episodes
        add("ems", _ems_policies(size), {"reward": "ems_cost", **axes}, episodes=count)
        every_slot = {"reward": "ems_cost", "errors": "uniform", "iterations_per_day": 96}
        add("every slot", ["classical"], every_slot, episodes=count)
    for model in (variant for variant in VARIANTS if not variant.params):
        alike = [variant for variant in VARIANTS if variant.settings == model.settings]
        thresholds = [text for v in alike for name in ("ar", "hr") for text in v.family(name)]
        others = [*REFERENCES, "zhou", "pr", "pr:renormalise=True", "hybrid"]
        axes = {"errors": list(NAMED_LAWS), "iterations_per_day": list(BUDGETS)}
        add("budgets", [*others, *thresholds], axes | model.settings)
        rivals = [factor for factor in FACTORS if factor != "stepwise"]
        add("factors", [text for f in rivals for text in model.family("ar", f)], model.settings)
        add("one day", model.family("ar", "constant"), {"days": 1, **model.settings})
    laws = [error_law(centre, sd) for centre in ERROR_MEANS for sd in ERROR_SDS]
    add("error laws", [*OURS.family("ar"), *OURS.family("hr")], {"errors": laws})
    return {"episodes": size.episodes, "seed": 0, "grid": grids}


@dataclass(frozen=True)
class Findings:
    """The study's results, seen under one variant."""

    points: list[PointResults]
    variant: Variant = OURS

    def at(self, grid: str, **settings: Any) -> PointResults:
        """The one point of a grid with these settings."""
        wanted = settings | self.variant.settings
        return next(p for p in self.points if p.grid == grid and p.settings == wanted)

    def budget(self, errors: str = "uniform", per_day: int = 12) -> PointResults:
        """A point of the main grid."""
        return self.at("budgets", errors=errors, iterations_per_day=per_day)

    def ems(self, errors: str = "uniform") -> list[PointResults]:
        """The EMS's points under one law, by budget; none if the EMS was left out."""
        return [p for p in self.points if p.grid == "ems" and p.settings["errors"] == errors]

    def as_quick(self) -> "Findings":
        """The part of these results that a quick run has too."""
        points = [
            _quick_part(point)
            for point in self.points
            if point.grid != "ems" or point.settings["iterations_per_day"] in QUICK.ems_budgets
        ]
        return replace(self, points=points)


def _quick_part(point: PointResults) -> PointResults:
    count = QUICK.ems_episodes if "cost_eur" in point.columns else QUICK.episodes
    policies = _ems_policies(QUICK) if point.grid == "ems" else point.policies
    rows = [point.policies.index(policy) for policy in policies]
    return replace(
        point,
        policies=policies,
        sample=replace(
            point.sample, seeds=point.seeds[:count], windows=point.sample.windows[:count]
        ),
        columns={key: values[rows, :count] for key, values in point.columns.items()},
        versions=point.versions[:count],
    )


def choosing(values: Any) -> np.ndarray:
    """The first half of the episodes, on which anything "best" is chosen."""
    return values[..., : values.shape[-1] // 2]


def reporting(values: Any) -> np.ndarray:
    """The second half, on which a choice is measured."""
    return values[..., values.shape[-1] // 2 :]


def best(point: PointResults, policies: list[str]) -> str:
    """The policy with the highest return on the choosing half."""
    return max(policies, key=lambda policy: choosing(point.of(policy)).mean())


def best_percentile(point: PointResults, family: list[str]) -> tuple[float, float, float]:
    """The best percentile, and the span of those that the other half cannot tell to be worse."""
    winner = best(point, family)
    leads = [mean(reporting(point.of(winner) - point.of(policy))) for policy in family]
    plausible = np.array(PERCENTILES)[[lead.low <= 0 for lead in leads]]
    return PERCENTILES[family.index(winner)], float(plausible.min()), float(plausible.max())
