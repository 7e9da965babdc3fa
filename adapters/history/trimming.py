"""Which events go: those that are surely too old, and a daemon's oldest once it has used up its room.

Age is measured on the history's own clock, which is the wall clock less a `skew`. The skew takes up every
step of over a day, since a clock that is wrong cannot be told from a daemon that was stopped for that long.
Each event keeps the skew that it was stored under.

Daemons may share the file, so each camera has an account: the daemon that last ran it, how long that
one wants its events kept, and the bytes that they take. That time is stored twice, so that no flipped bit
can shorten it.
"""

import sqlite3
import struct
import time
import zlib
from collections.abc import Collection
from typing import NamedTuple

from ircur.adapters.history.records import Damaged

LONGEST_TRUSTED_STEP = 86_400.0  # Seconds. An event therefore never goes more than a day early.
CLOCK_SAVING_SECONDS = 600.0  # An idle history is written no more often than this.
UNCLAIMED_SECONDS = 30 * 86_400.0  # A daemon has this long to claim a camera that has no account yet.
JOURNAL_SHARE = 1 / 8  # Of the room, this much is left for the journal and the latest events.
LARGEST_JOURNAL_BYTES = 4 << 20
MOST_TRIMMED = 500  # Events at one go, so that no new one waits long.
MOST_FREED_PAGES = 4096  # At one go, for the same reason.
# What an event takes, roughly. The constant stands for its entries in the indexes.
EVENT_BYTES = "coalesce(length(json), 0) + coalesce(length(jpeg), 0) + 150"
_ENTRY = f"""
    SELECT camera, kind, picture, {EVENT_BYTES}
    FROM events JOIN kinds USING (kind) LEFT JOIN pictures USING (picture) WHERE number = ?"""


class Limits(NamedTuple):
    daemon: str  # Its id, which stays the same after a restart.
    seconds: float
    most_bytes: float


def open_accounts(connection: sqlite3.Connection, skew: float = 0.0, wall: float | None = None) -> None:
    """Set the clock, and open an account for each camera, for events whose daemons are not known.

    Without a `wall` time, the newest event tells the last time that can be trusted.
    """
    run = connection.execute
    if wall is None:
        query = (
            "SELECT coalesce((SELECT max(time) FROM events WHERE time <= :now), max(time), :now) FROM events"
        )
        (wall,) = run(query, {"now": time.time()}).fetchone()
    run("DELETE FROM clock")
    run("INSERT INTO clock VALUES (?, ?, ?)", [wall, skew, _checksum(wall, skew)])
    run("DELETE FROM cameras")
    run(
        f"""INSERT INTO cameras (camera, seconds, bytes)
        SELECT camera, max(? - min(events.time - skew), 0) + ?, sum({EVENT_BYTES})
        FROM events NOT INDEXED JOIN kinds USING (kind) LEFT JOIN pictures USING (picture) GROUP BY camera""",
        [wall - skew, UNCLAIMED_SECONDS],
    )
    run("UPDATE cameras SET seconds_again = seconds")


def skew_after(step: float, skew: float) -> float:
    """Return the skew after the wall clock has made this step."""
    return skew + step if abs(step) > LONGEST_TRUSTED_STEP else skew


def _checksum(wall: float, skew: float) -> int:
    """One flipped bit in the clock could make every event look old, and SQLite would not notice."""
    return zlib.crc32(struct.pack(">dd", wall, skew))


