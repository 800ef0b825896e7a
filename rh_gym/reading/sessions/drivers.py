"""Who charged: the column that tells, and its names."""

import re
from unicodedata import normalize

import numpy as np
import pandas as pd

from rh_gym.compiled import Ints
from rh_gym.files import from_cell
from rh_gym.reading.sessions.choice import Named, filled, fullest, how_to_name
from rh_gym.reading.spelling import charging
from rh_gym.reading.spelling.units import units_in
from rh_gym.reading.spelling.words import says
from rh_gym.reading.tables.numbers import MISSING
from rh_gym.reading.tables.table import Cells, Table
from rh_gym.reading.times.columns import time_kind


def driver_column(table: Table, named: Named) -> int | None:
    """Of the full columns, the one whose header is the surest sign of a driver."""
    if "driver" in named:
        return next(map(table.require, named["driver"]), None)
    usual = table.find("driver")
    if usual is not None and 2 * filled(table, usual).sum() >= len(table):
        return usual
    found = [
        column
        for words in charging.DRIVERS
        for column, name in enumerate(table.names)
        if says(words, name) and not says(charging.NOT_THE_DRIVER, name) and not units_in(name)
        if time_kind(table, column) in ("", "unix")
        if filled(table, column).any() or not len(table)
    ]
    if not found:
        return usual
    best = fullest(table, found, 0.9)[0]
    counts = {each: driver_numbers(table.cells(each)).max(initial=-1) + 1 for each in found}
    # One or two values beside many are a flag, not people.
    rivals = [each for each in fullest(table, found) if counts[each] >= min(counts[best], 3)]
    if rivals := [each for each in rivals if counts[each] != counts[best]]:
        table.notes.append(
            f"warning: the {counts[best]:,} drivers are those of column {table.label(best)!r}, "
            f"but {table.label(rivals[0])!r} has {counts[rivals[0]]:,}. To take that one, "
            + how_to_name(table, "driver", rivals[0])
        )
    return best


def driver_numbers(names: Cells) -> Ints:
    """Each row's driver, numbered in the order of the names; −1 where there is none."""
    codes, cells = pd.factorize(names)
    cells = [" ".join(normalize("NFKC", from_cell(cell)).casefold().split()) for cell in cells]
    # A frame has lost the zeros before a number, or gained one after it.
    digits = [re.fullmatch(r"0*(\d+)(\.0)?", cell) for cell in cells]
    keys = [m[1].rjust(99) if m else cell for m, cell in zip(digits, cells, strict=True)]
    keys = [None if key in MISSING else key for key in keys]
    return pd.factorize(np.array(keys, object), sort=True)[0][codes].astype(np.int64)


def driver_names(names: Cells) -> Cells:
    """Each row's driver, as first spelled; None where there is none."""
    numbers = driver_numbers(names)
    _, firsts, places = np.unique(numbers, return_index=True, return_inverse=True)
    spelled = np.array([*map(from_cell, names[firsts])], object)[places]
    spelled[numbers < 0] = None
    return spelled
