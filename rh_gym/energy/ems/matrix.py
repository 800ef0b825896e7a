"""The Pyomo model as arrays: compiled once, then filled in for each iteration.

With its inputs left as symbols, every number of the LP is an affine function of them. Compiling
collects those functions, so filling in takes one pass over their terms.
"""

import gc
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn
from scipy import sparse

from rh_gym.compiled import Floats, Ints, kernel
from rh_gym.energy.ems.model import INPUTS, Inputs, build_model
from rh_gym.energy.ems.program import Indices, Links, Program
from rh_gym.energy.microgrid import Microgrid
from rh_gym.slots import SLOTS_PER_HOUR

_Terms = dict[int, float]
"""An affine function: a coefficient for each input's number, and the constant under 0."""

_NO_COLUMN = -1
_NO_HOUR = -1


class Matrix:
    """The LP for up to ``hours`` hours. Rows and columns go by hour, so a shorter LP is a corner.

    :ivar column_starts, row_starts: where each hour begins; what has no time comes before.
    :ivar columns: each variable's columns, shaped like its index.
    :ivar equalities: which rows are equations; the rest have no upper bound.
    :ivar limits, limit_slots: the inequalities that belong to one slot, in order, and their slots.
    :ivar equations: each equation's rows, shaped like its index. A row is right less left side.
    """

    def __init__(self, grid: Microgrid, hours: int, firm_pv: bool, chargers: int = 0) -> None:
        self.firm_pv, self.chargers = firm_pv, chargers
        model = build_model(grid, hours, firm_pv, chargers=chargers)
        symbols = [symbol for name in INPUTS for symbol in model.component(name).values()]
        self._input_of = {id(symbol): number for number, symbol in enumerate(symbols, 1)}
        self._input_count = len(symbols) + 1
        numbers = {name: _numbers(model.component(name), self._input_of) for name in INPUTS}
        self._inputs = {
            name: (slice(int(each.min()), int(each.max()) + 1), each.shape)
            for name, each in numbers.items()
            if each.size
        }
        decisions = [var for var in model.component_objects(pyo.Var) if var.name not in INPUTS]
        variables = sorted(_with_hours(model, decisions), key=lambda pair: pair[0])
        self._column_of = {id(var): column for column, (_, var) in enumerate(variables)}
        self.columns = {var.name: _numbers(var, self._column_of) for var in decisions}
        self.column_starts = np.searchsorted([hour for hour, _ in variables], range(hours + 1))
        cost = self._split(model.bill.expr)
        self._cost = _Affine([cost.get(column, {}) for column in range(len(variables))])
        self._compile_constraints(model, hours, [var for _, var in variables])
        self.links = self._find_links()
        del self._input_of, self._column_of

    def _compile_constraints(self, model: Any, hours: int, variables: list[Any]) -> None:
        """A constraint on one variable becomes its bound, if it has none; any other, a row."""
        rows: list[tuple[int, dict[int, _Terms], _Terms, bool]] = []
        row_of = {}
        floors = {column: {0: var.lb} for column, var in enumerate(variables) if var.has_lb()}
        ceilings = {column: {0: var.ub} for column, var in enumerate(variables) if var.has_ub()}
        constraints = _with_hours(model, list(model.component_objects(pyo.Constraint)))
        for hour, constraint in sorted(constraints, key=lambda pair: pair[0]):
            smaller, larger = constraint.expr.args
            row = self._split(larger - smaller)
            offset = row.pop(_NO_COLUMN)
            (column, terms), *others = row.items()
            side = floors if terms.get(0, 0) > 0 else ceilings
            if others or constraint.equality or terms.keys() != {0} or column in side:
                row_of[id(constraint)] = len(rows)
                rows.append((hour, row, offset, constraint.equality))
            else:
                side[column] = {number: -value / terms[0] for number, value in offset.items()}
        self.row_starts = np.searchsorted([hour for hour, *_ in rows], range(hours + 1))
        self._indptr = np.cumsum([0] + [len(row) for _, row, *_ in rows], dtype=np.uint32)
        self._indices = np.array([column for _, row, *_ in rows for column in row], np.uint32)
        self._entries = _Affine([terms for _, row, *_ in rows for terms in row.values()])
        self._row_lower = _Affine(
            [{number: -value for number, value in offset.items()} for _, _, offset, _ in rows]
        )
        self.equalities = np.array([equality for *_, equality in rows])
        self.equations = {
            each.name: _numbers(each, row_of)
            for each in model.component_objects(pyo.Constraint)
            if all(member.equality for member in each.values())
        }
        limits = sorted(
            (member.index()[-1], row_of[id(member)])
            for name in ("import_limit", "export_limit", "shared_power")
            for member in model.component(name).values()
        )
        self.limit_slots, self.limits = np.array(limits).T.copy()
        self._lower, self._upper = (
            _Affine([side.get(column, {0: none}) for column in range(len(variables))])
            for side, none in ((floors, -np.inf), (ceilings, np.inf))
        )

    def _find_links(self) -> Links:
        """The columns with no cost and just two entries, constant and opposite, in equations."""
        entries = self._entries.constants.copy()
        entries[self._entries.varying] = np.nan
        table = sparse.csr_array((entries, self._indices, self._indptr)).tocsc()
        height, width = table.shape
        none = np.full(height, -1, np.int32)
        links = Links(none, none.copy(), np.zeros(width, bool))
        reached = set()
        free = self._cost.constants == 0
        free[self._cost.varying] = False
        for column in np.flatnonzero(free & (np.diff(table.indptr) == 2)):
            pair = slice(*table.indptr[column : column + 2])
            row, onward = rows = table.indices[pair]
            cancels = self.equalities[rows].all() and table.data[pair].sum() == 0
            if cancels and links.column[row] < 0 and onward not in reached:
                links.column[row], links.onward[row] = column, onward
                reached.add(onward)
        joined = links.onward >= 0
        joined[list(reached)] = True
        links.touched[self._indices[joined.repeat(np.diff(self._indptr))]] = True
        return links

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

    def program(self, inputs: Inputs) -> Program:
        """The LP for these inputs, over as many hours as they cover."""
        values = np.zeros(self._input_count)
        values[0] = 1
        for name, (span, shape) in self._inputs.items():
            given = inputs[name]
            values[span].reshape(shape)[..., : given.shape[-1]] = given
        hours = len(inputs["load_kwh"]) // SLOTS_PER_HOUR
        height, width = self.row_starts[hours], self.column_starts[hours]
        count, entries = self._indptr[height], self._entries
        row_lower = self._row_lower.at(values, height)
        return Program(
            self._cost.at(values, width),
            self._lower.at(values, width),
            self._upper.at(values, width),
            row_lower,
            np.where(self.equalities[:height], row_lower, np.inf),
            self._indptr[: height + 1],
            self._indices[:count],
            entries.at(values, count) if len(entries.varying) else entries.constants[:count],
        )


