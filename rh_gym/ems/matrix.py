"""The Pyomo model as arrays: compiled once, then filled in for each iteration.

With its inputs left as symbols, every number of the LP is an affine function of them. Compiling
collects those functions in sparse matrices, so filling in takes a few products.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn
from scipy import sparse

from rh_gym.compiled import Floats, Ints
from rh_gym.ems.model import INPUTS, Inputs, build_model
from rh_gym.slots import SLOTS_PER_HOUR
from rh_gym.world.microgrid import Microgrid

_Terms = dict[int, float]
"""An affine function: a coefficient for each input's number, and the constant under 0."""

_NO_COLUMN = -1
_NO_HOUR = -1


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise ``cost·x`` for ``row_lower ≤ rows·x ≤ row_upper`` and ``lower ≤ x ≤ upper``."""

    cost: Floats
    lower: Floats
    upper: Floats
    rows: sparse.csr_array
    row_lower: Floats
    row_upper: Floats


class Matrix:
    """The LP for up to ``hours`` hours. Rows and columns go by hour, so a shorter LP is a corner.

    :ivar column_starts, row_starts: where each hour begins; what has no time comes before.
    :ivar columns: each variable's columns, shaped like its index.
    :ivar equalities: which rows are equations; the rest have no upper bound.
    :ivar equations: each equation's rows, shaped like its index. A row is right less left side.
    """

    def __init__(self, grid: Microgrid, hours: int, firm_pv: bool) -> None:
        model = build_model(grid, hours, firm_pv)
        symbols = [symbol for name in INPUTS for symbol in model.component(name).values()]
        self._input_of = {id(symbol): number for number, symbol in enumerate(symbols, 1)}
        self._input_count = len(symbols) + 1
        self._inputs = {name: _numbers(model.component(name), self._input_of) for name in INPUTS}
        decisions = [var for var in model.component_objects(pyo.Var) if var.name not in INPUTS]
        variables = sorted(_with_hours(model, decisions), key=lambda pair: pair[0])
        self._column_of = {id(var): column for column, (_, var) in enumerate(variables)}
        self.columns = {var.name: _numbers(var, self._column_of) for var in decisions}
        self.column_starts = np.searchsorted([hour for hour, _ in variables], range(hours + 1))
        self._lower = np.array([-np.inf if v.lb is None else v.lb for _, v in variables], float)
        self._upper = np.array([np.inf if v.ub is None else v.ub for _, v in variables], float)
        cost = self._split(model.bill.expr)
        self._cost = self._affine([cost.get(column, {}) for column in range(len(variables))])
        self._compile_constraints(model, hours)
        del self._input_of, self._column_of

    def _compile_constraints(self, model: Any, hours: int) -> None:
        """A constraint on one variable becomes a bound; any other becomes a row."""
        rows: list[tuple[int, dict[int, _Terms], _Terms, bool]] = []
        row_of = {}
        floors: list[tuple[int, _Terms]] = []
        ceilings: list[tuple[int, _Terms]] = []
        constraints = _with_hours(model, list(model.component_objects(pyo.Constraint)))
        for hour, constraint in sorted(constraints, key=lambda pair: pair[0]):
            smaller, larger = constraint.expr.args
            row = self._split(larger - smaller)
            offset = row.pop(_NO_COLUMN)
            (column, terms), *others = row.items()
            if others or constraint.equality or terms.keys() != {0}:
                row_of[id(constraint)] = len(rows)
                rows.append((hour, row, offset, constraint.equality))
            else:
                bound = {number: -value / terms[0] for number, value in offset.items()}
                (floors if terms[0] > 0 else ceilings).append((column, bound))
        self.row_starts = np.searchsorted([hour for hour, *_ in rows], range(hours + 1))
        self._indptr = np.cumsum([0] + [len(row) for _, row, *_ in rows], dtype=np.int32)
        self._indices = np.array([column for _, row, *_ in rows for column in row], np.int32)
        self._entries = self._affine([terms for _, row, *_ in rows for terms in row.values()])
        self._row_lower = -self._affine([offset for _, _, offset, _ in rows])
        self.equalities = np.array([equality for *_, equality in rows])
        self.equations = {
            each.name: _numbers(each, row_of)
            for each in model.component_objects(pyo.Constraint)
            if all(member.equality for member in each.values())
        }
        self._floors, self._ceilings = (
            (np.array([column for column, _ in side]), self._affine([bound for _, bound in side]))
            for side in (floors, ceilings)
        )

    def _split(self, expression: Any) -> dict[int, _Terms]:
        """Each column's coefficient in an expression, and under ``_NO_COLUMN`` the rest."""
        form = generate_standard_repn(expression, quadratic=True)
        if form.nonlinear_expr is not None:
            raise ValueError(f"the EMS model must be linear, but holds {expression}")
        parts: dict[int, _Terms] = {_NO_COLUMN: {0: form.constant}}
        for var, value in zip(form.linear_vars, form.linear_coefs, strict=True):
            column = self._column_of.get(id(var), _NO_COLUMN)
            parts.setdefault(column, {})[self._input_of.get(id(var), 0)] = value
        for pair, value in zip(form.quadratic_vars, form.quadratic_coefs, strict=True):
            var, symbol = pair if id(pair[0]) in self._column_of else pair[::-1]
            if id(var) not in self._column_of or id(symbol) not in self._input_of:
                raise ValueError(f"the EMS model must be linear, but holds {var} × {symbol}")
            parts.setdefault(self._column_of[id(var)], {})[self._input_of[id(symbol)]] = value
        return parts

    def _affine(self, functions: list[_Terms]) -> sparse.csr_array:
        values = np.array([value for terms in functions for value in terms.values()], float)
        numbers = np.array([number for terms in functions for number in terms], np.int32)
        starts = np.cumsum([0] + [len(terms) for terms in functions], dtype=np.int32)
        return sparse.csr_array((values, numbers, starts), (len(functions), self._input_count))

    def program(self, inputs: Inputs) -> Program:
        """The LP for these inputs, over as many hours as they cover."""
        values = np.zeros(self._input_count)
        values[0] = 1
        for name, numbers in self._inputs.items():
            values[numbers[..., : inputs[name].shape[-1]]] = inputs[name]
        lower, upper = self._lower.copy(), self._upper.copy()
        np.maximum.at(lower, self._floors[0], self._floors[1] @ values)
        np.minimum.at(upper, self._ceilings[0], self._ceilings[1] @ values)
        hours = len(inputs["load_kwh"]) // SLOTS_PER_HOUR
        height, width = self.row_starts[hours], self.column_starts[hours]
        count = self._indptr[height]
        rows = (self._entries @ values)[:count], self._indices[:count], self._indptr[: height + 1]
        row_lower = (self._row_lower @ values)[:height]
        return Program(
            (self._cost @ values)[:width],
            lower[:width],
            upper[:width],
            sparse.csr_array(rows, (height, width)),
            row_lower,
            np.where(self.equalities[:height], row_lower, np.inf),
        )


compiled_matrix = lru_cache(maxsize=8)(Matrix)
"""The :class:`Matrix` for these arguments, compiled at most once in a process."""


def _numbers(variable: Any, number_of: dict[int, int]) -> Ints:
    shape = [len(each) for each in variable.index_set().subsets()] if variable.is_indexed() else []
    return np.reshape([number_of[id(each)] for each in variable.values()], shape)


def _with_hours(model: Any, components: list[Any]) -> Iterator[tuple[int, Any]]:
    for component in components:
        *_, time = component.index_set().subsets()
        step = 1 if time is model.hours else SLOTS_PER_HOUR if time is model.slots else None
        for index, member in component.items():
            last = index[-1] if isinstance(index, tuple) else index
            yield (last // step if step else _NO_HOUR), member
