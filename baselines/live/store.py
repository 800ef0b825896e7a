"""The one SQLite file of a scheduler.

Each use is one transaction on a connection of its own, so threads and processes may share the file.
A use that is killed leaves a journal beside the file, from which the next one undoes it. So only
:meth:`Store.backup` is sure to make a whole copy.
"""

import os
import sqlite3
import uuid
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from baselines.live import schema
from baselines.live.settings import LiveSettings
from baselines.live.tables import DamageError, Tables
from rh_gym.checks import InputError
from rh_gym.files import DRAFT_PREFIX, PathLike, atomic_path, check_outputs, check_writable

PATIENCE_S = 60
"""How long to wait for another process, which may be fitting a policy or storing years of news."""

OLDEST_SQLITE = (3, 24)

_DURABLE = "PRAGMA synchronous = EXTRA"  # a commit outlasts a power cut
_FLUSHED = "PRAGMA fullfsync = ON"  # on macOS too, whose fsync stops at the disk's cache

_DAMAGED = "it is damaged, so restore a backup"
_ADVICE = {
    "BUSY": f"another program has held it for {PATIENCE_S} s",
    "FULL": "free some space",
    "IOERR": "the disk may be full, or a network share",
    "READONLY": "it and its folder must be writable",
    "CANTOPEN": "it and its folder must be writable, on a disk with room",
    "CORRUPT": _DAMAGED,
    "NOTADB": _DAMAGED,
}


