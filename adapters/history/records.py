"""Reading events from a file that may be damaged. SQLite has no checksums, so any row may be nonsense."""

import json
import sqlite3
from collections.abc import Iterator
from typing import Any, NamedTuple

from ircur.adapters.history.search import FIELDS
from ircur.stream.events.types import EventMessage

LATEST_TIME = 1e11  # Unix seconds. A later time has no date that Python could show.
_LAST_NUMBER = (1 << 63) - 1
# Columns are taken by their places, since their names may be damaged too.
_ROWS = "SELECT rowid, * FROM events NOT INDEXED"
_JSON_TO_CLIP_SECONDS = slice(5, 9)


class Record(NamedTuple):
    """All that the history holds of one event."""

    event: EventMessage
    jpeg: bytes | None
    clip: str | None
    clip_seconds: float | None


class Damaged(sqlite3.DatabaseError):
    """We have found damage that SQLite has not noticed."""

    sqlite_errorcode = sqlite3.SQLITE_CORRUPT


def is_damage(error: Exception) -> bool:
    """As against a full disk, a lock, or a file that may not be written."""
    primary_code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    return primary_code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


def lenient_text(data: bytes) -> str:
    """A connection's `text_factory`, with which one bad byte spoils only its own row."""
    return data.decode(errors="replace")


def parsed_event(text: Any) -> EventMessage | None:
    """None if it is too damaged to be shown."""
    try:
        event = dict(json.loads(text))
        is_named = all(isinstance(event[key], str) for key in ("id", "camera", "type"))
        is_searchable = all(isinstance(event.get(key), str | None) for key in FIELDS)
        return event if is_named and is_searchable and 0 <= event["time"] < LATEST_TIME else None
    except (ValueError, TypeError, LookupError):
        return None


def readable_records(connection: sqlite3.Connection) -> Iterator[Record]:
    for row in _readable_rows(connection):
        text, picture, clip, clip_seconds = (*row, None, None, None, None)[_JSON_TO_CLIP_SECONDS]
        if event := parsed_event(text):
            query = "SELECT CAST(jpeg AS BLOB) FROM pictures WHERE picture = ?"
            (jpeg,) = next(_rows_until_damage(connection, query, picture), (None,))
            yield Record(event, jpeg, clip, clip_seconds)


def _readable_rows(connection: sqlite3.Connection) -> Iterator[Any]:
    """In order. It leaps over a damaged page, twice as far each time, and then reads back towards that."""
    last = 0
    leap = 1
    while last + leap <= _LAST_NUMBER:
        row = _next_row(connection, last + leap)
        if row is None:
            leap *= 2
            continue
        passed_over = []
        while row is not None and row[0] > last:
            passed_over.append(row)
            row = _row_before(connection, row[0]) if row[0] > last + 1 else None
        yield from reversed(passed_over)
        last = passed_over[0][0]
        leap = 1


def _next_row(connection: sqlite3.Connection, first: int) -> Any:
    query = f"{_ROWS} WHERE rowid >= ? ORDER BY rowid LIMIT 1"
    row = next(_rows_until_damage(connection, query, first), None)
    return row if row and row[0] >= first else None


def _row_before(connection: sqlite3.Connection, number: int) -> Any:
    query = f"{_ROWS} WHERE rowid < ? ORDER BY rowid DESC LIMIT 1"
    row = next(_rows_until_damage(connection, query, number), None)
    return row if row and row[0] < number else None


def _rows_until_damage(connection: sqlite3.Connection, query: str, value: object) -> Iterator[Any]:
    try:
        yield from connection.execute(query, [value]).fetchall()
    except sqlite3.DatabaseError as error:
        # With a damaged name in the schema, a table or a column is not found.
        if not is_damage(error) and error.sqlite_errorcode != sqlite3.SQLITE_ERROR:
            raise
