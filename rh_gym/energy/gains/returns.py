"""The news of EVs that come back, in euros.

A plan takes an EV as away until ``latest``, with the most that its trip may need. Back at slot
``t``, it is worth ``ρ`` in each slot before ``latest``, and ``μ`` for each kWh that it did not
need. Kernels here add the first to ``rises[lead]``, and the second to the last row of ``rises``.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rh_gym.compiled import Bools, Floats, Ints, Seeds, kernel, kernel_part
from rh_gym.energy.ems.trips import LATEST, LEAST, MOST, RETURNS, USED, TripFigures, draw_trips
from rh_gym.slots import SLOTS_PER_DAY

SIGNS = 3
EARLY_NEXT, DUE_SOON, STILL_OUT = range(SIGNS)
"""The worth of the slots that the EVs back at the next slot are expected to be early by, that of
the EVs that can be back within two slots after that, and the share of the fleet that is out."""


class ReturnTables(NamedTuple):
    """What a window holds for returns; stacked, each gains a second axis for the window.

    :param worth: ``[t, 3]``: ``μ``, ``μ`` over that of the slot before, and ``ρ``; zeros follow.
    :param day: the day whose EVs may come back in or just after a slot, and else −1.
    :param quarters: see :meth:`rh_gym.energy.ems.clock.Clock.quarters`.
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
    """The trips that the EMS meets too; see :func:`rh_gym.energy.ems.trips.draw_trips`."""
    slots, kwh = draw_trips(plans, outcomes, rows, quarters, figures)
    np.subtract(kwh[MOST], kwh[::2], out=kwh[::2])  # in place of the least and the used
    return Fleet(slots[LATEST], kwh[LEAST], slots[RETURNS], kwh[USED])


@kernel
def add_returns(
    rises: Floats,
    slots: Ints,
    carry: Floats,
    signs: Floats,
    rows: Ints,
    worth: Floats,
    day_of: Ints,
    is_evening: Bools,
    latest: NDArray[np.int32],
    returns: NDArray[np.int32],
    spare_kwh: Floats,
    slack: int,
) -> None:
    """Add episode ``i``'s returns at ``slots[i]`` to ``rises[:, i]``; write its carry and signs.

    No loop branches on a draw, and each does little, so that it compiles to SIMD.

    :param is_evening: whether any window has a day at each slot.
    """
    count, evening = len(slots), False
    values, slot_size = worth.reshape(-1), worth[0].size
    at = np.empty(count, np.uint32)  # where ``values`` has each episode's slot
    for i in range(count):
        at[i] = np.uint32(slots[i]) * np.uint32(slot_size) + np.uint32(rows[i]) * np.uint32(3)
    for i in range(count):
        carry[i] = values[at[i] + np.uint32(CARRY)]
        evening |= is_evening[np.uint64(slots[i])]
    for sign in range(SIGNS):
        for i in range(count):
            signs[sign, i] = 0.0
    if not evening:
        return
    days, now, eur = np.empty(count, np.int32), np.empty(count, np.int32), np.empty(count)
    first_day, last_day = np.uint32(len(latest)), np.int32(-1)
    for i in range(count):
        days[i] = day_of[np.uint64(slots[i]), np.uint64(rows[i])]
    for i in range(count):  # unsigned, −1 is greater than any day
        first_day, last_day = min(first_day, np.uint32(days[i])), max(last_day, days[i])
    for day in range(first_day, last_day + 1):
        for i in range(count):
            now[i] = slots[i] if days[i] == day else _NEVER
        _count_those_out(signs, now, latest[day], returns[day], 2 * slack + 1)
        _look_up(eur, values[MU:], at)
        early = _add_spared(rises[-1], now, latest[day], returns[day], spare_kwh[day], eur)
        for lead in range(2 * slack):
            _look_up(eur, values[lead * slot_size + RHO :], at)
            _add_early(rises[lead], early, lead, eur)
    _look_up(eur, values[slot_size + RHO :], at)
    for sign in (EARLY_NEXT, DUE_SOON):
        for i in range(count):
            signs[sign, i] *= eur[i]
    for i in range(count):
        signs[STILL_OUT, i] /= latest.shape[1]


@kernel_part
def _add_spared(
    rise: Floats, now: NDArray, latest: NDArray, returns: NDArray, spare_kwh: Floats, mu: Floats
) -> NDArray[np.int8]:
    """Add the spare charge of the EVs just back. Gives ``[EV, i]``: the slots it is early by."""
    early = np.empty(latest.shape, np.int8)
    for ev in range(len(latest)):
        due, back, kwh, own = latest[ev], returns[ev], spare_kwh[ev], early[ev]
        for i in range(len(now)):
            own[i] = np.int32(due[i] - now[i]) * np.int32(back[i] == now[i])
        for i in range(len(now)):
            eur = kwh[i] * mu[i]
            rise[i] += eur if back[i] == now[i] else 0.0
    return early


@kernel_part
def _add_early(rise: Floats, early: NDArray[np.int8], lead: int, rho: Floats) -> None:
    """Add ``ρ`` once for each EV early by more than ``lead``; a product would round otherwise."""
    evs, most = np.zeros(len(rho), np.int16), np.int16(0)
    for own in early:
        for i in range(len(rho)):
            evs[i] += own[i] > np.int8(lead)
    for i in range(len(rho)):
        most = max(most, evs[i])
    for done in range(most):
        for i in range(len(rho)):
            eur = rho[i]
            rise[i] += eur if evs[i] > np.int16(done) else 0.0


@kernel_part
def _count_those_out(
    signs: Floats, now: NDArray[np.int32], latest: NDArray, returns: NDArray, choices: int
) -> None:
    """Add the signs of one day's EVs, as numbers of slots and of EVs."""
    count, near, soon = len(now), np.int32(choices), np.int32(choices + 2)
    left, early = np.empty(count, np.int32), signs[EARLY_NEXT]
    out, due_soon = np.zeros(count, np.int32), np.zeros(count, np.int32)
    for ev in range(len(latest)):
        due, back = latest[ev], returns[ev]
        for i in range(count):
            slots = np.int32(np.int32(due[i] - now[i]) * np.int32(back[i] > now[i]))
            out[i] += slots > 0
            due_soon[i] += (slots > near) & (slots <= soon)
            left[i] = max(np.int32(slots * (slots <= near)), np.int32(1))
        for i in range(count):  # it comes at one of the slots left, each as likely
            early[i] += 1 - 1 / np.float64(left[i])
    for i in range(count):
        signs[DUE_SOON, i] += due_soon[i]
    for i in range(count):
        signs[STILL_OUT, i] += out[i]


@kernel_part
def _look_up(out: Floats, values: Floats, at: NDArray[np.uint32]) -> None:
    for i in range(len(at)):
        out[i] = values[at[i]]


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
