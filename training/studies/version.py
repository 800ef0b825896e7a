"""Which code played a study's cell, or a benchmark's run."""

import hashlib
import warnings
from collections import Counter
from collections.abc import Collection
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


def warn_of_other_code(versions: list[str], what: str, told: Collection[str] = ()) -> set[str]:
    """Warn of versions that are not this one, unless ``told``; returns those told by now."""
    others = Counter(each for each in versions if each != code_version() and each not in told)
    if others:
        counts = ", ".join(f"{count:,} by {version}" for version, count in others.items())
        warnings.warn(
            f"this is rh-gym {code_version()}, and other code played some {what}: {counts}. They "
            "are kept, and the results name their version; for one version, choose another --out",
            stacklevel=2,
        )
    return {*told, *others}


@cache
def _digest() -> str:
    digest = hashlib.sha256()
    for package in (rh_gym, baselines, training):
        for path in sorted(Path(package.__path__[0]).rglob("*"), key=Path.as_posix):
            if path.suffix in _SUFFIXES and path.is_file():
                digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:8]
