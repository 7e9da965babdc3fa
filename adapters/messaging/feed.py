"""One endpoint's messages, in the order in which they were published, and with none of its events missing.

A publisher drops whatever finds a subscriber's queue full, and masks fill that quickly. So events are also
taken on a spare connection, where ZeroMQ keeps them however busy the reader is. Those fill the gaps.
"""

import logging
import math
import time
from collections.abc import Callable

import zmq

from ircur.adapters.messaging.connection import Connection
from ircur.adapters.messaging.curve import Keys
from ircur.adapters.messaging.sockets import Sockets, receive
from ircur.adapters.messaging.wire import Message

log = logging.getLogger(__name__)
QUEUE = 256  # Messages of all kinds.
EVENT_QUEUE = 20_000  # Events on the spare connection.
MAX_MESSAGE_BYTES = 128 << 20
SILENT_SECONDS = 0.2  # After so long without a message, no earlier one is still on its way.
CLOCK_STEP_SECONDS = 5.0  # A message that seems older than the last by more than this is really newer.
_PARTS = 3


class Feed:
    def __init__(
        self, sockets: Sockets, endpoint: str, keys: Keys | None, topics: list[str], keeps_events: bool
    ) -> None:
        def lane(queue: int, is_wanted: Callable[[str], bool]) -> _Lane:
            limits = {zmq.RCVHWM: queue, zmq.MAXMSGSIZE: MAX_MESSAGE_BYTES}
            connection = Connection(sockets, endpoint, keys, limits)
            for topic in filter(is_wanted, topics):
                connection.socket.subscribe(topic)
            return _Lane(connection, self._warn_of_strangers)

        self._main = lane(QUEUE, lambda _: True)
        self._spare = lane(EVENT_QUEUE, lambda topic: topic.startswith("event/")) if keeps_events else None
        self.connections = [each.connection for each in (self._main, self._spare) if each]
        self._given: dict[int, None] = {}  # Events that one connection has brought and the other has not.
        self._latest = -math.inf  # When the main connection's last message was published.
        self._has_warned = False

    def awaited_sockets(self) -> list[zmq.Socket[bytes]]:
        """Those on which a new message could change what `take` gives."""
        return [each.connection.socket for each in (self._main, self._spare) if each and not each.head]

    def take(self) -> Message | None:
        """None if no message is due yet."""
        while lane := self._next_lane():
            message = lane.pop()
            if lane is self._main:
                self._latest = _published_at(message)
            if not self._is_repeated(message):
                return message
        return None

    def _next_lane(self) -> "_Lane | None":
        main = self._main.peek()
        spare = self._spare.peek() if self._spare else None
        if self._spare is None or spare is None:
            return self._main if main else None
        if _identity(spare) in self._given:
            return self._spare
        if main is None:
            is_silent = (
                time.monotonic() - max(self._main.heard_at, self._spare.waiting_since) > SILENT_SECONDS
            )
            return self._spare if is_silent else None
        return self._spare if self._turn_of(spare) < self._turn_of(main) else self._main

    def _turn_of(self, message: Message) -> tuple[bool, float]:
        """What was published after the publisher's clock was set back comes after the rest."""
        moment = _published_at(message)
        return moment < self._latest - CLOCK_STEP_SECONDS, moment

    def _is_repeated(self, message: Message) -> bool:
        if self._spare is None or message.kind != "event":
            return False
        identity = _identity(message)
        if identity in self._given:
            del self._given[identity]
            return True
        self._given[identity] = None
        if len(self._given) > EVENT_QUEUE:
            del self._given[next(iter(self._given))]
        return False

    def _warn_of_strangers(self) -> None:
        if not self._has_warned:
            log.warning("skipping messages that are not ircur's; is this the right endpoint?")
        self._has_warned = True


class _Lane:
    """A connection whose next message can be looked at before it is taken."""

    def __init__(self, connection: Connection, on_stranger: Callable[[], None]) -> None:
        self.connection = connection
        self._on_stranger = on_stranger
        self.head: Message | None = None
        self.heard_at = -math.inf
        self.waiting_since = math.inf  # Since when it has never been found empty.

    def peek(self) -> Message | None:
        if self.head is None:
            try:
                parts = receive(self.connection.socket, _PARTS)
            except zmq.Again:
                self.waiting_since = math.inf
                return None
            self.heard_at = time.monotonic()
            self.waiting_since = min(self.waiting_since, self.heard_at)
            try:
                self.head = Message(list(map(bytes, parts)))
            except ValueError:
                self._on_stranger()
        return self.head

    def pop(self) -> Message:
        message = self.head
        self.head = None
        assert message
        return message


def _published_at(message: Message) -> float:
    moment = message.header.get("published_at")
    return moment if isinstance(moment, int | float) else 0.0


def _identity(event: Message) -> int:
    """Not every event has an id."""
    return hash(repr(event.header))
