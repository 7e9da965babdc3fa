"""The history's tables. One thread uses a Database, and any method may raise sqlite3.Error."""

import hashlib
import json
import os
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ircur.adapters.history.search import FIELDS, Cursor, Page, Search
from ircur.stream.events.motion import Event

APPLICATION_ID, VERSION = int.from_bytes(b"ircr"), 1
PAGE_BYTES = 4096
LOG_SHARE, LARGEST_LOG_BYTES = 1 / 8, 4 << 20  # of the room, which the write-ahead log takes
LOCK_SECONDS = 0.5  # for which another daemon's write is waited for
MOST_PRUNED = 500  # events at one go, so that no new one waits long
# Events that agree in all that can be searched for are of one kind. So a single index serves any
# combination of fields, however rare, at the cost of one seek for each kind that matches.
_SCHEMA = f"""
BEGIN IMMEDIATE;
CREATE TABLE IF NOT EXISTS kinds (
    kind INTEGER PRIMARY KEY, camera TEXT, type TEXT, zone TEXT, line TEXT, label TEXT,
    UNIQUE (camera, type, zone, line, label));
CREATE TABLE IF NOT EXISTS events (
    number INTEGER PRIMARY KEY, id TEXT UNIQUE, time REAL, kind INTEGER, json TEXT,
    picture TEXT, clip TEXT, clip_seconds REAL);
CREATE INDEX IF NOT EXISTS events_by_time ON events (time);
CREATE INDEX IF NOT EXISTS events_by_kind ON events (kind, time);
CREATE TABLE IF NOT EXISTS pictures (picture TEXT UNIQUE, time REAL, jpeg BLOB);
CREATE INDEX IF NOT EXISTS pictures_by_time ON pictures (time);
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {VERSION};
COMMIT;
"""


class ForeignFile(sqlite3.DatabaseError):
    """It is sound, but not ours to change."""


