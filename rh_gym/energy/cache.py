"""Results that are slow to compute, kept in the user's cache folder for other processes."""

import hashlib
import os
import warnings
from pathlib import Path

from platformdirs import user_cache_dir

from rh_gym.checks import InputError
from rh_gym.files import FORMAT, atomic_path

_HEADER = f"rh-gym cache, format {FORMAT}\n".encode()
_DIGEST_BYTES = 32


def load(name: str) -> bytes | None:
    """What was saved under ``name``; ``None`` if it is missing, damaged, or another's content."""
    try:
        saved = _path(name).read_bytes()
    except OSError:
        return None
    content = saved[len(_HEADER) + _DIGEST_BYTES :]
    return content if saved == _sealed(name, content) else None


def save(name: str, content: bytes, what: str) -> None:
    """Save ``content`` if the folder allows it, or else warn that ``what`` will not be kept."""
    path = _path(name)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with atomic_path(path) as draft:
            draft.write_bytes(_sealed(name, content))
    except (OSError, InputError):
        warnings.warn(
            f"cannot write to {path.parent}, so {what} will be computed again next time; set "
            "RH_GYM_CACHE to another folder",
            stacklevel=1,
        )


def _sealed(name: str, content: bytes) -> bytes:
    return _HEADER + hashlib.sha256(name.encode() + content).digest() + content


def _path(name: str) -> Path:
    return Path(os.environ.get("RH_GYM_CACHE") or user_cache_dir("rh-gym", appauthor=False), name)