class _Affine:
    """A vector of affine functions of the inputs."""

    def __init__(self, functions: list[_Terms]) -> None:
        self.constants = np.array([terms.get(0, 0) for terms in functions], float)
        table = [
            (place, number, weight)
            for place, terms in enumerate(functions)
            for number, weight in terms.items()
            if number
        ]
        places, numbers, self._weights = np.reshape(table, (-1, 3)).T.copy()
        self.varying, self._numbers = places.astype(np.uint32), numbers.astype(np.uint32)

    def at(self, values: Floats, count: int) -> Floats:
        """The first ``count`` functions, at these values of the inputs."""
        return _evaluate(self.constants[:count], self.varying, self._numbers, self._weights, values)


@kernel
def _evaluate(
    constants: Floats, places: Indices, numbers: Indices, weights: Floats, values: Floats
) -> Floats:
    total = constants.copy()
    for term in range(np.searchsorted(places, len(total))):
        total[places[term]] += weights[term] * values[numbers[term]]
    return total


@lru_cache(maxsize=8)
def compiled_matrix(grid: Microgrid, hours: int, firm_pv: bool, chargers: int = 0) -> Matrix:
    """The :class:`Matrix` for these arguments, compiled at most once in a process."""
    collecting = gc.isenabled()
    gc.disable()  # looking for garbage among the model's objects would double the time
    try:
        return Matrix(grid, hours, firm_pv, chargers)
    finally:
        if collecting:
            gc.enable()


def _numbers(variable: Any, number_of: dict[int, int]) -> Ints:
    shape = [len(each) for each in variable.index_set().subsets()] if variable.is_indexed() else []
    return np.array([number_of[id(each)] for each in variable.values()], np.int64).reshape(shape)


def _with_hours(model: Any, components: list[Any]) -> Iterator[tuple[int, Any]]:
    for component in components:
        *_, time = component.index_set().subsets()
        step = 1 if time is model.hours else SLOTS_PER_HOUR if time is model.slots else None
        for index, member in component.items():
            last = index[-1] if isinstance(index, tuple) else index
            yield (last // step if step else _NO_HOUR), member
