"""The LP as arrays: compiled once, then filled in for each iteration."""

import gc
import io
import time
from functools import lru_cache, partial
from hashlib import sha256
from pathlib import Path

import numpy as np
import pyomo.version

from rh_gym import slots
from rh_gym.energy import cache, microgrid
from rh_gym.energy.ems import compiler, model, program, vacancies
from rh_gym.energy.ems.affine import Affine
from rh_gym.energy.ems.compiler import VECTORS, Tables, group
from rh_gym.energy.ems.model import INPUTS, Inputs
from rh_gym.energy.ems.program import Copies, Indices, Links, Program
from rh_gym.energy.microgrid import Microgrid
from rh_gym.slots import SLOTS_PER_HOUR

SLOW_SECONDS = 0.5
"""A matrix that takes longer to compile is kept in the cache folder."""

# Read on import, so that a file that is edited later is not taken for the code that runs.
_CODE = sha256(
    b"".join(
        Path(str(module.__file__)).read_bytes()
        for module in (model, compiler, program, microgrid, slots)
    )
).hexdigest()

_ONE = np.ones(1)


class Matrix:
    """The LP for up to ``hours`` hours. Rows and columns go by hour, so a shorter LP is a corner.

    :param whole: the tables of the LP with all chargers, of which it keeps the first ``chargers``.
    :ivar column_starts, row_starts: where each hour begins; what has no time comes before.
    :ivar columns: each variable's columns, shaped like its index.
    :ivar equalities: which rows are equations; the rest have no upper bound.
    :ivar limits, limit_slots: the inequalities that belong to one slot, in order, and their slots.
    :ivar equations: each equation's rows, shaped like its index. A row is right less left side.
    """

    def __init__(self, whole: Tables, chargers: int) -> None:
        self.chargers, self.all_chargers = chargers, len(whole["by_charger.columns"])
        self._whole, tables = whole, vacancies.first_chargers(whole, chargers)
        self._parts = {chargers: self}
        self.columns, self.equations = group(tables, "columns"), group(tables, "equations")
        self.column_starts, self.row_starts = tables["column_starts"], tables["row_starts"]
        self.limits, self.limit_slots = tables["limits"], tables["limit_slots"]
        self.equalities, self.links = tables["equalities"], Links(**group(tables, "links"))
        self.copies = Copies(
            **group(tables, "copies"), any=chargers < self.all_chargers, most=_most(whole)
        )
        self._in_whole, self._stand_ins = group(tables, "whole"), group(tables, "stand_ins")
        self._corner = lru_cache(maxsize=3)(partial(_Corner, tables))
        self.sources = lru_cache(maxsize=8)(self._sources)

    def program(self, inputs: Inputs) -> Program:
        """The LP for these inputs, over as many hours as they cover."""
        return self._corner(len(inputs["open"])).program(inputs)

    def first(self, chargers: int) -> "Matrix":
        """The same LP, with so many of all its chargers."""
        if chargers not in self._parts:
            part = self._parts[chargers] = Matrix(self._whole, chargers)
            part._parts = self._parts
        return self._parts[chargers]

    def _sources(self, small: "Matrix") -> tuple[Indices, ...]:
        """Each column's stand-in in a smaller LP, that one's number here, and each row's."""
        columns, rows = (small._stand_ins[name][each] for name, each in self._in_whole.items())
        alike = self._stand_ins["columns"][small._in_whole["columns"][columns]]
        return tuple(each.astype(np.uint32) for each in (columns, alike, rows))


class _Corner:
    """The LP of the first ``hours`` hours. Its costs and bounds are one vector of functions."""

    def __init__(self, tables: Tables, hours: int) -> None:
        height, width = tables["row_starts"][hours], tables["column_starts"][hours]
        self._starts = tables["indptr"][: height + 1]
        self._indices = tables["indices"][: self._starts[-1]]
        cost, lower, upper, row_lower, entries = (
            Affine(**group(tables, name)).first(count)
            for name, count in zip(VECTORS, [width] * 3 + [height, self._starts[-1]], strict=True)
        )
        row_upper = row_lower.where(tables["equalities"][:height], np.inf)
        functions, self._spans = Affine.joined([cost, lower, upper, row_lower, row_upper])

        lengths = {"hours": hours, "slots": hours * SLOTS_PER_HOUR}
        given = (tables[f"inputs.{n}"][..., : lengths.get(sets[-1])] for n, sets in INPUTS.items())
        numbers = np.concatenate([[0], *given], axis=None)
        self._functions, self._entries = functions.of(numbers), entries.of(numbers)
        self._input_count = len(numbers)

    def program(self, inputs: Inputs) -> Program:
        values = np.concatenate([_ONE, *map(inputs.__getitem__, INPUTS)], axis=None)
        if len(values) != self._input_count:
            raise ValueError("the inputs do not have the shapes that the model gives them")
        vector, entries = self._functions.at(values), self._entries
        cost, lower, upper, row_lower, row_upper = (vector[span] for span in self._spans)
        return Program(
            cost, lower, upper, row_lower, row_upper, self._starts, self._indices,
            entries.at(values) if len(entries.places) else entries.constants,
        )  # fmt: skip


def _most(whole: Tables) -> int:
    return 1 + max(len(whole[name]) for name in ("indices", "cost.constants", "equalities"))


@lru_cache(maxsize=8)
def compiled_matrix(grid: Microgrid, hours: int, firm_pv: bool, chargers: int = 0) -> Matrix:
    """The :class:`Matrix` for these arguments, made at most once in a process."""
    return Matrix(_tables(grid, hours, firm_pv, chargers), chargers)


def _tables(grid: Microgrid, hours: int, firm_pv: bool, chargers: int) -> Tables:
    """From the cache folder, or else compiled. The name holds all that they depend on."""
    key = _CODE, pyomo.version.version, grid, hours, firm_pv, chargers
    name = f"matrices/{sha256(repr(key).encode()).hexdigest()}"
    if saved := cache.load(name):
        return dict(np.load(io.BytesIO(saved), allow_pickle=False))
    collecting, began = gc.isenabled(), time.thread_time()
    gc.disable()  # looking for garbage among the model's objects would double the time
    try:
        tables = compiler.compile_tables(grid, hours, firm_pv, chargers)
    finally:
        if collecting:
            gc.enable()
    if time.thread_time() - began > SLOW_SECONDS:
        np.savez_compressed(content := io.BytesIO(), **tables)  # type: ignore[arg-type]
        cache.save(name, content.getvalue(), "the microgrid's LP")
    return tables
