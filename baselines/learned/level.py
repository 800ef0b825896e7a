"""The threshold rule (9), with a level that follows the budget left."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from baselines.forks.terms import Terms
from rh_gym.compiled import Bools, Floats


@dataclass(frozen=True)
class Level:
    """Start when a score passes ``base + height · max(least, pace) ^ power``.

    The pace is the slots left for each free start left, over ``gap``: the budget that is due
    divided by the budget that is left. It falls to 0 at the end, which spends what remains.
    With no budget it is 0.

    :param form: which of the score's forms.
    """

    form: int
    base: float
    height: float
    gap: float
    power: float = 1.0
    least: float = 0.0

    def passed(self, scores: Floats, slots: Any, free: Any, terms: Terms) -> Bools:
        """Whether each row of ``scores`` asks for a start."""
        pace = 0.0
        if terms.budget is not None:
            pace = (terms.slots - slots) / (np.maximum(free, 1) * self.gap)
        level = self.base + self.height * np.maximum(pace, self.least) ** self.power
        return scores[:, self.form] > level

    def describe(self, score: str, terms: Terms) -> str:
        """The rule in words."""
        if terms.budget is None:
            return f"starts when {score} passes {self.base + self.height:.3g}"
        base = f"{self.base:.3g} + " if self.base else ""
        pace = "budget due ÷ budget left" + (f", at least {self.least:g}" if self.least else "")
        return f"starts when {score} passes {base}{self.height:.3g} × ({pace})^{self.power:g}"
