"""The messages of several endpoints, as one stream."""

import logging
import math
import time
from pathlib import Path

import zmq

from ircur.adapters.errors import UserError
from ircur.adapters.messaging.connection import Connection
from ircur.adapters.messaging.curve import Curve, Keys
from ircur.adapters.messaging.sockets import Sockets, receive
from ircur.adapters.messaging.wire import Message

log = logging.getLogger(__name__)
QUEUE = 256  # messages for each endpoint
MAX_MESSAGE_BYTES = 128 << 20
MOST_CAMERAS = 4096  # whose latest mask is kept for its frame
_MAINTENANCE_SECONDS = 0.25


class Receiver:
    """One thread at a time may use it."""

    def __init__(
        self, endpoints: list[str], cameras: list[str], kinds: list[str], keys: tuple[Path, Path] | None
    ) -> None:
        client = Keys.of_client(keys[0], Curve.read(keys[1], [])) if keys else None
        self._kinds, self._warned, self._masks = kinds, False, dict[str, Message]()
        self._running_endpoints, self._running_cameras = len(endpoints), set(cameras)
        self._sockets = Sockets()
        limits = {zmq.RCVHWM: QUEUE, zmq.MAXMSGSIZE: MAX_MESSAGE_BYTES}
        try:
            self._connections = [Connection(self._sockets, each, client, limits) for each in endpoints]
        except UserError:
            self.close()
            raise
        self._poller, self._maintained_at = zmq.Poller(), 0.0
        self._readable: list[zmq.Socket[bytes]] = []
        for connection in self._connections:
            self._poller.register(connection.socket, zmq.POLLIN)
            for kind in dict.fromkeys([*kinds, "event"]):  # an event tells when the stream has ended
                for topic in [f"{kind}/{camera}{end}" for camera in cameras for end in "/:"] or [f"{kind}/"]:
                    connection.socket.subscribe(topic)

    def close(self) -> None:
        self._running_endpoints = 0
        self._sockets.close()

    def next(self, timeout: float | None) -> Message | None:
        """None once the stream has ended. Raises TimeoutError."""
        deadline = time.monotonic() + (math.inf if timeout is None else timeout)
        while self._running_endpoints:
            parts = self._receive(deadline)
            try:
                message = Message(parts)
            except ValueError:
                if not self._warned:
                    log.warning("skipping messages that are not ircur's; is this the right endpoint?")
                self._warned = True
                continue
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

    def _receive(self, deadline: float) -> list[bytes]:
        """From each endpoint in turn."""
        while not self._readable:
            now = time.monotonic()
            if now - self._maintained_at > _MAINTENANCE_SECONDS:
                self._maintained_at = now
                for connection in self._connections:
                    connection.maintain()
            waited = min(max(deadline - now, 0), _MAINTENANCE_SECONDS)
            self._readable = [socket for socket, _ in self._poller.poll(math.ceil(waited * 1000))]
            if not self._readable and time.monotonic() >= deadline:
                raise TimeoutError
        return list(map(bytes, receive(self._readable.pop(), 3)))

    def _note_end(self, message: Message) -> None:
        self._running_endpoints -= bool(message.header.get("last"))
        if self._running_cameras == {message.camera}:
            self._running_endpoints = 0
        self._running_cameras.discard(message.camera)
