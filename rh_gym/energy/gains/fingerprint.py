"""Which EMS the reference values belong to: a digest of its code, and one of what it does."""

import hashlib
import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path

import numpy as np

from rh_gym.compiled import Floats, Ints

SHIPPED_CODE = "9b68c68914dfba2a"
"""The :func:`code_digest` of an EMS that is known to give the shipped values."""

SHIPPED_BEHAVIOUR = "2cf3c87e8eed91b2"
"""The :func:`numbers_digest` of that EMS's probes. Other code is held to it."""

_PACKAGE = Path(__file__).parents[1]
_BESIDES_EMS = "gains/reference.py", "microgrid.py", "tariff.py"
_NO_SAY = "__init__", "cautions", "dispatch_plot", "operation", "plan_memory", "screen", "summary"

# A docstring, a string (the group, which is kept), or a comment.
_PROSE = re.compile(r'^ *"""(?s:.*?)"""|("(?:\\.|[^"\\\n])*"|\'(?:\\.|[^\'\\\n])*\')|#.*', re.M)


@cache
def code_digest(package: Path = _PACKAGE) -> str:
    """Of the code that the values come from, without its comments, docstrings and blank lines."""
    files = [file for file in sorted(package.glob("ems/**/*.py")) if file.stem not in _NO_SAY]
    files += [package / name for name in _BESIDES_EMS]
    code = "\n".join(_PROSE.sub(r"\1", file.read_text(encoding="utf-8")) for file in files)
    lines = filter(None, map(str.rstrip, code.splitlines()))
    return hashlib.sha256("\n".join(lines).encode()).hexdigest()[:16]


def numbers_digest(arrays: Iterable[Floats | Ints]) -> str:
    """Of some arrays, to single precision."""
    numbers = np.concatenate([each.ravel() for each in arrays], dtype="<f4") + np.float32(0)
    return hashlib.sha256(numbers.tobytes()).hexdigest()[:16]
