"""The rows of news in a scheduler's file: how they come, are replaced and go.

A start collects the rows that opened since the start before it. A row that is told late opens at
the next slot to be decided. A correction of an id opens where the id did, so that news which a
plan has taken in is not collected again.
"""

import sqlite3
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from datetime import tzinfo
from typing import Any, NamedTuple

import numpy as np

from baselines.live.schema import COLLECTABLE
from rh_gym.compiled import Floats
from rh_gym.logs.log import NewsLog

_NO_DECISION = -(2**62)
_INSERT = "INSERT INTO news VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT DO NOTHING"


class Row(NamedTuple):
    """A row as it is told, with the first slots that begin at or after its two times."""

    known_s: int
    expires_s: int
    value: float
    due: int
    closes: int


class NewsTable:
    """The news, within a transaction. No change to it reaches a slot that is decided."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    def add(self, rows: Iterator[tuple[str | None, Row]], told: Mapping[str, int]) -> int:
        """Store the rows that are new, in place of the others of their id, and count them.

        :param told: ids that are told even if they have no rows, each with the slot when it is due.
        """
        undecided, seen = self._undecided(), Counter[tuple]()
        named: dict[str, list[Row]] = defaultdict(list, {name: [] for name in told})

        def unnamed() -> Iterator[tuple]:
            for name, row in rows:
                if name is not None:
                    named[name].append(row)
                    continue
                seen[same := row[:3]] += 1
                yield None, *same, seen[same], row.due, max(row.due, undecided), row.closes

        count = self._connection.executemany(_INSERT, unnamed()).rowcount
        inherited = self._one("SELECT inherited_row FROM state")
        for name, own in named.items():
            if inherited:
                self._adopt(name, own, inherited)
            dues = {row.due for row in own} or {told[name]}
            count += self._replace(name, own, self._arrive(name, dues, undecided))
        return count

    def withdraw(self, name: str) -> int:
        """Remove the rows of an id, and count them."""
        return self._remove("id = ?", name)

    def withdraw_span(self, since_s: int, until_s: int) -> int:
        """Remove the rows without an id that became known in a span, ends included."""
        return self._remove("+id IS NULL AND known_s BETWEEN ? AND ?", since_s, until_s)

    def reopen(self) -> None:
        """Let the rows that waited behind decisions which are dropped open as early as they may."""
        for table in ("news", "arrivals"):
            query = f"UPDATE {table} SET opens = max(due, ?) WHERE opens > max(due, ?)"
            self._rows(query, *[self._undecided()] * 2)
        self._revise()

    def count(self) -> int:
        """How many rows there are."""
        return self._one("SELECT count(*) FROM news")

    def newest(self) -> int:
        """The number of the row that was told last."""
        return self._one("SELECT max(number) FROM news") or 0

    def span_s(self) -> tuple[int, int] | None:
        """The earliest ``known`` and the latest."""
        ends = [self._one(f"SELECT {end}(known_s) FROM news") for end in ("min", "max")]
        return None if ends[0] is None else (ends[0], ends[1])

    def knows(self, name: str) -> bool:
        """Whether an id has ever been told."""
        return bool(self._one("SELECT 1 FROM arrivals WHERE id = ?", name))

    def ids_from(self, prefix: str) -> list[str]:
        """The ids that begin with a text, and that have rows."""
        query = "SELECT DISTINCT id FROM news WHERE id >= ? AND id < ?"
        return [name for (name,) in self._rows(query, prefix, prefix + "\U0010ffff")]

    def all(self, zone: tzinfo) -> NewsLog:
        """All rows, as they were told."""
        log = self._log(zone, "ORDER BY number")
        ids = tuple(name for (name,) in self._rows("SELECT id FROM news ORDER BY number"))
        return NewsLog(log.known_s, log.expires_s, log.value, zone, ids)

    def past(self, zone: tzinfo, since_s: int, until_s: int, learnt: int) -> NewsLog:
        """The rows up to the number ``learnt`` that became known in a span."""
        clause = "WHERE known_s >= ? AND known_s < ? AND +number <= ? ORDER BY +number"
        return self._log(zone, clause, since_s, until_s, learnt)

    def has_more_past(self, since_s: int, until_s: int, learnt: int) -> bool:
        """Whether :meth:`past` leaves out rows that were told later."""
        query = "SELECT 1 FROM news WHERE known_s >= ? AND known_s < ? AND +number > ? LIMIT 1"
        return bool(self._one(query, since_s, until_s, learnt))

    def first_known_s(self, learnt: int) -> int | None:
        """Where the log begins, by the rows up to the number ``learnt``."""
        query = "SELECT known_s FROM news WHERE +number <= ? ORDER BY known_s LIMIT 1"
        return self._one(query, learnt)

    def open_rows(self, after: int, since: int, until: int) -> Floats:
        """``[row, (opens, closes, value)]``, in order: what starts from the slot ``since`` to
        ``until`` may collect, after one at ``after``."""
        query = (
            f"SELECT opens, closes, value FROM news WHERE {COLLECTABLE} "
            "AND opens > ? AND opens <= ? AND closes > ? ORDER BY opens, number"
        )
        return np.array(self._rows(query, after, until, since), float).reshape(-1, 3)

    def first_value(self, after: int, until: int) -> float | None:
        """That of the first row that opens after a slot, and by the slot ``until``."""
        query = (
            f"SELECT value FROM news WHERE {COLLECTABLE} "
            "AND opens > ? AND opens <= ? ORDER BY opens, number LIMIT 1"
        )
        return self._one(query, after, until)

    def _adopt(self, name: str, rows: list[Row], inherited: int) -> None:
        """Format 1 kept no ids, so its rows take theirs when they are told again."""
        if self.knows(name):
            return
        query = (
            "SELECT number, opens FROM news WHERE known_s = ? AND expires_s = ? AND value = ? "
            "AND +id IS NULL AND +number <= ? LIMIT 1"
        )
        for row in rows:
            for number, opens in self._rows(query, *row[:3], inherited):
                self._rows("UPDATE news SET id = ? WHERE number = ?", name, number)
                insert = "INSERT INTO arrivals VALUES (?, ?, ?) ON CONFLICT DO NOTHING"
                self._rows(insert, name, row.due, opens)

    def _arrive(self, name: str, dues: set[int], undecided: int) -> dict[int, int]:
        """For each slot at which rows of an id are due, the slot at which they open.

        Rows that are due after the id's earlier ones had opened are fresh news, not corrections.
        """
        before = dict(self._rows("SELECT due, opens FROM arrivals WHERE id = ?", name))
        arrivals = {
            due: before[due]
            if due in before
            else max(due, min([undecided, *(opens for opens in before.values() if opens >= due)]))
            for due in dues
        }
        if arrivals != before:
            self._rows("DELETE FROM arrivals WHERE id = ?", name)
            values = [(name, *each) for each in arrivals.items()]
            self._connection.executemany("INSERT INTO arrivals VALUES (?, ?, ?)", values)
        return arrivals

    def _replace(self, name: str, rows: list[Row], opens: dict[int, int]) -> int:
        """Make these an id's rows, and count the new ones. Those that it has stay as they are."""
        stored, new = defaultdict(list), []
        query = "SELECT number, known_s, expires_s, value FROM news WHERE id = ?"
        for number, *same in self._rows(query, name):
            stored[tuple(same)].append(number)
        for row in rows:
            if stored[row[:3]]:
                stored[row[:3]].pop()
            else:
                new.append((name, *row[:3], None, row.due, opens[row.due], row.closes))
        gone = [[number] for numbers in stored.values() for number in numbers]
        self._connection.executemany(_INSERT, new)
        self._connection.executemany("DELETE FROM news WHERE number = ?", gone)
        if gone or (new and min(opens.values()) < self._undecided()):
            self._revise()
        return len(new)

    def _remove(self, condition: str, *values: Any) -> int:
        count = self._connection.execute(f"DELETE FROM news WHERE {condition}", values).rowcount
        if count:
            self._revise()
        return count

    def _revise(self) -> None:
        self._rows("UPDATE state SET revision = revision + 1")

    def _undecided(self) -> int:
        """The first slot that may still be decided."""
        latest = self._one("SELECT max(slot) FROM decisions")
        return _NO_DECISION if latest is None else latest + 1

    def _log(self, zone: tzinfo, clause: str, *values: int) -> NewsLog:
        query = f"SELECT known_s, expires_s, value FROM news {clause}"
        rows = np.fromiter(self._connection.execute(query, values), "i8,i8,f8")
        return NewsLog(rows["f0"], rows["f1"], rows["f2"], zone)

    def _rows(self, query: str, *values: Any) -> list:
        return self._connection.execute(query, values).fetchall()

    def _one(self, query: str, *values: Any) -> Any:
        return next((row[0] for row in self._rows(query, *values)), None)