class Store:
    """Makes the file, and opens it. Only :meth:`create` makes one, and none is replaced."""

    def __init__(self, path: PathLike) -> None:
        self.path = _resolved(path)
        self.name = os.fspath(path)
        if sqlite3.sqlite_version_info < OLDEST_SQLITE:
            has, needs = (
                ".".join(map(str, each)) for each in (sqlite3.sqlite_version_info, OLDEST_SQLITE)
            )
            raise InputError(
                f"a scheduler needs SQLite {needs} or later, and this Python has {has}; upgrade "
                "the system's SQLite, or use a Python that brings its own"
            )
        if not self.path.as_uri().startswith("file:///"):
            raise InputError(
                f"{self.name} is on a network share, where SQLite's locks may fail; keep the file "
                "on a local disk, and its backups on the share"
            )

    def create(self, settings: LiveSettings) -> None:
        """Make the file, whole or not at all, unless another process has just done so."""
        check_writable(self.path)
        draft = self.path.with_name(f"{DRAFT_PREFIX}{uuid.uuid4().hex}")
        try:
            with self._explained(), closing(sqlite3.connect(draft)) as connection:
                _begin(connection, write=True)
                schema.create(connection)
                Tables(connection).put_settings(settings)
                connection.commit()
            if _journal(self.path).exists() and not self.path.exists():
                _journal(self.path).unlink(missing_ok=True)
            try:
                os.link(draft, self.path)
            except OSError:  # the file is there now, or its file system has no links
                if not self.path.exists():
                    draft.rename(self.path)
        finally:
            draft.unlink(missing_ok=True)
        _flush_folder(self.path)

    @contextmanager
    def open(self, write: bool = False) -> Iterator[Tables]:
        """A transaction, which is on disk when the block ends. Writers take turns."""
        self._refuse_others()
        with self._explained(), closing(self._current(write)) as connection:
            yield Tables(connection)
            connection.execute("COMMIT")

    def backup(self, path: PathLike) -> None:
        """Write the file as it is between two uses to ``path``, whole or not at all."""
        target = _resolved(path)
        check_outputs([target], [self.path, _journal(self.path)])
        if target.exists() and not target.is_file():
            raise InputError(f"cannot write {path}: a backup must be an ordinary file")
        with atomic_path(target) as draft, self.open() as tables:
            tables.check()
            try:
                with closing(sqlite3.connect(draft)) as copy:
                    copy.execute(_FLUSHED)
                    tables.connection.backup(copy)
            except sqlite3.OperationalError as error:
                raise InputError(f"cannot write {path}: {_explanation(error)}") from error
            _journal(target).unlink(missing_ok=True)
        _flush_folder(target)

    def _current(self, write: bool) -> sqlite3.Connection:
        """A connection in a transaction, on the file in today's format."""
        connection = self._connect("mode=rw")
        try:
            _begin(connection, write)
            if self._format(connection) == schema.FORMAT:
                return connection
            try:
                connection.execute("ROLLBACK")
                _begin(connection, write=True)
                if self._format(connection) != schema.FORMAT:  # or another was quicker
                    schema.upgrade(connection)
                connection.execute("COMMIT")
                _begin(connection, write)
                return connection
            except sqlite3.OperationalError as error:
                if write or _kind(error) not in ("READONLY", "CANTOPEN", "FULL", "IOERR"):
                    raise
            connection.rollback()  # what cannot be written can still be read, through a copy
            with closing(connection):
                connection.backup(connection := sqlite3.connect(":memory:", isolation_level=None))
            connection.execute("BEGIN")
            schema.upgrade(connection)
            return connection
        except BaseException:
            connection.close()
            raise

    def _format(self, connection: sqlite3.Connection) -> int:
        (version,) = connection.execute("PRAGMA user_version").fetchone()
        if not 1 <= version <= schema.FORMAT:
            raise InputError(
                f"{self.name} has format {version} and this release reads formats up to "
                f"{schema.FORMAT}; upgrade rh-gym"
            )
        return version

    def _refuse_others(self) -> None:
        if not self.path.exists():
            raise InputError(
                f"{self.name} does not exist; make it with rh-gym live init, or give Scheduler a "
                "policy and its settings"
            )
        if not self.path.is_file() or self._is_foreign():
            raise InputError(f"{self.name} is not a scheduler's file of rh-gym; name another")

    def _is_foreign(self) -> bool:
        try:  # as immutable, since SQLite would otherwise tidy up another program's journal
            with closing(self._connect("mode=ro&immutable=1")) as connection:
                (owner,) = connection.execute("PRAGMA application_id").fetchone()
                return owner != schema.APPLICATION_ID
        except sqlite3.DatabaseError as error:  # in mid-commit, one of ours can look damaged
            return _kind(error) == "NOTADB"

    def _connect(self, options: str) -> sqlite3.Connection:
        uri = f"{self.path.as_uri()}?{options}"
        return sqlite3.connect(uri, PATIENCE_S, isolation_level=None, uri=True)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.DatabaseError as error:
            raise InputError(
                f"cannot use {self.name}: {_explanation(error)}. Nothing was changed"
            ) from error


def _resolved(path: PathLike) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"a scheduler needs the path of a file, not {path!r}")
    return Path(path).expanduser().resolve()


def _begin(connection: sqlite3.Connection, write: bool) -> None:
    connection.execute(_DURABLE)
    connection.execute(_FLUSHED)
    connection.execute("BEGIN IMMEDIATE" if write else "BEGIN")


def _journal(path: Path) -> Path:
    """SQLite would play a former file's journal back into a new file of that name."""
    return Path(f"{path}-journal")


def _flush_folder(path: Path) -> None:
    """Make a file's new name outlast a power cut. Windows has no such call."""
    with suppress(OSError):
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def _kind(error: sqlite3.Error) -> str:
    return getattr(error, "sqlite_errorname", "_").split("_")[1]


def _explanation(error: sqlite3.Error) -> str:
    """SQLite's words, and advice only where they show the cause."""
    is_damage = isinstance(error, DamageError) or str(error).startswith("no such ")
    advice = _DAMAGED if is_damage else _ADVICE.get(_kind(error))
    return f"{error}; {advice}" if advice else f"{error} (SQLite {sqlite3.sqlite_version})"
