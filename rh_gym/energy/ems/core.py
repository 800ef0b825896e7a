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
from rh_gym.energy.ems.program import (
    AT_LOWER,
    AT_UPPER,
    BASIC,
    Copies,
    Indices,
    Links,
    Program,
    Vertex,
)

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
    :param mixed: whether a row and a column in it stand for different numbers of copies.
    :param columns: the whole LP's number for each of its columns.
    :param row_of: for each row of the whole LP, the one that it went into, or −1.
    :param x: the whole LP's values, where a column stays at its bound.
    """

    program: Program
    column_status: NDArray[np.int8]
    row_status: NDArray[np.int8]
    basics: int
    mixed: bool
    columns: Indices
    row_of: Indices
    x: Floats


# The loops over all columns have no branches, and the helpers take no tuples of arrays. So they
# compile to SIMD, and count no references. An unsigned index needs no check for a negative one.


@kernel
def disturbed(lp: Program, at: Vertex) -> Bools:
    """The columns of those equations that no longer hold at ``at``, which must take up the news."""
    _, lower, upper, row_lower, row_upper, starts, indices, entries = lp
    status, values, _, _, _ = at
    columns, x = np.zeros(len(lower), np.bool_), np.empty_like(lower)
    for j in range(len(x)):
        x[j] = _either(status[j] == BASIC, values[j], _bound(status[j], lower[j], upper[j]))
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
    (status, x, reduced, row_status, slack), (link, onward, touched) = at, links
    height, is_link, free = len(rows), np.zeros_like(columns), np.empty_like(columns)
    for row in range(height):
        if onward[row] < height:
            is_link[link[row]] = True
    for j in range(len(columns)):
        basic, has_room = status[j] == BASIC, lower[j] < upper[j]
        most = _either(touched[j], reach.cheap, reach.plain)
        unbounded = abs(_bound(status[j], lower[j], upper[j])) == np.inf
        may_move = (_dearness(status[j], reduced[j]) <= most) | unbounded
        columns[j] |= _either(is_link[j], not basic, basic | (has_room & may_move))
        free[j] = columns[j] & has_room & (not is_link[j])
    moves = np.zeros(height, np.bool_)
    for row in range(height):
        equation, begin, end = row_lower[row] == row_upper[row], starts[row], starts[row + 1]
        # Half the rows limit just two columns and seldom bind, so they wait until they break.
        if onward[row] < height if equation else end - begin > 2 and slack[row] < reach.tight:
            moving = False
            for k in range(begin, end):
                moving |= free[indices[k]]
            moves[row] = moving
        rows[row] |= equation | moves[row] | (row_status[row] != BASIC) | (slack[row] < -TOLERANCE)
    # Links with no free column between them move as one, so only the tightest can bind.
    seen = np.zeros(height, np.bool_)
    for first in range(height):
        row = np.uint32(first)  # type: ignore[assignment]
        low, high, lowest, highest = reach.near, reach.near, -1, -1
        while not seen[row] and onward[row] < height:
            seen[row], j = True, link[row]
            if x[j] - lower[j] < low:
                low, lowest = x[j] - lower[j], j
            if upper[j] - x[j] < high:
                high, highest = upper[j] - x[j], j
            row = onward[row]
            if moves[row]:
                break
        if lowest >= 0:
            columns[lowest] = True
        if highest >= 0:
            columns[highest] = True


@kernel
def extract(
    lp: Program, links: Links, copies: Copies, at: Vertex, columns: Bools, rows: Bools
) -> Core:
    """The core that has these columns and rows, each followed by its copies."""
    column_copies, row_copies, room, _ = copies
    _, least, most, row_lower, row_upper, begins, whole_indices, whole_entries = lp
    (whole_status, _, _, whole_rows, _), (link, onward, _) = at, links
    x, counts = np.empty_like(least), np.empty_like(columns)
    for j in range(len(x)):  # a dropped link counts as 0: it cancels from the sum of its rows
        bound = _bound(whole_status[j], least[j], most[j])
        x[j] = _either(columns[j] | (whole_status[j] == BASIC), 0.0, bound)
        counts[j] = columns[j] | (x[j] != 0)
    chosen, number, width = np.empty(room, np.uint32), np.empty(len(x), np.uint32), 0
    for j in range(len(x)):
        if columns[j]:
            number[j] = width
            for _ in range(column_copies[j]):
                chosen[width] = j
                width += 1
    chosen = chosen[:width]
    height, size, count, mixed = len(rows), 0, 0, False
    row_of, status = np.full(height, -1, np.int32), np.empty(room, np.int8)
    lower, upper, starts = np.empty(room), np.empty(room), np.empty(room, np.int32)
    indices, entries = np.empty(room, np.int32), np.empty(room)
    place, starts[0] = np.full(width, -1, np.int32), 0
    for first in range(height):
        if not rows[first] or row_of[first] >= 0:
            continue
        row, begin, low, high, basic = np.uint32(first), size, 0.0, 0.0, False
        while True:
            row_of[row], settled = count, 0.0
            for k in range(begins[row], begins[row + np.uint32(1)]):
                if not counts[whole_indices[k]]:
                    continue
                j, entry = whole_indices[k], whole_entries[k]
                mixed |= column_copies[j] != row_copies[first]
                if not columns[j]:
                    settled += entry * x[j]
                elif place[number[j]] >= begin:
                    entries[place[number[j]]] += entry
                else:
                    place[number[j]], indices[size], entries[size] = size, number[j], entry
                    size += 1
            low += row_lower[row] - settled
            high += row_upper[row] - settled
            basic |= whole_rows[row] == BASIC
            if onward[row] >= height or columns[link[row]]:
                break
            row = onward[row]
        length = size - begin
        for copy in range(row_copies[first]):
            for _ in range(length if copy else 0):
                indices[size], entries[size] = indices[size - length] + 1, entries[size - length]
                size += 1
            lower[count], upper[count], status[count] = low, high, BASIC if basic else AT_LOWER
            count += 1
            starts[count] = size
    program = Program(
        lp.cost[chosen], lp.lower[chosen], lp.upper[chosen], lower[:count], upper[:count],
        starts[: count + 1], indices[:size], entries[:size],
    )  # fmt: skip
    column_status, row_status = at.columns[chosen], status[:count]
    basics = (column_status == BASIC).sum() + (row_status == BASIC).sum()
    return Core(program, column_status, row_status, basics, mixed, chosen, row_of, x)


@kernel
def extend(
    lp: Program, links: Links, at: Vertex, core: Core, x: Floats, duals: Floats, basic: Indices
) -> tuple[Vertex, bool]:
    """The whole LP's vertex for a solution of its core, and whether that is optimal too.

    An optimum lies within its bounds exactly.

    :param basic: the core's basic columns, and its basic rows as ``−1 − row``.
    """
    cost, lower, upper, row_lower, row_upper, starts, indices, entries = lp
    link, onward, _ = links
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
        span, j = range(starts[row], starts[row + 1]), link[row]
        if into >= 0:
            row_status[row], loose[into] = BASIC if loose[into] else AT_LOWER, False
            dual = duals[into]
            if dual != 0:
                for k in span:
                    reduced[indices[k]] -= entries[k] * dual
        dropped = into >= 0 and onward[row] < height and not inside[j]
        if dropped or row_lower[row] < row_upper[row]:
            slack, weight = -row_lower[row], 0.0
            for k in span:
                slack += entries[k] * values[indices[k]]
                weight = _either(indices[k] == j, entries[k], weight)
            if dropped:
                values[j] = -slack / weight
                optimal &= lower[j] - TOLERANCE <= values[j] <= upper[j] + TOLERANCE
            else:
                slacks[row] = slack
                optimal &= (into >= 0) | (slack >= -TOLERANCE)
    for j in range(len(values)):
        basic_or_inside, fixed = (status[j] == BASIC) | inside[j], lower[j] == upper[j]
        optimal &= basic_or_inside | fixed | (_dearness(status[j], reduced[j]) >= -TOLERANCE)
        status[j] = _either(fixed & (status[j] != BASIC), AT_LOWER, status[j])
    if optimal:
        for j in range(len(values)):
            values[j] = min(max(values[j], lower[j]), upper[j])
    return Vertex(status, values, reduced, row_status, slacks), optimal


@kernel
def copies_rest(column_copies: Indices, x: Floats) -> bool:
    """Whether all columns that have copies are 0, so that rows need not count them more often."""
    moves = False
    for j in range(len(x)):
        moves |= (column_copies[j] > 1) & (x[j] != 0)
    return not moves


@kernel
def _bound(status: int, lower: float, upper: float) -> float:
    """The bound that a column rests on, unless it is basic."""
    return upper if status == AT_UPPER else lower


@kernel
def _dearness(status: int, reduced: float) -> float:
    """What it costs to move a column off its bound."""
    return -reduced if status == AT_UPPER else reduced


@kernel
def _either(condition: bool, this: Any, other: Any) -> Any:
    """Unlike ``if``, it reads both values first, and so needs no branch."""
    return this if condition else other
