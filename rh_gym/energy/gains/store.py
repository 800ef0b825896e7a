"""Where reference values are kept: in the package, or else in the user's cache folder."""

import functools
from pathlib import Path

import numpy as np

from rh_gym.compiled import Ints
from rh_gym.energy import cache
from rh_gym.energy.gains.fingerprint import code_digest
from rh_gym.files import FORMAT, PathLike, atomic_path
from rh_gym.released import VERSION

SHIPPED = Path(__file__).with_name("reference-values.npz")


def load(key: str) -> Ints | None:
    """The cached values under ``key``; ``None`` if there are none, or none that are whole."""
    numbers = cache.load(_name(key))
    return None if numbers is None else np.frombuffer(numbers, "<i8").reshape(2, -1)


def save(key: str, values: Ints) -> None:
    """Cache values, if the folder allows it."""
    cache.save(_name(key), values.astype("<i8").tobytes(), "reference values")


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


@functools.cache
def shipped() -> dict[str, Ints]:
    """The values that come with the package."""
    return read_bundle(SHIPPED)


def _name(key: str) -> str:
    return f"reference-{VERSION}-{code_digest()}/{key}"