class Trimmer:
    """Its methods are called within a transaction."""

    def __init__(self, connection: sqlite3.Connection, limits: Limits) -> None:
        self._run = connection.execute
        self._limits = limits
        self._room = limits.most_bytes - min(JOURNAL_SHARE * limits.most_bytes, LARGEST_JOURNAL_BYTES)
        self.skew = 0.0
        self._now = 0.0

    def read_the_clock(self) -> None:
        wall = time.time()
        saved_wall, saved_skew = self._saved_clock()
        step = wall - saved_wall
        self.skew = skew_after(step, saved_skew)
        if abs(step) > CLOCK_SAVING_SECONDS:
            self._run(
                "UPDATE clock SET wall = ?, skew = ?, checksum = ?",
                [wall, self.skew, _checksum(wall, self.skew)],
            )
        self._now = wall - self.skew

    def claim(self, sources: Collection[str]) -> None:
        """These cameras, and their senders, now follow our limits."""
        cameras = [name for (name,) in self._run("SELECT camera FROM cameras").fetchall()]
        for camera in cameras:
            if camera.partition(":")[0] in sources:
                self.charge(camera, 0)

    def charge(self, camera: str, size: int) -> None:
        self._run(
            """INSERT INTO cameras VALUES (:camera, :daemon, :seconds, :seconds, :size) ON CONFLICT (camera)
            DO UPDATE SET daemon = :daemon, seconds = :seconds, seconds_again = :seconds,
            bytes = bytes + :size""",
            {"camera": camera, "daemon": self._limits.daemon, "seconds": self._limits.seconds, "size": size},
        )

    def charge_event(self, number: int) -> None:
        camera, _, _, size = self._entry(number)
        self.charge(camera, size)

    def delete_expired(self) -> int:
        """Each camera's events go when its own daemon has said that they should. Returns how many."""
        query = """
            SELECT number FROM cameras CROSS JOIN kinds USING (camera)
            CROSS JOIN events INDEXED BY events_by_age USING (kind)
            WHERE time - skew < ? - max(seconds, seconds_again) LIMIT ?"""
        numbers = self._run(query, [self._now, MOST_TRIMMED]).fetchall()
        for (number,) in numbers:
            self._delete(number)
        return len(numbers)

    def delete_for_room(self) -> int:
        """Only this daemon's events count, and only they go. Returns how many."""
        excess = self._excess()
        if excess <= 0:
            return 0
        query = """
            SELECT number FROM events INDEXED BY events_by_age
            WHERE kind IN (SELECT kind FROM cameras JOIN kinds USING (camera) WHERE daemon = ?)
            ORDER BY time - skew LIMIT ?"""
        deleted = 0
        for (number,) in self._run(query, [self._limits.daemon, MOST_TRIMMED]).fetchall():
            excess -= self._delete(number)
            deleted += 1
            if excess <= 0:
                break
        return deleted

    def shrink_the_file(self) -> bool:
        """Give free pages back to the disk. Returns whether there are more."""
        free = self._pragma("freelist_count")
        for _ in range(min(free, MOST_FREED_PAGES)):
            self._run("PRAGMA incremental_vacuum(1)").fetchall()
        return 0 < self._pragma("freelist_count") < free

    def delete_if_unused(self, column: str, value: object) -> None:
        """A picture, a kind or a camera. Each has a table of its own, named in the plural."""
        users = "kinds" if column == "camera" else "events"
        is_unused = f"NOT EXISTS (SELECT 1 FROM {users} WHERE {column} = :value)"
        self._run(f"DELETE FROM {column}s WHERE {column} = :value AND {is_unused}", {"value": value})

    def _excess(self) -> float:
        """The bytes of our accounts that are too many."""
        used = (self._pragma("page_count") - self._pragma("freelist_count")) * self._pragma("page_size")
        if used <= self._room:
            return 0.0
        query = "SELECT total(bytes), total(bytes * (daemon IS ?)) FROM cameras"
        everyones, ours = self._run(query, [self._limits.daemon]).fetchone()
        return float(ours - everyones * self._room / used)

    def _delete(self, number: int) -> int:
        """With whatever only that event has needed. Returns its size."""
        camera, kind, picture, size = self._entry(number)
        self._run("DELETE FROM events WHERE number = ?", [number])
        self._run("UPDATE cameras SET bytes = bytes - ? WHERE camera = ?", [size, camera])
        self.delete_if_unused("picture", picture)
        self.delete_if_unused("kind", kind)
        self.delete_if_unused("camera", camera)
        return int(size)

    def _saved_clock(self) -> tuple[float, float]:
        """Return the wall time and the skew that were last stored."""
        match self._run("SELECT wall, skew, checksum FROM clock").fetchone():
            case float(wall), float(skew), checksum if checksum == _checksum(wall, skew):
                return wall, skew
        raise Damaged("its clock does not match its checksum")

    def _entry(self, number: int) -> tuple[str, int, str | None, int]:
        """Return an event's camera, kind, picture and size."""
        entry: tuple[str, int, str | None, int] | None = self._run(_ENTRY, [number]).fetchone()
        if entry is None:
            raise Damaged("an event or its kind is not where an index has it")
        return entry

    def _pragma(self, name: str) -> int:
        return int(self._run(f"PRAGMA {name}").fetchone()[0])
