"""Solve an LP with HiGHS, starting from the optimum of an LP like it.

The last digits of an optimum, and the choice among tied ones, depend on the solver's path. So a
solve here is a pure function of the LP and a vertex in plain arrays, which replace all that HiGHS
holds. That keeps a bill the same to the bit in a copy, another process, or after other episodes.
"""

import struct
import threading
from collections.abc import Sequence

import highspy
import numpy as np

from rh_gym.checks import InputError
from rh_gym.compiled import Floats
from rh_gym.core.highs import Options, check, own_thread_pool, set_options
from rh_gym.energy.ems.core import Core, Reach, copies_rest, disturbed, extend, extract, widen
from rh_gym.energy.ems.program import Copies, Indices, Links, Program, Vertex

# How far the core reaches in each round, in €/MWh and kWh. That moves the speed, not the optimum.
_ALL = Reach(np.inf, np.inf, np.inf, np.inf)
_WIDE = (*[Reach(10.0, np.inf, 3.0, np.inf)] * 3, *[_ALL] * 6)

COLD = (Reach(-np.inf, np.inf, -np.inf, np.inf), *_WIDE)
"""For a start that knows nothing of the prices: a round with idle stores finds them."""
SIMILAR = (*[Reach(3e-4, np.inf, 1.0, 3.0)] * 3, Reach(1.0, np.inf, 1.0, np.inf), *_WIDE)
"""For a start with the same prices and other trips."""
CLOSE = (Reach(1e-4, 10.0, 0.3, 0.3), Reach(1e-4, np.inf, 1.0, 1.0), *SIMILAR)
"""For the optimum before some news."""

_STATUSES = np.array([highspy.HighsBasisStatus(code) for code in range(3)], object)
_BY_ROWS, _MINIMISE = int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize)
_ANSWERS = highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kInfeasible

_OPTIONS: Options = {
    "output_flag": False,
    "solver": "simplex",
    "simplex_strategy": 0,  # serial: primal from a feasible start, and else dual
    "simplex_dual_edge_weight_strategy": 1,  # Devex: steepest edge costs too much to set up
    "simplex_scale_strategy": 0,
    "dual_simplex_cost_perturbation_multiplier": 0.0,  # it would drown the tie-break
    "threads": 1,
}

# Those options are quick, but rarely a warm start ends in numerical trouble with no answer.
_FALLBACKS: tuple[Options, ...] = (
    {  # HiGHS's defaults
        "simplex_strategy": 1,
        "simplex_dual_edge_weight_strategy": -1,
        "simplex_scale_strategy": 2,
        "dual_simplex_cost_perturbation_multiplier": 1.0,
        "simplex_iteration_limit": highspy.kHighsIInf,
    },
    {"solver": "ipm"},
)

_this_thread = threading.local()


class CopiesMayDiffer(Exception):
    """One column cannot stand for its copies, so the whole LP is needed.

    That happens after a stalled or long solve, and in an edited model whose vacant chargers act.
    """


def solve(
    lp: Program, links: Links, copies: Copies, start: Vertex, rounds: Sequence[Reach]
) -> Vertex | None:
    """An optimum, or ``None`` if there is no feasible point.

    HiGHS solves the LP's core around ``start``, which grows until its optimum is the whole LP's.
    If the ``rounds`` do not get there, it solves the whole LP.
    """
    columns, rows = disturbed(lp, start), np.zeros(len(start.rows), bool)
    vertex, cramped, highs = start, False, _solver()
    with own_thread_pool():
        for reach in (*rounds, None):
            if reach is not None:
                widen(lp, links, vertex, columns, rows, _ALL if cramped else reach)
            elif copies.any:
                raise CopiesMayDiffer
            else:
                columns[:] = rows[:] = True
            core = extract(lp, links, copies, vertex, columns, rows)
            if core.mixed:
                raise CopiesMayDiffer
            _load(highs, core)
            if not _answers(highs):
                if copies.any:
                    raise CopiesMayDiffer
                _run_afresh(highs)
            if found := _solution(highs):
                vertex, optimal = extend(lp, links, vertex, core, *found)
                if copies.any and optimal and not copies_rest(copies.columns, vertex.x):
                    raise CopiesMayDiffer
                if optimal:
                    return vertex
            elif cramped:
                break
            else:  # only a core that has every column proves the LP infeasible
                cramped = True
    return None


def _solver() -> highspy.Highs:
    """Setting one up takes a tenth of a solve, so each thread keeps its own."""
    if not hasattr(_this_thread, "highs"):
        highs = highspy.Highs()
        set_options(highs, _OPTIONS)
        _this_thread.highs = highs
    return _this_thread.highs


def _load(highs: highspy.Highs, core: Core) -> None:
    lp = core.program
    width, height = len(lp.cost), len(lp.row_lower)
    set_options(highs, {"simplex_iteration_limit": 10 * (width + height)})
    passed = highs.passModel(
        width, height, len(lp.entries), _BY_ROWS, _MINIMISE, 0.0,
        lp.cost, lp.lower, lp.upper, lp.row_lower, lp.row_upper,
        lp.starts, lp.indices, lp.entries, np.zeros(width, np.int32),
    )  # fmt: skip
    if passed == highspy.HighsStatus.kError:
        raise _unsolved("it refused the numbers")
    hint = highspy.HighsBasis()
    hint.col_status = _STATUSES.take(core.column_status).tolist()
    hint.row_status = _STATUSES.take(core.row_status).tolist()
    # HiGHS factors an alien basis once more, to complete it.
    hint.alien = core.basics != height
    check(highs.setBasis(hint), "the starting basis")


def _solution(highs: highspy.Highs) -> tuple[Floats, Floats, Indices] | None:
    """The core's values, duals and basic variables, or ``None`` if it is infeasible."""
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return None
    status, basic = highs.getBasicVariables()
    check(status, "to name the basic variables")
    solution = highs.getSolution()
    return _array(solution.col_value), _array(solution.row_dual), basic


def _array(values: list[float]) -> Floats:
    """NumPy takes three times as long to read a list."""
    array = np.empty(len(values))
    struct.pack_into(f"{len(values)}d", array.data, 0, *values)
    return array


def _run_afresh(highs: highspy.Highs) -> None:
    """Repeat a run that has stalled, from nothing."""
    try:
        for options in _FALLBACKS:
            check(highs.clearSolver(), "to begin afresh")
            set_options(highs, options)
            if _answers(highs):
                return
        raise _unsolved(highs.modelStatusToString(highs.getModelStatus()))
    finally:
        set_options(highs, _OPTIONS)


def _answers(highs: highspy.Highs) -> bool:
    return highs.run() != highspy.HighsStatus.kError and highs.getModelStatus() in _ANSWERS


def _unsolved(reason: str) -> InputError:
    return InputError(
        f"HiGHS could not solve the microgrid's LP ({reason}); "
        "look for figures or prices of an extreme size"
    )
