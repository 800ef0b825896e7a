"""Each EV's daily trip: as announced, and as it turns out."""

from dataclasses import dataclass

import numpy as np

from rh_gym.compiled import Bools, Floats, Ints
from rh_gym.ems.clock import Clock
from rh_gym.slots import SLOTS_PER_HOUR
from rh_gym.stream import Purpose, uniforms
from rh_gym.world.microgrid import Microgrid

# Each EV owns a stretch of counters, so that no draw depends on the days or the fleet's size.
_COUNTERS_PER_EV = 2**20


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
        plan = _draws(seed, Purpose.TRIP_PLAN, grid.evs, clock.days)
        outcome = _draws(seed, Purpose.TRIP_OUTCOME, grid.evs, clock.days)
        ev, day = np.indices((grid.evs, clock.days)).reshape(2, -1)
        leaves = clock.slot_at(day, _quarter(plan[0], grid.leave_from_hour, grid.leave_until_hour))
        returns = clock.slot_at(
            day, _quarter(plan[1], grid.return_from_hour, grid.return_until_hour)
        )
        km = grid.trip_min_km + plan[2] * (grid.trip_max_km - grid.trip_min_km)
        kwh, slack = km * grid.ev_kwh_per_100km / 100, grid.trip_slack_slots

        def away(leaves_by: Ints | int, returns_by: Ints | int) -> tuple[Ints, Ints]:
            # The limits only bite where a trip touches the hour that the clock skips.
            begin = np.clip(leaves + leaves_by, clock.midnights[day], clock.midnights[day + 1] - 1)
            return begin, np.clip(returns + returns_by, begin + 1, clock.midnights[day + 1])

        off = (outcome[:2] * (2 * slack + 1)).astype(np.int64) - slack
        earliest, latest = away(-slack, slack)[0], away(slack, slack)[1]
        real_leaves, real_returns = away(off[0], off[1])
        inside = earliest < clock.slots
        return Trips(
            store=ev[inside] + 1,
            earliest=earliest[inside],
            latest=latest[inside],
            least_kwh=kwh[inside] * (1 - grid.trip_alpha),
            most_kwh=kwh[inside] * (1 + grid.trip_alpha),
            leaves=real_leaves[inside],
            returns=real_returns[inside],
            used_kwh=kwh[inside] * (1 + grid.trip_alpha * (2 * outcome[2, inside] - 1)),
        )

    def expected(self, stores: int, now: int, end: int) -> tuple[Bools, Floats, Floats]:
        """``[store, slot − now]``: surely home, the least demand and the most, as known at ``now``.

        A trip is open until the EV is back. Its demand is due when its window opens, or else now.
        """
        open_ = (self.returns > now) & (self.earliest < end)
        store, shape = self.store[open_], (stores, end - now)
        due = np.maximum(self.earliest[open_] - now, 0)
        return (
            _home(shape, store, due, self.latest[open_] - now),
            _table(shape, store, due, self.least_kwh[open_]),
            _table(shape, store, due, self.most_kwh[open_]),
        )

    def realised(self, stores: int, slots: int) -> tuple[Bools, Floats]:
        """``[store, slot]``: really home, and the demand, which shows in the last slot away."""
        shape = (stores, slots)
        return (
            _home(shape, self.store, self.leaves, self.returns),
            _table(shape, self.store, self.returns - 1, self.used_kwh),
        )


def _draws(seed: int, purpose: Purpose, evs: int, days: int) -> Floats:
    """Three rows of draws, with a column for each EV and day."""
    draws = [uniforms(seed, purpose, 3 * days, ev * _COUNTERS_PER_EV) for ev in range(evs)]
    return np.reshape(draws, (-1, 3)).T


def _quarter(draw: Floats, from_hour: float, until_hour: float) -> Floats:
    """One of the quarter-hours of a range, ends included, each as likely."""
    first, last = round(from_hour * SLOTS_PER_HOUR), round(until_hour * SLOTS_PER_HOUR)
    return (first + np.floor(draw * (last - first + 1))) / SLOTS_PER_HOUR


def _table(shape: tuple[int, int], store: Ints, slot: Ints, values: Floats | float) -> Floats:
    table = np.zeros((shape[0], shape[1] + 1))
    np.add.at(table, (store, np.minimum(slot, shape[1])), values)
    return table[:, :-1]


def _home(shape: tuple[int, int], store: Ints, leaves: Ints, returns: Ints) -> Bools:
    return (_table(shape, store, leaves, 1) - _table(shape, store, returns, 1)).cumsum(axis=1) == 0
