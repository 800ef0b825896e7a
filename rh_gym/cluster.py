"""Spread work over a Dask cluster. It needs the ``cluster`` extra."""

import asyncio
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import cloudpickle

from rh_gym.checks import InputError

try:
    import distributed
except ImportError:
    raise InputError(
        "--scheduler needs Dask distributed, the extra 'cluster': "
        'run pip install ".[cluster]" in a clone of rh-gym'
    ) from None

PATIENCE_S = 5


def connect(address: str) -> Any:
    """A client of the scheduler at ``address``."""

    async def knock() -> None:
        await (await distributed.comm.connect(address, timeout=PATIENCE_S)).close()

    try:
        asyncio.run(knock())  # a Client that fails to start hangs, and ends in a traceback
        client = distributed.Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    if not client.nthreads():
        warnings.warn(f"the scheduler at {address} has no workers yet; waiting", stacklevel=2)
    return client


def spread(client: Any, work: Callable[[Any], Any], items: list[Any]) -> Iterator[Any]:
    """Yield ``work(item)`` for each item as it finishes. Dask repeats what a lost worker held."""
    # Dask would send a user's class by name, and a worker that cannot import it dies unanswered.
    futures = [client.submit(_do, cloudpickle.dumps((work, item)), pure=False) for item in items]
    for future in distributed.as_completed(futures, loop=client.loop):
        try:
            yield future.result()
        except (distributed.KilledWorker, distributed.CancelledError) as error:
            raise InputError(
                f"the cluster lost a piece of work ({error}); run the same command again to go on"
            ) from None
        future.release()


def _do(sealed: bytes) -> Any:
    try:
        work, item = cloudpickle.loads(sealed)
    except ImportError as error:
        raise InputError(f"a worker cannot load its work ({error}); install that there") from None
    return work(item)
