"""The results of playing policies on common episodes."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np

import rh_gym
from rh_gym.checks import check_choice
from rh_gym.compiled import Floats
from rh_gym.evaluation import comparison_text
from rh_gym.evaluation.estimates import Estimate, mean, ratio
from rh_gym.evaluation.sampling import Sample
from rh_gym.evaluation.scoring import CAR_MEASURES, COST_MEASURES, EMS_MEASURES, Outcomes
from rh_gym.files import to_json
from rh_gym.problem.settings import Settings

if TYPE_CHECKING:
    import pandas as pd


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
        played = {"episodes": len(self.optpath.returns), "seed": self.seed_asked}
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
        return comparison_text.table(self, explain)

    __repr__ = __str__

    @property
    def seed_asked(self) -> int:
        """The seed from which the episodes were to be played."""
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

    def _entry(self, name: str) -> dict[str, Any]:
        outcomes = self[name]
        return {
            "returns": outcomes.returns.tolist(),
            **self.summarise(outcomes.returns),
            "iterations_used": self.estimate(outcomes.iterations).value,
            **{key: figure.as_json() for key, figure in self.measures(name).items()},
        }
