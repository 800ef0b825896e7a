"""Where a solve begins: at the last plan's optimum, and in new hours at a reference plan's."""

from hashlib import sha256
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rh_gym.compiled import Floats, Ints, kernel
from rh_gym.energy.ems import simplex
from rh_gym.energy.ems.conditions import Conditions, has_firm_pv, own_pv
from rh_gym.energy.ems.matrix import Matrix
from rh_gym.energy.ems.model import INPUTS, Inputs
from rh_gym.energy.ems.program import AT_LOWER, BASIC, Indices, Program, Vertex
from rh_gym.energy.ems.trips import Trips
from rh_gym.slots import SLOTS_PER_HOUR
from rh_gym.stream import MAX_SEED

_MOST_REMEMBERED_COLUMNS = 12_000_000  # about 240 MB
_remembered: dict[tuple, Vertex] = {}
_OF_CARS = [name for name, sets in INPUTS.items() if sets[0] == "chargers"]


def idle(matrix: Matrix, hours: int) -> Vertex:
    """The basis where the stores idle and the load is bought intraday."""
    width, height = matrix.column_starts[hours], matrix.row_starts[hours]
    columns = np.full(width, AT_LOWER, np.int8)
    for name in ("stored", "intraday_buy"):
        columns[matrix.columns[name][..., : hours * SLOTS_PER_HOUR]] = BASIC
    columns[matrix.columns["lacking"][:, :hours]] = BASIC
    rows = np.where(matrix.equalities[:height], AT_LOWER, BASIC).astype(np.int8)
    return Vertex(columns, np.zeros(width), np.zeros(width), rows, np.zeros(height))


def later_hours(matrix: Matrix, vertex: Vertex, passed: int) -> Vertex:
    """A vertex without its first ``passed`` hours."""
    if not passed:
        return vertex
    parts: Any = zip(vertex, _starts(matrix), strict=True)
    return Vertex(*(_without_hours(values, starts, passed) for values, starts in parts))


def spliced(matrix: Matrix, earlier: Vertex, later: Vertex) -> Vertex:
    """A vertex, followed by the hours of another."""
    parts: Any = zip(earlier, later, _starts(matrix), strict=True)
    return Vertex(*(np.concatenate((one, other[starts[0] :])) for one, other, starts in parts))


def _starts(matrix: Matrix) -> list[Ints]:
    """Where the hours begin, in each field of a vertex."""
    return [matrix.column_starts] * 3 + [matrix.row_starts] * 2


def _without_hours(values: NDArray, starts: Ints, passed: int) -> NDArray:
    return np.concatenate((values[: starts[0]], values[starts[passed] :]))


def grown(vertex: Vertex, chargers: int, matrix: Matrix, cost: Floats) -> Vertex:
    """A vertex of an LP with ``chargers`` chargers, as one of ``matrix``, which may have more.

    :param cost: that of the larger LP, from the same hour on.
    """
    if chargers == matrix.chargers:
        return vertex
    small = matrix.first(chargers)
    hours = small.column_starts.searchsorted(len(vertex.x))
    width, height = matrix.column_starts[hours], matrix.row_starts[hours]
    columns, alike, rows = matrix.sources(small)
    return _grown(vertex, columns[:width], alike, rows[:height], cost)


@kernel
def _grown(small: Vertex, columns: Indices, alike: Indices, rows: Indices, cost: Floats) -> Vertex:
    status, x, reduced, row_status, slack = small
    large_reduced = np.empty(len(columns))
    for j in range(len(columns)):  # vacant chargers differ in nothing but their token prices
        large_reduced[j] = reduced[columns[j]] + (cost[j] - cost[alike[j]])
    return Vertex(status[columns], x[columns], large_reduced, row_status[rows], slack[rows])


def reference(
    matrix: Matrix, conditions: Conditions, inputs: Inputs, cost: Floats, origin: int, new: int
) -> Vertex:
    """The optimum from slot ``new`` on, with a fixed seed's trips and PV, no cars and no past.

    Every episode of a window has the same, so it is solved once and remembered.

    :param inputs, cost: the episode's own, from slot ``origin`` on. They lend load and prices.
    """
    grid, episode, end = conditions.grid, conditions.episode, origin + len(inputs["load_kwh"])
    skipped = {"slots": new - origin, "hours": (new - origin) // SLOTS_PER_HOUR}
    given = {name: inputs[name][..., skipped.get(sets[-1]) :] for name, sets in INPUTS.items()}
    forecasts, small = episode.problem.forecasts, matrix.first(1) if matrix.copies.any else matrix
    pv_kwh = lower_kwh = forecasts.initial_lower_kwh(MAX_SEED, episode.first)
    if grid.pv_plan == "expected":
        pv_kwh = forecasts.expected_kwh(episode.first, 0, lambda _: lower_kwh)
    given |= {
        "pv_forecast_kwh": own_pv(grid, pv_kwh[new:end]),
        "initial_kwh": np.array(grid.per_store("initial_kwh")),
        **Trips.drawn(grid, conditions.clock, MAX_SEED).expected(grid.evs + 1, new, new, end),
        "reserve_kwh": np.zeros_like(given["reserve_kwh"]),
    }
    # The key holds all that the solve depends on, so remembering changes nothing but the time.
    # The cars' inputs follow from their number and the first slot.
    others = (values.tobytes() for name, values in given.items() if name not in _OF_CARS)
    shape = has_firm_pv(grid, episode.problem), small.chargers, small.all_chargers
    key = grid, *shape, new, sha256(b"".join(others)).digest()
    if (vertex := _remembered.get(key)) is None:
        given |= {name: given[name][: small.chargers] for name in _OF_CARS}
        given |= {name: 0 * given[name] for name in ("wanted_kwh", "later_kwh", "plugged_in")}
        lp, start = small.program(given), idle(small, len(given["open"]))
        vertex = simplex.solve(lp, small.links, small.copies, start, simplex.COLD) or start
        if sum(len(each.x) for each in list(_remembered.values())) > _MOST_REMEMBERED_COLUMNS:
            _remembered.clear()
        _remembered[key] = vertex
    cost = _without_hours(cost, matrix.column_starts, skipped["hours"])
    return grown(vertex, small.chargers, matrix, cost)


def pin_past(matrix: Matrix, lp: Program, start: Vertex, past: int, stored_kwh: Floats) -> None:
    """Move the limits that ``start`` leans on in the first ``past`` slots to where they idle.

    Nothing can happen in those slots, so the optimum is the same. But ``start`` stays a solution,
    where cutting them off, or leaving their limits be, costs a hundred pivots.
    """
    rows = matrix.limits[: matrix.limit_slots.searchsorted(past)]
    _pin(lp, start, matrix.columns["stored"], past, stored_kwh.copy(), rows)


@kernel
def _pin(
    lp: Program, start: Vertex, stored: Ints, past: int, stored_kwh: Floats, rows: Ints
) -> None:
    for store, kwh in enumerate(stored_kwh):
        for column in stored[store, :past]:
            if start.columns[column] != BASIC:
                lp.lower[column] = lp.upper[column] = kwh
    for row in rows:
        if start.rows[row] != BASIC:
            lp.row_lower[row] = 0
