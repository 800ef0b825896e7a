"""The results of playing policies on common episodes."""

import io
from dataclasses import dataclass
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

import rh_gym
from rh_gym.checks import check_choice
from rh_gym.compiled import Floats
from rh_gym.evaluation.estimates import Estimate, mean, ratio
from rh_gym.evaluation.playing import Outcomes
from rh_gym.evaluation.sampling import Sample
from rh_gym.files import to_json
from rh_gym.world.settings import Settings

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False)
class Comparison:
    """What :func:`rh_gym.evaluate` returns; print it for a table.

    :param seed: the first episode's seed.
    :param policies: each policy's outcomes, by name.
    :param optpath: the hindsight path's, on the same episodes.
    :param every_slot: under the EMS, those of a start at every slot.
    :param bound: each episode's estimate of the bound on online policies, if it was computed.
    :param sample: the episodes played.
    """

    settings: Settings
    seed: int
    policies: dict[str, Outcomes]
    optpath: Outcomes
    every_slot: Outcomes | None = None
    bound: Floats | None = None
    sample: Sample | None = None

    def __getitem__(self, name: str) -> Outcomes:
        return self.policies[check_choice("policy", name, self.policies)]

    def mean(self, name: str) -> Estimate:
        """A policy's mean return."""
        return mean(self[name].returns)

    def ratio_to_optpath(self, name: str) -> Estimate:
        """Its mean return over OptPath's."""
        return ratio(self[name].returns, self.optpath.returns)

    def difference(self, name: str, other: str) -> Estimate:
        """The mean of one policy's return less another's, episode by episode."""
        return mean(self[name].returns - self[other].returns)

    def measures(self, name: str) -> dict[str, Estimate]:
        """A policy's further figures: its distance from the bound, and the EMS's."""
        outcomes, figures = self[name], {}
        if self.bound is not None:
            figures["gap_to_bound"] = ratio(self.bound - outcomes.returns, self.optpath.returns)
        if self.every_slot:
            own, most = outcomes.columns, self.every_slot.columns
            figures |= {key: mean(own[key]) for key in ("cost_eur", "saving_eur", "pv_usage")}
            figures["share_of_every_slot_saving"] = ratio(own["saving_eur"], most["saving_eur"])
            static_eur = own["cost_eur"] + own["saving_eur"]
            # The paper's measure. The bill can be negative, so divide by its size.
            sign = np.sign(static_eur.mean())
            figures["share_of_static_bill"] = ratio(own["saving_eur"], sign * static_eur)
        return figures

    def to_json(self) -> str:
        """The text that ``rh-gym compare --json`` writes."""
        episodes = len(self.optpath.returns)
        content: dict[str, Any] = {
            "version": rh_gym.__version__,
            "settings": {**self.settings.describe(), "episodes": episodes, "seed": self.seed},
            "policies": {name: self._entry(name) for name in self.policies},
            "differences": [
                {"policy": name, "minus": other, **self.difference(name, other).as_json()}
                for other, name in combinations(self.policies, 2)
            ],
            "optpath": mean(self.optpath.returns).as_json(),
        }
        if self.every_slot:
            columns = self.every_slot.columns
            content["every_slot"] = {key: mean(columns[key]).as_json() for key in columns}
        if self.bound is not None:
            content["bound"] = summarise(self.bound, self.optpath.returns)
        return to_json(content)

    def to_frame(self) -> "pd.DataFrame":
        """A row for each policy and episode."""
        import pandas as pd

        seeds = self.seed + np.arange(len(self.optpath.returns))
        frames = [
            pd.DataFrame({"policy": name, "seed": seeds, **outcomes.columns})
            for name, outcomes in self.policies.items()
        ]
        return pd.concat(frames, ignore_index=True).rename(columns={"returns": "return"})

    def __str__(self) -> str:
        rows = [self._row(name) for name in self.policies]
        table = Table(box=box.MARKDOWN)
        for heading in rows[0]:
            table.add_column(Text(heading), justify="left" if heading == "policy" else "right")
        for row in rows:
            table.add_row(*map(Text, row.values()))
        output = io.StringIO()
        Console(file=output, width=10_000, color_system=None, force_jupyter=False).print(table)
        lines = [line.rstrip() for line in output.getvalue().splitlines() if line.strip()]
        return "\n".join([*lines, "", *self._notes()])

    __repr__ = __str__

    def _entry(self, name: str) -> dict[str, Any]:
        outcomes = self[name]
        return {
            "returns": outcomes.returns.tolist(),
            **summarise(outcomes.returns, self.optpath.returns),
            "iterations_used": float(outcomes.iterations.mean()),
            **{key: figure.as_json() for key, figure in self.measures(name).items()},
        }

    def _row(self, name: str) -> dict[str, str]:
        figures = self.measures(name)
        if self.every_slot:
            row = {
                "bill €": f"{figures['cost_eur']:.2f}",
                "saving €": f"{figures['saving_eur']:.2f}",
                "of every slot's": f"{figures['share_of_every_slot_saving']:.2f}",
                "of static's bill": f"{figures['share_of_static_bill']:.1%}",
                "PV usage": f"{figures['pv_usage'].value:.1%}",
            }
        else:
            row = {"gain kWh": f"{self.mean(name):.2f}"}
            # Recorded forecasts can fall so far that a share would rank the policies backward.
            if self.optpath.returns.mean() > 0:
                row["of OptPath"] = f"{self.ratio_to_optpath(name):.4f}"
        if self.bound is not None:
            row["below bound"] = f"{figures['gap_to_bound']:.4f}"
        reference = "ar" if "ar" in self.policies else next(iter(self.policies))
        if len(self.policies) > 1:
            lead = self.difference(name, reference)
            row[f"vs {reference}"] = "" if name == reference else f"{lead:+.2f}"
        return {"policy": name, **row, "starts": f"{self[name].iterations.mean():.1f}"}

    def _notes(self) -> list[str]:
        count = len(self.optpath.returns)
        notes = [
            f"{count} episode{'s' * (count > 1)} from seed {self.seed}, "
            f"k = {self.settings.budget}. ± is a 95% interval; differences are paired."
        ]
        if self.every_slot:
            most = self.every_slot.columns
            notes.append("A share has no interval where its divisor may be zero.")
            notes.append(
                f"Savings are against static. A start at every slot saves "
                f"{mean(most['saving_eur']):.2f} € and uses {most['pv_usage'].mean():.1%} of PV."
            )
        if self.bound is not None:
            share = ratio(self.bound, self.optpath.returns)
            notes.append(
                f"No online policy can expect more than {mean(self.bound):.2f} kWh, "
                f"{share:.4f} of OptPath."
            )
        return notes


def summarise(returns: Floats, optpath: Floats) -> dict[str, object]:
    """The mean and the share of OptPath, each with its interval, as JSON values."""
    share = ratio(returns, optpath).as_json("ratio_to_optpath", "ratio_ci95")
    return {**mean(returns).as_json(), **share}
