"""The core of an LP: the part that can matter near a given vertex.

HiGHS's time goes by an LP's size, even where it hardly pivots. So it is given only the core, and
the rest is checked afterwards. Three things stay outside:

- a column that is too dear to leave its bound stays there;
- an inequality that does not bind is dropped;
- a link that is far from its bounds is dropped, and the two equations that it joins are added up.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rh_gym.compiled import Bools, Floats, kernel
from rh_gym.energy.ems.program import AT_LOWER, AT_UPPER, BASIC, Indices, Links, Program, Vertex

TOLERANCE = 1e-7
"""HiGHS's own, for primal and dual feasibility."""


class Reach(NamedTuple):
    """How much of a vertex's surroundings the core takes in.

    :param cheap: the reduced cost up to which a column that touches a link may leave its bound.
    :param plain: the same for any other. Those are few, and bring no link's bounds with them.
    :param near, tight: the distance below which a link's bound, and an inequality, may bind.
    """

    cheap: float
    plain: float
    near: float
    tight: float


class Core(NamedTuple):
    """A smaller LP, with its starting basis.

    :param basics: how many columns and rows are basic.
    :param columns: the whole LP's number for each of its columns.
    :param row_of: for each row of the whole LP, the one that it went into, or −1.
    :param x: the whole LP's values, where a column stays at its bound.
    """

    program: Program
    column_status: NDArray[np.int8]
    row_status: NDArray[np.int8]
    basics: int
    columns: Indices
    row_of: Indices
    x: Floats


# The loops over all columns have no branches, and the helpers take no tuples of arrays. So they
# compile to SIMD, and count no references.


@kernel
def disturbed(lp: Program, at: Vertex) -> Bools:
    """The columns of those equations that no longer hold at ``at``, which must take up the news."""
    _, lower, upper, row_lower, row_upper, starts, indices, entries = lp
    columns, x = np.zeros(len(lower), np.bool_), _bounds(lp, at)
    for j, status in enumerate(at.columns):
        x[j] = _either(status == BASIC, at.x[j], x[j])
    for row, residual in enumerate(row_lower):
        if residual == row_upper[row]:
            for k in range(starts[row], starts[row + 1]):
                residual -= entries[k] * x[indices[k]]
            if abs(residual) > TOLERANCE:
                for k in range(starts[row], starts[row + 1]):
                    columns[indices[k]] |= lower[indices[k]] < upper[indices[k]]
    return columns


@kernel
def widen(lp: Program, links: Links, at: Vertex, columns: Bools, rows: Bools, reach: Reach) -> None:
    """Mark in ``columns`` and ``rows`` all that ``at`` leans on, breaks, or comes close to."""
    _, lower, upper, row_lower, row_upper, starts, indices, _ = lp
    height, bounds = len(rows), _bounds(lp, at)
    is_link, free = np.zeros(len(columns), np.bool_), np.empty_like(columns)
    for row in range(height):
        if 0 <= links.onward[row] < height:
            is_link[links.column[row]] = True
    for j in range(len(columns)):
        basic, has_room = at.columns[j] == BASIC, lower[j] < upper[j]
        most = _either(links.touched[j], reach.cheap, reach.plain)
        may_move = (_dearness(at.columns[j], at.reduced[j]) <= most) | (abs(bounds[j]) == np.inf)
        columns[j] |= _either(is_link[j], not basic, basic | (has_room & may_move))
        free[j] = columns[j] & has_room & (not is_link[j])
    moves = np.zeros(height, np.bool_)
    for row in range(height):
        equation, begin, end = row_lower[row] == row_upper[row], starts[row], starts[row + 1]
        # Half the rows limit just two columns and seldom bind, so they wait until they break.
        if equation or (end - begin > 2 and at.slack[row] < reach.tight):
            for k in range(begin, end):
                moves[row] |= free[indices[k]]
        rows[row] |= equation | moves[row] | (at.rows[row] != BASIC) | (at.slack[row] < -TOLERANCE)
    # Links with no free column between them move as one, so only the tightest can bind.
    seen = np.zeros(height, np.bool_)
    for first in range(height):
        row, low, high, lowest, highest = first, reach.near, reach.near, -1, -1
        while 0 <= links.onward[row] < height and not seen[row]:
            seen[row], j = True, links.column[row]
            if at.x[j] - lower[j] < low:
                low, lowest = at.x[j] - lower[j], j
            if upper[j] - at.x[j] < high:
                high, highest = upper[j] - at.x[j], j
            row = links.onward[row]
            if moves[row]:
                break
        if lowest >= 0:
            columns[lowest] = True
        if highest >= 0:
            columns[highest] = True


