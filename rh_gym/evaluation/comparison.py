"""The results of playing policies on common episodes."""

import io
import math
from collections.abc import Callable, Iterator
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
from rh_gym.evaluation.estimates import UNDEFINED, Estimate, mean, ratio
from rh_gym.evaluation.sampling import Sample
from rh_gym.evaluation.scoring import Outcomes
from rh_gym.files import to_json
from rh_gym.problem.settings import Settings

if TYPE_CHECKING:
    import pandas as pd

EMS_MEASURES = ("cost_eur", "saving_eur", "pv_usage", "shortfall_kwh")
COST_MEASURES = ("cost", "saving")
CAR_MEASURES = ("unserved_kwh", "unplanned_kwh")

_WHAT = "what it is"
_ROUNDING = 0.005  # of euros and kWh, as the table shows them


@dataclass(frozen=True, repr=False)
class Comparison:
    """What :func:`rh_gym.evaluate` returns; print it for a table.

    :param seed: the first episode's seed.
    :param policies: each policy's outcomes, by name.
    :param optpath: the hindsight path's, on the same episodes; NaN on a controller without a gain.
    :param every_slot: under the EMS or a controller, those of a start at every slot that
        ``min_gap`` allows.
    :param bound: each episode's estimate of the bound on online policies, if it was computed.
    :param sample: the episodes played; results of release 0.1.0 have none.
    :param reward_of: the user's wrappers or subclass that the returns come from, if they are not
        those of ``settings``.
    :param accrues: whether that reward also comes in slots without a start, as a cost does.
    """

    settings: Settings
    seed: int
    policies: dict[str, Outcomes]
    optpath: Outcomes
    every_slot: Outcomes | None = None
    bound: Floats | None = None
    sample: Sample | None = None
    reward_of: str | None = None
    accrues: bool = False

    def __getitem__(self, name: str) -> Outcomes:
        return self.policies[check_choice("policy", name, self.policies)]

    @property
    def return_label(self) -> str:
        """What a return is, with its unit, for an axis."""
        return f"return of {self.reward_of}" if self.reward_of else self.settings.return_label

    def estimate(self, values: Floats) -> Estimate:
        """The mean of any value for each episode, with the interval that these episodes support."""
        return self.sample.mean(values) if self.sample else mean(values)

    def share(self, above: Floats, below: Floats) -> Estimate:
        """The ratio of two such means; NaN if the divisor is negative or may be zero."""
        return self.sample.ratio(above, below) if self.sample else ratio(above, below)

    def mean(self, name: str) -> Estimate:
        """A policy's mean return."""
        return self.estimate(self[name].returns)

    def ratio_to_optpath(self, name: str) -> Estimate:
        """Its mean return over OptPath's; NaN where returns are negated costs."""
        return self._of_optpath(self[name].returns)

    def difference(self, name: str, other: str) -> Estimate:
        """The mean of one policy's return less another's, episode by episode."""
        return self.estimate(self[name].returns - self[other].returns)

    def measures(self, name: str) -> dict[str, Estimate]:
        """A policy's further figures: its distance from the bound, and the EMS's."""
        own, figures = self[name].columns, {}
        if self.bound is not None:
            figures["gap_to_bound"] = self.share(self.bound - own["returns"], self.optpath.returns)
        if "gain_eur" in own:
            figures |= {key: self.estimate(own[key]) for key in ("gain_kwh", "gain_eur")}
        if self.every_slot and "cost" in own:
            figures |= {key: self.estimate(own[key]) for key in COST_MEASURES}
            most = self.every_slot.columns["saving"]
            figures["share_of_every_slot_saving"] = self.share(own["saving"], most)
        elif self.every_slot:
            present = [key for key in (*EMS_MEASURES, *CAR_MEASURES) if key in own]
            figures |= {key: self.estimate(own[key]) for key in present}
            saving_eur, most_eur = own["saving_eur"], self.every_slot.columns["saving_eur"]
            figures["share_of_every_slot_saving"] = self.share(saving_eur, most_eur)
            static_eur = own["cost_eur"] + saving_eur
            # The paper's measure. A microgrid that earns has a negative bill, so take its size.
            sign = np.sign(self.estimate(static_eur).value)
            figures["share_of_static_bill"] = self.share(saving_eur, sign * static_eur)
        return figures

    def summarise(self, returns: Floats) -> dict[str, object]:
        """The mean and the share of OptPath, each with its interval, as JSON values."""
        share = self._of_optpath(returns).as_json("ratio_to_optpath", "ratio_ci95")
        return {**self.estimate(returns).as_json(), **share}

    def describe(self) -> dict[str, Any]:
        """What was played, and by which release, as JSON values."""
        played = {"episodes": len(self.optpath.returns), "seed": self._seed_asked}
        return {
            "version": rh_gym.__version__,
            "settings": {**self.settings.describe(), **played},
            "sample": self.sample.as_json() if self.sample else None,
            **({"reward_of": self.reward_of} if self.reward_of else {}),
        }

    def to_json(self) -> str:
        """The text that ``rh-gym compare --json`` writes."""
        content = {
            **self.describe(),
            "policies": {name: self._entry(name) for name in self.policies},
            "differences": [
                {"policy": name, "minus": other, **self.difference(name, other).as_json()}
                for other, name in combinations(self.policies, 2)
            ],
            "optpath": self.estimate(self.optpath.returns).as_json(),
        }
        if self.every_slot:
            columns = self.every_slot.columns
            content["every_slot"] = {key: self.estimate(columns[key]).as_json() for key in columns}
        if self.bound is not None:
            content["bound"] = self.summarise(self.bound)
        return to_json(content)

    def to_frame(self) -> "pd.DataFrame":
        """A row for each policy and episode."""
        import pandas as pd

        seeds, days = self.seed + np.arange(len(self.optpath.returns)), {}
        if self.sample:
            seeds = self.sample.seeds.astype(np.int64)
            days = {"window": self.sample.windows, "date": self.sample.dates}
        frames = [
            pd.DataFrame({"policy": name, "seed": seeds, **outcomes.columns, **days})
            for name, outcomes in self.policies.items()
        ]
        return pd.concat(frames, ignore_index=True).rename(columns={"returns": "return"})

    def __str__(self) -> str:
        return self.table()

    def table(self, explain: Callable[[str], str] | None = None) -> str:
        """What ``print`` shows.

        :param explain: says in a few words what the policy of a name is, for a further column.
        """
        rows = [self._row(name) for name in self.policies]
        if explain and any(map(explain, self.policies)):
            rows = [row | {_WHAT: explain(row["policy"])} for row in rows]
        notes = [*self._sample_notes(), *self._reward_notes(), *self._bill_notes()]
        notes += self._bound_notes()
        if any(UNDEFINED in row.values() for row in rows) and not self.accrues:
            notes.append("A share is left out where its divisor is negative or may be zero.")
        return "\n".join([*markdown_table(rows), "", *notes])

    __repr__ = __str__

    @property
    def _seed_asked(self) -> int:
        return self.sample.seed if self.sample else self.seed

    @property
    def digits(self) -> str:
        """The format of a return: hundredths of a euro or kWh; in a user's unit, four figures."""
        is_ours = self.settings.uses_ems or self.settings.gain in ("energy", "priced", "charging")
        if is_ours and not self.reward_of:
            return ".2f"
        sizes = [abs(self.mean(name).value) for name in self.policies]
        if self.every_slot:  # a saving may be small beside the cost
            everyone = (*self.policies.values(), self.every_slot)
            sizes = [max(abs(own.columns["saving"].mean()) for own in everyone) or max(sizes)]
        digits = 3 - math.floor(math.log10(max(sizes) or 1))
        return f".{max(digits, 0)}f" if -9 < digits < 9 else ".3e"

    def _of_optpath(self, returns: Floats) -> Estimate:
        """A cost has no zero to count from, so a share of one says nothing."""
        if self.accrues or self.settings.reward in ("ems_cost", "cost"):
            return Estimate(math.nan, math.nan)
        return self.share(returns, self.optpath.returns)

    def _has_any(self, key: str) -> bool:
        everyone = (*self.policies.values(), self.every_slot or self.optpath)
        return any(np.max(own.columns.get(key, 0)) > _ROUNDING for own in everyone)

    def _entry(self, name: str) -> dict[str, Any]:
        outcomes = self[name]
        return {
            "returns": outcomes.returns.tolist(),
            **self.summarise(outcomes.returns),
            "iterations_used": self.estimate(outcomes.iterations).value,
            **{key: figure.as_json() for key, figure in self.measures(name).items()},
        }

    def _row(self, name: str) -> dict[str, str]:
        figures = self.measures(name)
        if "cost" in figures:
            row = {key: f"{figures[key]:{self.digits}}" for key in COST_MEASURES}
            row["of every slot's"] = f"{figures['share_of_every_slot_saving']:.2f}"
        elif self.every_slot:
            row = {
                "bill €": f"{figures['cost_eur']:.2f}",
                "saving €": f"{figures['saving_eur']:.2f}",
                "of every slot's": f"{figures['share_of_every_slot_saving']:.2f}",
                "of static's bill": f"{figures['share_of_static_bill']:.1%}",
                "PV usage": f"{figures['pv_usage'].value:.1%}",
            }
            for key in filter(self._has_any, ("shortfall_kwh", *CAR_MEASURES)):
                row[key.replace("_kwh", " kWh")] = f"{figures[key]:.2f}"
        else:
            heading = "return" if self.reward_of else f"gain {self.settings.gain_unit}".strip()
            row = {
                heading: f"{self.mean(name):{self.digits}}",
                "of OptPath": f"{self.ratio_to_optpath(name):.4f}",
            }
        if self.bound is not None:
            row["below bound"] = f"{figures['gap_to_bound']:.4f}"
        reference = "ar" if "ar" in self.policies else next(iter(self.policies))
        if len(self.policies) > 1:
            lead = self.difference(name, reference)
            row[f"vs {reference}"] = "" if name == reference else f"{lead:+{self.digits}}"
        starts = self.estimate(self[name].iterations).value
        return {"policy": name, **row, "starts": f"{starts:.1f}"}

    def _sample_notes(self) -> Iterator[str]:
        count = len(self.optpath.returns)
        which = ", the first in each window" * bool(self.sample and self.sample.every_window)
        k = "no budget" if self.settings.budget is None else f"k = {self.settings.budget}"
        yield (
            f"{count} episode{'s' * (count > 1)} from seed {self._seed_asked}{which}, "
            f"{k}. ± is a 95% interval; differences are paired."
        )
        if self.sample:
            yield from self.sample.notes()
        elif self.settings.forecasts is not None:
            yield (
                "These results do not record their windows. If the forecasts are an archive, "
                "the intervals are too narrow: evaluate again."
            )

    def _reward_notes(self) -> Iterator[str]:
        if not self.reward_of:
            return
        best = self.estimate(self.optpath.returns)
        if self.settings.controller is not None:
            yield f"Returns are those of {self.reward_of}, in its own unit."
            return
        yield f"Returns are those of {self.reward_of}, in its own unit. " + (
            f"OptPath returns {best:{self.digits}}; it is the best schedule for the gain, and "
            "need not be for this reward."
            if math.isfinite(best.value)
            else "OptPath cannot act there."
        )
        if self.accrues:
            yield "It also comes without a start, as a cost does, so it has no share of OptPath."

    def _bill_notes(self) -> Iterator[str]:
        if not self.every_slot:
            return
        most = self.every_slot.columns
        if "cost" in most:
            gap = self.settings.min_gap or 1
            when = (
                "at every slot" if gap == 1 else f"every {gap} slots, as often as min_gap allows,"
            )
            yield (
                f"Savings are against static. A start {when} saves "
                f"{self.estimate(most['saving']):{self.digits}}."
            )
            return
        yield (
            "Savings are against static, and a share of its bill is of that bill's size. "
            f"A start at every slot saves {self.estimate(most['saving_eur']):.2f} € and uses "
            f"{self.estimate(most['pv_usage']).value:.1%} of PV."
        )
        rivals = {"optpath": self.optpath, **self.policies}
        savings = {"static": np.zeros(1)} | {k: v.columns["saving_eur"] for k, v in rivals.items()}
        leads = {name: self.estimate(eur - most["saving_eur"]) for name, eur in savings.items()}
        cheapest = max(leads, key=lambda name: leads[name].value)
        if leads[cheapest].value > _ROUNDING:
            yield (
                "A start at every slot is not the cheapest: "
                f"{cheapest} pays {leads[cheapest]:.2f} € less."
            )
        if self._has_any("unserved_kwh"):
            yield "Unserved is charge that cars left without; the bill has it at unserved_eur_mwh."
        if self._has_any("unplanned_kwh"):
            yield "Unplanned is what cars drew at full power, before a plan knew of them."
        if self._has_any("shortfall_kwh"):
            yield (
                "Shortfall is PV that a plan counted on and did not get, "
                f"{self.estimate(most['shortfall_kwh']):.2f} kWh with a start at every slot. "
                "The microgrid's shortfall_factor sets its price."
            )

    def _bound_notes(self) -> Iterator[str]:
        if self.bound is not None:
            share = self.share(self.bound, self.optpath.returns)
            most = f"{self.estimate(self.bound):{self.digits}} {self.settings.gain_unit}".strip()
            of_optpath = f", {share:.4f} of OptPath" if np.isfinite(share.value) else ""
            yield f"No online policy can expect more than {most}{of_optpath}."


def markdown_table(rows: list[dict[str, str]]) -> list[str]:
    """The lines of a table, without the columns in which nothing is defined."""
    table = Table(box=box.MARKDOWN)
    headings = [key for key in rows[0] if any(row[key] != UNDEFINED for row in rows)]
    for heading in headings:
        table.add_column(Text(heading), justify="left" if heading in ("policy", _WHAT) else "right")
    for row in rows:
        table.add_row(*(Text(row[heading]) for heading in headings))
    output = io.StringIO()
    Console(file=output, width=10_000, color_system=None, force_jupyter=False).print(table)
    return [line.rstrip() for line in output.getvalue().splitlines() if line.strip()]
