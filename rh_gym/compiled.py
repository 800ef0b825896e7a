"""Array types, and the decorator that compiles a kernel."""

import hashlib
import inspect
import io
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Seeds = NDArray[np.uint64]

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Nothing calls a kernel from C, and that entry point would only take time to compile.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True}
_CACHE_FILE_NAMES = "_load_index", "_load_data", "_open_for_write", "_index_path", "_data_path"


def kernel(function: _Function) -> _Function:
    """Compile with numba, cached beside the source or else in the user's cache folder."""
    # Numba renews a cached kernel when its own file changes, but not when a kernel that it calls
    # does. The name is part of the cache's key, so it carries a digest of those files too.
    imported = [getattr(value, "py_func", None) for value in function.__globals__.values()]
    files = sorted({inspect.getfile(other) for other in imported if inspect.isfunction(other)})
    function.__qualname__ += f"_{_digest(*files)}"
    try:
        compiled = numba.njit(function, cache=True, **_OPTIONS)
    except RuntimeError:  # neither folder is writable: compile in each process
        return numba.njit(function, **_OPTIONS)
    if compiled is not function and not _guard_cache(compiled):  # as NUMBA_DISABLE_JIT leaves it
        _warn_of_no_cache()
        return numba.njit(function, **_OPTIONS)
    return compiled


def _guard_cache(compiled: Any) -> bool:
    """Have a damaged cache or a full disk cost time only. Numba offers no public way to.

    It would raise on a truncated file, and run the machine code in a damaged one.
    """
    store = getattr(compiled, "_cache", None)
    files: Any = getattr(store, "_cache_file", None)
    if not hasattr(store, "_guard_against_spurious_io_errors") or not all(
        hasattr(files, name) for name in _CACHE_FILE_NAMES
    ):
        return False
    files.__class__ = _checked(files.__class__)
    vars(store)["_guard_against_spurious_io_errors"] = partial(suppress, OSError)
    return True


@cache
def _checked(files: Any) -> Any:
    class CheckedFiles(files):
        """Numba's cache files, each ending in its digest. One that does not counts as missing."""

        def _load_index(self) -> dict:
            return super()._load_index() if _is_intact(self._index_path) else {}

        def _load_data(self, name: str) -> Any:
            return super()._load_data(name) if _is_intact(self._data_path(name)) else None

        @contextmanager
        def _open_for_write(self, path: str) -> Iterator[io.BytesIO]:
            yield (content := io.BytesIO())
            with super()._open_for_write(path) as file:
                file.write(content.getvalue() + hashlib.sha256(content.getvalue()).digest())

    return CheckedFiles


@cache
def _warn_of_no_cache() -> None:
    warnings.warn(
        f"rh-gym cannot check the cache of numba {numba.__version__}, so each process compiles "
        "its kernels anew, which takes some seconds; an earlier numba avoids that",
        stacklevel=1,
    )


def _is_intact(path: str) -> bool:
    try:
        content = Path(path).read_bytes()
    except OSError:
        return False
    return hashlib.sha256(content[:-32]).digest() == content[-32:]


@cache
def _digest(*files: str) -> str:
    sources = (*_own_sources(), *(Path(file).read_bytes() for file in files))
    return hashlib.sha256(b"".join(text for text in sources if b"kernel" in text)).hexdigest()[:8]


@cache
def _own_sources() -> list[bytes]:
    return [path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py"))]


def shared_rule(function: _Function) -> _Function:
    """Leave a function as plain Python, and let kernels call it too."""
    return numba.extending.register_jitable(function)


def kernel_part(function: _Function) -> _Function:
    """For what only kernels call. It needs no way in from Python, which is slow to compile."""
    return numba.extending.register_jitable(no_cpython_wrapper=True, **_OPTIONS)(function)
