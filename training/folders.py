"""Output folders that belong to one piece of work, so that it can be resumed and never mixed."""

import os
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, SoftFileLock, Timeout

from rh_gym.checks import InputError
from rh_gym.files import DRAFT_PREFIX, from_json, read_json, to_json, write_text

_LOCK = ".lock"
_STALE_S = 60


@contextmanager
def claim(folder: Path, manifest: str, identity: dict[str, Any]) -> Iterator[None]:
    """Hold ``folder`` for the work that ``identity`` describes, kept in the file ``manifest``.

    A folder with other content, or in use, is refused before anything in it changes.
    """
    identity = from_json(to_json(identity), manifest)
    _check(folder, manifest, identity)
    folder.mkdir(parents=True, exist_ok=True)
    with _locked(folder):
        _check(folder, manifest, identity)
        for draft in folder.rglob(f"{DRAFT_PREFIX}*"):
            draft.unlink()
        if not (folder / manifest).exists():
            write_text(folder / manifest, to_json(identity))
        try:
            yield
        except InputError:  # work that was refused before it began leaves the folder free
            if all(path.name in (manifest, _LOCK) for path in folder.rglob("*") if path.is_file()):
                for path in sorted(folder.rglob("*"), reverse=True):
                    if path.is_dir():
                        path.rmdir()
                (folder / manifest).unlink()
            raise


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """The operating system's lock, which a kill releases.

    Many clusters' file systems have none. There the file itself is the lock: its holder keeps
    touching it, and one that has not been touched for a while is taken over.
    """
    path, is_soft = folder / _LOCK, not _has_locks(folder)
    if is_soft and _age_s(path) > _STALE_S:
        path.unlink(missing_ok=True)
    lock, released = (SoftFileLock if is_soft else FileLock)(path), threading.Event()
    try:
        lock.acquire(blocking=False)
    except Timeout:
        if_killed = f" If that run was killed, delete {path}, or try again in {_STALE_S} seconds."
        raise InputError(
            f"another run is using {folder}, and holds {path}; wait, or choose another --out."
            + if_killed * is_soft
        ) from None

    def keep_touching() -> None:
        while not released.wait(_STALE_S / 12):
            with suppress(OSError):
                os.utime(path)

    if is_soft:
        threading.Thread(target=keep_touching, daemon=True).start()
    try:
        yield
    finally:
        released.set()
        lock.release()


def _has_locks(folder: Path) -> bool:
    if sys.platform == "win32":
        return True
    import fcntl

    with tempfile.TemporaryFile(dir=folder, prefix=DRAFT_PREFIX) as probe:
        try:
            fcntl.flock(probe, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            return False
    return True


def _age_s(path: Path) -> float:
    """By the file system's own clock, from which this machine's may differ."""
    with (
        suppress(FileNotFoundError),
        tempfile.TemporaryFile(dir=path.parent, prefix=DRAFT_PREFIX) as now,
    ):
        return os.fstat(now.fileno()).st_mtime - path.stat().st_mtime
    return 0.0


def _check(folder: Path, manifest: str, identity: dict[str, Any]) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; --out must be a folder")
    if (folder / manifest).exists():
        saved = read_json(folder / manifest)
        if other := [key for key in {**saved, **identity} if saved.get(key) != identity.get(key)]:
            raise InputError(
                f"{folder} holds different work (its {manifest} has other {', '.join(other)}); "
                "choose another --out"
            )
    elif folder.exists() and any(
        entry.name != _LOCK and not entry.name.startswith(DRAFT_PREFIX)
        for entry in folder.iterdir()
    ):
        raise InputError(f"{folder} holds other files and no {manifest}; choose another --out")
