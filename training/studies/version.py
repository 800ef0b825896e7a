"""Which code played a cell."""

import hashlib
from functools import cache
from pathlib import Path

import baselines
import rh_gym
import training

_SUFFIXES = (".py", ".csv", ".npz")


def code_version() -> str:
    """The release and a digest of its source and data, as ``0.2.0+1a2b3c4d``.

    The release alone would not show an edit to a clone.
    """
    return f"{rh_gym.__version__}+{_digest()}"


@cache
def _digest() -> str:
    digest = hashlib.sha256()
    for package in (rh_gym, baselines, training):
        for path in sorted(Path(package.__path__[0]).rglob("*"), key=Path.as_posix):
            if path.suffix in _SUFFIXES and path.is_file():
                digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:8]
