"""What the subscribers of one publishing socket have asked for."""

from contextlib import suppress

import zmq

MOST_TOPICS = 4096  # Beyond so many topics, every message is taken to be wanted from then on.
MOST_NEWS = 10_000  # At most so many changes of subscription are read at one go.
# An XPUB socket tells of a change of subscription in a message that begins with one of these bytes.
_SUBSCRIBE = b"\x01"
_UNSUBSCRIBE = b"\x00"


class Audience:
    """An XPUB socket tells of a topic's first subscriber, and of its last one leaving."""

    def __init__(self, socket: zmq.Socket[bytes] | None) -> None:
        self._socket = socket
        self._topics = set[bytes]()
        self._is_countless = False

    def update(self) -> bool:
        """Returns whether anything has changed."""
        if self._socket is None:
            return False
        has_changed = False
        with suppress(zmq.Again):
            for _ in range(MOST_NEWS):
                news = self._socket.recv(zmq.NOBLOCK)
                if self._is_countless or news[:1] not in (_SUBSCRIBE, _UNSUBSCRIBE):
                    continue
                (self._topics.add if news[:1] == _SUBSCRIBE else self._topics.discard)(news[1:])
                if len(self._topics) > MOST_TOPICS:
                    self._topics = {b""}
                    self._is_countless = True
                has_changed = True
        return has_changed

    def wants(self, *starts: str) -> bool:
        """Whether anyone might get a message whose topic begins in one of these ways."""
        encoded = tuple(start.encode() for start in starts)
        return any(
            topic.startswith(encoded) or any(start.startswith(topic) for start in encoded)
            for topic in self._topics
        )
