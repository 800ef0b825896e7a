"""One episode's forecasts, and the PV that follows them."""

from functools import cached_property

import numpy as np

from rh_gym.compiled import Floats, kernel
from rh_gym.core.application import Draw
from rh_gym.energy.cars import Cars
from rh_gym.energy.forecasts.protocol import ahead


class Weather(Draw):
    """One episode's weather from beginning to end. Of the policies, only OptPath may look."""

    @cached_property
    def rises(self) -> Floats:
        """``[t, h]``: how far slot ``t + h``'s lower bound rose from slot ``t − 1`` to ``t``."""
        slots = self.problem.slots
        seeds, firsts = np.full(slots, self.seed, np.uint64), np.full(slots, self.first)
        return self.problem.forecasts.reveal(seeds, firsts, np.arange(slots)).T.copy()

    @cached_property
    def _lower_ahead_kwh(self) -> Floats:
        """``[t, h]``: ``lower[t + h, t]``."""
        return ahead(self._initial_lower_kwh, self.rises.shape[1]) + _risen(self.rises)

    @cached_property
    def _initial_lower_kwh(self) -> Floats:
        return self.problem.forecasts.initial_lower_kwh(self.seed, self.first)

    def lower_kwh(self, slot: int) -> Floats:
        """``lower[l, slot]`` for every ``l``; a past slot keeps its last forecast."""
        lower = self._initial_lower_kwh.copy()
        near = self._lower_ahead_kwh[slot, : len(lower) - slot]
        lower[:slot] = self._lower_ahead_kwh[:slot, 0]
        lower[slot : slot + len(near)] = near
        return lower

    def expected_kwh(self, slot: int) -> Floats:
        """Like :meth:`lower_kwh`: the central forecast, or else the interval's centre."""
        return self.problem.forecasts.expected_kwh(self.first, slot, self.lower_kwh)

    @cached_property
    def cars(self) -> Cars | None:
        """The charging sessions in order of arrival; ``None`` where the EVs make invented trips."""
        if self.problem.cars is None:
            return None
        return self.problem.cars.draw(np.array([self.seed], np.uint64), np.array([self.first]))[1]

    @cached_property
    def realised_pv_kwh(self) -> Floats:
        """The PV that each slot really yields."""
        last_lower_kwh = self._lower_ahead_kwh[:, 0]
        return self.problem.forecasts.realised_kwh(self.seed, self.first, last_lower_kwh)


@kernel
def _risen(rises: Floats) -> Floats:
    """``[t, h]``: how far slot ``t + h``'s lower bound has risen from slot 0 to ``t``."""
    slots, leads = rises.shape
    risen = np.zeros((slots, leads))
    for slot in range(1, slots):
        for lead in range(leads):
            before = risen[slot - 1, lead + 1] if lead + 1 < leads else 0.0
            risen[slot, lead] = rises[slot, lead] + before
    return risen