@kernel
def extract(lp: Program, links: Links, at: Vertex, columns: Bools, rows: Bools) -> Core:
    """The core that has these columns and rows."""
    x = _bounds(lp, at)  # a dropped link counts as 0: it cancels from the sum of its rows
    for j, status in enumerate(at.columns):
        x[j] = _either(columns[j] | (status == BASIC), 0.0, x[j])
    chosen, number, width = np.empty(len(x), np.uint32), np.empty(len(x), np.uint32), 0
    for j, inside in enumerate(columns):
        chosen[width], number[j] = j, width
        width += inside
    chosen = chosen[:width]
    height, size, count = len(rows), 0, 0
    row_of, status = np.full(height, -1, np.int32), np.empty(height, np.int8)
    lower, upper, starts = np.empty(height), np.empty(height), np.zeros(height + 1, np.int32)
    indices, entries = np.empty(len(lp.indices), np.int32), np.empty_like(lp.entries)
    place = np.full(width, -1, np.int32)
    for first in range(height):
        if not rows[first] or row_of[first] >= 0:
            continue
        row, begin, low, high, basic = first, size, 0.0, 0.0, False
        while row >= 0:
            row_of[row], settled = count, 0.0
            for k in range(lp.starts[row], lp.starts[row + 1]):
                j, entry = lp.indices[k], lp.entries[k]
                if not columns[j]:
                    settled += entry * x[j]
                elif place[number[j]] >= begin:
                    entries[place[number[j]]] += entry
                else:
                    place[number[j]], indices[size], entries[size] = size, number[j], entry
                    size += 1
            low += lp.row_lower[row] - settled
            high += lp.row_upper[row] - settled
            basic |= at.rows[row] == BASIC
            dropped = 0 <= links.onward[row] < height and not columns[links.column[row]]
            row = links.onward[row] if dropped else -1
        lower[count], upper[count], status[count] = low, high, BASIC if basic else AT_LOWER
        count += 1
        starts[count] = size
    program = Program(
        lp.cost[chosen], lp.lower[chosen], lp.upper[chosen], lower[:count], upper[:count],
        starts[: count + 1], indices[:size], entries[:size],
    )  # fmt: skip
    column_status, row_status = at.columns[chosen], status[:count]
    basics = (column_status == BASIC).sum() + (row_status == BASIC).sum()
    return Core(program, column_status, row_status, basics, chosen, row_of, x)


@kernel
def extend(
    lp: Program, links: Links, at: Vertex, core: Core, x: Floats, duals: Floats, basic: Indices
) -> tuple[Vertex, bool]:
    """The whole LP's vertex for a solution of its core, and whether that is optimal too.

    An optimum lies within its bounds exactly.

    :param basic: the core's basic columns, and its basic rows as ``−1 − row``.
    """
    cost, lower, upper, row_lower, _, starts, indices, entries = lp
    height, status, values, reduced = len(row_lower), at.columns.copy(), core.x.copy(), cost.copy()
    row_status, slacks = np.full(height, BASIC, np.int8), np.zeros(height)
    inside, loose = np.zeros(len(values), np.bool_), np.zeros(len(duals), np.bool_)
    for number, j in enumerate(core.columns):
        inside[j], values[j] = True, x[number]
        status[j] = AT_UPPER if x[number] == upper[j] else AT_LOWER
    for number in basic:
        if number >= 0:
            status[core.columns[number]] = BASIC
        else:
            loose[-1 - number] = True
    optimal = True
    for row, into in enumerate(core.row_of):
        span, slack = range(starts[row], starts[row + 1]), -row_lower[row]
        for k in span:
            slack += entries[k] * values[indices[k]]
        if into < 0:
            slacks[row] = slack
            optimal &= slack >= -TOLERANCE
            continue
        row_status[row], loose[into] = BASIC if loose[into] else AT_LOWER, False
        dual, link, weight = duals[into], links.column[row], 0.0
        for k in span:
            reduced[indices[k]] -= entries[k] * dual
            weight = _either(indices[k] == link, entries[k], weight)
        if 0 <= links.onward[row] < height and not inside[link]:
            values[link] = -slack / weight
            optimal &= lower[link] - TOLERANCE <= values[link] <= upper[link] + TOLERANCE
        else:
            slacks[row] = slack
    for j in range(len(values)):
        basic_or_inside, fixed = (status[j] == BASIC) | inside[j], lower[j] == upper[j]
        optimal &= basic_or_inside | fixed | (_dearness(status[j], reduced[j]) >= -TOLERANCE)
        status[j] = _either(fixed & (status[j] != BASIC), AT_LOWER, status[j])
    if optimal:
        for j in range(len(values)):
            values[j] = min(max(values[j], lower[j]), upper[j])
    return Vertex(status, values, reduced, row_status, slacks), optimal


@kernel
def _bounds(lp: Program, at: Vertex) -> Floats:
    """The bound that each column rests on, unless it is basic."""
    bounds = np.empty_like(lp.lower)
    for j in range(len(bounds)):
        bounds[j] = _either(at.columns[j] == AT_UPPER, lp.upper[j], lp.lower[j])
    return bounds


@kernel
def _dearness(status: int, reduced: float) -> float:
    """What it costs to move a column off its bound."""
    return -reduced if status == AT_UPPER else reduced


@kernel
def _either(condition: bool, this: Any, other: Any) -> Any:
    """Unlike ``if``, it reads both values first, and so needs no branch."""
    return this if condition else other
