"""Refuse work that cannot fit in memory, before any of it is done."""

import sys
from contextlib import suppress
from pathlib import Path

from rh_gym.checks import InputError

_ALWAYS_FITS_BYTES = 2**26
_SPARE_BYTES = 2**29  # for libraries yet to load, and kernels yet to compile
_GROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def check_fits(size_bytes: float, what: str, remedy: str) -> None:
    """Refuse ``what`` unless this process may take ``size_bytes`` more."""
    if size_bytes <= _ALWAYS_FITS_BYTES:
        return
    limit, taken = min(_limits(), key=lambda pair: pair[0] - pair[1])
    if size_bytes > (room := max(limit - taken - _SPARE_BYTES, 0)):
        raise InputError(
            f"{what} needs about {size_bytes / 1e9:,.1f} GB of memory, and the limit of "
            f"{limit / 1e9:.1f} GB leaves {room / 1e9:.1f} GB; {remedy}"
        )


def _limits() -> list[tuple[int, int]]:
    """Each limit in bytes, and how much of it this process has taken."""
    import psutil

    own = psutil.Process().memory_info()
    limits = [(psutil.virtual_memory().total, own.rss)]
    for path in _GROUP_LIMITS:  # a container's, or a batch job's
        with suppress(OSError, ValueError):
            limits.append((int(Path(path).read_text()), own.rss))
    if sys.platform == "linux":
        import resource

        for kind, taken in ((resource.RLIMIT_AS, own.vms), (resource.RLIMIT_DATA, own.data)):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                limits.append((limit, taken))
    return limits
