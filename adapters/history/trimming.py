"""Which events go: those that are surely too old, and a daemon's oldest once it has used up its room.

Age is measured on the history's own clock, which is the wall clock less a `skew`. The skew takes up every
step of over a day, since a clock that is wrong cannot be told from a daemon that was stopped for that long.
Each event keeps the skew that it was stored under.

Daemons may share the file, so each camera has an account: the daemon that last ran it, how long that
one wants its events kept, and the bytes that they take.
"""

import sqlite3
import time
from collections.abc import Collection
from typing import NamedTuple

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


def open_accounts(connection: sqlite3.Connection) -> None:
    """For events whose daemons are not known. The newest of them tells the last time that can be trusted."""
    run = connection.execute
    query = "SELECT coalesce((SELECT max(time) FROM events WHERE time <= :now), max(time), :now) FROM events"
    (wall,) = run(query, {"now": time.time()}).fetchone()
    run("DELETE FROM clock")
    run("INSERT INTO clock VALUES (?, 0)", [wall])
    run("DELETE FROM cameras")
    run(
        f"""INSERT INTO cameras SELECT camera, NULL, max(? - min(events.time), 0) + ?, sum({EVENT_BYTES})
        FROM events NOT INDEXED JOIN kinds USING (kind) LEFT JOIN pictures USING (picture) GROUP BY camera""",
        [wall, UNCLAIMED_SECONDS],
    )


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
        saved_wall, self.skew = self._run("SELECT wall, skew FROM clock").fetchone()
        step = wall - saved_wall
        if abs(step) > LONGEST_TRUSTED_STEP:
            self.skew += step
        if abs(step) > CLOCK_SAVING_SECONDS:
            self._run("UPDATE clock SET wall = ?, skew = ?", [wall, self.skew])
        self._now = wall - self.skew

    def claim(self, sources: Collection[str]) -> None:
        """These cameras, and their senders, now follow our limits."""
        cameras = [name for (name,) in self._run("SELECT camera FROM cameras").fetchall()]
        for camera in cameras:
            if camera.partition(":")[0] in sources:
                self.charge(camera, 0)

    def charge(self, camera: str, size: int) -> None:
        self._run(
            """INSERT INTO cameras VALUES (:camera, :daemon, :seconds, :size) ON CONFLICT (camera)
            DO UPDATE SET daemon = :daemon, seconds = :seconds, bytes = bytes + :size""",
            {"camera": camera, "daemon": self._limits.daemon, "seconds": self._limits.seconds, "size": size},
        )

    def charge_event(self, number: int) -> None:
        camera, _, _, size = self._run(_ENTRY, [number]).fetchone()
        self.charge(camera, size)

    def delete_expired(self) -> int:
        """Each camera's events go when its own daemon has said that they should. Returns how many."""
        query = """
            SELECT number FROM cameras CROSS JOIN kinds USING (camera)
            CROSS JOIN events INDEXED BY events_by_age USING (kind) WHERE time - skew < ? - seconds LIMIT ?"""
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
        entry = self._run(_ENTRY, [number]).fetchone()
        if entry is None:
            raise DamagedIndex("an index names an event that is not there")
        camera, kind, picture, size = entry
        self._run("DELETE FROM events WHERE number = ?", [number])
        self._run("UPDATE cameras SET bytes = bytes - ? WHERE camera = ?", [size, camera])
        self.delete_if_unused("picture", picture)
        self.delete_if_unused("kind", kind)
        self.delete_if_unused("camera", camera)
        return int(size)

    def _pragma(self, name: str) -> int:
        return int(self._run(f"PRAGMA {name}").fetchone()[0])


class DamagedIndex(sqlite3.DatabaseError):
    sqlite_errorcode = sqlite3.SQLITE_CORRUPT
