"""A vector step's results as plain bytes, for the way between processes.

Pickling its thirty small arrays would take longer than a step that solves no LP.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np


class Packed(NamedTuple):
    """The arrays that ``step`` returns, followed by those of its ``info``.

    :param keys: those of ``info``.
    :param layout: each array's type, and its shape after the axis of the environments.
    """

    keys: list[str]
    layout: list[tuple[str, tuple[int, ...]]]
    data: list[bytes]


def packed(results: tuple) -> Any:
    """A :class:`Packed`; or the results themselves, if ``info`` holds more than numbers."""
    *arrays, info = results
    arrays += info.values()
    if not all(type(array) is np.ndarray and array.dtype.kind in "biuf" for array in arrays):
        return results
    layout = [(array.dtype.char, array.shape[1:]) for array in arrays]
    return Packed(list(info), layout, [array.tobytes() for array in arrays])


def unpacked(answers: Sequence[Any]) -> list[tuple]:
    """The results behind what :func:`packed` gave; joined into one, if all are laid out alike."""
    if all(isinstance(each, Packed) and each[:2] == answers[0][:2] for each in answers):
        return [_concatenated(answers)]
    return [_concatenated([each]) if isinstance(each, Packed) else each for each in answers]


def _concatenated(parts: Sequence[Packed]) -> tuple:
    keys, layout, _ = parts[0]
    arrays = []
    for (kind, shape), *data in zip(layout, *(part.data for part in parts), strict=True):
        array = np.frombuffer(bytearray().join(data), kind)
        arrays.append(array.reshape(-1, *shape) if shape else array)
    first = len(arrays) - len(keys)
    return *arrays[:first], dict(zip(keys, arrays[first:], strict=True))
