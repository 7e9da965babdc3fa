"""Deleting the oldest clips, at a cost that does not grow with their number.

All cameras' processes share an index of the clips' sizes. It is only a cache of what the folders hold.
"""

import os
import random
import sqlite3
import time
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path

from ircur.adapters.clips.store import PRIVATE_FILE, ClipStore, clips_in, files_of, record_of

INDEX = ".sizes-1.sqlite"
GROWING_SECONDS = 30.0  # since it was last written to, for which an unfinished clip is left alone
SCANNING_SHARE = 1 / 5000  # of the time, in which the folders are read again
SPOT_CHECKS = 16  # before a deletion, since someone else may have made room
_SCHEMA = """
PRAGMA synchronous = OFF;
CREATE TABLE IF NOT EXISTS clips (name TEXT, folder BLOB, bytes INTEGER, UNIQUE (name, folder));
CREATE TABLE IF NOT EXISTS summary (bytes INTEGER, scanned_at REAL, due_at REAL);
CREATE TRIGGER IF NOT EXISTS added AFTER INSERT ON clips
    BEGIN UPDATE summary SET bytes = bytes + new.bytes; END;
CREATE TRIGGER IF NOT EXISTS removed AFTER DELETE ON clips
    BEGIN UPDATE summary SET bytes = bytes - old.bytes; END;
"""


class Retention:
    def __init__(self, store: ClipStore) -> None:
        self._store, self._began = store, time.time()

    def make_room(self, written: Path | None = None) -> None:
        """Delete the oldest clips of any camera until the rest fit. The one just `written` stays."""
        if not self._store.folder.is_dir():
            return
        index = self._store.folder / INDEX
        try:
            os.close(os.open(index, os.O_RDWR | os.O_CREAT, PRIVATE_FILE))
            self._prune(lambda: sqlite3.connect(index, timeout=10), written)
        except (sqlite3.Error, OSError):  # it is damaged, or the disk is full
            with suppress(OSError):
                index.unlink()
            self._prune(lambda: sqlite3.connect(":memory:"), written)

    def _prune(self, connect: Callable[[], sqlite3.Connection], written: Path | None) -> None:
        with closing(connect()) as index:
            index.executescript(_SCHEMA)
            with index:
                index.execute("BEGIN IMMEDIATE")
                if written:
                    stem = written.with_suffix("")
                    _forget(index, stem)
                    _note(
                        index, {stem: sum(each.stat().st_size for each in files_of(written) if each.exists())}
                    )
                if self._is_stale(index):
                    self._scan(index)
            after = "", b""
            while self._excess(index) > 0:
                query = "SELECT name, folder FROM clips WHERE (name, folder) > (?, ?) ORDER BY 1, 2 LIMIT 1"
                if not (rows := index.execute(query, after).fetchall()):
                    return
                after = rows[0]
                if _delete(stem := self._stem(*after), written):
                    with index:
                        _forget(index, stem)

    def _is_stale(self, index: sqlite3.Connection) -> bool:
        times = index.execute("SELECT scanned_at, due_at FROM summary").fetchone()
        if times is None or not self._began <= times[0] <= time.time() < times[1]:
            return True
        if self._excess(index) <= 0:
            return False
        first, last = (
            index.execute(f"SELECT {end}(rowid) FROM clips").fetchone()[0] for end in ("min", "max")
        )
        query = "SELECT name, folder FROM clips WHERE rowid >= ? LIMIT 1"
        rows = (index.execute(query, [random.randint(first, last)]).fetchone() for _ in range(SPOT_CHECKS))
        stems = (self._stem(*row) for row in rows)
        return not all(any(os.path.lexists(f"{stem}.{kind}") for kind in ("mp4", "mkv")) for stem in stems)

    def _scan(self, index: sqlite3.Connection) -> None:
        now = time.time()
        self._began = min(self._began, now)  # the clock may have been set back
        index.execute("DELETE FROM summary")
        index.execute("DELETE FROM clips")
        index.execute("INSERT INTO summary VALUES (0, ?, 0)", [now])
        with os.scandir(self._store.folder) as entries:
            for folder in [Path(entry) for entry in entries if entry.is_dir(follow_symlinks=False)]:
                _note(index, clips_in(folder))
        index.execute("UPDATE summary SET due_at = ?", [now + (time.time() - now) / SCANNING_SHARE])

    def _excess(self, index: sqlite3.Connection) -> float:
        return (
            float(index.execute("SELECT total(bytes) FROM summary").fetchall()[0][0]) - self._store.most_bytes
        )

    def _stem(self, name: str, folder: bytes) -> Path:
        return self._store.folder / os.fsdecode(folder) / name


def _note(index: sqlite3.Connection, sizes: dict[Path, int]) -> None:
    index.executemany(
        "INSERT INTO clips VALUES (?, ?, ?)", [(*_key(stem), size) for stem, size in sizes.items()]
    )


def _forget(index: sqlite3.Connection, stem: Path) -> None:
    index.execute("DELETE FROM clips WHERE name = ? AND folder = ?", _key(stem))


def _key(stem: Path) -> tuple[str, bytes]:
    return stem.name, os.fsencode(stem.parent.name)


def _delete(stem: Path, spared: Path | None) -> bool:
    """Returns whether it no longer counts, as someone else's file never does."""
    if (record := record_of(stem)) is None:
        return True
    clip = stem.with_name(record["file"])
    if clip == spared or (record.get("end") is None and _is_growing(clip)):
        return False
    for path in files_of(clip):
        path.unlink(missing_ok=True)
    return True


def _is_growing(clip: Path) -> bool:
    try:
        return abs(time.time() - clip.stat().st_mtime) < GROWING_SECONDS
    except OSError:
        return False
