"""Charging sessions: which charger each car takes, what a plan knows of it, and what it gets."""

from bisect import bisect_right
from typing import NamedTuple

import numpy as np

from rh_gym.compiled import Floats, Ints, kernel
from rh_gym.energy.cars import Cars
from rh_gym.energy.microgrid import Microgrid
from rh_gym.slots import SLOTS_PER_HOUR

_ROUNDING_KWH = 1e-6


class Charging(NamedTuple):
    """The books of the chargers, in kWh.

    :param lacking: ``[charger, slot]``, what the car there still wants on entering the slot.
    :param drawn: the same shape, what it takes in the slot.
    :param unplanned: for each slot, what went to cars that the plan in force did not know.
    :param unserved: for each slot, what the cars that leave at its end still lack.
    """

    lacking: Floats
    drawn: Floats
    unplanned: Floats
    unserved: Floats


class Chargers:
    """One episode's cars, each at the first charger that is free when it comes.

    :ivar arrives, leaves: ``[charger, slot]``, the stay of the car there; 0 to 0 if there is none.
    """

    def __init__(self, cars: Cars, grid: Microgrid, slots: int) -> None:
        self._cars, self._arrivals = cars, cars.arrives.tolist()
        self._slot_kwh = grid.ev_kw / SLOTS_PER_HOUR
        # Doubling keeps the LPs to a few sizes, and no size tells of a car still to come.
        self._places = [grid.evs]
        self._charger: list[int] = []
        free_from: list[int] = []
        stays = list(zip(self._arrivals, cars.leaves.tolist(), strict=True))
        for arrives, leaves in stays:
            charger = next((c for c, t in enumerate(free_from) if t <= arrives), len(free_from))
            free_from[charger : charger + 1] = [leaves]
            places = self._places[-1]
            self._places.append(places if charger < places else max(2 * places, 1))
            self._charger.append(charger)
        self.arrives, self.leaves = np.zeros((2, self._places[-1], slots + 1), np.int64)
        for charger, (arrives, leaves) in zip(self._charger, stays, strict=True):
            self.arrives[charger, arrives:leaves] = arrives
            self.leaves[charger, arrives:leaves] = leaves

    @staticmethod
    def none(slots: int) -> "Chargers":
        """Those of a microgrid whose EVs make trips."""
        nobody = Cars(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))
        return Chargers(nobody, Microgrid(evs=0), slots)

    def __len__(self) -> int:
        return len(self.leaves)

    def arrived(self, slot: int) -> int:
        """How many cars have come by the beginning of ``slot``."""
        return bisect_right(self._arrivals, slot)

    def places(self, slot: int) -> int:
        """How many chargers a plan made at ``slot`` has."""
        return self._places[self.arrived(slot)]

    def expected(self, origin: int, now: int, end: int, lacking_kwh: Floats) -> dict[str, Floats]:
        """The model's inputs from ``origin`` to ``end``, of the cars that are there at ``now``."""
        count = self.places(now)
        known = self.leaves[:count, now].copy(), lacking_kwh[:count].copy()
        wanted_kwh, plugged_in, later_kwh = _expected(*known, self._slot_kwh, origin, now, end)
        return {"wanted_kwh": wanted_kwh, "plugged_in": plugged_in, "later_kwh": later_kwh}

    def new_books(self) -> Charging:
        """Books in which no car has charged yet."""
        count, slots = len(self), self.leaves.shape[1] - 1
        lacking = np.zeros((count, slots + 1))
        lacking[self._charger, self._arrivals] = self._cars.kwh
        return Charging(lacking, np.zeros((count, slots)), np.zeros(slots), np.zeros(slots))

    def follow(self, books: Charging, now: int, planned_kwh: Floats, room_kwh: Floats) -> Floats:
        """Book the slots from ``now`` on under a plan made then; returns each one's total.

        :param room_kwh: what the connection leaves for cars in each of those slots.
        """
        stays = self.arrives, self.leaves
        return _follow(books, *stays, self._slot_kwh, now, planned_kwh, room_kwh)


@kernel
def _expected(
    leaves: Ints, lacking_kwh: Floats, slot_kwh: float, origin: int, now: int, end: int
) -> tuple[Floats, Floats, Floats]:
    wanted_kwh, later_kwh = np.zeros(len(leaves)), np.zeros(len(leaves))
    plugged_in = np.zeros((len(leaves), end - origin))
    for c, kwh in enumerate(lacking_kwh):
        if kwh > _ROUNDING_KWH:
            wanted_kwh[c], later_kwh[c] = kwh, max(leaves[c] - end, 0) * slot_kwh
            plugged_in[c, now - origin : leaves[c] - origin] = 1
    return wanted_kwh, plugged_in, later_kwh


@kernel
def _follow(
    books: Charging,
    arrives: Ints,
    leaves: Ints,
    slot_kwh: float,
    now: int,
    planned_kwh: Floats,
    room_kwh: Floats,
) -> Floats:
    lacking, drawn, unplanned, unserved = books
    total_kwh, asked, used = np.zeros(len(room_kwh)), np.zeros(len(leaves)), len(leaves)
    while used and not leaves[used - 1, now : now + len(room_kwh)].any():
        used -= 1  # the last chargers stand empty
    for ahead, room in enumerate(room_kwh):
        slot = now + ahead
        for c in range(used):
            kwh, unknown = lacking[c, slot], arrives[c, slot] > now
            asked[c] = min(kwh, slot_kwh) if unknown else 0.0
            planned = not unknown and c < len(planned_kwh)
            drawn[c, slot] = min(kwh, planned_kwh[c, ahead]) if planned else 0.0
            room -= drawn[c, slot]
        _throttle(asked, max(room, 0.0))
        unplanned[slot], unserved[slot] = asked.sum(), 0.0
        for c in range(used):
            drawn[c, slot] += asked[c]
            total_kwh[ahead] += drawn[c, slot]
            left = lacking[c, slot] - drawn[c, slot]
            if leaves[c, slot] > slot + 1:
                lacking[c, slot + 1] = left
            elif left > _ROUNDING_KWH:
                unserved[slot] += left
    return total_kwh


@kernel
def _throttle(asked_kwh: Floats, room_kwh: float) -> None:
    """Cut what cars ask for to equal shares of the room. What one leaves goes to the rest."""
    if asked_kwh.sum() > room_kwh:
        for served, c in enumerate(np.argsort(asked_kwh)):
            asked_kwh[c] = min(asked_kwh[c], room_kwh / (len(asked_kwh) - served))
            room_kwh -= asked_kwh[c]
