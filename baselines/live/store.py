"""The one SQLite file of a scheduler.

Each use is one transaction on a connection of its own, so threads and processes may share the file.
It has a rollback journal: between uses the file alone is the whole state, and can be copied.
"""

import os
import sqlite3
import uuid
from collections import Counter
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import tzinfo
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from baselines.live.settings import LiveSettings
from rh_gym.checks import InputError
from rh_gym.compiled import Floats
from rh_gym.files import DRAFT_PREFIX, PathLike, check_writable
from rh_gym.logs.gain import in_slots
from rh_gym.logs.log import NewsLog

FORMAT = 1
APPLICATION_ID = int.from_bytes(b"rhgm")

PATIENCE_S = 60
"""How long to wait for another process, which may be fitting a policy or storing years of news."""

_DURABLE = "PRAGMA synchronous = EXTRA"  # a commit outlasts a power cut

_SCHEMA = f"""
BEGIN;
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {FORMAT};
CREATE TABLE terms (json TEXT NOT NULL, agent BLOB);
CREATE TABLE news (
    id INTEGER PRIMARY KEY,     -- the order of telling, which is that of summing
    known_s INTEGER NOT NULL,   -- seconds since 1970 UTC
    expires_s INTEGER NOT NULL,
    value REAL NOT NULL,
    nth INTEGER NOT NULL,       -- among the equal rows of the table that it came in
    opens INTEGER,              -- the first slot that can collect it, if any can
    closes INTEGER NOT NULL,    -- the first that cannot
    UNIQUE (known_s, expires_s, value, nth)
);
CREATE INDEX open_news ON news (opens, id, closes, value) WHERE opens IS NOT NULL;
CREATE TABLE decisions (
    slot INTEGER PRIMARY KEY,   -- quarter-hours since 1970 UTC
    start INTEGER NOT NULL,
    reason TEXT NOT NULL,
    contribution REAL NOT NULL,
    starts_left INTEGER NOT NULL,
    learnt INTEGER NOT NULL     -- the policy had learnt from the news up to this id
);
"""


class Decided(NamedTuple):
    """A row of the table of decisions."""

    slot: int
    start: bool
    reason: str
    contribution: float
    left: int
    learnt: int


class Tables:
    """The file's content, within a transaction."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    def settings(self) -> LiveSettings:
        """What the scheduler was set up with."""
        try:
            return LiveSettings.of_stored(*self._rows("SELECT json, agent FROM terms")[0])
        except (LookupError, TypeError, ValueError) as error:
            raise sqlite3.DatabaseError(f"its settings cannot be read ({error})") from None

    def add_news(self, log: NewsLog) -> int:
        """Store the rows that are new, and count them. None changes a slot that is decided."""
        opens, closes, values = in_slots(log, 0)
        for latest in self.latest(1):
            opens = np.maximum(opens, latest.slot + 1)
        seen: Counter = Counter()

        def rows() -> Iterator[tuple]:
            columns = log.known_s, log.expires_s, values, opens, closes
            for *row, first, end in zip(*(column.tolist() for column in columns), strict=True):
                seen[same := tuple(row)] += 1
                yield *row, seen[same], first if first < end and row[-1] else None, end

        insert = "INSERT INTO news VALUES (NULL, ?, ?, ?, ?, ?, ?) ON CONFLICT DO NOTHING"
        return self._connection.executemany(insert, rows()).rowcount

    def count_news(self) -> int:
        """How many rows there are, which is also the latest id."""
        return self._one("SELECT max(id) FROM news") or 0

    def news(self, zone: tzinfo) -> NewsLog:
        """All rows, as they were told."""
        return self._log(zone, "ORDER BY id")

    def past(self, zone: tzinfo, since_s: int, until_s: int, learnt: int) -> NewsLog:
        """The rows up to the id ``learnt`` that became known in a span."""
        clause = "WHERE known_s >= ? AND known_s < ? AND +id <= ? ORDER BY +id"
        return self._log(zone, clause, since_s, until_s, learnt)

    def has_more_past(self, since_s: int, until_s: int, learnt: int) -> bool:
        """Whether :meth:`past` leaves out rows that were told later."""
        query = "SELECT 1 FROM news WHERE known_s >= ? AND known_s < ? AND +id > ? LIMIT 1"
        return bool(self._one(query, since_s, until_s, learnt))

    def first_known_s(self, learnt: int) -> int | None:
        """Where the log begins, by the rows up to the id ``learnt``."""
        return self._one("SELECT known_s FROM news WHERE +id <= ? ORDER BY known_s LIMIT 1", learnt)

    def open_news(self, after: int, since: int, until: int) -> Floats:
        """``[row, (opens, closes, value)]``, in order: what starts from the slot ``since`` to
        ``until`` may collect, after one at ``after``."""
        query = (
            "SELECT opens, closes, value FROM news WHERE opens > ? AND opens <= ? AND closes > ? "
            "ORDER BY opens, id"
        )
        return np.array(self._rows(query, after, until, since), float).reshape(-1, 3)

    def first_value(self, after: int, until: int) -> float | None:
        """That of the first row that opens after a slot, and by the slot ``until``."""
        query = "SELECT value FROM news WHERE opens > ? AND opens <= ? ORDER BY opens, id LIMIT 1"
        return self._one(query, after, until)

    def add_decision(self, decided: Decided) -> None:
        """Store a slot's only decision."""
        self._rows("INSERT INTO decisions VALUES (?, ?, ?, ?, ?, ?)", *decided)

    def first_call(self) -> int | None:
        """The slot of the first decision."""
        return self._one("SELECT min(slot) FROM decisions")

    def latest(self, count: int) -> list[Decided]:
        """The latest decisions, the last one first."""
        query = "SELECT * FROM decisions ORDER BY slot DESC LIMIT ?"
        return [Decided(*row) for row in self._rows(query, count)]

    def starts(self, first: int, end: int) -> list[int]:
        """The slots of a period that got a yes; the first is the initial plan."""
        query = "SELECT slot FROM decisions WHERE slot >= ? AND slot < ? AND start ORDER BY slot"
        return [slot for (slot,) in self._rows(query, first, end)]

    def _log(self, zone: tzinfo, clause: str, *values: int) -> NewsLog:
        query = f"SELECT known_s, expires_s, value FROM news {clause}"
        rows = np.fromiter(self._connection.execute(query, values), "i8,i8,f8")
        return NewsLog(rows["f0"], rows["f1"], rows["f2"], zone)

    def _rows(self, query: str, *values: Any) -> list:
        return self._connection.execute(query, values).fetchall()

    def _one(self, query: str, *values: Any) -> Any:
        return next((row[0] for row in self._rows(query, *values)), None)