class Database:
    def __init__(self, path: Path | None, most_bytes: float) -> None:
        """Without a path, it is in memory. Raises OSError too."""
        log_bytes = int(min(LOG_SHARE * most_bytes, LARGEST_LOG_BYTES))
        self.path, self._room = path, most_bytes - 2 * log_bytes
        if path and not path.exists():
            path.parent.mkdir(0o700, parents=True, exist_ok=True)
            os.close(os.open(path, os.O_RDWR | os.O_CREAT, 0o600))
        self._inode = path and path.stat().st_ino
        self._connection = sqlite3.connect(path or ":memory:", timeout=LOCK_SECONDS, isolation_level=None)
        try:
            self._prepare(log_bytes)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._connection.close()

    @property
    def is_in_place(self) -> bool:
        """False once its file has been deleted, or set aside by another daemon."""
        try:
            return self._inode == (self.path and self.path.stat().st_ino)
        except OSError:
            return False

    @contextmanager
    def transaction(self) -> Iterator[None]:
        with self._connection:
            self._connection.execute("BEGIN IMMEDIATE")
            yield

    def add(self, event: Event, jpeg: bytes | None) -> None:
        run, fields = self._connection.execute, [event.get(name) or "" for name in FIELDS]
        run("INSERT OR IGNORE INTO kinds VALUES (NULL, ?, ?, ?, ?, ?)", fields)
        (kind,) = run(
            f"SELECT kind FROM kinds WHERE ({', '.join(FIELDS)}) = (?, ?, ?, ?, ?)", fields
        ).fetchone()
        picture = None
        if jpeg:  # events of one moment share theirs; but a motion's is its own, since it may be replaced
            picture = (
                event["id"] if event["type"] == "motion_start" else hashlib.sha256(jpeg).hexdigest()[:24]
            )
            run(
                "INSERT INTO pictures VALUES (?, ?, ?) "
                "ON CONFLICT (picture) DO UPDATE SET time = max(time, excluded.time)",
                (picture, event["time"], jpeg),
            )
        run(
            "INSERT OR IGNORE INTO events (id, time, kind, json, picture) VALUES (?, ?, ?, ?, ?)",
            (event["id"], event["time"], kind, json.dumps(event, separators=(",", ":")), picture),
        )

    def replace_picture(self, motion_id: str, jpeg: bytes) -> None:
        self._connection.execute("UPDATE pictures SET jpeg = ? WHERE picture = ?", (jpeg, motion_id))

    def name_clip(self, file: str, offsets: dict[str, float]) -> None:
        self._connection.executemany(
            "UPDATE events SET clip = ?, clip_seconds = ? WHERE id = ?",
            [(file, seconds, identity) for identity, seconds in offsets.items()],
        )

    def prune(self, oldest: float) -> bool:
        """Delete some of what is too old, or has no room. Returns whether there may be more to do."""
        run = self._connection.execute
        pages, free = self._pragma("page_count"), self._pragma("freelist_count")
        excess = (pages - free) * PAGE_BYTES - self._room
        query = (
            "SELECT events.time, length(json) + coalesce(length(jpeg), 0) FROM events "
            "LEFT JOIN pictures USING (picture) WHERE events.time < ? ORDER BY events.time LIMIT ?"
        )
        last = None
        for time, size in run(query, (float("inf") if excess > 0 else oldest, MOST_PRUNED)).fetchall():
            if excess > 0 or time < oldest:
                last, excess = time, excess - size
        if last is not None:
            with self.transaction():
                kinds = set(run("SELECT kind FROM events WHERE time <= ?", [last]))
                for table in ("events", "pictures"):
                    run(f"DELETE FROM {table} WHERE time <= ?", [last])
                self._connection.executemany(
                    "DELETE FROM kinds WHERE kind = ? "
                    "AND NOT EXISTS (SELECT 1 FROM events WHERE events.kind = kinds.kind)",
                    kinds,
                )
        if last is not None or free:
            self._connection.executescript("PRAGMA incremental_vacuum(4096)")
        return last is not None or free > 4096

    def search(self, search: Search) -> Page:
        values = {name: search.values[name] for name in FIELDS if name in search.values}
        matching = " AND ".join(f"{name} IN ({', '.join('?' * len(each))})" for name, each in values.items())
        time, number = min(search.cursor or (search.before, 0), (search.before, 0))
        numbers = (
            f"SELECT number FROM events INDEXED BY events_by_{'kind' if values else 'time'} WHERE "
            + (f"kind IN (SELECT kind FROM kinds WHERE {matching}) AND " if values else "")
            + "time BETWEEN ? AND ? AND (time < ? OR number < ?) ORDER BY time DESC, number DESC LIMIT ?"
        )
        given = [value for each in values.values() for value in each]
        rows = self._connection.execute(
            "SELECT time, number, json, picture, clip, clip_seconds FROM events "
            f"WHERE number IN ({numbers}) ORDER BY time DESC, number DESC",
            (*given, search.after, time, time, number, search.limit + 1),
        ).fetchall()
        events = [
            _parsed(text)
            | {"has_snapshot": picture is not None}
            | ({"clip": clip, "clip_seconds": seconds} if clip else {})
            for _, _, text, picture, clip, seconds in rows[: search.limit]
        ]
        return Page(events, Cursor(*rows[-2][:2]) if len(rows) > search.limit else None)

    def picture(self, identity: str) -> bytes | None:
        query = "SELECT jpeg FROM events JOIN pictures USING (picture) WHERE id = ?"
        return next((jpeg for (jpeg,) in self._connection.execute(query, [identity]).fetchall()), None)

    def choices(self) -> dict[str, list[str]]:
        query = "SELECT DISTINCT {0} FROM kinds WHERE {0} != '' ORDER BY 1 LIMIT 1000"
        return {name: [each for (each,) in self._connection.execute(query.format(name))] for name in FIELDS}

    def _prepare(self, log_bytes: int) -> None:
        query = (
            "SELECT *, (SELECT count(*) FROM sqlite_master) FROM pragma_application_id, pragma_user_version"
        )
        application, version, tables = self._connection.execute(query).fetchone()
        if tables and (application, version) != (APPLICATION_ID, VERSION):
            raise ForeignFile("it is from a newer release, or no history; upgrade, or move it away")
        if not tables:
            self._connection.executescript(
                f"PRAGMA page_size = {PAGE_BYTES}; PRAGMA auto_vacuum = INCREMENTAL"
            )
        self._connection.executescript(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA temp_store = MEMORY; "
            f"PRAGMA wal_autocheckpoint = {log_bytes // PAGE_BYTES + 1}; "
            f"PRAGMA journal_size_limit = {log_bytes}"
        )
        if not tables:
            self._connection.executescript(_SCHEMA)

    def _pragma(self, name: str) -> int:
        return int(self._connection.execute(f"PRAGMA {name}").fetchone()[0])


def is_damage(error: Exception) -> bool:
    """As against a full disk, a lock, or a file that may not be written."""
    return type(error) is sqlite3.DatabaseError or "Could not decode" in str(error)


def _parsed(text: str) -> Event:
    try:
        return dict(json.loads(text))
    except (ValueError, TypeError):  # SQLite has no checksums
        raise sqlite3.DatabaseError("an event is malformed") from None
