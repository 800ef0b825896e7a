"""A quantity that is constant within each interval: its gaps, and its mean over our slots."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rh_gym.compiled import Floats, Ints
from rh_gym.slots import DAY_S, SLOT_S


@dataclass(frozen=True, eq=False)
class Signal:
    """Power in kW or a price in €/MWh; NaN where unknown.

    :param edges_s: the start of each interval and the end of the last, in seconds since 1970 UTC.
    """

    edges_s: Ints
    values: Floats

    def known_span_s(self) -> tuple[int, int]:
        """From the start of the first value to the end of the last."""
        known = np.flatnonzero(~np.isnan(self.values))
        return int(self.edges_s[known[0]]), int(self.edges_s[known[-1] + 1])

    def gaps_s(self, start_s: int, end_s: int) -> Ints:
        """The start and end of each run of unknown values, as far as it lies in a period."""
        flips = np.diff(np.isnan(self.values), prepend=False, append=False)
        gaps = self.edges_s[flips].reshape(-1, 2).clip(start_s, end_s)
        return gaps[gaps[:, 0] < gaps[:, 1]]

    def filled(self, method: str) -> "Signal":
        """With gaps filled. ``previous-day`` leaves those that no earlier day covers."""
        missing = np.isnan(self.values)
        starts_s = self.edges_s[:-1]
        if method == "zero":
            guess = np.zeros(len(missing))
        elif method == "linear":
            guess = np.interp(starts_s, starts_s[~missing], self.values[~missing])
        elif method == "hold":
            guess = pd.Series(self.values).ffill().to_numpy()
        else:
            guess = pd.Series(self.values).groupby(starts_s % DAY_S).ffill().to_numpy()
        return replace(self, values=np.where(missing, guess, self.values))

    def slot_means(self, start_s: int, end_s: int) -> Floats:
        """The mean over each slot of a period within the edges, which conserves energy."""
        inner_s = self.edges_s[(self.edges_s > start_s) & (self.edges_s < end_s)]
        slots_s = np.arange(start_s, end_s + 1, SLOT_S)
        cuts_s = np.sort(np.append(slots_s, inner_s[(inner_s - start_s) % SLOT_S != 0]))
        pieces = self.values[np.searchsorted(self.edges_s, cuts_s[:-1], side="right") - 1]
        slots = (cuts_s[:-1] - start_s) // SLOT_S
        return np.asarray(np.bincount(slots, pieces * (np.diff(cuts_s) / SLOT_S)), float)
