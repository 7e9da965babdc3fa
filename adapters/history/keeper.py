"""The thread that writes and reads the history, so that no disk holds up the hub."""

import asyncio
import logging
import math
import queue
import sqlite3
import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from ircur.adapters.errors import Complaints
from ircur.adapters.history.database import Database, is_damage
from ircur.adapters.history.search import Page, Search
from ircur.adapters.sinks.claiming import set_aside
from ircur.stream.events.motion import Event

log = logging.getLogger(__name__)
FILE = "history.sqlite"
MEMORY_BYTES = 32e6  # for a history that has no file
WRITING_SECONDS, REOPENING_SECONDS, CLOSING_SECONDS = 0.25, 10.0, 1.0
MOST_WAITING_BYTES, CHANGE_BYTES = 32 << 20, 2048  # and what any change counts for
MOST_CHANGES = 2000  # in one transaction
MOST_QUESTIONS = 256
Answer = TypeVar("Answer")
Change = Callable[[Database], None]


class Unavailable(Exception):
    """The history cannot be read now. The message says why."""


class History:
    """What cannot be written waits for the disk. While the file cannot be opened, memory stands in for it."""

    def __init__(
        self, folder: Path | None, days: float, most_bytes: float, count: Callable[[str], None]
    ) -> None:
        """`count` gets `failures` or `dropped`."""
        self._path = folder / FILE if folder and days else None
        self._seconds, self._most_bytes, self._count = days * 86_400, most_bytes, count
        if folder and not days and (folder / FILE).exists():
            log.warning("history_days is 0, but %s still holds earlier events; delete it", folder / FILE)
        self._changes: deque[tuple[Change, int]] = deque()
        self._queued_bytes = self._done_bytes = 0  # one thread adds to each
        self._questions: queue.Queue[tuple[Callable[[Database], Any], Future[Any]] | None] = queue.Queue()
        self._database: Database | None = None
        self._tried_at, self._complaints = -math.inf, Complaints(log)
        self._thread = threading.Thread(target=self._run, name="history", daemon=True)
        self._thread.start()

    def add(self, event: Event, jpeg: bytes | None) -> None:
        self._change(lambda database: database.add(event, jpeg), len(jpeg or b""))

    def replace_picture(self, motion_id: str, jpeg: bytes) -> None:
        self._change(lambda database: database.replace_picture(motion_id, jpeg), len(jpeg))

    def name_clip(self, file: str, offsets: dict[str, float]) -> None:
        """`offsets` has the seconds into that clip, by each event's id."""
        self._change(lambda database: database.name_clip(file, offsets), 0)

    async def search(self, search: Search) -> Page:
        return await self._ask(lambda database: database.search(search))

    async def picture(self, identity: str) -> bytes | None:
        return await self._ask(lambda database: database.picture(identity))

    async def choices(self) -> dict[str, list[str]]:
        """The values that each field of a search has."""
        return await self._ask(Database.choices)

    def close(self) -> None:
        self._questions.put(None)
        self._thread.join(CLOSING_SECONDS)

    def _change(self, change: Change, size: int) -> None:
        if self._queued_bytes - self._done_bytes > MOST_WAITING_BYTES:
            self._count("dropped")
            self._complaints.make("events are missing from the history, since too many wait for its disk")
        elif self._seconds:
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
            with suppress(queue.Empty):
                asked = self._questions.get(timeout=0.001 if is_behind else WRITING_SECONDS)
                if self._changes:  # an answer knows every event before it
                    self._write()
                if asked is None:
                    break
                self._answer(*asked)
                continue
            is_behind = self._write()
        self._close_database()

    def _answer(self, question: Callable[[Database], Answer], answer: Future[Answer]) -> None:
        if answer.set_running_or_notify_cancel():
            try:
                answer.set_result(question(self._opened()))
            except Exception as error:
                self._fail(error)
                answer.set_exception(Unavailable("the daemon's log has the cause"))

    def _write(self) -> bool:
        """Returns whether there is more to do."""
        try:
            database = self._opened()
            if batch := [self._changes[place] for place in range(min(len(self._changes), MOST_CHANGES))]:
                with database.transaction():
                    for change, _ in batch:
                        change(database)
                self._done_bytes += sum(self._changes.popleft()[1] for _ in batch)
            return database.prune(time.time() - self._seconds) or len(batch) == MOST_CHANGES
        except Exception as error:
            self._fail(error)
            if self._changes and not isinstance(error, sqlite3.DatabaseError):  # it would fail for ever
                self._done_bytes += self._changes.popleft()[1]
            return False

    def _opened(self) -> Database:
        if self._database and not self._database.is_in_place:
            self._close_database()
        has_file = self._database and self._database.path
        if self._path and not has_file and time.monotonic() - self._tried_at > REOPENING_SECONDS:
            self._open_file(self._path)
        self._database = self._database or Database(None, min(self._most_bytes, MEMORY_BYTES))
        return self._database

    def _open_file(self, path: Path) -> None:
        for _ in range(2):  # the second time, in place of a damaged one
            try:
                database = Database(path, self._most_bytes)
            except (sqlite3.Error, OSError) as error:
                self._fail(error)
                self._tried_at = time.monotonic()
                if not is_damage(error):
                    return
            else:
                self._close_database()
                self._database, self._tried_at = database, -math.inf
                return

    def _fail(self, error: Exception) -> None:
        self._count("failures")
        reason = getattr(error, "strerror", None) or error
        if self._path and is_damage(error):
            is_ours = self._database is None or self._database.is_in_place
            self._close_database()
            fate = set_aside(self._path) if is_ours else "another daemon has set it aside"
            self._complaints.make("the history in %s is damaged (%s); %s", self._path, reason, fate)
        else:
            line = "the history cannot be kept in %s (%s); masks and alerts go on, and it is tried again"
            self._complaints.make(line, self._path or "memory", reason)

    def _close_database(self) -> None:
        database, self._database = self._database, None
        if database:
            with suppress(sqlite3.Error):
                database.close()
