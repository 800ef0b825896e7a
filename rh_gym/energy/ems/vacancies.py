"""Leave the chargers that no car has used out of the LP. They are most of a large site's.

One of them stays, and stands for the others. HiGHS's choice among tied plans depends on every row
that it is given, so the core repeats that charger's few rows once for each. The plans are then
those of the whole LP, to the bit, and a bill does not depend on what was left out.
"""

from typing import NamedTuple

import numpy as np

from rh_gym.compiled import Bools, Ints
from rh_gym.energy.ems.affine import Affine
from rh_gym.energy.ems.compiler import VECTORS, Tables, group
from rh_gym.energy.ems.program import NO_LINK


class _Kept(NamedTuple):
    """Of the whole LP's columns, rows, inputs or entries.

    :param numbers: the new number of each, or of the one that stands for it.
    """

    mask: Bools
    numbers: Ints

    @staticmethod
    def where(mask: Bools) -> "_Kept":
        return _Kept(mask, mask.cumsum() - 1)

    @staticmethod
    def first(count: int, by_charger: Ints, size: int) -> "_Kept":
        kept = _Kept.where(~np.isin(np.arange(size), by_charger[count:]))
        if count < len(by_charger):
            kept.numbers[by_charger[count:]] = kept.numbers[by_charger[count - 1]]
        return kept

    def before(self, places: Ints) -> Ints:
        """How many are kept before each place."""
        return np.append(0, self.mask.cumsum())[places]


def enough(used: int, chargers: int) -> int:
    """How many of its chargers an LP keeps, if cars have been at the first ``used``."""
    step = max(4, 2 ** used.bit_length() // 8)  # each size has tables of its own
    return min((used // step + 1) * step, chargers)


def first_chargers(whole: Tables, count: int) -> Tables:
    """The tables of the same LP with its first ``count`` chargers alone.

    They gain ``whole.*``, each column's and row's number in the whole LP; ``stand_ins.*``, the way
    back; and ``copies.*``, for how many each stands.
    """
    inputs = 1 + sum(table.size for table in group(whole, "inputs").values())
    sizes = {"columns": whole["column_starts"][-1], "rows": whole["row_starts"][-1]}
    kept = {
        name: _Kept.first(count, whole[f"by_charger.{name}"], size)
        for name, size in (sizes | {"inputs": inputs}).items()
    }
    columns, rows, starts = kept["columns"], kept["rows"], whole["indptr"].astype(np.int64)
    entries = _Kept.where(rows.mask.repeat(np.diff(starts)) & columns.mask[whole["indices"]])
    part = {
        "column_starts": columns.before(whole["column_starts"]),
        "row_starts": rows.before(whole["row_starts"]),
        "indptr": entries.before(starts[np.append(rows.mask, True)]).astype(np.uint32),
        "indices": columns.numbers[whole["indices"][entries.mask]].astype(np.uint32),
        "equalities": whole["equalities"][rows.mask],
        "limits": rows.numbers[whole["limits"]],
        "limit_slots": whole["limit_slots"],
        "links.column": _links(whole["links.column"][rows.mask], columns),
        "links.onward": _links(whole["links.onward"][rows.mask], rows),
        "links.touched": whole["links.touched"][columns.mask],
    }
    for name in sizes:
        part[f"whole.{name}"] = np.flatnonzero(kept[name].mask)
        part[f"stand_ins.{name}"] = kept[name].numbers
        part[f"copies.{name}"] = np.bincount(kept[name].numbers).astype(np.uint32)
    for name, places in zip(VECTORS, [columns] * 3 + [rows, entries], strict=True):
        affine = Affine(**group(whole, name)).only(places.mask)
        affine = affine.of(np.flatnonzero(kept["inputs"].mask))
        part |= {f"{name}.{field}": table for field, table in affine._asdict().items()}
    for name, table in whole.items():
        if each := (kept | {"equations": rows}).get(name.partition(".")[0]):
            is_cut = table.size and not each.mask[table.flat[-1]]
            part[name] = np.asarray(each.numbers[table[:count] if is_cut else table])
    return part


def _links(targets: Ints, kept: _Kept) -> Ints:
    is_link = targets != NO_LINK
    return np.where(is_link, kept.numbers[targets * is_link], NO_LINK).astype(np.uint32)
