"""The names by which users refer to rows of news."""

from numbers import Integral, Real
from typing import Any
from uuid import UUID

from rh_gym.checks import InputError

Ids = tuple[str | None, ...]


def as_id(value: Any) -> str | None:
    """An id as the text that a file would hold, so ``7``, ``7.0`` and ``" 7"`` are one id.

    An empty cell has none.
    """
    if value is None:
        return None
    if isinstance(value, Real) and not isinstance(value, Integral) and float(value).is_integer():
        if abs(float(value)) >= 2**53:
            raise InputError(f"the id {value} has lost digits as a float; give ids as text")
        value = int(float(value))  # a column of whole numbers with gaps holds floats
    if not isinstance(value, str | Real | UUID) or isinstance(value, bool):
        raise InputError(f"an id is a text or a number, not {value!r}")
    text = str(value).replace("\r\n", "\n").replace("\r", "\n").strip()
    if "\0" in text or text != text.encode(errors="replace").decode():
        raise InputError(f"the id {value!r} has characters that a text file cannot hold")
    return text or None