class Store:
    """Makes the file, and opens it. Only :meth:`create` makes one, and none is replaced."""

    def __init__(self, path: PathLike) -> None:
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"a scheduler needs the path of its file, not {path!r}")
        self.name, self.path = os.fspath(path), Path(path).expanduser().resolve()

    def create(self, settings: LiveSettings) -> None:
        """Make the file, whole or not at all, unless another process has just done so."""
        check_writable(self.path)
        draft = self.path.with_name(f"{DRAFT_PREFIX}{uuid.uuid4().hex}")
        journal = Path(f"{self.path}-journal")
        try:
            with self._explained(), closing(sqlite3.connect(draft)) as connection:
                connection.execute(_DURABLE)
                connection.executescript(_SCHEMA)
                connection.execute("INSERT INTO terms VALUES (?, ?)", settings.stored())
                connection.commit()
            if journal.exists() and not self.path.exists():
                journal.unlink()  # a removed file's, which SQLite would play back into this one
            try:
                os.link(draft, self.path)
            except OSError:  # the file is there now, or its file system has no links
                if not self.path.exists():
                    draft.rename(self.path)
        finally:
            draft.unlink(missing_ok=True)

    @contextmanager
    def open(self, write: bool = False) -> Iterator[Tables]:
        """A transaction, which is on disk when the block ends. Writers take turns."""
        self._refuse_others()
        with self._explained(), closing(self._connect("mode=rw")) as connection:
            connection.execute(_DURABLE)
            connection.execute("BEGIN IMMEDIATE" if write else "BEGIN")
            (version,) = connection.execute("PRAGMA user_version").fetchone()
            if version != FORMAT:
                raise InputError(
                    f"{self.name} has format {version} and this release reads format {FORMAT}; "
                    "upgrade rh-gym"
                )
            yield Tables(connection)
            connection.execute("COMMIT")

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
                return connection.execute("PRAGMA application_id").fetchone() != (APPLICATION_ID,)
        except sqlite3.DatabaseError as error:  # in mid-commit, one of ours can look damaged
            return error.sqlite_errorname == "SQLITE_NOTADB"

    def _connect(self, options: str) -> sqlite3.Connection:
        uri = f"{self.path.as_uri()}?{options}"
        return sqlite3.connect(uri, PATIENCE_S, isolation_level=None, uri=True)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.DatabaseError as error:
            advice = {
                "BUSY": f"another program has held it for {PATIENCE_S} s",
                "FULL": "free some space",
                "IOERR": "the disk may be full",
                "READONLY": "it and its folder must be writable",
                "CANTOPEN": "it and its folder must be writable, on a disk with room",
            }.get(
                getattr(error, "sqlite_errorname", "_").split("_")[1],
                "it is damaged, so restore a copy",
            )
            raise InputError(
                f"cannot use {self.name}: {error}; {advice}. Nothing was changed"
            ) from error
