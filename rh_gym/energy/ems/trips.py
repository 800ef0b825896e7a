"""Each EV's daily trip: as announced, and as it turns out."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rh_gym.compiled import Bools, Floats, Ints, Seeds, kernel
from rh_gym.energy.ems.clock import Clock
from rh_gym.energy.microgrid import Microgrid
from rh_gym.slots import SLOTS_PER_DAY, SLOTS_PER_HOUR
from rh_gym.stream import Purpose, draw_for_all, stream_key, unit

# Each EV owns a range of counters, so that no draw depends on the days or the fleet's size.
_COUNTERS_PER_EV = 2**20
_PLAN, _OUTCOME = int(Purpose.TRIP_PLAN), int(Purpose.TRIP_OUTCOME)

# The fields that draw_trips gives.
EARLIEST, LATEST, LEAVES, RETURNS = range(4)
LEAST, MOST, USED = range(3)


@dataclass(frozen=True, eq=False)
class Trips:
    """Flat arrays with an entry for each trip that may begin within the episode.

    :param store: the EV, counted from 1, since store 0 is the battery.
    :param earliest, latest: the widest window; the EV is home before the one and from the other.
    :param least_kwh, most_kwh: the interval of the demand.
    :param leaves, returns, used_kwh: what really happens.
    """

    store: Ints
    earliest: Ints
    latest: Ints
    least_kwh: Floats
    most_kwh: Floats
    leaves: Ints
    returns: Ints
    used_kwh: Floats

    @staticmethod
    def drawn(grid: Microgrid, clock: Clock, seed: int) -> "Trips":
        """The trips that a seed names."""
        if not grid.evs:
            return _NO_TRIPS
        seeds = np.array([seed], np.uint64)
        slots, kwh = draw_trips(
            seeds, seeds, np.zeros(1, np.int64), clock.quarters()[:, None], trip_figures(grid)
        )
        slots = slots[..., 0].transpose(0, 2, 1).reshape(len(slots), -1)
        kwh = kwh[..., 0].transpose(0, 2, 1).reshape(len(kwh), -1)
        inside = slots[EARLIEST] < clock.slots
        store = np.arange(1, grid.evs + 1).repeat(len(inside) // grid.evs)[inside]
        earliest, latest, leaves, returns = slots[:, inside].astype(np.int64)
        least, most, used = kwh[:, inside]
        return Trips(store, earliest, latest, least, most, leaves, returns, used)

    def expected(self, stores: int, origin: int, now: int, end: int) -> dict[str, Floats]:
        """The model's inputs for the slots from ``origin`` to ``end``, as known at ``now``.

        A trip is open until the EV is back. Its demand is due when its window opens, or else now.
        """
        trips = self.store, self.earliest, self.latest, self.returns, self.least_kwh, self.most_kwh
        home, most, unspent = _expected(*trips, stores, origin, now, end)
        return {"home": home, "trip_kwh": most, "unspent_kwh": unspent}

    def realised(self, stores: int, slots: int) -> tuple[Bools, Floats]:
        """``[store, slot]``: really home, and the demand, which shows in the last slot away."""
        shape = (stores, slots)
        return (
            _home(shape, self.store, self.leaves, self.returns),
            _table(shape, self.store, self.returns - 1, self.used_kwh),
        )


_NO_SLOTS, _NO_KWH = np.zeros(0, np.int64), np.zeros(0)
_NO_TRIPS = Trips(_NO_SLOTS, _NO_SLOTS, _NO_SLOTS, _NO_KWH, _NO_KWH, _NO_SLOTS, _NO_SLOTS, _NO_KWH)


class TripFigures(NamedTuple):
    """A microgrid's figures on trips, for kernels. Times are quarter-hours of the day."""

    evs: int
    slack: int
    first_leave: int
    last_leave: int
    first_return: int
    last_return: int
    min_km: float
    max_km: float
    kwh_per_100km: float
    alpha: float


def trip_figures(grid: Microgrid) -> TripFigures:
    """Those of ``grid``."""
    hours = (
        grid.leave_from_hour,
        grid.leave_until_hour,
        grid.return_from_hour,
        grid.return_until_hour,
    )
    quarters: Any = [round(hour * SLOTS_PER_HOUR) for hour in hours]
    demand = grid.trip_min_km, grid.trip_max_km, grid.ev_kwh_per_100km, grid.trip_alpha
    return TripFigures._make([grid.evs, grid.trip_slack_slots, *quarters, *demand])


