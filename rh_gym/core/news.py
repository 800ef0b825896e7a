"""What each slot adds to the contribution, and how long that lasts."""

from typing import NamedTuple

import numpy as np

from rh_gym.compiled import Floats, Ints, kernel
from rh_gym.core.paths import gain_band


class News(NamedTuple):
    """One episode's news, or its average, in the gain's unit.

    :param rises: ``[t, h]``, what slot ``t`` brings about the slot ``h`` ahead. It is lost once
        that slot has passed without a start.
    :param carry: zeros, unless the last column of ``rises`` is news that is never lost. Then what
        has piled up of it is worth ``carry[t]`` times as much at slot ``t`` as a slot before.
    """

    rises: Floats
    carry: Floats

    @property
    def expiring(self) -> Floats:
        """The columns of ``rises`` that waiting can lose."""
        return self.rises[:, :-1] if self.carry[0] else self.rises

    def rows(self) -> tuple[Ints, Ints, Floats]:
        """The same as ``known``, ``expires`` and ``value``. What lasts has a row a slot."""
        known, lead = np.nonzero(self.expiring)
        columns = [(known, known + lead + 1, self.expiring[known, lead])]
        for slot in np.flatnonzero(self.rises[:, -1]) if self.carry[0] else ():
            worth = self.rises[slot, -1] * np.append(1.0, self.carry[slot + 1 :].cumprod())
            ends = slot + 1 + np.arange(len(worth))
            columns.append((np.full(len(worth), slot), ends, -np.diff(worth, append=0.0)))
        known, expires, value = map(np.concatenate, zip(*columns, strict=True))
        return known, expires, value

    def band(self, reach: int) -> Floats:
        """The gains, as :mod:`rh_gym.core.paths` takes them, of starts up to ``reach`` apart."""
        band = gain_band(np.ascontiguousarray(self.expiring))
        return (
            _with_lasting(band, self.rises[:, -1].copy(), self.carry, reach)
            if self.carry[0]
            else band
        )


@kernel
def _with_lasting(narrow: Floats, lasting: Floats, carry: Floats, reach: int) -> Floats:
    slots, width = narrow.shape
    band, piled = np.zeros((slots, max(width, reach))), np.zeros(max(width, reach))
    for slot in range(1, slots):
        for age in range(len(piled) - 1, 0, -1):
            piled[age] = lasting[slot] + carry[slot] * piled[age - 1]
        piled[0] = lasting[slot]
        for age in range(len(piled)):
            band[slot, age] = narrow[slot, min(age, width - 1)] + piled[age]
    return band
