"""The LP as arrays: compiled once, then filled in for each iteration."""

import gc
import io
import time
from functools import lru_cache
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyomo.version

from rh_gym import slots
from rh_gym.compiled import Floats, kernel
from rh_gym.energy import cache, microgrid
from rh_gym.energy.ems import compiler, model, program
from rh_gym.energy.ems.compiler import Tables
from rh_gym.energy.ems.model import Inputs
from rh_gym.energy.ems.program import Indices, Links, Program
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


class Affine(NamedTuple):
    """A vector of affine functions of the inputs.

    :param places, numbers, weights: each term's function, in order, its input and its coefficient.
    """

    constants: Floats
    places: Indices
    numbers: Indices
    weights: Floats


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
        tables = _tables(grid, hours, firm_pv, chargers)

        def group(prefix: str) -> Tables:
            named = ((*name.partition("."), table) for name, table in tables.items())
            return {name: table for first, _, name, table in named if first == prefix}

        self.columns, self.equations = group("columns"), group("equations")
        self.column_starts, self.row_starts = tables["column_starts"], tables["row_starts"]
        self.limits, self.limit_slots = tables["limits"], tables["limit_slots"]
        self.equalities, self.links = tables["equalities"], Links(**group("links"))
        self._indptr, self._indices = tables["indptr"], tables["indices"]
        self._cost, self._lower, self._upper, self._row_lower, self._entries = (
            Affine(**group(name)) for name in ("cost", "lower", "upper", "row_lower", "entries")
        )
        self._input_count = 1 + sum(each.size for each in group("inputs").values())
        self._inputs = {
            name: (slice(int(each.min()), int(each.max()) + 1), each.shape)
            for name, each in group("inputs").items()
            if each.size
        }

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
        row_lower = _at(*self._row_lower, values, height)
        return Program(
            _at(*self._cost, values, width),
            _at(*self._lower, values, width),
            _at(*self._upper, values, width),
            row_lower,
            np.where(self.equalities[:height], row_lower, np.inf),
            self._indptr[: height + 1],
            self._indices[:count],
            _at(*entries, values, count) if len(entries.places) else entries.constants[:count],
        )


@kernel
def _at(
    constants: Floats,
    places: Indices,
    numbers: Indices,
    weights: Floats,
    values: Floats,
    count: int,
) -> Floats:
    """The first ``count`` functions of an :class:`Affine`, at these values of the inputs."""
    total = constants[:count].copy()
    for term in range(np.searchsorted(places, count)):
        total[places[term]] += weights[term] * values[numbers[term]]
    return total


@lru_cache(maxsize=8)
def compiled_matrix(grid: Microgrid, hours: int, firm_pv: bool, chargers: int = 0) -> Matrix:
    """The :class:`Matrix` for these arguments, made at most once in a process."""
    return Matrix(grid, hours, firm_pv, chargers)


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
