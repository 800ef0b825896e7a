"""The news of EVs that come back, in euros.

A plan takes an EV as away until ``latest``, with the most that its trip may need. Back at slot
``t``, it is worth ``ρ`` in each slot before ``latest``, and ``μ`` for each kWh that it did not
need. Kernels here add the first to ``rises[lead]``, and the second to the last row of ``rises``.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rh_gym.compiled import Floats, Ints, Seeds, kernel
from rh_gym.ems.trips import LATEST, LEAST, MOST, RETURNS, USED, TripFigures, draw_trips
from rh_gym.slots import SLOTS_PER_DAY

SIGNS = 3
EARLY_NEXT, DUE_SOON, STILL_OUT = range(SIGNS)
"""The worth of the slots that the EVs back at the next slot are expected to be early by, that of
the EVs that can be back within two slots after that, and the share of the fleet that is out."""


class ReturnTables(NamedTuple):
    """What a window holds for returns; stacked, each gains a second axis for the window.

    :param worth: ``[t, 3]``: ``μ``, ``μ`` over that of the slot before, and ``ρ``; zeros follow.
    :param day: the day whose EVs may come back in or just after a slot, and else −1.
    :param quarters: see :meth:`rh_gym.ems.clock.Clock.quarters`.
    """

    worth: Floats
    day: Ints
    quarters: Ints


MU, CARRY, RHO = range(3)
_NEVER = 2**30  # a slot by which every EV is back


def return_tables(mu: Floats, rho: Floats, quarters: Ints, figures: TripFigures) -> ReturnTables:
    """A window's reference values and clock, laid out for the kernels below."""
    slots = len(mu)
    worth = np.zeros((slots + 2 * figures.slack + 3, 3))
    worth[:slots] = np.column_stack([mu, mu / np.append(mu[0], mu[:-1]), rho])
    worth[slots:, CARRY] = 1
    day = np.full(len(worth), -1)
    # The second pass wins where one evening's run-up meets the evening before.
    for run_up in (3, 0) if figures.evs else ():
        for number, (first, last) in enumerate(return_spans(quarters, figures)):
            day[max(first - run_up, 0) : min(last + 1, slots)] = number
    return ReturnTables(worth, day, quarters)


def return_spans(quarters: Ints, figures: TripFigures) -> list[tuple[int, int]]:
    """Each day's first and last slot at which an EV can come back."""
    first = quarters[:, figures.first_return] - figures.slack
    last = np.maximum(quarters[:, figures.last_return], quarters[:, figures.last_leave] + 1)
    last = np.minimum(last + figures.slack, quarters[:, SLOTS_PER_DAY])
    return list(zip(first.tolist(), last.tolist(), strict=True))


class Fleet(NamedTuple):
    """Trips as ``[day, EV, episode]``. A policy may know ``latest`` and ``doubt_kwh`` from slot 0.

    :param doubt_kwh: the most that the trip may need, less the least.
    :param spare_kwh: the most, less what it really needs.
    """

    latest: NDArray[np.int32]
    doubt_kwh: Floats
    returns: NDArray[np.int32]
    spare_kwh: Floats


def fleet(plans: Seeds, outcomes: Seeds, rows: Ints, quarters: Ints, figures: TripFigures) -> Fleet:
    """The trips that the EMS meets too; see :func:`rh_gym.ems.trips.draw_trips`."""
    slots, kwh = draw_trips(plans, outcomes, rows, quarters, figures)
    np.subtract(kwh[MOST], kwh[::2], out=kwh[::2])  # in place of the least and the used
    return Fleet(slots[LATEST], kwh[LEAST], slots[RETURNS], kwh[USED])


