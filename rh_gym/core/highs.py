"""What every use of HiGHS needs: checked calls, and no trace left in its thread pool."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import highspy

Options = Mapping[str, bool | int | float | str]


def check(status: highspy.HighsStatus, call: str) -> None:
    """Raise if HiGHS refused a call, which it reports by its status alone."""
    if status == highspy.HighsStatus.kError:
        raise RuntimeError(f"HiGHS refused {call}")


def set_options(highs: highspy.Highs, options: Options) -> None:
    """Set options, all of which must exist."""
    for name, value in options.items():
        check(highs.setOptionValue(name, value), f"the option {name}={value!r}")


@contextmanager
def own_thread_pool() -> Iterator[None]:
    """Let the solves inside, and those after, choose their own ``threads``.

    The first solve on a thread sizes that thread's pool, and HiGHS refuses any other size until
    the pool is dropped. Other threads have their own pools, so their solves run on undisturbed.
    """
    highspy.Highs.resetGlobalScheduler(True)
    try:
        yield
    finally:
        highspy.Highs.resetGlobalScheduler(True)
