"""Deleting a daemon's oldest clips, at a cost that does not grow with their number.

All of its cameras' processes share an index of the clips' sizes. It is only a cache of what the folders hold.
"""

import logging
import math
import os
import random
import shutil
import sqlite3
import time
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path

from ircur.adapters.clips.store import KEEP_SUFFIX, ClipStore, clips_in, delete_clip, record_of, size_of_clip
from ircur.core.atomic_files import PRIVATE_FILE

log = logging.getLogger(__name__)
# Clips leave this much of their disk to the history, checkpoints and clips that are growing.
FREE_BYTES = 500e6
FREE_SHARE = 0.25  # On a small disk, they leave this share of the room that they could have.
IN_VAIN_SECONDS = 10.0  # The disk is left alone for so long after a deletion has freed nothing.
GROWING_SECONDS = 30.0  # An unfinished clip is left alone for so long after it was last written to.
SCANNING_SHARE = 1 / 5000  # Reading the folders again may take this share of the time.
SPOT_CHECKS = 16  # So many clips are looked for before a deletion, since someone else may have made room.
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
    def __init__(self, store: ClipStore, count_deletion: Callable[[], None]) -> None:
        self._store = store
        self._count_deletion = count_deletion
        self._began = time.time()
        self._deleted_in_vain_at = -math.inf
        self._told_reasons: set[str] = set()
        self.index = store.folder / f".sizes-1-{store.owner}.sqlite"

    def is_disk_short(self) -> bool:
        try:
            return shutil.disk_usage(self._store.folder).free < FREE_BYTES
        except OSError:
            return False

    def make_room(self, written: Path | None = None) -> None:
        """Delete the oldest clips of our cameras until the rest fit. The one just `written` stays."""
        if self._store.owner is None or not self._store.folder.is_dir():
            return
        try:
            os.close(os.open(self.index, os.O_RDWR | os.O_CREAT, PRIVATE_FILE))
            self._prune(lambda: sqlite3.connect(self.index, timeout=10), written)
        except (sqlite3.Error, OSError):  # The index is damaged, or the disk is full.
            with suppress(OSError):
                self.index.unlink()
            self._prune(lambda: sqlite3.connect(":memory:"), written)

    def _prune(self, connect: Callable[[], sqlite3.Connection], written: Path | None) -> None:
        with closing(connect()) as index:
            index.executescript(_SCHEMA)
            with index:
                index.execute("BEGIN IMMEDIATE")
                if written:
                    stem = written.with_suffix("")
                    _forget(index, stem)
                    _note(index, {stem: size_of_clip(written)})
                if self._is_stale(index):
                    self._scan(index)
            after = "", b""
            while reason := self._reason_to_delete(index):
                query = "SELECT name, folder FROM clips WHERE (name, folder) > (?, ?) ORDER BY 1, 2 LIMIT 1"
                if not (rows := index.execute(query, after).fetchall()):
                    return
                after = rows[0]
                if self._delete(stem := self._stem(*after), written, reason):
                    with index:
                        _forget(index, stem)

    def _is_stale(self, index: sqlite3.Connection) -> bool:
        times = index.execute("SELECT scanned_at, due_at FROM summary").fetchone()
        if times is None or not self._began <= times[0] <= time.time() < times[1]:
            return True
        if not self._reason_to_delete(index):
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
        self._began = min(self._began, now)  # The clock may have been set back.
        index.execute("DELETE FROM summary")
        index.execute("DELETE FROM clips")
        index.execute("INSERT INTO summary VALUES (0, ?, 0)", [now])
        for folder in self._store.own_folders():
            _note(index, clips_in(folder))
        index.execute("UPDATE summary SET due_at = ?", [now + (time.time() - now) / SCANNING_SHARE])

    def _reason_to_delete(self, index: sqlite3.Connection) -> str | None:
        (total,) = index.execute("SELECT total(bytes) FROM summary").fetchall()[0]
        if total > self._store.most_bytes:
            return "have reached clips_max_gb"
        if not total or time.monotonic() - self._deleted_in_vain_at < IN_VAIN_SECONDS:
            return None
        free = shutil.disk_usage(self._store.folder).free
        if free < min(FREE_BYTES, FREE_SHARE * (free + total)):
            return "are on a disk that is nearly full"
        return None

    def _delete(self, stem: Path, spared: Path | None, reason: str) -> bool:
        """Returns whether it no longer counts, as someone else's file never does."""
        record = record_of(stem)
        if record is None:
            return True
        clip = stem.with_name(record["file"])
        if clip.with_suffix(KEEP_SUFFIX).exists() or not self._store.owns(clip.parent):
            return True
        if clip == spared or (record.get("end") is None and _is_growing(clip)):
            return False
        free = shutil.disk_usage(clip.parent).free
        delete_clip(clip)
        # A snapshot or a hard link may still hold the bytes, and all clips would then go for nothing.
        if shutil.disk_usage(clip.parent).free <= free:
            self._deleted_in_vain_at = time.monotonic()
        self._count_deletion()
        if reason not in self._told_reasons:
            self._told_reasons.add(reason)
            log.info("the clips in %s %s, so the oldest are deleted", self._store.folder, reason)
        return True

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


def _is_growing(clip: Path) -> bool:
    try:
        return abs(time.time() - clip.stat().st_mtime) < GROWING_SECONDS
    except OSError:
        return False
