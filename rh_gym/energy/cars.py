"""The cars that come in an episode: recorded sessions replayed, or drawn from a pool of drivers."""

import warnings
from typing import NamedTuple, Protocol

import numpy as np

from rh_gym.checks import InputError
from rh_gym.compiled import Floats, Ints, Seeds, kernel
from rh_gym.core.rows import AVERAGED_DAYS
from rh_gym.energy.microgrid import Microgrid
from rh_gym.energy.scenario import Scenario
from rh_gym.energy.sessions import Sessions
from rh_gym.slots import DAY_S, SLOT_S, SLOTS_PER_DAY, SLOTS_PER_HOUR
from rh_gym.stream import Purpose, draw_bits, stream_key, unit

LEAST_SESSIONS, LEAST_DAYS = 20, 28
"""A driver of a pool has at least so many sessions, over more than so many days."""

_WEEK = 7 * SLOTS_PER_DAY
_DRIVERS = int(Purpose.DRIVERS)


class Cars(NamedTuple):
    """Cars that are there for the slots ``arrives`` to ``leaves − 1``, and want ``kwh``.

    Each has a slot or more inside its episode, and wants no more than full power gives in those.
    """

    arrives: Ints
    leaves: Ints
    kwh: Floats


class CarSource(Protocol):
    """Where the cars of episodes come from."""

    recorded_from: int | None
    """The scenario row of the first session, if the seed has no say; else ``None``."""

    def draw(self, seeds: Seeds, firsts: Ints) -> tuple[Ints, Cars]:
        """The cars of many episodes; ``bounds[i] : bounds[i + 1]`` are ``i``'s, as they come."""

    def expected_kwh(self, first: int) -> Floats:
        """The energy that usually arrives in each slot of an episode, as known at its slot 0."""

    def content(self) -> list:
        """The numbers that define it."""


