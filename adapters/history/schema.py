"""The history's tables. A new file begins as version 1 and is migrated, so each table is defined once."""

import sqlite3
from contextlib import closing
from functools import cache

from ircur.adapters.history.records import Damaged
from ircur.adapters.history.trimming import open_accounts

APPLICATION_ID = int.from_bytes(b"ircr")
VERSION = 2
PAGE_BYTES = 4096
# Events that agree in all that can be searched for are of one kind. So a single index serves any
# combination of fields, however rare, at the cost of one seek for each kind that matches.
_VERSION_1 = (
    """CREATE TABLE kinds (
        kind INTEGER PRIMARY KEY, camera TEXT, type TEXT, zone TEXT, line TEXT, label TEXT,
        UNIQUE (camera, type, zone, line, label))""",
    """CREATE TABLE events (
        number INTEGER PRIMARY KEY, id TEXT UNIQUE, time REAL, kind INTEGER, json TEXT,
        picture TEXT, clip TEXT, clip_seconds REAL)""",
    "CREATE INDEX events_by_time ON events (time)",
    "CREATE INDEX events_by_kind ON events (kind, time)",
    "CREATE TABLE pictures (picture TEXT UNIQUE, time REAL, jpeg BLOB)",
    f"PRAGMA application_id = {APPLICATION_ID}",
)
# What `trimming.py` needs to know which events may go.
_VERSION_2 = (
    "ALTER TABLE events ADD COLUMN skew REAL DEFAULT 0",
    "CREATE INDEX events_by_age ON events (kind, time - skew)",
    "CREATE INDEX events_by_picture ON events (picture) WHERE picture IS NOT NULL",
    "DROP INDEX IF EXISTS pictures_by_time",
    """CREATE TABLE cameras (
        camera TEXT PRIMARY KEY, daemon TEXT, seconds REAL, seconds_again REAL, bytes INTEGER)""",
    "CREATE TABLE clock (wall REAL, skew REAL, checksum INTEGER)",
    "PRAGMA user_version = 2",
)


class ForeignFile(sqlite3.DatabaseError):
    """It is sound, but not ours to change."""


def prepare(connection: sqlite3.Connection) -> None:
    """Bring an empty or an earlier file to the present version. A kill meanwhile changes nothing."""
    version = _version_of(connection)
    if version == 0:
        connection.executescript(f"PRAGMA page_size = {PAGE_BYTES}; PRAGMA auto_vacuum = INCREMENTAL")
    # With a write-ahead log, a copy of the file would lack the latest events, and a stale log could ruin a
    # restored one. Such a log also needs room on the disk before anything can be read.
    connection.executescript("PRAGMA journal_mode = DELETE; PRAGMA temp_store = MEMORY")
    if version < VERSION:
        _migrate(connection)
    if not _columns_of(connection) >= _our_columns():
        raise Damaged("a table or a column has lost its name")


def _migrate(connection: sqlite3.Connection) -> None:
    with connection:
        connection.execute("BEGIN IMMEDIATE")
        # Another daemon may have been quicker.
        steps = (_VERSION_1, _VERSION_2)[_version_of(connection) :]
        for step in steps:
            for statement in step:
                connection.execute(statement)
        if steps:
            open_accounts(connection)


def _version_of(connection: sqlite3.Connection) -> int:
    """An empty file has version 0."""
    query = "SELECT *, (SELECT count(*) FROM sqlite_master) FROM pragma_application_id, pragma_user_version"
    application, version, tables = connection.execute(query).fetchone()
    if not tables:
        return 0
    if application != APPLICATION_ID or not 1 <= version <= VERSION:
        raise ForeignFile("it is from a newer release, or no history; upgrade, or move it away")
    return int(version)


def _columns_of(connection: sqlite3.Connection) -> set[tuple[str, str | None]]:
    """Return the name of each table with that of each of its columns, and the name of each index."""
    query = """
        SELECT object.name, info.name
        FROM sqlite_master AS object LEFT JOIN pragma_table_info(object.name) AS info"""
    return set(connection.execute(query))


@cache
def _our_columns() -> set[tuple[str, str | None]]:
    with closing(sqlite3.connect(":memory:", isolation_level=None)) as connection:
        _migrate(connection)
        return _columns_of(connection)