@kernel
def add_returns(
    rises: Floats,
    slots: Ints,
    rows: Ints,
    worth: Floats,
    day_of: Ints,
    latest: NDArray[np.int32],
    returns: NDArray[np.int32],
    spare_kwh: Floats,
    slack: int,
) -> tuple[Floats, Floats]:
    """Add episode ``i``'s returns at ``slots[i]`` to ``rises[:, i]``. Gives the carry and signs."""
    count, evs, choices = len(slots), latest.shape[1], np.int32(2 * slack + 1)
    carry, signs = np.empty(count), np.zeros((SIGNS, count))
    days, now = np.empty(count, np.int32), np.empty(count, np.int32)
    first_day, last_day = len(latest), -1
    for i in range(count):
        row, slot = np.uint64(rows[i]), np.uint64(slots[i])
        carry[i], days[i] = worth[slot, row, CARRY], day_of[slot, row]
        if days[i] >= 0:
            first_day, last_day = min(first_day, days[i]), max(last_day, days[i])
    if last_day < 0:
        return carry, signs
    early, soon, out = np.zeros(count), np.zeros(count, np.int32), np.zeros(count, np.int32)
    just_back, left = np.empty(count + 1, np.uint64), np.empty(count, np.int32)
    for day in range(first_day, last_day + 1):
        for i in range(count):
            now[i] = slots[i] if days[i] == day else _NEVER
        for ev in range(evs):  # loops without a branch, which would be hard to predict
            due, back, found = latest[day, ev], returns[day, ev], 0
            for i in range(count):
                left[i] = np.int32(due[i] - now[i]) * np.int32(back[i] > now[i])
            for i in range(count):
                out[i] += np.int32(left[i] > 0)
            for i in range(count):
                soon[i] += np.int32((left[i] > choices) & (left[i] <= np.int32(choices + 2)))
            for i in range(count):  # it comes at one of the slots left, each as likely
                early[i] += 1 - 1 / max(left[i] * np.int32(left[i] <= choices), np.int32(1))
            for i in range(count):
                just_back[np.uint64(found)] = i
                found += back[i] == now[i]
            for j in just_back[:found]:
                row, slot = np.uint64(rows[j]), np.uint64(slots[j])
                rises[-1, j] += spare_kwh[day, ev, j] * worth[slot, row, MU]
                for lead in range(2 * slack):
                    rho = worth[slot + np.uint64(lead), row, RHO]
                    rises[lead, j] += rho * (lead < due[j] - now[j])
    for i in range(count):
        rho = worth[np.uint64(slots[i] + 1), np.uint64(rows[i]), RHO]
        signs[EARLY_NEXT, i], signs[DUE_SOON, i] = early[i] * rho, soon[i] * rho
        signs[STILL_OUT, i] = out[i] / evs
    return carry, signs


@kernel
def add_expected_returns(
    rises: Floats, worth: Floats, latest: NDArray, doubt_kwh: Floats, weight: float, slack: int
) -> None:
    """Add the mean news of some announced trips, each times ``weight``, to ``rises[t, h]``."""
    chance = weight / (2 * slack + 1)
    for trip in range(len(latest)):
        for slot in range(max(latest[trip] - 2 * slack, 1), min(latest[trip] + 1, len(rises))):
            rises[slot, -1] += chance * doubt_kwh[trip] / 2 * worth[slot, MU]
            for lead in range(latest[trip] - slot):
                rises[slot, lead] += chance * worth[slot + lead, RHO]


@kernel
def add_other_returns(
    others: Floats,
    slot: int,
    day: int,
    worth: Floats,
    trips: Fleet,
    slack: int,
    points: Floats,
    shifts: Floats,
) -> None:
    """Add returns that could have come at ``slot`` to ``others[episode, draw, h]``.

    Each EV takes two columns of ``points`` and ``shifts``: whether it is back, and what it needed.
    """
    for i in range(len(others)):
        for ev in range(trips.latest.shape[1]):
            left = trips.latest[day, ev, i] - slot
            if trips.returns[day, ev, i] < slot or left > 2 * slack:
                continue
            for draw in range(len(points)):
                if (points[draw, 2 * ev] + shifts[i, 2 * ev]) % 1.0 * (left + 1) < 1:
                    spare = (points[draw, 2 * ev + 1] + shifts[i, 2 * ev + 1]) % 1.0
                    others[i, draw, -1] += spare * trips.doubt_kwh[day, ev, i] * worth[slot, MU]
                    for lead in range(left):
                        others[i, draw, lead] += worth[slot + lead, RHO]
