"""Messages that a thread has received, and a subscriber has not yet taken."""

import asyncio
import itertools
import logging
import threading
from collections.abc import Callable, Hashable
from contextlib import suppress

from ircur.adapters.messaging.wire import Message

log = logging.getLogger(__name__)
# With `newest`, so many messages may wait: the events, and a mask and a frame of each camera.
MOST_WAITING = 10_000
READ_AHEAD = 8  # Without it, so many wait here, and ZeroMQ's own queue holds the rest.


class Mailbox:
    """A message leaves it in the very step that hands it over, so a cancelled task loses none."""

    def __init__(self, keeps_newest: bool) -> None:
        self._keeps_newest = keeps_newest
        self._numbers = itertools.count()
        self._has_overflowed = False
        self._waiting: dict[Hashable, Message] = {}
        self._changed = threading.Condition()
        self._wakers = set[Callable[[], object]]()
        self.is_shut = False

    def put(self, message: Message) -> None:
        """A newer message takes the older one's turn, so that no camera starves."""
        replaces = self._keeps_newest and message.kind != "event"
        with self._changed:
            if not self._keeps_newest:
                self._changed.wait_for(lambda: len(self._waiting) < READ_AHEAD or self.is_shut)
            if not self.is_shut:
                self._waiting[(message.camera, message.kind) if replaces else next(self._numbers)] = message
            if len(self._waiting) > MOST_WAITING:
                if not self._has_overflowed:
                    log.warning("over %d messages are unread; dropping the oldest", MOST_WAITING)
                self._has_overflowed = bool(self._take())
            self._wake()

    def shut(self, is_emptied: bool) -> None:
        with self._changed:
            self.is_shut = True
            if is_emptied:
                self._waiting.clear()
            self._wake()

    def get(self, timeout: float | None) -> Message | None:
        """None once it is shut and empty. Raises TimeoutError."""
        with self._changed:
            if not self._changed.wait_for(self._is_ready, timeout):
                raise TimeoutError
            return self._take()

    async def get_async(self, timeout: float | None) -> Message | None:
        loop = asyncio.get_running_loop()
        changed = asyncio.Event()

        def wake() -> None:
            with suppress(RuntimeError):
                # The waiter's event loop may have been closed.
                loop.call_soon_threadsafe(changed.set)

        await asyncio.sleep(0)  # Other tasks get their turn, even if messages never run out.
        async with asyncio.timeout(timeout):
            while True:
                with self._changed:
                    if self._is_ready():
                        return self._take()
                    changed.clear()
                    self._wakers.add(wake)
                try:
                    await changed.wait()
                finally:
                    with self._changed:
                        self._wakers.discard(wake)

    def _is_ready(self) -> bool:
        return bool(self._waiting) or self.is_shut

    def _take(self) -> Message | None:
        self._changed.notify_all()
        return self._waiting.pop(next(iter(self._waiting))) if self._waiting else None

    def _wake(self) -> None:
        self._changed.notify_all()
        for wake in self._wakers:
            wake()