@kernel
def draw_trips(
    plan_seeds: Seeds, outcome_seeds: Seeds, rows: Ints, quarters: Ints, figures: TripFigures
) -> tuple[NDArray[np.int32], Floats]:
    """Slots and kWh as ``[field, day, EV, episode]``, with the fields named above.

    :param plan_seeds, outcome_seeds: name what is announced, and what comes of it.
    :param quarters: episode ``i`` has the :meth:`Clock.quarters` in ``quarters[:, rows[i]]``.
    """
    count, days, slack = len(rows), len(quarters), figures.slack
    slots = np.empty((4, days, figures.evs, count), np.int32)
    kwh = np.empty((3, days, figures.evs, count))
    keys, draws = np.empty((2, count), np.uint64), np.empty((2, 3, count))
    for i in range(count):
        keys[0, i] = stream_key(plan_seeds[i], _PLAN)
        keys[1, i] = stream_key(outcome_seeds[i], _OUTCOME)
    plan, outcome, bits = draws[0], draws[1], np.empty(count, np.uint64)
    times = np.empty((4, count), np.int32)
    morning, midnight, leaves, back = times[0], times[1], times[2], times[3]
    for day in range(days):
        for i, row in enumerate(rows):
            morning[i], midnight[i] = quarters[day, row, 0], quarters[day, row, SLOTS_PER_DAY]
        for ev in range(figures.evs):
            for k in range(6):  # for all episodes in a row, which compiles to SIMD
                draw_for_all(bits, keys[k // 3], ev * _COUNTERS_PER_EV + 3 * day + k % 3)
                drawn = draws[k // 3, k % 3]
                for i in range(count):
                    drawn[i] = unit(bits[i])
            for i in range(count):
                row = np.uint64(rows[i])
                out = _pick(plan[0, i], figures.first_leave, figures.last_leave)
                home = _pick(plan[1, i], figures.first_return, figures.last_return)
                leaves[i], back[i] = (
                    quarters[day, row, np.uint32(out)],
                    quarters[day, row, np.uint32(home)],
                )
            for i in range(count):
                slots[EARLIEST, day, ev, i] = _away(
                    leaves[i] - slack, back[i], morning[i], midnight[i]
                )[0]
            for i in range(count):
                slots[LATEST, day, ev, i] = _away(
                    leaves[i] + slack, back[i] + slack, morning[i], midnight[i]
                )[1]
            for i in range(count):
                out = leaves[i] + _pick(outcome[0, i], -slack, slack)
                home = back[i] + _pick(outcome[1, i], -slack, slack)
                real = _away(out, home, morning[i], midnight[i])
                slots[LEAVES, day, ev, i], slots[RETURNS, day, ev, i] = real
            for i in range(count):
                km = figures.min_km + plan[2, i] * (figures.max_km - figures.min_km)
                demand = km * figures.kwh_per_100km / 100
                kwh[LEAST, day, ev, i] = demand * (1 - figures.alpha)
                kwh[MOST, day, ev, i] = demand * (1 + figures.alpha)
                kwh[USED, day, ev, i] = demand * (1 + figures.alpha * (2 * outcome[2, i] - 1))
    return slots, kwh


@kernel
def _pick(draw: float, first: int, last: int) -> Any:
    """One of a range of whole numbers, ends included, each as likely."""
    return first + np.int32(draw * (last - first + 1))


@kernel
def _away(leaves: int, returns: int, morning: Any, midnight: Any) -> tuple[Any, Any]:
    # The limits only bite where a trip touches the hour that the clock skips. SIMD needs 32 bits.
    begin: Any = min(max(np.int32(leaves), morning), np.int32(midnight - 1))
    return begin, min(max(np.int32(returns), np.int32(begin + 1)), midnight)


@kernel
def _expected(
    store: Ints,
    earliest: Ints,
    latest: Ints,
    returns: Ints,
    least_kwh: Floats,
    most_kwh: Floats,
    stores: int,
    origin: int,
    now: int,
    end: int,
) -> Floats:
    tables = np.zeros((3, stores, end - origin))
    home, most, unspent = tables[0], tables[1], tables[2]
    home[:, now - origin :] = 1
    for trip, s in enumerate(store):
        if returns[trip] > now and earliest[trip] < end:
            due = max(earliest[trip], now) - origin
            home[s, due : latest[trip] - origin] = 0
            most[s, due] += most_kwh[trip]
            for slot in range(due, end - origin):
                unspent[s, slot] += most_kwh[trip] - least_kwh[trip]
    return tables


def _table(shape: tuple[int, int], store: Ints, slot: Ints, values: Floats | float) -> Floats:
    table = np.zeros((shape[0], shape[1] + 1))
    np.add.at(table, (store, np.minimum(slot, shape[1])), values)
    return table[:, :-1]


def _home(shape: tuple[int, int], store: Ints, leaves: Ints, returns: Ints) -> Bools:
    return (_table(shape, store, leaves, 1) - _table(shape, store, returns, 1)).cumsum(axis=1) == 0
