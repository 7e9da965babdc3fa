"""The messages of several endpoints, as one stream."""

import math
import time
from collections import deque
from pathlib import Path

import zmq

from ircur.adapters.errors import UserError
from ircur.adapters.messaging.curve import Curve, Keys
from ircur.adapters.messaging.feed import SILENT_SECONDS, Feed
from ircur.adapters.messaging.sockets import Sockets
from ircur.adapters.messaging.wire import Message

MOST_CAMERAS = 4096  # The latest mask of at most so many cameras is kept for its frame.
_MAINTENANCE_SECONDS = 0.25


class Receiver:
    """One thread at a time may use it."""

    def __init__(
        self, endpoints: list[str], cameras: list[str], kinds: list[str], keys: tuple[Path, Path] | None
    ) -> None:
        client = Keys.of_client(keys[0], Curve.read(keys[1], [])) if keys else None
        self._kinds = kinds
        self._masks = dict[str, Message]()
        self._running_endpoints = len(endpoints)
        self._running_cameras = set(cameras)
        self._sockets = Sockets()
        names = [f"{camera}{end}" for camera in cameras for end in "/:"] or [""]
        # Events are always taken, since one tells when the stream has ended.
        topics = [f"{kind}/{name}" for kind in {*kinds, "event"} for name in names]
        try:
            self._feeds = deque(
                Feed(self._sockets, each, client, topics, "event" in kinds) for each in endpoints
            )
        except UserError:
            self.close()
            raise
        self._maintained_at = 0.0

    def close(self) -> None:
        self._running_endpoints = 0
        self._sockets.close()

    def next(self, timeout: float | None) -> Message | None:
        """None once the stream has ended. Raises TimeoutError."""
        deadline = time.monotonic() + (math.inf if timeout is None else timeout)
        while self._running_endpoints:
            message = self._receive(deadline)
            if message.header.get("type") == "stream_end" or message.header.get("ended"):
                self._note_end(message)
            if message.kind in self._kinds:
                return self._paired(message) if "frame" in self._kinds else message
        return None

    def _paired(self, message: Message) -> Message:
        """A frame is published just after its mask."""
        if message.kind == "mask":
            if len(self._masks) >= MOST_CAMERAS and message.camera not in self._masks:
                self._masks.clear()
            self._masks[message.camera] = message
        elif message.kind == "frame" and (mask := self._masks.pop(message.camera, None)):
            message._adopt(mask)
        return message

    def _receive(self, deadline: float) -> Message:
        """From each endpoint in turn."""
        while True:
            self._maintain()
            for _ in range(len(self._feeds)):
                self._feeds.rotate()
                if message := self._feeds[0].take():
                    return message
            left = deadline - time.monotonic()
            if left <= 0:
                raise TimeoutError
            poller = zmq.Poller()
            for feed in self._feeds:
                for socket in feed.awaited_sockets():
                    poller.register(socket, zmq.POLLIN)
            poller.poll(math.ceil(1000 * min(left, SILENT_SECONDS / 2)))

    def _maintain(self) -> None:
        if time.monotonic() - self._maintained_at > _MAINTENANCE_SECONDS:
            self._maintained_at = time.monotonic()
            for feed in self._feeds:
                for connection in feed.connections:
                    connection.maintain()

    def _note_end(self, message: Message) -> None:
        self._running_endpoints -= bool(message.header.get("last"))
        if self._running_cameras == {message.camera}:
            self._running_endpoints = 0
        self._running_cameras.discard(message.camera)
