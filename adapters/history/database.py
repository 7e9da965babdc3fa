"""Storing and finding events. One thread uses a Database, and any method may raise sqlite3.Error."""

import hashlib
import json
import os
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ircur.adapters.history.records import Damaged, Record, lenient_text, parsed_event, readable_records
from ircur.adapters.history.schema import prepare
from ircur.adapters.history.search import FIELDS, Cursor, Page, Search
from ircur.adapters.history.trimming import Limits, Trimmer, open_accounts, skew_after
from ircur.adapters.sinks.claiming import set_aside
from ircur.core.atomic_files import PRIVATE_FILE, PRIVATE_FOLDER
from ircur.stream.events.types import EventMessage

LOCK_SECONDS = 2.0  # Another daemon's write, or a backup, is waited for this long.
_WRITE_VERSION_PLACE = 18  # In the header of an SQLite file.
_WITHOUT_A_LOG = b"\x01"


def connect(path: Path | None) -> sqlite3.Connection:
    connection = sqlite3.connect(path or ":memory:", timeout=LOCK_SECONDS, isolation_level=None)
    connection.text_factory = lenient_text
    return connection


class Database:
    def __init__(self, path: Path | None, limits: Limits) -> None:
        """Without a path, it is in memory. Raises OSError too."""
        self.path = path
        if path and not path.exists():
            path.parent.mkdir(PRIVATE_FOLDER, parents=True, exist_ok=True)
            os.close(os.open(path, os.O_RDWR | os.O_CREAT, PRIVATE_FILE))
        if path:
            _set_aside_a_stale_log(path)
        self._inode = path and path.stat().st_ino
        self._connection = connect(path)
        self.trimmer = Trimmer(self._connection, limits)
        try:
            prepare(self._connection)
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
            self.trimmer.read_the_clock()
            yield

    def add(self, event: EventMessage, jpeg: bytes | None) -> None:
        run = self._connection.execute
        picture = None
        if jpeg:
            # Events of one moment share their picture. A motion's is its own, since it may be replaced.
            is_motion = event["type"] == "motion_start"
            picture = event["id"] if is_motion else hashlib.sha256(jpeg).hexdigest()[:24]
            run("INSERT OR IGNORE INTO pictures VALUES (?, ?, ?)", (picture, event["time"], jpeg))
        added = run(
            "INSERT OR IGNORE INTO events (id, time, skew, kind, json, picture) VALUES (?, ?, ?, ?, ?, ?)",
            (event["id"], event["time"], self.trimmer.skew, self._kind_of(event), _compact(event), picture),
        )
        if added.rowcount and added.lastrowid:
            self.trimmer.charge_event(added.lastrowid)

    def add_record(self, record: Record) -> None:
        self.add(record.event, record.jpeg)
        if record.clip and record.clip_seconds is not None:
            self.name_clip(record.clip, {record.event["id"]: record.clip_seconds})

    def fill(self, records: Iterable[Record]) -> int:
        """Fill a new file with events whose daemons are not known. Returns how many there were.

        They come in the order in which they were stored, so the steps between them show any wrong clock.
        """
        # If this is interrupted the whole file is thrown away, so it needs no journal beside it.
        self._connection.execute("PRAGMA journal_mode = MEMORY")
        count = 0
        wall = None
        with self.transaction():
            for record in records:
                moment = float(record.event["time"])
                self.trimmer.skew = 0.0 if wall is None else skew_after(moment - wall, self.trimmer.skew)
                wall = moment
                self.add_record(record)
                count += 1
            open_accounts(self._connection, self.trimmer.skew, wall)
        return count

    def records(self) -> Iterator[Record]:
        return readable_records(self._connection)

    def count(self) -> int:
        return int(self._connection.execute("SELECT count(*) FROM events").fetchone()[0])

    def replace_picture(self, camera: str, motion_id: str, jpeg: bytes) -> None:
        run = self._connection.execute
        for (size,) in run("SELECT length(jpeg) FROM pictures WHERE picture = ?", [motion_id]).fetchall():
            run("UPDATE pictures SET jpeg = ? WHERE picture = ?", (jpeg, motion_id))
            self.trimmer.charge(camera, len(jpeg) - size)

    def label(self, identities: Iterable[str], label: str) -> None:
        """Give it to events that were stored before their object was recognised."""
        run = self._connection.execute
        for identity in identities:
            for text, kind in run("SELECT json, kind FROM events WHERE id = ?", [identity]).fetchall():
                if event := parsed_event(text):
                    event["label"] = label
                    labelled = _compact(event)
                    query = "UPDATE events SET json = ?, kind = ? WHERE id = ?"
                    run(query, (labelled, self._kind_of(event), identity))
                    self.trimmer.delete_if_unused("kind", kind)
                    self.trimmer.charge(event["camera"], len(labelled) - len(text))

    def name_clip(self, file: str, offsets: dict[str, float]) -> None:
        self._connection.executemany(
            "UPDATE events SET clip = ?, clip_seconds = ? WHERE id = ?",
            [(file, seconds, identity) for identity, seconds in offsets.items()],
        )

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
        events = []
        for _, _, text, picture, clip, seconds in rows[: search.limit]:
            if event := parsed_event(text):
                event["has_snapshot"] = picture is not None
                events.append(event | ({"clip": clip, "clip_seconds": seconds} if clip else {}))
        following = Cursor(*rows[-2][:2]) if len(rows) > search.limit else None
        return Page(events, following, unreadable=len(rows[: search.limit]) - len(events))

    def picture(self, identity: str) -> bytes | None:
        query = "SELECT CAST(jpeg AS BLOB) FROM events JOIN pictures USING (picture) WHERE id = ?"
        return next((jpeg for (jpeg,) in self._connection.execute(query, [identity]).fetchall()), None)

    def choices(self) -> dict[str, list[str]]:
        query = "SELECT DISTINCT {0} FROM kinds WHERE {0} != '' ORDER BY 1 LIMIT 1000"
        return {name: [each for (each,) in self._connection.execute(query.format(name))] for name in FIELDS}

    def _kind_of(self, event: EventMessage) -> int:
        # A thing that is left or taken lists its zones, and is found under the first.
        named = {"zone": next(iter(event.get("zones") or ()), None)} | event
        fields = [named.get(name) or "" for name in FIELDS]
        self._connection.execute("INSERT OR IGNORE INTO kinds VALUES (NULL, ?, ?, ?, ?, ?)", fields)
        query = f"SELECT kind FROM kinds WHERE ({', '.join(FIELDS)}) = (?, ?, ?, ?, ?)"
        row = self._connection.execute(query, fields).fetchone()
        if row is None:
            raise Damaged("a kind of event is not where its index has it")
        return int(row[0])


def _set_aside_a_stale_log(path: Path) -> None:
    """SQLite would play the write-ahead log of another database into a backup that is restored beside it."""
    log = path.with_name(f"{path.name}-wal")
    if log.exists():
        with path.open("rb") as file:
            write_version = file.read(_WRITE_VERSION_PLACE + 1)[_WRITE_VERSION_PLACE:]
        if write_version == _WITHOUT_A_LOG:
            set_aside(log)


def _compact(event: EventMessage) -> str:
    return json.dumps(event, separators=(",", ":"))
