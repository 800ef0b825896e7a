"""Turn the Pyomo model into plain arrays, which :class:`~.matrix.Matrix` fills in.

With its inputs left as symbols, every number of the LP is an affine function of them. Compiling
collects those functions, so filling in takes one pass over their terms.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyomo.environ as pyo
from numpy.typing import NDArray
from pyomo.repn import generate_standard_repn
from scipy import sparse

from rh_gym.compiled import Ints
from rh_gym.energy.ems.model import INPUTS, build_model
from rh_gym.energy.ems.program import NO_LINK, Links
from rh_gym.energy.microgrid import Microgrid
from rh_gym.slots import SLOTS_PER_HOUR

Tables = dict[str, NDArray]
"""Arrays by name. Those that belong together share a prefix, as ``columns.draw`` does."""

VECTORS = "cost", "lower", "upper", "row_lower", "entries"
"""The prefixes of the tables that each hold an :class:`~.affine.Affine`."""

_Terms = dict[int, float]
"""An affine function: a coefficient for each input's number, and the constant under 0."""

_NO_COLUMN = -1
_NO_HOUR = -1


def compile_tables(grid: Microgrid, hours: int, firm_pv: bool, chargers: int) -> Tables:
    """The LP for up to ``hours`` hours, with its rows and columns in the order of their hours."""
    return _Compiler(build_model(grid, hours, firm_pv, chargers=chargers), hours).tables


def group(tables: Tables, prefix: str) -> Tables:
    """The tables that have a prefix, without it."""
    named = ((*name.partition("."), table) for name, table in tables.items())
    return {name: table for first, _, name, table in named if first == prefix}


class _Compiler:
    def __init__(self, model: Any, hours: int) -> None:
        self.tables: Tables = {}
        symbols = [symbol for name in INPUTS for symbol in model.component(name).values()]
        self._input_of = {id(symbol): number for number, symbol in enumerate(symbols, 1)}
        for name in INPUTS:
            self.tables[f"inputs.{name}"] = _numbers(model.component(name), self._input_of)
        decisions = [var for var in model.component_objects(pyo.Var) if var.name not in INPUTS]
        variables = sorted(_with_hours(model, decisions), key=lambda pair: pair[0])
        self._column_of = {id(var): column for column, (_, var) in enumerate(variables)}
        for var in decisions:
            self.tables[f"columns.{var.name}"] = _numbers(var, self._column_of)
        self.tables["column_starts"] = np.searchsorted([h for h, _ in variables], range(hours + 1))
        cost = self._split(model.bill.expr)
        self._add_affine("cost", [cost.get(column, {}) for column in range(len(variables))])
        self._add_constraints(model, hours, [var for _, var in variables])
        self.tables["by_charger.inputs"] = _by_charger(model, pyo.Var, self._input_of)
        self.tables["by_charger.columns"] = _by_charger(model, pyo.Var, self._column_of)
        self.tables |= {f"links.{name}": each for name, each in self._links()._asdict().items()}

    def _add_constraints(self, model: Any, hours: int, variables: list[Any]) -> None:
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
        self.tables |= {
            "row_starts": np.searchsorted([hour for hour, *_ in rows], range(hours + 1)),
            "indptr": np.cumsum([0] + [len(row) for _, row, *_ in rows], dtype=np.uint32),
            "indices": np.array([column for _, row, *_ in rows for column in row], np.uint32),
            "equalities": np.array([equality for *_, equality in rows]),
        }
        self._add_affine("entries", [terms for _, row, *_ in rows for terms in row.values()])
        self._add_affine(
            "row_lower",
            [{number: -value for number, value in offset.items()} for _, _, offset, _ in rows],
        )
        for each in model.component_objects(pyo.Constraint):
            if all(member.equality for member in each.values()):
                self.tables[f"equations.{each.name}"] = _numbers(each, row_of)
        self.tables["by_charger.rows"] = _by_charger(model, pyo.Constraint, row_of)
        limits = sorted(
            (member.index()[-1], row_of[id(member)])
            for name in ("import_limit", "export_limit", "shared_power")
            for member in model.component(name).values()
        )
        self.tables["limit_slots"], self.tables["limits"] = np.array(limits).T.copy()
        for name, side, none in (("lower", floors, -np.inf), ("upper", ceilings, np.inf)):
            self._add_affine(name, [side.get(j, {0: none}) for j in range(len(variables))])

    def _add_affine(self, name: str, functions: list[_Terms]) -> None:
        """The fields of :class:`~.affine.Affine`."""
        table = [
            (place, number, weight)
            for place, terms in enumerate(functions)
            for number, weight in terms.items()
            if number
        ]
        places, numbers, weights = np.reshape(table, (-1, 3)).T.copy()
        self.tables |= {
            f"{name}.constants": np.array([terms.get(0, 0) for terms in functions], float),
            f"{name}.places": places.astype(np.uint32),
            f"{name}.numbers": numbers.astype(np.uint32),
            f"{name}.weights": weights,
        }

    def _links(self) -> Links:
        """The columns with no cost and just two entries, constant and opposite, in equations."""
        tables = self.tables
        entries, indices, indptr = (tables[n] for n in ("entries.constants", "indices", "indptr"))
        entries = entries.copy()
        entries[tables["entries.places"]] = np.nan
        table = sparse.csr_array((entries, indices, indptr)).tocsc()
        height, width = table.shape
        none = np.full(height, NO_LINK, np.uint32)
        links = Links(none, none.copy(), np.zeros(width, bool))
        reached = set()
        free = tables["cost.constants"] == 0
        free[tables["cost.places"]] = False
        for column in np.flatnonzero(free & (np.diff(table.indptr) == 2)):
            pair = slice(*table.indptr[column : column + 2])
            row, onward = rows = table.indices[pair]
            cancels = tables["equalities"][rows].all() and table.data[pair].sum() == 0
            if cancels and links.column[row] == NO_LINK and onward not in reached:
                links.column[row], links.onward[row] = column, onward
                reached.add(onward)
        joined = links.onward != NO_LINK
        joined[list(reached)] = True
        links.touched[indices[joined.repeat(np.diff(indptr))]] = True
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


def _numbers(variable: Any, number_of: dict[int, int]) -> Ints:
    shape = [len(each) for each in variable.index_set().subsets()] if variable.is_indexed() else []
    return np.array([number_of[id(each)] for each in variable.values()], np.int64).reshape(shape)


def _by_charger(model: Any, kind: Any, number_of: dict[int, int]) -> Ints:
    """``[charger, i]``: the numbers of what belongs to a charger, in one order for all."""
    numbers: list[list[int]] = [[] for _ in model.chargers]
    for component in model.component_objects(kind):
        if next(iter(component.index_set().subsets())) is model.chargers:
            for index, member in component.items():
                if id(member) in number_of:
                    charger = index[0] if isinstance(index, tuple) else index
                    numbers[charger].append(number_of[id(member)])
    return np.array(numbers, np.int64)


def _with_hours(model: Any, components: list[Any]) -> Iterator[tuple[int, Any]]:
    for component in components:
        *_, time = component.index_set().subsets()
        step = 1 if time is model.hours else SLOTS_PER_HOUR if time is model.slots else None
        for index, member in component.items():
            last = index[-1] if isinstance(index, tuple) else index
            yield (last // step if step else _NO_HOUR), member
