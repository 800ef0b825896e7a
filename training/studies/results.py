"""A study's results, and the two tables that hold them."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rh_gym.compiled import Floats, Seeds
from rh_gym.evaluation.comparison import EMS_MEASURES
from rh_gym.evaluation.sampling import Sample
from rh_gym.world.settings import plain
from training.studies.cells import Columns
from training.tables import as_cell, write_records, write_rows


@dataclass(frozen=True)
class PointResults:
    """What each policy came to in each episode, at one combination of settings."""

    grid: str
    settings: dict[str, Any]
    policies: list[str]
    sample: Sample
    columns: Columns

    @property
    def seeds(self) -> Seeds:
        """Each episode's seed."""
        return self.sample.seeds

    def of(self, policy: str, measure: str = "returns") -> Floats:
        """One policy's values, by episode."""
        return self.columns[measure][self.policies.index(policy)]

    @property
    def optpath_kwh(self) -> Floats:
        """The hindsight path's gain, by episode."""
        return self.columns["optpath_kwh"][0]


def write_tables(results: list[PointResults], folder: Path) -> None:
    """``results.csv``, a row per policy and episode, and ``summary.csv``, a row per policy."""
    settings = list({key: None for point in results for key in point.settings})
    measures = list({key: None for point in results for key in point.columns})

    def labels(point: PointResults, policy: str) -> dict[str, Any]:
        values = {key: plain(point.settings.get(key)) for key in settings}
        flat = {k: json.dumps(v) if isinstance(v, list | dict) else v for k, v in values.items()}
        return {"grid": point.grid, **flat, "policy": policy}

    def rows() -> Iterator[list[Any]]:
        for point in results:
            blank = [None] * len(point.seeds)
            for policy in point.policies:
                first = [as_cell(value) for value in labels(point, policy).values()]
                values = [
                    point.of(policy, key).tolist() if key in point.columns else blank
                    for key in measures
                ]
                yield from (
                    [*first, *row] for row in zip(point.seeds.tolist(), *values, strict=True)
                )

    header = ["grid", *settings, "policy", "seed", *measures]
    write_rows(folder / "results.csv", ["return" if h == "returns" else h for h in header], rows())
    summary = [labels(p, policy) | _summary(p, policy) for p in results for policy in p.policies]
    write_records(folder / "summary.csv", summary)


def _summary(point: PointResults, policy: str) -> dict[str, Any]:
    sample, bills = point.sample, [key for key in EMS_MEASURES if key in point.columns]
    return {
        "episodes": len(sample),
        "return": sample.mean(point.of(policy)),
        "gain_share_of_optpath": sample.ratio(point.of(policy, "gain_kwh"), point.optpath_kwh),
        **{key: sample.mean(point.of(policy, key)) for key in bills},
        "iterations": sample.mean(point.of(policy, "iterations")).value,
        "windows": sample.windows_played,
        "independent_stretches": sample.stretches,
    }
