"""What the rules need from a source of forecasts, simulated or recorded."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from rh_gym.compiled import Floats, Ints, Seeds

Rises = Callable[[Ints], Floats]
""":meth:`Forecasts.reveal` for some episodes' slots. The next call may overwrite what it gave."""

Valued = Callable[[Seeds, Ints, Ints], Rises]
"""``(seeds, firsts, valued_from)``: :meth:`Forecasts.follow`, times each slot's worth.

``valued_from`` is the row of the worth of slot 0. It is ``firsts``, but in an archive's history.
"""


def ahead(values: Floats, leads: int) -> Floats:
    """``[t, h]``: the value of slot ``t + h``, and 0 past the end."""
    padded = np.concatenate([values, np.zeros(leads - 1)])
    padded.flags.writeable = False
    return np.ndarray((len(values), leads), float, padded, strides=padded.strides * 2)


class Forecasts(Protocol):
    """Forecasts for episodes of one length on one scenario.

    They come as *rises*: ``rises[t, h] = lower[t + h, t] − lower[t + h, t − 1]`` in kWh, the news
    that slot ``t`` brings about the slot ``h`` ahead, and zero for slots past the episode's end.
    An episode is named by its ``seed`` and by ``first``, the scenario row of its slot 0.
    """

    leads: int
    """No forecast changes this many slots ahead or more."""

    scale_kwh: float
    """What observations divide gains by."""

    contribution_range: tuple[float, float]
    """Observed gains are clipped to this, in units of ``scale_kwh``."""

    def content(self) -> list:
        """The numbers and arrays that define these forecasts, to tell two sources apart."""

    def covers(self, firsts: Ints) -> Ints:
        """Those of the windows that can be played; an error if there is none."""

    def reveal(self, seeds: Seeds, firsts: Ints, slots: Ints) -> Floats:
        """``[h, i]``: the rises that slot ``slots[i]`` brings in episode ``i``."""

    def follow(self, seeds: Seeds, firsts: Ints) -> Rises:
        """The same, for episodes that move on slot by slot."""

    def valued(self, worth: Floats, leads: int) -> Valued:
        """The rises at ``worth[row]`` for each kWh, followed by zeros up to ``leads`` leads."""

    def initial_lower_kwh(self, seed: int, first: int) -> Floats:
        """``lower[l, 0]`` for each slot ``l``."""

    def expected_kwh(self, first: int, slot: int, lower_kwh: Callable[[int], Floats]) -> Floats:
        """Each slot's central forecast as of ``slot``; ``lower_kwh(t)`` is ``lower[:, t]``."""

    def realised_kwh(self, seed: int, first: int, last_lower_kwh: Floats) -> Floats:
        """The PV that each slot really yields, given ``lower[l, l]``."""

    def average_rises(self, first: int) -> Floats:
        """The rises behind the average gains (18), from what is known at slot 0."""

    def history(self, first: int, count: int, seed: int) -> tuple[Seeds, Ints]:
        """At most ``count`` other episodes like this window's that a policy may learn from."""
