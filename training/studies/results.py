"""A study's results, and the two tables that hold them."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from rh_gym.compiled import Floats, Seeds
from rh_gym.evaluation.sampling import Sample
from rh_gym.evaluation.scoring import COST_MEASURES, EMS_MEASURES
from rh_gym.problem.settings import plain
from training.studies.cells import Columns, gain_columns
from training.tables import as_cell, write_records, write_rows

_ROWS_AT_ONCE = 10_000


@dataclass(frozen=True)
class PointResults:
    """What each policy came to in each episode, at one combination of settings.

    :param versions: of the code that played each episode.
    """

    grid: str
    settings: dict[str, Any]
    policies: list[str]
    sample: Sample
    columns: Columns
    versions: np.ndarray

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
    dated = any(point.sample.stretches for point in results)
    mixed = len({version for point in results for version in point.versions}) > 1

    def labels(point: PointResults, policy: str) -> dict[str, Any]:
        values = {key: plain(point.settings.get(key)) for key in settings}
        flat = {k: json.dumps(v) if isinstance(v, list | dict) else v for k, v in values.items()}
        return {"grid": point.grid, **flat, "policy": policy}

    def rows() -> Iterator[list[Any]]:
        for point in results:
            after = ([point.sample.dates] if dated else []) + [point.versions] * mixed
            blank = np.full(len(point.seeds), np.nan)
            for policy in point.policies:
                first = [as_cell(value) for value in labels(point, policy).values()]
                values = [point.of(policy, k) if k in point.columns else blank for k in measures]
                yield from ([*first, *row] for row in _rows([point.seeds, *values, *after]))

    header = ["grid", *settings, "policy", "seed", *measures]
    header += ["date"] * dated + ["version"] * mixed
    write_rows(folder / "results.csv", ["return" if h == "returns" else h for h in header], rows())
    summary = [labels(p, policy) | _summary(p, policy) for p in results for policy in p.policies]
    write_records(folder / "summary.csv", summary)


def _rows(columns: list[np.ndarray]) -> Iterator[tuple[Any, ...]]:
    """The rows of equally long columns, with an empty cell for NaN."""
    for begin in range(0, len(columns[0]), _ROWS_AT_ONCE):
        parts = [column[begin : begin + _ROWS_AT_ONCE] for column in columns]
        cells = [np.where(part == part, part.astype(object), "").tolist() for part in parts]
        yield from zip(*cells, strict=True)


def _summary(point: PointResults, policy: str) -> dict[str, Any]:
    sample, bills = (
        point.sample,
        [key for key in (*EMS_MEASURES, *COST_MEASURES) if key in point.columns],
    )
    gains = [point.of(policy, k) for k in gain_columns(point.columns) if k in point.columns]
    return {
        "episodes": len(sample),
        "return": sample.mean(point.of(policy)),
        **({"gain_share_of_optpath": sample.ratio(*gains)} if gains else {}),
        **{key: sample.mean(point.of(policy, key)) for key in bills},
        "iterations": sample.mean(point.of(policy, "iterations")).value,
        "windows": sample.windows_played,
        "independent_stretches": sample.stretches,
        "version": " ".join(sorted(set(point.versions))),
    }