class Replay:
    """Sessions at the times at which they were recorded; a :class:`CarSource`."""

    def __init__(self, sessions: Sessions, scenario: Scenario, grid: Microgrid, slots: int) -> None:
        if sessions.offset_s is None:
            local_s = np.maximum.accumulate(scenario.local_s)
            rows = np.searchsorted(local_s, sessions.local_s, "right") - 1
            # An hour that the clock repeats counts the first time.
            rows = np.searchsorted(local_s, local_s[rows.clip(0)])
            utc_s = sessions.local_s - scenario.offset_s[rows]
        else:
            utc_s = sessions.local_s - sessions.offset_s
        order = np.lexsort((sessions.kwh, *utc_s[::-1]))
        self._in_s, self._out_s = utc_s[:, order] - scenario.utc_s[0]
        self._kwh = sessions.kwh[order]
        self._slots, self._slot_kwh = slots, grid.ev_kw / SLOTS_PER_HOUR
        self.recorded_from: int | None = int(self._in_s[0] // SLOT_S) if len(sessions) else 0
        if len(sessions):
            self._warn_of_days_without(scenario, sessions.local_s[0])
            inside = (self._in_s >= 0) & (self._in_s < len(scenario) * SLOT_S)
            sessions.warn_of_lost_energy(grid.ev_kw, order[inside])

    def _warn_of_days_without(self, scenario: Scenario, local_s: Ints) -> None:
        length_s = len(scenario) * SLOT_S
        covered_s = min(self._in_s[-1], length_s) - max(self._in_s[0], 0)
        if covered_s < 0 or length_s - covered_s > max(length_s / 4, 7 * DAY_S):
            first, last = (np.array([local_s.min(), local_s.max()]) // DAY_S).astype("M8[D]")
            warnings.warn(
                f"no car comes on {'any' if covered_s < 0 else 'many'} of the days: the sessions "
                f"run from {first} to {last}, and the scenario from {scenario.stamp(0)} to "
                f"{scenario.stamp(-1)}. start= and end= pick days, and drivers= draws from "
                "sessions of any dates",
                stacklevel=3,
            )

    def draw(self, seeds: Seeds, firsts: Ints) -> tuple[Ints, Cars]:
        columns = self._in_s, self._out_s, self._kwh
        begins, ends = self._in_s.searchsorted(SLOT_S * np.array([firsts, firsts + self._slots]))
        return _replayed(firsts, begins, ends, *columns, self._slots, self._slot_kwh)

    def count_outside(self, rows: int) -> int:
        """How many sessions begin before the scenario's first slot, or after so many."""
        return int(((self._in_s <= -SLOT_S) | (self._in_s >= rows * SLOT_S)).sum())

    def expected_kwh(self, first: int) -> Floats:
        days = min(AVERAGED_DAYS, -((int(self.recorded_from or 0) - first) // SLOTS_PER_DAY))
        rows = slice(
            *self._in_s.searchsorted(SLOT_S * (first - np.array([days * SLOTS_PER_DAY, 0])))
        )
        quarters = (-(-self._in_s[rows] // SLOT_S) - first) % SLOTS_PER_DAY
        daily = np.bincount(quarters, self._kwh[rows], SLOTS_PER_DAY) / max(days, 1)
        return np.resize(daily, self._slots)

    def content(self) -> list:
        return [self._in_s, self._out_s, self._kwh, self._slot_kwh]


class Pool:
    """For each EV a driver, and that driver's days from the window's weekday; a :class:`CarSource`.

    Sessions keep their times on the wall clock. A log that is too short repeats its weeks.
    """

    recorded_from: int | None = None

    def __init__(self, sessions: Sessions, scenario: Scenario, grid: Microgrid, slots: int) -> None:
        if sessions.driver is None:
            raise InputError(
                "drivers= needs a column driver, to tell whose each session is; sessions= replays "
                "a table without one"
            )
        if (
            sessions.offset_s is not None
            and not sessions.offset_s.any()
            and scenario.offset_s.any()
        ):
            warnings.warn(
                "the drivers' stamps are in UTC, and their hours are taken as local ones; name "
                "their zone with timezone=",
                stacklevel=2,
            )
        order = np.lexsort((sessions.kwh, *sessions.local_s[::-1], sessions.driver))
        (in_s, out_s), kwh = sessions.local_s[:, order], sessions.kwh[order]
        _, begins, counts = np.unique(sessions.driver[order], return_index=True, return_counts=True)
        spans_s = in_s[begins + counts - 1] - in_s[begins]
        enough = (counts >= LEAST_SESSIONS) & (spans_s > LEAST_DAYS * DAY_S)
        if not enough.any():
            raise InputError(
                f"none of the {len(counts)} drivers has {LEAST_SESSIONS} sessions over more than "
                "four weeks, which a pool needs; sessions= replays a shorter log"
            )
        sessions.warn_of_lost_energy(grid.ev_kw, order[enough.repeat(counts)])
        # For each driver: the first day, the number of days, and where they begin in `by_day`.
        drivers, by_day, place = [], [], 0
        weights = np.zeros(len(kwh))
        for begin, count in zip(begins[enough], counts[enough], strict=True):
            days = in_s[begin : begin + count] // DAY_S
            by_day.append(begin + np.searchsorted(days, np.arange(days[0], days[-1] + 2)))
            drivers.append((days[0], days[-1] + 1 - days[0], place))
            place += len(by_day[-1])
            weights[begin : begin + count] = grid.evs / enough.sum() * 7 / drivers[-1][1]
        self._drivers = np.array(drivers), np.concatenate(by_day)
        self._sessions = -(-in_s // SLOT_S), out_s // SLOT_S, kwh
        self._weekly_kwh = np.bincount(self._sessions[0] % _WEEK, weights * kwh, _WEEK)
        quarters = np.maximum.accumulate(scenario.local_s // SLOT_S)
        self._clock = quarters, np.searchsorted(quarters, np.arange(quarters[0], quarters[-1] + 1))
        self._figures = grid.evs, slots, grid.ev_kw / SLOTS_PER_HOUR

    def draw(self, seeds: Seeds, firsts: Ints) -> tuple[Ints, Cars]:
        known = *self._drivers, *self._sessions, *self._clock, *self._figures
        return _drawn(seeds, firsts, *known)

    def expected_kwh(self, first: int) -> Floats:
        return self._weekly_kwh[self._clock[0][first : first + self._figures[1]] % _WEEK]

    def content(self) -> list:
        return [*self._drivers, *self._sessions, self._figures[0], self._figures[2]]


@kernel
def _add_car(
    cars: tuple, count: int, arrives: int, leaves: int, kwh: float, slots: int, slot_kwh: float
) -> int:
    """Put a car in place ``count`` if it has a whole slot in the episode; gives the new count."""
    end = min(leaves, slots)
    if end <= arrives or kwh <= 0:
        return count
    kwh = min(kwh, slot_kwh * (leaves - arrives))
    cars[0][count], cars[1][count] = arrives, end
    cars[2][count] = kwh if end == leaves else kwh * (end - arrives) / (leaves - arrives)
    return count + 1


@kernel
def _room(count: int) -> tuple[Ints, Ints, Floats]:
    return np.empty(count, np.int64), np.empty(count, np.int64), np.empty(count)


@kernel
def _replayed(
    firsts: Ints,
    begins: Ints,
    ends: Ints,
    in_s: Ints,
    out_s: Ints,
    kwh: Floats,
    slots: int,
    slot_kwh: float,
) -> tuple[Ints, Cars]:
    cars, bounds, count = _room(ends.sum() - begins.sum()), np.zeros(len(firsts) + 1, np.int64), 0
    for i, first in enumerate(firsts):
        for row in range(begins[i], ends[i]):
            stay = -(-in_s[row] // SLOT_S) - first, out_s[row] // SLOT_S - first
            count = _add_car(cars, count, stay[0], stay[1], kwh[row], slots, slot_kwh)
        bounds[i + 1] = count
    return bounds, Cars(cars[0][:count], cars[1][:count], cars[2][:count])


@kernel
def _drawn(
    seeds: Seeds,
    firsts: Ints,
    drivers: Ints,
    by_day: Ints,
    arrives: Ints,
    leaves: Ints,
    kwh: Floats,
    quarters: Ints,
    rows: Ints,
    evs: int,
    slots: int,
    slot_kwh: float,
) -> tuple[Ints, Cars]:
    """Times are in quarter-hours of the wall clock; ``rows`` has the scenario's row for each."""
    days = slots // SLOTS_PER_DAY
    cars, bounds, count = _room(len(seeds) * evs * days), np.zeros(len(seeds) + 1, np.int64), 0
    for i, first in enumerate(firsts):
        key, today = stream_key(seeds[i], _DRIVERS), quarters[first] // SLOTS_PER_DAY
        dates = quarters[first + slots - 1] // SLOTS_PER_DAY + 1 - today
        for ev in range(evs):
            driver = int(unit(draw_bits(key, 2 * ev)) * len(drivers))
            begin, length, place = drivers[driver, 0], drivers[driver, 1], drivers[driver, 2]
            day = (today - begin) % 7
            day += 7 * int(
                unit(draw_bits(key, 2 * ev + 1)) * max((length - day - days) // 7 + 1, 1)
            )
            done = 0
            while done < dates:
                run = min(dates - done, length - day)
                shift = (today + done - begin - day) * SLOTS_PER_DAY - quarters[0]
                low, high = by_day[place + day], by_day[place + day + run]
                if count + high - low > len(cars[0]):
                    old, cars = cars, _room(2 * (count + high - low))
                    for car in range(count):
                        cars[0][car], cars[1][car] = old[0][car], old[1][car]
                        cars[2][car] = old[2][car]
                for row in range(low, high):
                    came, left = _row(rows, arrives[row] + shift), _row(rows, leaves[row] + shift)
                    stay = came - first, left - first
                    count = _add_car(cars, count, stay[0], stay[1], kwh[row], slots, slot_kwh)
                done, day = done + run, length % 7
        _sort(cars, bounds[i], count, slots)
        bounds[i + 1] = count
    return bounds, Cars(cars[0][:count], cars[1][:count], cars[2][:count])


@kernel
def _sort(cars: tuple, begin: int, end: int, slots: int) -> None:
    """Put the cars from ``begin`` to ``end`` in order of arrival, by counting."""
    arrives, leaves, kwh = (
        cars[0][begin:end].copy(),
        cars[1][begin:end].copy(),
        cars[2][begin:end].copy(),
    )
    places = np.zeros(slots + 1, np.int32)
    for slot in arrives:
        places[slot + 1] += 1
    for slot in range(slots):
        places[slot + 1] += places[slot]
    for car, slot in enumerate(arrives):
        place = begin + places[slot]
        cars[0][place], cars[1][place], cars[2][place] = slot, leaves[car], kwh[car]
        places[slot] += 1


@kernel
def _row(rows: Ints, quarter: int) -> int:
    """Beyond the scenario's ends the count carries on."""
    inside = min(max(quarter, 0), len(rows) - 1)
    return rows[inside] + quarter - inside
