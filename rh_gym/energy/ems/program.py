"""An LP in plain arrays, and a vertex of it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rh_gym.compiled import Bools, Floats

Indices = NDArray[np.int32 | np.uint32]

AT_LOWER, BASIC, AT_UPPER = range(3)
NO_LINK = 2**32 - 1
"""Lies beyond the last row of any LP."""


class Program(NamedTuple):
    """Minimise ``cost·x`` for ``row_lower ≤ A·x ≤ row_upper`` and ``lower ≤ x ≤ upper``.

    :param starts, indices, entries: ``A``, row by row, as SciPy's CSR format has it.
    """

    cost: Floats
    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats
    starts: Indices
    indices: Indices
    entries: Floats


class Links(NamedTuple):
    """Columns that only carry an amount from one equation into a later one, as a charge does.

    :param column, onward: for each row, its link and the row which that leads to, or
        ``NO_LINK``.
    :param touched: for each column, whether it has an entry in a row that a link joins.
    """

    column: Indices
    onward: Indices
    touched: Bools


class Copies(NamedTuple):
    """For how many alike each column and each row stands; see :mod:`~.vacancies`.

    :param most: exceeds the number of columns, of rows and of entries, with all copies counted.
    :param any: whether any of them stands for more than itself.
    """

    columns: Indices
    rows: Indices
    most: int
    any: bool


class Vertex(NamedTuple):
    """A basic solution, or a guess at one: HiGHS repairs a basis that does not fit.

    :param columns, rows: the status of each.
    :param x, reduced: each column's value and reduced cost.
    :param slack: each row's distance from its lower bound.
    """

    columns: NDArray[np.int8]
    x: Floats
    reduced: Floats
    rows: NDArray[np.int8]
    slack: Floats
