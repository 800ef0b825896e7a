"""The LP as arrays: compiled once, then filled in for each iteration."""

import gc
import io
import time
from functools import lru_cache
from hashlib import sha256
from pathlib import Path

import numpy as np
import pyomo.version

from rh_gym import slots
from rh_gym.energy import cache, microgrid
from rh_gym.energy.ems import compiler, model, program, vacancies
from rh_gym.energy.ems.affine import Affine
from rh_gym.energy.ems.compiler import Tables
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

        def group(prefix: str) -> Tables:
            named = ((*name.partition("."), table) for name, table in tables.items())
            return {name: table for first, _, name, table in named if first == prefix}

        self.columns, self.equations = group("columns"), group("equations")
        self.column_starts, self.row_starts = tables["column_starts"], tables["row_starts"]
        self.limits, self.limit_slots = tables["limits"], tables["limit_slots"]
        self.equalities, self.links = tables["equalities"], Links(**group("links"))
        self._in_whole, self._stand_ins = group("whole"), group("stand_ins")
        columns, rows = (np.bincount(each).astype(np.uint32) for each in self._stand_ins.values())
        most = 1 + max(len(whole["indices"]), *map(len, self._stand_ins.values()))
        self.copies = Copies(columns, rows, most, chargers < self.all_chargers)
        self._indptr, self._indices = tables["indptr"], tables["indices"]
        self._functions = {
            name: Affine(**group(name))
            for name in ("cost", "lower", "upper", "row_lower", "entries")
        }
        self._inputs = group("inputs")
        self._corner = lru_cache(maxsize=4)(self._new_corner)
        self.sources = lru_cache(maxsize=16)(self._sources)

    def first(self, chargers: int) -> "Matrix":
        """The same LP, with so many of all its chargers."""
        if chargers not in self._parts:
            part = self._parts[chargers] = Matrix(self._whole, chargers)
            part._parts = self._parts
        return self._parts[chargers]

    def _sources(self, small: "Matrix") -> tuple[Indices, ...]:
        """What stands for each column in a smaller LP, and its number here; and for each row."""
        columns, rows = (small._stand_ins[name][each] for name, each in self._in_whole.items())
        alike = self._stand_ins["columns"][small._in_whole["columns"][columns]]
        return tuple(each.astype(np.uint32) for each in (columns, alike, rows))

    def program(self, inputs: Inputs) -> Program:
        """The LP for these inputs, over as many hours as they cover."""
        functions, spans, count, *structure = self._corner(len(inputs["open"]))
        values = np.concatenate([_ONE, *map(inputs.__getitem__, self._inputs)], axis=None)
        if len(values) != count:
            raise ValueError("the inputs do not have the shapes that the model gives them")
        *vectors, entries = map(functions.at(values).__getitem__, spans)
        indptr, indices, constant_entries = structure
        return Program(*vectors, indptr, indices, entries if len(entries) else constant_entries)

    def _new_corner(self, hours: int) -> tuple:
        """All that varies in an LP of so many hours, as one vector; and all that does not."""
        lengths = {"hours": hours, "slots": hours * SLOTS_PER_HOUR}
        given = [each[..., : lengths.get(INPUTS[name][-1])] for name, each in self._inputs.items()]
        numbers = np.concatenate([[0], *given], axis=None)
        height, width = self.row_starts[hours], self.column_starts[hours]
        size, own = self._indptr[height], self._functions
        row_lower = own["row_lower"].first(height)
        vectors = [own[name].first(width) for name in ("cost", "lower", "upper")]
        vectors += row_lower, row_lower.where(self.equalities[:height], np.inf)
        vectors.append(own["entries"].first(size if len(own["entries"].places) else 0))
        functions, spans = Affine.joined(vectors)
        structure = (
            self._indptr[: height + 1],
            self._indices[:size],
            own["entries"].constants[:size],
        )
        return functions.of(numbers), spans, len(numbers), *structure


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
