"""The core of an LP: the part that can matter near a given vertex.

HiGHS's time goes by an LP's size, even where it hardly pivots. So it is given only the core, and
the rest is checked afterwards. Three things stay outside:

- a column that is too dear to leave its bound stays there;
- an inequality that does not bind is dropped;
- a link that is far from its bounds is dropped, and the two equations that it joins are added up.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rh_gym.compiled import Bools, Floats, kernel
from rh_gym.ems.program import AT_LOWER, AT_UPPER, BASIC, Indices, Links, Program, Vertex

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


@kernel
def disturbed(lp: Program, at: Vertex) -> Bools:
    """The columns of those equations that no longer hold at ``at``, which must take up the news."""
    columns = np.zeros(len(lp.cost), np.bool_)
    for row in np.flatnonzero(lp.row_lower == lp.row_upper):
        span, residual = range(lp.starts[row], lp.starts[row + 1]), lp.row_lower[row]
        for k in span:
            j = lp.indices[k]
            residual -= lp.entries[k] * (at.x[j] if at.columns[j] == BASIC else _bound(lp, at, j))
        if abs(residual) > TOLERANCE:
            for k in span:
                j = lp.indices[k]
                columns[j] |= lp.lower[j] < lp.upper[j]
    return columns


@kernel
def widen(lp: Program, links: Links, at: Vertex, columns: Bools, rows: Bools, reach: Reach) -> None:
    """Mark in ``columns`` and ``rows`` all that ``at`` leans on, breaks, or comes close to."""
    height = len(rows)
    is_link = np.zeros(len(columns), np.bool_)
    for row in range(height):
        if _leads_on(links, row, height):
            is_link[links.column[row]] = True
    for j in range(len(columns)):
        if is_link[j]:
            columns[j] |= at.columns[j] != BASIC
        elif at.columns[j] == BASIC:
            columns[j] = True
        elif lp.lower[j] < lp.upper[j]:
            most = reach.cheap if links.touched[j] else reach.plain
            columns[j] |= _dearness(at, j) <= most or np.isinf(_bound(lp, at, j))
    moves = np.zeros(height, np.bool_)
    for row in range(height):
        equation = lp.row_lower[row] == lp.row_upper[row]
        rows[row] |= equation or at.rows[row] != BASIC or at.slack[row] < -TOLERANCE
        begin, end = lp.starts[row], lp.starts[row + 1]
        # Half the rows limit just two columns and seldom bind, so they wait until they break.
        if equation or (end - begin > 2 and at.slack[row] < reach.tight):
            for k in range(begin, end):
                j = lp.indices[k]
                moves[row] |= columns[j] and not is_link[j] and lp.lower[j] < lp.upper[j]
            rows[row] |= moves[row]
    # Links with no free column between them move as one, so only the tightest can bind.
    seen = np.zeros(height, np.bool_)
    for first in range(height):
        row, low, high, lowest, highest = first, reach.near, reach.near, -1, -1
        while not seen[row] and _leads_on(links, row, height) and (row == first or not moves[row]):
            seen[row], j = True, links.column[row]
            if at.x[j] - lp.lower[j] < low:
                low, lowest = at.x[j] - lp.lower[j], j
            if lp.upper[j] - at.x[j] < high:
                high, highest = lp.upper[j] - at.x[j], j
            row = links.onward[row]
        for j in (lowest, highest):
            if j >= 0:
                columns[j] = True


@kernel
def extract(lp: Program, links: Links, at: Vertex, columns: Bools, rows: Bools) -> Core:
    """The core that has these columns and rows."""
    chosen = np.flatnonzero(columns).astype(np.int32)
    number = np.full(len(columns), -1, np.int32)
    number[chosen] = np.arange(len(chosen))
    x = np.zeros(len(columns))  # a dropped link counts as 0: it cancels from the sum of its rows
    for j in range(len(columns)):
        if not columns[j] and at.columns[j] != BASIC:
            x[j] = _bound(lp, at, j)
    height, size, count = len(rows), 0, 0
    row_of, status = np.full(height, -1, np.int32), np.full(height, AT_LOWER, np.int8)
    lower, upper, starts = np.zeros(height), np.zeros(height), np.zeros(height + 1, np.int32)
    indices, entries = np.empty(len(lp.indices), np.int32), np.empty_like(lp.entries)
    place = np.full(len(chosen), -1, np.int32)
    for first in range(height):
        if not rows[first] or row_of[first] >= 0:
            continue
        row = first
        while row >= 0:
            row_of[row], settled = count, 0.0
            for k in range(lp.starts[row], lp.starts[row + 1]):
                j = number[lp.indices[k]]
                if j < 0:
                    settled += lp.entries[k] * x[lp.indices[k]]
                elif place[j] >= starts[count]:
                    entries[place[j]] += lp.entries[k]
                else:
                    place[j], indices[size], entries[size] = size, j, lp.entries[k]
                    size += 1
            lower[count] += lp.row_lower[row] - settled
            upper[count] += lp.row_upper[row] - settled
            if at.rows[row] == BASIC:
                status[count] = BASIC
            dropped = _leads_on(links, row, height) and not columns[links.column[row]]
            row = links.onward[row] if dropped else -1
        count += 1
        starts[count] = size
    program = Program(
        lp.cost[chosen], lp.lower[chosen], lp.upper[chosen], lower[:count], upper[:count],
        starts[: count + 1], indices[:size], entries[:size],
    )  # fmt: skip
    basics = (at.columns[chosen] == BASIC).sum() + (status == BASIC).sum()
    return Core(program, at.columns[chosen], status[:count], basics, chosen, row_of, x)


@kernel
def extend(
    lp: Program, links: Links, at: Vertex, core: Core, x: Floats, duals: Floats, basic: Indices
) -> tuple[Vertex, bool]:
    """The whole LP's vertex for a solution of its core, and whether that is optimal too.

    An optimum lies within its bounds exactly.

    :param basic: the core's basic columns, and its basic rows as ``−1 − row``.
    """
    height = len(core.row_of)
    to = Vertex(
        at.columns.copy(), core.x.copy(), lp.cost.copy(),
        np.full(height, BASIC, np.int8), np.zeros(height),
    )  # fmt: skip
    inside, loose = np.zeros(len(to.x), np.bool_), np.zeros(len(duals), np.bool_)
    for number, j in enumerate(core.columns):
        inside[j], to.x[j] = True, x[number]
        to.columns[j] = AT_UPPER if x[number] == lp.upper[j] else AT_LOWER
    for number in basic:
        if number >= 0:
            to.columns[core.columns[number]] = BASIC
        else:
            loose[-1 - number] = True
    optimal = True
    for row, into in enumerate(core.row_of):
        dual = 0.0
        if into >= 0:
            dual = duals[into]
            to.rows[row] = BASIC if loose[into] else AT_LOWER
            loose[into] = False
        link = links.column[row] if _leads_on(links, row, height) else -1
        slack, weight = -lp.row_lower[row], 0.0
        for k in range(lp.starts[row], lp.starts[row + 1]):
            j = lp.indices[k]
            slack += lp.entries[k] * to.x[j]
            to.reduced[j] -= lp.entries[k] * dual
            if j == link:
                weight = lp.entries[k]
        if link >= 0 and not inside[link]:
            to.x[link] = -slack / weight
            optimal &= lp.lower[link] - TOLERANCE <= to.x[link] <= lp.upper[link] + TOLERANCE
        else:
            to.slack[row] = slack
            optimal &= into >= 0 or slack >= -TOLERANCE
    for j in range(len(inside)):
        if lp.lower[j] == lp.upper[j] and to.columns[j] != BASIC:
            to.columns[j] = AT_LOWER
        elif not inside[j] and to.columns[j] != BASIC:
            optimal &= _dearness(to, j) >= -TOLERANCE
    if optimal:
        for j in range(len(inside)):
            to.x[j] = min(max(to.x[j], lp.lower[j]), lp.upper[j])
    return to, optimal


@kernel
def _leads_on(links: Links, row: int, height: int) -> bool:
    return 0 <= links.onward[row] < height


@kernel
def _bound(lp: Program, at: Vertex, column: int) -> float:
    return lp.upper[column] if at.columns[column] == AT_UPPER else lp.lower[column]


@kernel
def _dearness(at: Vertex, column: int) -> float:
    """What it costs to move a column off its bound."""
    return -at.reduced[column] if at.columns[column] == AT_UPPER else at.reduced[column]
