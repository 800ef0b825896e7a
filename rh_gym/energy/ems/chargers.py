"""Charging sessions: which charger each car takes, what a plan knows of it, and what it gets."""

from bisect import bisect_right
from typing import NamedTuple

import numpy as np

from rh_gym.compiled import Floats, Ints, kernel, shared_rule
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
        self._charger, used, stays = _assigned(cars.arrives, cars.leaves, grid.evs, slots)
        self._used, (self.arrives, self.leaves) = used.tolist(), stays
        self._evs = grid.evs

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
        return _places(self._evs, self.used(slot))

    def used(self, slot: int) -> int:
        """How many chargers have had a car by the beginning of ``slot``. They are the first."""
        return self._used[self.arrived(slot)]

    def expected(self, origin: int, now: int, end: int, lacking_kwh: Floats) -> dict[str, Floats]:
        """The model's inputs from ``origin`` to ``end``, of the cars that are there at ``now``.

        :param lacking_kwh: what they still want, for as many chargers as the LP has.
        """
        known = self.leaves[: len(lacking_kwh), now].copy(), lacking_kwh.copy()
        wanted_kwh, plugged_in, later_kwh = _expected(*known, self._slot_kwh, origin, now, end)
        return {"wanted_kwh": wanted_kwh, "plugged_in": plugged_in, "later_kwh": later_kwh}

    def new_books(self) -> Charging:
        """Books in which no car has charged yet."""
        count, slots = len(self), self.leaves.shape[1] - 1
        lacking = np.zeros((count, slots + 1))
        lacking[self._charger, self._cars.arrives] = self._cars.kwh
        return Charging(lacking, np.zeros((count, slots)), np.zeros(slots), np.zeros(slots))

    def follow(self, books: Charging, now: int, planned_kwh: Floats, room_kwh: Floats) -> Floats:
        """Book the slots from ``now`` on under a plan made then; returns each one's total.

        :param room_kwh: what the connection leaves for cars in each of those slots.
        """
        stays, used = (self.arrives, self.leaves), self.used(now + len(room_kwh))
        return _follow(books, *stays, used, self._slot_kwh, now, planned_kwh, room_kwh)


@shared_rule
def _places(evs: int, used: int) -> int:
    """Doubling keeps the LPs to a few sizes, and no size tells of a car still to come."""
    while evs < used:
        evs = max(2 * evs, 1)
    return evs


@kernel
def _assigned(arrives: Ints, leaves: Ints, evs: int, slots: int) -> tuple[Ints, Ints, Ints]:
    """Each car's charger, the chargers used by each number of cars, and the tables of stays."""
    charger, used = np.zeros(len(arrives), np.int64), np.zeros(len(arrives) + 1, np.int64)
    free_from = np.zeros(len(arrives), np.int64)
    for car in range(len(arrives)):
        while free_from[charger[car]] > arrives[car]:
            charger[car] += 1
        free_from[charger[car]], used[car + 1] = leaves[car], max(used[car], charger[car] + 1)
    stays = np.zeros((2, _places(evs, used[-1]), slots + 1), np.int64)
    for car, c in enumerate(charger):
        stays[0, c, arrives[car] : leaves[car]] = arrives[car]
        stays[1, c, arrives[car] : leaves[car]] = leaves[car]
    return charger, used, stays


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
    used: int,
    slot_kwh: float,
    now: int,
    planned_kwh: Floats,
    room_kwh: Floats,
) -> Floats:
    lacking, drawn, unplanned, unserved = books
    # All chargers ask: the order of ties in _throttle, and so the last bits, hang on their number.
    total_kwh, asked = np.zeros(len(room_kwh)), np.zeros(len(leaves))
    there = np.empty(used, np.uint64)
    for ahead, room in enumerate(room_kwh):
        slot, count, asked_kwh = now + ahead, 0, 0.0
        for c in range(used):
            there[count] = c
            count += leaves[c, slot] > 0
        for c in there[:count]:
            kwh, unknown = lacking[c, slot], arrives[c, slot] > now
            asked[c] = min(kwh, slot_kwh) if unknown else 0.0
            planned = not unknown and c < len(planned_kwh)
            drawn[c, slot] = min(kwh, planned_kwh[c, ahead]) if planned else 0.0
            room -= drawn[c, slot]
            asked_kwh += asked[c]
        if asked_kwh > max(room, 0.0):
            _throttle(asked, max(room, 0.0))
            asked_kwh = asked.sum()
        unplanned[slot], unserved[slot] = asked_kwh, 0.0
        for c in there[:count]:
            drawn[c, slot] += asked[c]
            total_kwh[ahead] += drawn[c, slot]
            asked[c], left = 0.0, lacking[c, slot] - drawn[c, slot]
            if leaves[c, slot] > slot + 1:
                lacking[c, slot + 1] = left
            elif left > _ROUNDING_KWH:
                unserved[slot] += left
    return total_kwh


@kernel
def _throttle(asked_kwh: Floats, room_kwh: float) -> None:
    """Cut what cars ask for to equal shares of the room. What one leaves goes to the rest."""
    for served, c in enumerate(np.argsort(asked_kwh)):
        asked_kwh[c] = min(asked_kwh[c], room_kwh / (len(asked_kwh) - served))
        room_kwh -= asked_kwh[c]
