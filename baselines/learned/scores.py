"""What a trigger watches: a learned gain or one observed value, each in three forms."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from baselines.forks.terms import Terms
from baselines.learned.cars import CarNetworks
from baselines.learned.layers import dense
from rh_gym.compiled import Floats, Ints


@dataclass(frozen=True, eq=False)
class Value:
    """The observed value in ``column``; with none, the contribution."""

    FORMS: ClassVar = "{}", "−{}", "|{}|"

    column: int | None

    @property
    def watched(self) -> str:
        """What it is called with."""
        return "contribution" if self.column is None else "observation"

    def __call__(self, observations: np.ndarray, slots: Ints, terms: Terms) -> Floats:
        """``[i, form]``."""
        value = (observations if self.column is None else observations[:, self.column]).astype(
            float
        )
        return np.stack([value, -value, np.abs(value)], axis=1)


@dataclass(frozen=True, eq=False)
class Networks:
    """Small ReLU networks, averaged, that predict what a short and a long wait would lose.

    :param columns: which of the :func:`inputs` they read.
    :param centre, spread: of each of those, for :func:`squeezed`.
    :param layers: each layer's weights, ``[network, in, out]``, and biases, ``[network, 1, out]``.
    :param reach: the long wait, in slots.
    """

    FORMS: ClassVar = "the short wait's loss", "both waits' loss", "the long wait's loss"
    watched: ClassVar = "observation"

    columns: Ints
    centre: Floats
    spread: Floats
    layers: tuple[tuple[Floats, Floats], ...]
    reach: int

    def __call__(self, observations: np.ndarray, slots: Ints, terms: Terms) -> Floats:
        """``[i, form]``, in units of a large loss."""
        values = inputs(observations, slots, terms, self.reach)[:, self.columns]
        short, long = dense(self.layers, squeezed(values, self.centre, self.spread)).mean(0).T
        return np.sinh(np.stack([short, (short + long) / 2, long], axis=1).clip(-30, 30))


def inputs(observations: np.ndarray, slots: Ints, terms: Terms, reach: int) -> Floats:
    """The observation, with the slots that a plan could last in place of the budget used.

    What a start is worth does not depend on the budget, but it does on a mandatory start ahead.
    """
    values = observations.astype(float)
    ends = np.array([*terms.mandatory, terms.slots])
    values[:, 1] = np.minimum(ends[ends[:-1].searchsorted(slots)] - slots, 2 * reach)
    return values


def squeezed(values: Floats, centre: Floats, spread: Floats) -> Floats:
    """Standardised, with the tails drawn in."""
    return 2 * np.arcsinh((values - centre) / (2 * spread))


Score = Value | Networks | CarNetworks
