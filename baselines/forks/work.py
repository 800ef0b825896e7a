"""Do pieces of work here, in other processes or on a cluster, and keep what is finished."""

import hashlib
import io
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from rh_gym.checks import InputError
from rh_gym.files import PathLike, atomic_path, read_bytes
from rh_gym.pool import Spread, workers
from rh_gym.progress import progress_bar
from rh_gym.workers import check_jobs

Arrays = dict[str, Any]
"""A piece's result. Its ``solves`` are the calls of ``replan`` that it made."""


class Work:
    """The pieces depend neither on who does them nor on when, and so neither does the result.

    :ivar left: the solves that no piece has made yet.
    """

    def __init__(
        self, solves: int, spread: Spread, folder: Path | None, update: Callable[..., None]
    ) -> None:
        self.left = solves
        self._spread, self._folder, self._update = spread, folder, update
        self._identity = hashlib.sha256()

    def depends_on(self, *facts: Any) -> None:
        """Pieces that were kept under other facts are never used."""
        self._identity.update(repr(facts).encode())

    def book(self, solves: int) -> None:
        """Count solves that have been made."""
        self.left -= solves
        self._update(solves)

    def do(self, stage: str, pieces: Sequence[Callable[[], Arrays]]) -> list[Arrays]:
        """The pieces' results, in order."""
        self._update(description=stage)
        self.depends_on(stage, len(pieces), self.left)
        done = {i: kept for i in range(len(pieces)) if (kept := self._load(i)) is not None}
        self.book(sum(int(kept.get("solves", 0)) for kept in done.values()))
        missing = [each for each in enumerate(pieces) if each[0] not in done]
        for number, result in self._spread(missing):
            done[number] = result
            if self._folder:
                with atomic_path(self._path(number)) as draft:
                    np.savez(draft, **result)
            self.book(int(result.get("solves", 0)))
        return [done[number] for number in range(len(pieces))]

    def _path(self, number: int) -> Path:
        return Path(self._folder or "", f"{self._identity.hexdigest()[:16]}-{number}.npz")

    def _load(self, number: int) -> Arrays | None:
        if not self._folder or not self._path(number).is_file():
            return None
        content = io.BytesIO(read_bytes(self._path(number)))
        try:
            with np.lib.npyio.NpzFile(content, allow_pickle=False) as kept:
                return dict(kept)
        except (ValueError, EOFError, zipfile.BadZipFile):
            return None  # a damaged piece is done again


def _do(numbered: tuple[int, Callable[[], Arrays]]) -> tuple[int, Arrays]:
    with threadpool_limits(1):  # sums must not depend on the number of cores
        return numbered[0], {name: np.asarray(value) for name, value in numbered[1]().items()}


@contextmanager
def working(
    solves: int, jobs: int, scheduler: str | None, folder: PathLike | None, progress: bool
) -> Iterator[Work]:
    """Yield the :class:`Work` of one fit."""
    if folder is not None:
        try:
            Path(folder).mkdir(parents=True, exist_ok=True)
        except (OSError, TypeError) as error:
            raise InputError(f"cannot keep the work in the folder {folder}: {error}") from None
    with ExitStack() as stack:
        spreading = stack.enter_context(workers(_do, check_jobs(jobs), scheduler))
        update = stack.enter_context(shown("fitting", solves, progress))
        yield Work(solves, spreading, None if folder is None else Path(folder), update)


def shown(label: str, total: int, progress: bool) -> Any:
    """:func:`rh_gym.progress.progress_bar`, or one that shows nothing."""
    return progress_bar(label, total) if progress else nullcontext(lambda *_, **__: None)
