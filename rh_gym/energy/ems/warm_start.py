"""Where a solve begins: at the last plan's optimum, and in new hours at a reference plan's."""

from hashlib import sha256

import numpy as np
from numpy.typing import NDArray

from rh_gym.compiled import Floats, Ints, kernel
from rh_gym.energy.ems import simplex
from rh_gym.energy.ems.conditions import Conditions, own_pv
from rh_gym.energy.ems.matrix import Matrix
from rh_gym.energy.ems.model import INPUTS, Inputs
from rh_gym.energy.ems.program import AT_LOWER, BASIC, Program, Vertex
from rh_gym.energy.ems.trips import Trips
from rh_gym.slots import SLOTS_PER_HOUR
from rh_gym.stream import MAX_SEED

_MOST_REMEMBERED_COLUMNS = 12_000_000  # 240 MB: a year's windows of a site with 60 chargers
_remembered: dict[tuple, Vertex] = {}


def idle(matrix: Matrix, hours: int) -> Vertex:
    """The basis where the stores idle and the load is bought intraday."""
    width, height = matrix.column_starts[hours], matrix.row_starts[hours]
    columns = np.full(width, AT_LOWER, np.int8)
    for name in ("stored", "intraday_buy"):
        columns[matrix.columns[name][..., : hours * SLOTS_PER_HOUR]] = BASIC
    columns[matrix.columns["lacking"][:, :hours]] = BASIC
    rows = np.where(matrix.equalities[:height], AT_LOWER, BASIC).astype(np.int8)
    return Vertex(columns, np.zeros(width), np.zeros(width), rows, np.zeros(height))


def spliced(matrix: Matrix, earlier: Vertex, passed: int, later: Vertex | None) -> Vertex:
    """A vertex without its first ``passed`` hours, followed by the hours of another."""
    parts: list[NDArray] = []
    for field, starts in enumerate([matrix.column_starts] * 3 + [matrix.row_starts] * 2):
        pieces = [earlier[field][: starts[0]], earlier[field][starts[passed] :]]
        parts.append(np.concatenate([*pieces, later[field][starts[0] :]] if later else pieces))
    return Vertex(*parts)


def reference(
    matrix: Matrix, conditions: Conditions, inputs: Inputs, origin: int, new: int
) -> Vertex:
    """The optimum from slot ``new`` on, with a fixed seed's trips and PV, no cars and no past.

    Every episode of a window has the same, so it is solved once and remembered.

    :param inputs: the episode's own, from slot ``origin`` on. They lend the load and the prices.
    """
    grid, episode, end = conditions.grid, conditions.episode, origin + len(inputs["load_kwh"])
    skipped = {"slots": new - origin, "hours": (new - origin) // SLOTS_PER_HOUR}
    given = {name: inputs[name][..., skipped.get(sets[-1]) :] for name, sets in INPUTS.items()}
    forecasts = episode.problem.forecasts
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
    # The cars' inputs are most of the bytes, and follow from their number and the first slot.
    others = (values.tobytes() for name, values in given.items() if INPUTS[name][0] != "chargers")
    key = grid, matrix.firm_pv, matrix.chargers, new, sha256(b"".join(others)).digest()
    if (vertex := _remembered.get(key)) is None:
        given |= {name: 0 * given[name] for name in ("wanted_kwh", "later_kwh", "plugged_in")}
        start = idle(matrix, len(given["open"]))
        vertex = simplex.solve(matrix.program(given), matrix.links, start, simplex.COLD) or start
        if sum(len(each.x) for each in list(_remembered.values())) > _MOST_REMEMBERED_COLUMNS:
            _remembered.clear()
        _remembered[key] = vertex
    return vertex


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
