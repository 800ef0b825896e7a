"""Where reference values are kept: in the package, or else in the user's cache folder."""

import hashlib
import os
import warnings
from functools import cache
from pathlib import Path

import numpy as np
from platformdirs import user_cache_dir

import rh_gym
from rh_gym.checks import InputError
from rh_gym.compiled import Ints
from rh_gym.energy.gains.fingerprint import code_digest
from rh_gym.files import FORMAT, PathLike, atomic_path

SHIPPED = Path(__file__).with_name("reference-values.npz")

_HEADER = f"rh-gym reference values, format {FORMAT}\n".encode()
_DIGEST_BYTES = 32


def load(key: str) -> Ints | None:
    """The cached values under ``key``; ``None`` if there are none, or none that are whole."""
    try:
        saved = _cached(key).read_bytes()
    except OSError:
        return None
    numbers = saved[len(_HEADER) + _DIGEST_BYTES :]
    return np.frombuffer(numbers, "<i8").reshape(2, -1) if saved == _sealed(key, numbers) else None


def save(key: str, values: Ints) -> None:
    """Cache values, if the folder allows it."""
    path = _cached(key)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with atomic_path(path) as draft:
            draft.write_bytes(_sealed(key, values.astype("<i8").tobytes()))
    except (OSError, InputError):
        warnings.warn(
            f"cannot write to {path.parent}, so reference values will be computed again next "
            "time; set RH_GYM_CACHE to another folder",
            stacklevel=1,
        )


def write_bundle(values: dict[str, Ints], path: PathLike) -> None:
    """Write values in the form in which they ship: each row's steps, end to end."""
    steps = np.diff(np.hstack(list(values.values())), prepend=0).astype(np.int32)
    lengths = [each.shape[1] for each in values.values()]
    with atomic_path(path) as draft, draft.open("wb") as file:
        keys = np.array(list(values), "S")
        np.savez_compressed(file, format=FORMAT, keys=keys, lengths=lengths, steps=steps)


def read_bundle(path: PathLike) -> dict[str, Ints]:
    """What :func:`write_bundle` wrote."""
    with np.load(path) as saved:
        values = np.split(saved["steps"].cumsum(axis=1), saved["lengths"].cumsum()[:-1], axis=1)
        return dict(zip(saved["keys"].astype(str).tolist(), values, strict=True))


@cache
def shipped() -> dict[str, Ints]:
    """The values that come with the package."""
    return read_bundle(SHIPPED)


def _sealed(key: str, numbers: bytes) -> bytes:
    return _HEADER + hashlib.sha256(key.encode() + numbers).digest() + numbers


def _cached(key: str) -> Path:
    folder = os.environ.get("RH_GYM_CACHE") or user_cache_dir("rh-gym", appauthor=False)
    return Path(folder, f"reference-{rh_gym.__version__}-{code_digest()}", key)
