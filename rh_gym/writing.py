"""The clean CSV in which we save scenarios, archives, logs and sessions."""

from collections.abc import Callable, Sequence

import numpy as np

from rh_gym.compiled import Floats, Ints
from rh_gym.files import PathLike, atomic_path, to_cell
from rh_gym.slots import DAY_S

_CHUNK_ROWS = 50_000


def write_table(
    path: PathLike,
    times: dict[str, tuple[Ints, Ints]],
    numbers: dict[str, Floats],
    texts: dict[str, Sequence[str | None]] | None = None,
) -> None:
    """Write columns of (UTC seconds, offsets), of floats and of text, which read back exactly."""
    texts = texts or {}
    count = len(next(iter(numbers.values())))
    with atomic_path(path) as draft, draft.open("w", encoding="utf-8", newline="\n") as file:
        file.write(",".join([*times, *numbers, *texts]) + "\n")
        for first in range(0, count, _CHUNK_ROWS):
            rows = slice(first, first + _CHUNK_ROWS)
            columns = [_iso_stamps(utc[rows], offset[rows]) for utc, offset in times.values()]
            columns += [[*map(repr, values[rows].tolist())] for values in numbers.values()]
            columns += [[*map(to_cell, cells[rows])] for cells in texts.values()]
            file.write("\n".join(map(",".join, zip(*columns, strict=True))) + "\n")


def _iso_stamps(utc_s: Ints, offset_s: Ints) -> list[str]:
    """Instants in ISO 8601, each with its own offset."""
    day, time_s = np.divmod(utc_s + offset_s, DAY_S)
    dates = _spell(day, lambda each: str(np.datetime64(each, "D")))
    clocks = _spell(time_s, lambda each: f"T{_hours_minutes(each)}:{each % 60:02}")
    offsets = _spell(offset_s, lambda each: "+-"[each < 0] + _hours_minutes(abs(each)))
    return [*map("".join, zip(dates, clocks, offsets, strict=True))]


def _spell(values: Ints, spelling: Callable[[int], str]) -> list[str]:
    """Each value as text; the few distinct ones are spelled once."""
    distinct, positions = np.unique(values, return_inverse=True)
    return np.array([*map(spelling, distinct.tolist())], object)[positions].tolist()


def _hours_minutes(seconds: int) -> str:
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}"
