"""The tables of a scheduler's file, and the way up from older formats."""

import sqlite3

FORMAT = 2
APPLICATION_ID = int.from_bytes(b"rhgm")

COLLECTABLE = "opens < closes AND value != 0"
"""The rows of news that a start may gain from. A query must say so to use their index."""

_TERMS = "CREATE TABLE terms (json TEXT NOT NULL, agent BLOB);"

_TABLES = f"""
CREATE TABLE news (
    number INTEGER PRIMARY KEY, -- the order of telling, which is that of summing
    id TEXT,                    -- the user's
    known_s INTEGER NOT NULL,   -- seconds since 1970 UTC
    expires_s INTEGER NOT NULL,
    value REAL NOT NULL,
    nth INTEGER,                -- among the equal rows of its table, if it came without an id
    due INTEGER NOT NULL,       -- the first slot that begins once it is known
    opens INTEGER NOT NULL,     -- the first that can collect it: later, if it was told late
    closes INTEGER NOT NULL,    -- the first that cannot
    UNIQUE (known_s, expires_s, value, nth)
);
CREATE INDEX collectable_news ON news (opens, number, closes, value) WHERE {COLLECTABLE};
CREATE INDEX named_news ON news (id) WHERE id IS NOT NULL;
CREATE TABLE arrivals (         -- since when plans know of an id. This outlives its rows
    id TEXT NOT NULL,
    due INTEGER NOT NULL,
    opens INTEGER NOT NULL,
    PRIMARY KEY (id, due)
);
CREATE TABLE decisions (
    slot INTEGER PRIMARY KEY,
    start INTEGER NOT NULL,
    reason TEXT NOT NULL,
    contribution REAL NOT NULL,
    starts_left INTEGER NOT NULL,
    learnt INTEGER NOT NULL,    -- the policy had learnt from the news up to this number
    revision INTEGER NOT NULL,  -- as the table state had it
    error TEXT                  -- what the policy raised
);
CREATE INDEX failures ON decisions (slot) WHERE error IS NOT NULL;
CREATE TABLE state (
    revision INTEGER NOT NULL,  -- how often rows or decisions have been taken back
    inherited_row INTEGER,      -- the last row and the last decision of format 1
    inherited_slot INTEGER
);
INSERT INTO state VALUES (0, NULL, NULL);
PRAGMA user_version = {FORMAT};
"""

_FROM_1 = f"""
ALTER TABLE news RENAME TO news_1;
ALTER TABLE decisions RENAME TO decisions_1;
{_TABLES}
INSERT INTO news SELECT
    id, NULL, known_s, expires_s, value, nth, (known_s + 899) / 900, coalesce(opens, closes), closes
    FROM news_1;
INSERT INTO decisions SELECT *, 0, NULL FROM decisions_1;
UPDATE state SET
    inherited_row = (SELECT max(number) FROM news),
    inherited_slot = (SELECT max(slot) FROM decisions);
DROP TABLE news_1;
DROP TABLE decisions_1;
"""


def create(connection: sqlite3.Connection) -> None:
    """Make the tables, within the connection's transaction."""
    _run(connection, f"PRAGMA application_id = {APPLICATION_ID};{_TERMS}{_TABLES}")


def upgrade(connection: sqlite3.Connection) -> None:
    """Turn format 1 into today's, within the connection's transaction: whole or not at all."""
    _run(connection, _FROM_1)


def _run(connection: sqlite3.Connection, script: str) -> None:
    for statement in script.split(";"):  # executescript would end the transaction
        connection.execute(statement)
