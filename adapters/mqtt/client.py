"""Keeping a broker supplied, from a thread of its own. No call waits for the network."""

import logging
import math
import threading
import time
from collections import deque
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

from paho.mqtt.client import MQTTMessage, topic_matches_sub

from ircur.adapters.errors import Complaints, UserError
from ircur.adapters.mqtt.connection import FRAMING_BYTES, NO_RETAINING_ADVICE, TOO_LARGE, Connection, refusal
from ircur.adapters.mqtt.options import MqttOptions

log = logging.getLogger(__name__)
QUEUE = 1000  # So many messages wait for the broker. Beyond them, the oldest event is dropped.
SWEEPING_SECONDS = 10.0  # After connecting, we listen this long for pictures that the broker has retained.
RETRY_SECONDS = 2.0  # A connection that has failed is tried again after this long.
MENDING_SECONDS = 5.0  # Topics that someone else has overwritten are sent again this often.
HANG_UPS = 3  # So many hang-ups in a row, each after a large message, show a limit of size.
SMALL_BYTES = 2048  # Every broker takes a message of this size.


class _Message(NamedTuple):
    topic: str
    payload: bytes
    kind: Literal["state", "picture", "event"]  # Only a state is retained.


class MqttClient:
    """It knows every retained state, so it can put them all right after any interruption."""

    def __init__(
        self,
        options: MqttOptions,
        client_id: str,
        status_topic: str,
        subscriptions: list[str],
        heard: Callable[[str, bytes], None],
        dropped: Callable[[], None],
        picture_topics: str | None = None,
    ) -> None:
        """`heard` is called in the broker's thread. What is retained under `picture_topics` is cleared."""
        self._picture_topics = picture_topics
        self._options = options
        self._client_id = client_id
        self._status_topic = status_topic
        self._subscriptions = subscriptions
        self._heard = heard
        self._dropped = dropped
        self._lock = threading.Lock()
        self._stopping = threading.Event()
        self._states = {status_topic: b"online"}
        # These are the topics whose latest state is still to be sent, in order.
        self._unsent: dict[str, None] = {}
        # Someone else has overwritten these topics, such as the shard that had the camera before.
        self._overwritten: set[str] = set()
        self._queue: deque[_Message] = deque()
        self._pictures: dict[str, bytes] = {}  # The latest of each topic.
        self._new_pictures: dict[str, None] = {}  # Topics whose picture goes before all else.
        self._old_pictures: dict[str, None] = {}  # Topics whose picture is repeated after all else.
        self._on_their_way: dict[int, _Message] = {}
        self._taken_bytes = 0
        self._most_bytes = math.inf
        self._hang_ups = list[int]()
        self.connected = False
        self._complaints = Complaints(log)
        self._thread = threading.Thread(target=self._run, name="mqtt", daemon=True)

    def start(self) -> None:
        if self._thread.ident is None:
            self._thread.start()

    def retain(self, topic: str, payload: bytes, every_change: bool = False) -> None:
        """An empty payload clears the topic. Unless `every_change` matters, only the latest is sent."""
        with self._lock:
            if self._states.get(topic) == payload:
                return
            self._states[topic] = payload
            if every_change and self.connected and len(self._queue) < QUEUE // 2:
                self._queue.append(_Message(topic, payload, "state"))
            else:
                self._unsent[topic] = None

    def show(self, topic: str, picture: bytes) -> None:
        """It goes before all else, so that it is there for whatever an alert sets off. It is not retained."""
        with self._lock:
            if self._pictures.get(topic) != picture:
                self._pictures[topic] = picture
                self._new_pictures[topic] = None

    def forget_picture(self, topic: str) -> None:
        with self._lock:
            for each in (self._pictures, self._new_pictures, self._old_pictures):
                each.pop(topic, None)

    def has(self, topic: str) -> bool:
        with self._lock:
            return bool(self._states.get(topic))

    def send(self, topic: str, payload: bytes) -> None:
        with self._lock:
            self._queue.append(_Message(topic, payload, "event"))
            if len(self._queue) > QUEUE:
                self._set_aside(self._queue.popleft())

    def resend(self) -> None:
        """Every state, and then the latest pictures."""
        with self._lock:
            self._unsent |= dict.fromkeys(self._states)
            self._old_pictures |= dict.fromkeys(self._pictures.keys() - self._new_pictures.keys())

    def close(self, seconds: float) -> None:
        # After a clean goodbye, the broker does not send our will.
        self.retain(self._status_topic, b"offline")
        self._stopping.set()
        if self.connected:
            self._thread.join(seconds)
        with self._lock:
            left = sum(message.kind == "event" for message in (*self._queue, *self._on_their_way.values()))
        if left:
            log.warning("%d events are lost: they still waited for %s at the stop", left, self._options.shown)

    def _set_aside(self, message: _Message) -> None:
        if message.kind == "state":
            self._unsent[message.topic] = None
        else:
            self._dropped()
            self._complaints.make("events are lost, since more than %d wait for the broker", QUEUE)

    def _run(self) -> None:
        problem = ""
        while not self._stopping.is_set():
            before = problem
            try:
                connection = Connection(self._options, self._client_id, self._status_topic)
                log.info("connected to %s", self._options.shown)
                if not connection.retains:
                    log.warning("%s %s", self._options.shown, NO_RETAINING_ADVICE)
                self._converse(connection)
                before = ""
                problem = f"lost {self._options.shown}"
            except UserError as error:
                problem = str(error)
            if problem != before and not self._stopping.is_set():
                log.warning("%s; masks go on, and it is tried again", problem)
            self._stopping.wait(RETRY_SECONDS)

    def _converse(self, connection: Connection) -> None:
        client = connection.client
        client.on_message = lambda _client, _data, message: self._hear(message)
        swept = [self._picture_topics] if self._picture_topics else []
        client.subscribe([(topic, 0) for topic in (*self._subscriptions, *swept)])
        sweep_ends = time.monotonic() + SWEEPING_SECONDS
        self.connected = True
        mended_at = time.monotonic()
        self.resend()
        try:
            while connection.exchange(0.05):
                self._take_answers(connection)
                while len(self._on_their_way) < connection.most_unconfirmed and (message := self._next()):
                    self._publish(connection, message)
                if self._stopping.is_set() and not self._on_their_way and not self._unsent:
                    client.disconnect()
                if swept and time.monotonic() > sweep_ends:
                    # Or else the broker would send each of our own pictures back.
                    client.unsubscribe(swept.pop())
                if time.monotonic() - mended_at > MENDING_SECONDS:
                    with self._lock:
                        self._unsent |= dict.fromkeys(self._overwritten & self._states.keys())
                        self._overwritten = set()
                        mended_at = time.monotonic()
        except (OSError, RuntimeError, ValueError):
            # These are paho's ways of saying that the connection has gone.
            pass
        connection.hang_up()
        self._take_answers(connection)
        with self._lock:
            # All states are sent again anyway, and an old one must not follow them.
            unanswered = list(self._on_their_way.values())
            self._on_their_way = {}
            self.connected = False
            waiting = [*unanswered, *self._queue]
            self._queue = deque(each for each in waiting if each.kind == "event")
            while len(self._queue) > QUEUE:
                self._set_aside(self._queue.popleft())
        self._suspect(max(map(_size_of, unanswered), default=0))

    def _suspect(self, size: int) -> None:
        """Before MQTT 5, a broker just hangs up on a large message. That message is then on its way."""
        self._hang_ups = (
            [*self._hang_ups, size][-HANG_UPS:] if size > max(self._taken_bytes, SMALL_BYTES) else []
        )
        if len(self._hang_ups) == HANG_UPS:
            self._most_bytes = max(self._taken_bytes, SMALL_BYTES)
            self._hang_ups = []

    def _publish(self, connection: Connection, message: _Message) -> None:
        if _size_of(message) > min(connection.most_bytes, self._most_bytes):
            self._give_up(message, None)
        else:
            sent = connection.publish(message.topic, message.payload, retain=message.kind == "state")
            with self._lock:
                self._on_their_way[sent.mid] = message

    def _take_answers(self, connection: Connection) -> None:
        while connection.answers:
            identity, reason = connection.answers.popitem()
            with self._lock:
                message = self._on_their_way.pop(identity, None)
            if message and reason.is_failure:
                self._give_up(message, None if reason.value == TOO_LARGE else reason)
            elif message:
                self._taken_bytes = max(self._taken_bytes, _size_of(message))

    def _give_up(self, message: _Message, reason: Any) -> None:
        """Without a reason, it is too large."""
        topic, payload, kind = message
        if reason is not None:
            self._complaints.make("%s %s", self._options.shown, refusal(topic, reason))
        else:
            line = "%s takes no message as large as the %d bytes for %s; raise its limit (Mosquitto: %s)"
            limits = "max_packet_size and message_size_limit"
            self._complaints.make(line, self._options.shown, len(payload), topic, limits)
        with self._lock:
            if kind == "event":
                self._dropped()
            elif kind == "picture" and reason is None and payload and self._pictures.get(topic) == payload:
                # Or else the last visitor would pass for this one.
                self._pictures[topic] = b""
                self._new_pictures[topic] = None

    def _next(self) -> _Message | None:
        with self._lock:
            if self._new_pictures:
                topic = _pop_first(self._new_pictures)
                return _Message(topic, self._pictures[topic], "picture")
            if self._queue:
                return self._queue.popleft()
            if self._unsent:
                topic = _pop_first(self._unsent)
                payload = self._states[topic]
                if not payload:
                    del self._states[topic]
                if topic in self._pictures:
                    # Clearing a retained picture also blanks the one that subscribers show.
                    self._new_pictures[topic] = None
                return _Message(topic, payload, "state")
            if self._old_pictures:
                topic = _pop_first(self._old_pictures)
                return _Message(topic, self._pictures[topic], "picture")
            return None

    def _hear(self, message: MQTTMessage) -> None:
        topic = message.topic
        payload = bytes(message.payload)
        if self._picture_topics and topic_matches_sub(self._picture_topics, topic):
            if message.retain:
                self.retain(topic, b"")
            return
        with self._lock:
            if self._states.get(topic, payload) != payload:
                self._overwritten.add(topic)
            else:
                self._overwritten.discard(topic)
        self._heard(topic, payload)


def _pop_first(topics: dict[str, None]) -> str:
    topic = next(iter(topics))
    del topics[topic]
    return topic


def _size_of(message: _Message) -> int:
    return len(message.topic.encode()) + len(message.payload) + FRAMING_BYTES
