"""The thread that writes and reads the history, so that no disk holds up the hub."""

import asyncio
import logging
import math
import os
import queue
import sqlite3
import threading
import time
from collections import deque
from collections.abc import Callable, Collection
from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from ircur.adapters.errors import Complaints
from ircur.adapters.history.database import Database
from ircur.adapters.history.records import is_damage
from ircur.adapters.history.salvage import salvage
from ircur.adapters.history.search import Page, Search
from ircur.adapters.history.trimming import MOST_TRIMMED, Limits
from ircur.stream.events.types import EventMessage

log = logging.getLogger(__name__)
FILE = "history.sqlite"
MEMORY_BYTES = 32e6  # A history that has no file holds this much.
WRITING_SECONDS = 0.25  # Between two transactions, so a kill loses less than a second.
TRIMMING_SECONDS = 2.0  # Between two searches for events that are too old.
REOPENING_SECONDS = 1.0  # Between two attempts at a file that cannot be opened.
SALVAGING_SECONDS = 60.0  # Between two attempts at a damaged one, each of which may copy a gigabyte.
CLOSING_SECONDS = 2.5  # A stop waits this long for the last events to be written.
MOST_WAITING_BYTES = 32 << 20
CHANGE_BYTES = 2048  # What a waiting change counts for, beside its picture.
MOST_CHANGES = 2000  # In one transaction.
MOST_QUESTIONS = 256
Answer = TypeVar("Answer")
Change = Callable[[Database], None]


class Unavailable(Exception):
    """The history cannot be read now. The message says why."""


