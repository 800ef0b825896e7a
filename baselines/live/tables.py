"""What a scheduler's file holds, within a transaction."""

import sqlite3
from typing import Any, NamedTuple

from baselines.live.news_table import NewsTable
from baselines.live.settings import LiveSettings, of_stored, to_stored


class DamageError(sqlite3.DatabaseError):
    """The file does not hold what we wrote."""


class Decided(NamedTuple):
    """A row of the table of decisions, which :mod:`baselines.live.schema` explains."""

    slot: int
    start: bool
    reason: str
    contribution: float
    left: int
    learnt: int
    revision: int
    error: str | None


class Tables:
    """The settings and the decisions, and the :attr:`news`."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self.connection, self.news = connection, NewsTable(connection)

    def settings(self) -> LiveSettings:
        """What the scheduler was set up with."""
        try:
            return of_stored(*self._rows("SELECT json, agent FROM terms")[0])
        except (AttributeError, LookupError, TypeError, ValueError) as error:
            raise DamageError(f"its settings cannot be read ({error})") from None

    def put_settings(self, settings: LiveSettings) -> None:
        """Store the settings, in place of any others."""
        self._rows("DELETE FROM terms")
        self._rows("INSERT INTO terms VALUES (?, ?)", *to_stored(settings))

    def check(self) -> None:
        """Read the whole file, and refuse one that is damaged."""
        if (verdict := self._one("PRAGMA quick_check(1)")) != "ok":
            raise DamageError(" ".join(verdict.split()))

    def revision(self) -> int:
        """A number that changes whenever rows or decisions are taken back."""
        return self._one("SELECT revision FROM state")

    def was_upgraded_since(self, slot: int) -> bool:
        """Whether a release that wrote format 1 decided this slot, or a later one."""
        return bool(self._one("SELECT inherited_slot >= ? FROM state", slot))

    def add_decision(self, decided: Decided) -> None:
        """Store a slot's only decision."""
        self._rows("INSERT INTO decisions VALUES (?, ?, ?, ?, ?, ?, ?, ?)", *decided)

    def rewind(self, slot: int) -> int:
        """Drop the decisions after a slot, and count them."""
        count = self.connection.execute("DELETE FROM decisions WHERE slot > ?", [slot]).rowcount
        if count:
            self.news.reopen()
            latest = "(SELECT max(slot) FROM decisions)"
            self._rows(f"UPDATE state SET inherited_slot = min(inherited_slot, {latest})")
        return count

    def has(self, decided: Decided) -> bool:
        """Whether a decision is still the file's."""
        return self._rows("SELECT * FROM decisions WHERE slot = ?", decided.slot) == [decided]

    def first_call(self, otherwise: int) -> int:
        """The slot of the first decision, if there is one."""
        return self._one("SELECT coalesce(min(slot), ?) FROM decisions", otherwise)

    def latest(self, count: int) -> list[Decided]:
        """The latest decisions, the last one first."""
        query = "SELECT * FROM decisions ORDER BY slot DESC LIMIT ?"
        return [Decided(*row) for row in self._rows(query, count)]

    def failures(self, count: int) -> list[Decided]:
        """The latest decisions at which the policy raised an error, the last one first."""
        query = "SELECT * FROM decisions WHERE error IS NOT NULL ORDER BY slot DESC LIMIT ?"
        return [Decided(*row) for row in self._rows(query, count)]

    def starts(self, first: int, end: int) -> list[int]:
        """The slots of a period that got a yes; the first is the initial plan."""
        query = "SELECT slot FROM decisions WHERE slot >= ? AND slot < ? AND start ORDER BY slot"
        return [slot for (slot,) in self._rows(query, first, end)]

    def _rows(self, query: str, *values: Any) -> list:
        return self.connection.execute(query, values).fetchall()

    def _one(self, query: str, *values: Any) -> Any:
        return next((row[0] for row in self._rows(query, *values)), None)
