"""Solve an LP with HiGHS, starting from the basis of an LP like it.

The last digits of an optimum, and the choice among tied ones, depend on the solver's path. So a
solve here is a pure function of the LP and a basis in plain arrays, and HiGHS remembers nothing.
That keeps a bill the same to the bit in a copy, in another process, and after other episodes.
"""

from dataclasses import dataclass

import highspy
import numpy as np
from numpy.typing import NDArray
from scipy.sparse.linalg import spsolve

from rh_gym.checks import InputError
from rh_gym.compiled import Bools, Floats
from rh_gym.ems.matrix import Program

AT_LOWER, BASIC, AT_UPPER = range(3)
_STATUSES = np.array([highspy.HighsBasisStatus(code) for code in range(3)], object)
_TOLERANCE = 1e-7  # HiGHS's own, for feasibility

_OPTIONS = {
    "output_flag": False,
    "solver": "simplex",  # the serial dual method
    "simplex_dual_edge_weight_strategy": 1,  # Devex: steepest edge costs too much to set up
    "simplex_scale_strategy": 0,
    "simplex_initial_condition_check": False,
    "threads": 1,
}

# Those options are quick, but rarely a warm start ends in numerical trouble with no answer.
_FALLBACKS: tuple[dict[str, int | str], ...] = (
    {"simplex_scale_strategy": 2, "simplex_dual_edge_weight_strategy": -1},  # HiGHS's defaults
    {"solver": "ipm"},
)


@dataclass(frozen=True, eq=False)
class Basis:
    """The status of each column and row. It is a hint: HiGHS repairs one that does not fit."""

    columns: NDArray[np.int8]
    rows: NDArray[np.int8]


def solve(program: Program, start: Basis) -> tuple[Floats, Basis] | None:
    """An optimum and its basis, or ``None`` if there is no feasible point.

    Half the rows limit just two columns and seldom bind, so each of those is left out unless it
    binds in ``start`` or a solution breaks it.
    """
    basis = start
    kept = (program.row_lower == program.row_upper) | (basis.rows != BASIC)
    kept |= np.diff(program.rows.indptr) > 2
    while found := _solve_part(program, basis, kept):
        x, basis = found
        broken = ~kept & (program.rows @ x < program.row_lower - _TOLERANCE)
        if not broken.any():
            return np.clip(x, program.lower, program.upper), basis
        kept = kept | broken
    return None


def duals(program: Program, optimal: Basis) -> tuple[Floats, Floats]:
    """Each row's dual ``y`` and each column's reduced cost ``cost − rowsᵀ·y``, at an optimum."""
    # The duals are those that leave no reduced cost on any basic column, and 0 on basic rows.
    tight, basic = np.flatnonzero(optimal.rows != BASIC), np.flatnonzero(optimal.columns == BASIC)
    y = np.zeros(len(optimal.rows))
    y[tight] = spsolve(program.rows[tight][:, basic].T, program.cost[basic])
    return y, program.cost - program.rows.T @ y


def _settle(highs: highspy.Highs) -> bool:
    """Whether the LP just run has an optimum. A run that stalled is repeated from nothing."""
    answers = highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kInfeasible
    for options in _FALLBACKS:
        if highs.getModelStatus() in answers:
            break
        highs.clearSolver()
        for name, value in options.items():
            highs.setOptionValue(name, value)
        highs.run()
    status = highs.getModelStatus()
    if status not in answers:
        raise InputError(
            f"HiGHS could not solve the microgrid's LP ({highs.modelStatusToString(status)}); "
            "look for figures or prices of an extreme size"
        )
    return status == highspy.HighsModelStatus.kOptimal


def _solve_part(program: Program, start: Basis, kept: Bools) -> tuple[Floats, Basis] | None:
    rows = np.flatnonzero(kept)
    columns = np.flatnonzero((program.lower != program.upper) | (start.columns == BASIC))
    x = program.lower.copy()
    x[columns] = 0
    matrix = program.rows[rows]
    settled = matrix @ x
    matrix = matrix[:, columns].tocsc()
    highs = highspy.Highs()
    for name, value in _OPTIONS.items():
        highs.setOptionValue(name, value)
    highs.passModel(
        len(columns), len(rows), matrix.nnz,
        int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), 0.0,
        program.cost[columns], program.lower[columns], program.upper[columns],
        program.row_lower[rows] - settled, program.row_upper[rows] - settled,
        matrix.indptr, matrix.indices, matrix.data, np.zeros(len(columns), np.int32),
    )  # fmt: skip
    hint = highspy.HighsBasis()
    hint.col_status = _STATUSES[start.columns[columns]].tolist()
    hint.row_status = _STATUSES[start.rows[rows]].tolist()
    highs.setBasis(hint)
    if highs.run() == highspy.HighsStatus.kError:
        # The first solve in a process sizes HiGHS's thread pool, and it refuses any other size.
        highs.setOptionValue("threads", 0)
        highs.run()
    if not _settle(highs):
        return None
    x[columns] = highs.getSolution().col_value
    basic = highs.getBasicVariables()[1]
    basis = Basis(
        np.where(x == program.upper, AT_UPPER, AT_LOWER).astype(np.int8),
        np.where(kept, AT_LOWER, BASIC).astype(np.int8),
    )
    basis.columns[columns[basic[basic >= 0]]] = BASIC
    basis.rows[rows[-1 - basic[basic < 0]]] = BASIC
    return x, basis