class History:
    """What cannot be written waits for the disk.

    While the file cannot be opened, memory stands in for it, and hands its events over afterwards.
    """

    def __init__(self, folder: Path | None, limits: Limits, count: Callable[[str, int], None]) -> None:
        """`count` gets `failures`, `dropped` or `evicted`, and how many."""
        self._path = folder / FILE if folder and limits.seconds else None
        self._limits = limits
        self._count = count
        if folder and not limits.seconds and os.path.exists(folder / FILE):  # noqa: PTH110
            log.warning("history_days is 0, but %s still holds earlier events; delete it", folder / FILE)
        self._changes: deque[tuple[Change, int]] = deque()
        self._queued_bytes = self._done_bytes = 0  # One thread adds to each.
        self._questions: queue.Queue[tuple[Callable[[Database], Any], Future[Any]] | None] = queue.Queue()
        self._file: Database | None = None
        self._memory: Database | None = None
        self._sources: Collection[str] | None = None
        self._claimed: tuple[Database, Collection[str]] | None = None
        self._opening_due = self._salvaging_due = self._trimming_due = -math.inf
        self._has_evicted = False
        self._unwritten = 0  # Events that were only in memory at the end.
        self._complaints = Complaints(log)
        self._thread = threading.Thread(target=self._run, name="history", daemon=True)
        self._thread.start()

    def claim(self, sources: Collection[str]) -> None:
        """Name the cameras that this daemon runs. Nothing is deleted before they are known."""
        self._sources = frozenset(sources)

    def add(self, event: EventMessage, jpeg: bytes | None) -> None:
        self._change(lambda database: database.add(event, jpeg), len(jpeg or b""))

    def replace_picture(self, camera: str, motion_id: str, jpeg: bytes) -> None:
        self._change(lambda database: database.replace_picture(camera, motion_id, jpeg), len(jpeg))

    def name_clip(self, file: str, offsets: dict[str, float]) -> None:
        """`offsets` has the seconds into that clip, by each event's id."""
        self._change(lambda database: database.name_clip(file, offsets), 0)

    def label(self, identities: list[str], label: str) -> None:
        self._change(lambda database: database.label(identities, label), 0)

    async def search(self, search: Search) -> Page:
        page = await self._ask(lambda database: database.search(search))
        if page.unreadable:
            self._count("failures", 1)
            self._complaints.make("a search leaves out %d damaged events of %s", page.unreadable, self._path)
        return page

    async def picture(self, identity: str) -> bytes | None:
        return await self._ask(lambda database: database.picture(identity))

    async def choices(self) -> dict[str, list[str]]:
        """The values that each field of a search has."""
        return await self._ask(Database.choices)

    def close(self) -> None:
        self._questions.put(None)
        self._thread.join(CLOSING_SECONDS)
        if lost := len(self._changes) + self._unwritten:
            self._count("dropped", lost)
            log.warning(
                "%d events or pictures are lost: they still waited for %s at the stop", lost, self._path
            )

    def _change(self, change: Change, size: int) -> None:
        if self._queued_bytes - self._done_bytes > MOST_WAITING_BYTES:
            self._drop(1)
        elif self._limits.seconds:
            self._queued_bytes += size + CHANGE_BYTES
            self._changes.append((change, size + CHANGE_BYTES))

    async def _ask(self, question: Callable[[Database], Answer]) -> Answer:
        if self._questions.qsize() >= MOST_QUESTIONS:
            raise Unavailable("too many requests wait for it")
        self._questions.put((question, answer := Future[Answer]()))
        return await asyncio.wrap_future(answer)

    def _run(self) -> None:
        is_behind = self._write()
        while True:
            try:
                asked = self._questions.get(timeout=0.001 if is_behind else WRITING_SECONDS)
            except queue.Empty:
                is_behind = self._write()
                continue
            if asked is None:
                break
            # An answer knows every event that came before its question.
            is_behind = self._write()
            self._answer(*asked)
        self._finish()

    def _finish(self) -> None:
        self._opening_due = -math.inf
        while self._write() and self._changes:
            pass
        if self._memory:
            self._unwritten = self._memory.count() if self._path else 0
            self._memory.close()
        self._close_file()

    def _answer(self, question: Callable[[Database], Answer], answer: Future[Answer]) -> None:
        if not answer.set_running_or_notify_cancel():
            return
        # The second attempt asks the file that has taken a damaged one's place.
        for _ in range(2):
            try:
                answer.set_result(question(self._opened()))
                return
            except Exception as error:
                self._fail(error)
                if not is_damage(error):
                    break
        answer.set_exception(Unavailable("the daemon's log has the cause"))

    def _write(self) -> bool:
        """Returns whether there is more to do."""
        batch = [self._changes[place] for place in range(min(len(self._changes), MOST_CHANGES))]
        try:
            database = self._opened()
            if batch:
                with database.transaction():
                    refused = sum(not _apply(change, database) for change, _ in batch)
                self._done_bytes += sum(self._changes.popleft()[1] for _ in batch)
                self._count("dropped", refused)
            is_behind = len(batch) == MOST_CHANGES
            if batch or time.monotonic() >= self._trimming_due:
                is_behind |= self._trim(database)
            return is_behind
        except Exception as error:
            self._fail(error)
            return False

    def _trim(self, database: Database) -> bool:
        """Returns whether there may be more to delete."""
        sources = self._sources
        if sources is None:
            return False
        is_due = time.monotonic() >= self._trimming_due
        if is_due:
            self._trimming_due = time.monotonic() + TRIMMING_SECONDS
        with database.transaction():
            if self._claimed != (database, sources):
                database.trimmer.claim(sources)
            expired = database.trimmer.delete_expired() if is_due else 0
            evicted = database.trimmer.delete_for_room()
            is_shrinking = database.trimmer.shrink_the_file()
        self._claimed = database, sources
        if evicted and database is self._memory and self._path:
            self._drop(evicted)
        elif evicted:
            self._note_eviction(evicted)
        has_more = expired == MOST_TRIMMED or evicted > 0 or is_shrinking
        if has_more:
            self._trimming_due = -math.inf
        return has_more

    def _note_eviction(self, count: int) -> None:
        self._count("evicted", count)
        if not self._has_evicted:
            self._has_evicted = True
            log.info("the history has used up its room, so the oldest events go before history_days are over")

    def _drop(self, count: int) -> None:
        self._count("dropped", count)
        self._complaints.make("events are missing from the history, since too many wait for its disk")

    def _opened(self) -> Database:
        if self._file and not self._file.is_in_place:
            self._close_file()
        if self._path and not self._file and time.monotonic() >= self._opening_due:
            self._open_file(self._path)
        if self._file:
            return self._file
        if self._memory is None:
            room = min(self._limits.most_bytes, MEMORY_BYTES)
            self._memory = Database(None, self._limits._replace(most_bytes=room))
        return self._memory

    def _open_file(self, path: Path) -> None:
        try:
            self._file = Database(path, self._limits)
            if self._memory:
                with self._file.transaction():
                    for record in self._memory.records():
                        self._file.add_record(record)
                self._memory.close()
                self._memory = None
        except (sqlite3.Error, OSError) as error:
            self._close_file()
            self._opening_due = time.monotonic() + REOPENING_SECONDS
            self._fail(error)

    def _fail(self, error: Exception) -> None:
        self._count("failures", 1)
        reason = getattr(error, "strerror", None) or error
        if self._path and is_damage(error):
            self._salvage(self._path, str(reason))
        else:
            line = "the history cannot be kept in %s (%s); masks and alerts go on, and it is tried again"
            self._complaints.make(line, self._path or "memory", reason)

    def _salvage(self, path: Path, reason: str) -> None:
        was_replaced = self._file is not None and not self._file.is_in_place
        self._close_file()
        if was_replaced or time.monotonic() < self._salvaging_due:
            return
        self._salvaging_due = time.monotonic() + SALVAGING_SECONDS
        try:
            fate = salvage(path, self._limits)
        except (sqlite3.Error, OSError) as error:
            fate = f"it is left in place, since it cannot be mended ({getattr(error, 'strerror', error)})"
            self._opening_due = self._salvaging_due
        else:
            self._open_file(path)
        log.warning("the history in %s is damaged (%s); %s", path, reason, fate)

    def _close_file(self) -> None:
        file = self._file
        self._file = None
        if file:
            with suppress(sqlite3.Error):
                file.close()


def _apply(change: Change, database: Database) -> bool:
    """Returns False for a change that would fail for ever, so that it does not hold up the others."""
    try:
        change(database)
    except Exception as error:
        if isinstance(error, sqlite3.OperationalError) or is_damage(error):
            raise
        log.warning("an event is missing from the history, which cannot hold it (%s)", error)
        return False
    return True
