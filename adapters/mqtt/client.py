"""Keeping a broker supplied, from a thread of its own. No call waits for the network."""

import logging
import math
import threading
import time
from collections import deque
from collections.abc import Callable
from typing import Any

from ircur.adapters.errors import Complaints, UserError
from ircur.adapters.mqtt.connection import FRAMING_BYTES, NO_RETAINING_ADVICE, TOO_LARGE, Connection, refusal
from ircur.adapters.mqtt.options import MqttOptions

log = logging.getLogger(__name__)
QUEUE = 1000  # messages that wait for the broker; beyond them, the oldest event is dropped
UNCONFIRMED = 20  # that are on their way
RETRY_SECONDS, MENDING_SECONDS = 2.0, 5.0
HANG_UPS, SMALL_BYTES = 3, 2048  # in a row, that show a limit of size; and what every broker takes
_Message = tuple[str, bytes, bool]  # topic, payload, and whether it is retained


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
    ) -> None:
        """`heard` is called in the broker's thread."""
        self._options, self._client_id, self._status_topic = options, client_id, status_topic
        self._subscriptions, self._heard, self._dropped = subscriptions, heard, dropped
        self._lock, self._stopping = threading.Lock(), threading.Event()
        self._states = {status_topic: b"online"}
        self._unsent: dict[str, None] = {}  # topics whose latest state is still to go, in order
        self._overwritten: set[str] = set()  # by someone else, such as the shard that had the camera before
        self._queue: deque[_Message] = deque()
        self._pictures: set[str] = set()  # topics
        self._on_their_way: dict[int, _Message] = {}
        self._taken_bytes, self._most_bytes, self._hang_ups = 0, math.inf, list[int]()
        self.connected, self._complaints = False, Complaints(log)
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
                self._queue.append((topic, payload, True))
            else:
                self._unsent[topic] = None

    def show(self, topic: str, picture: bytes) -> None:
        """A retained picture goes before all else, so that whatever an alert sets off finds it there."""
        with self._lock:
            self._pictures.add(topic)
        self.retain(topic, picture)

    def has(self, topic: str) -> bool:
        with self._lock:
            return bool(self._states.get(topic))

    def send(self, topic: str, payload: bytes) -> None:
        with self._lock:
            self._queue.append((topic, payload, False))
            if len(self._queue) > QUEUE:
                self._set_aside(self._queue.popleft())

    def resend(self) -> None:
        with self._lock:
            self._unsent |= dict.fromkeys(self._states)

    def close(self, seconds: float) -> None:
        self.retain(self._status_topic, b"offline")  # a clean goodbye sends no will
        self._stopping.set()
        if self.connected:
            self._thread.join(seconds)
        with self._lock:
            left = sum(not message[2] for message in (*self._queue, *self._on_their_way.values()))
        if left:
            log.warning("%d events are lost: they still waited for %s at the stop", left, self._options.shown)

    def _set_aside(self, message: _Message) -> None:
        if message[2]:
            self._unsent[message[0]] = None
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
                before, problem = "", f"lost {self._options.shown}"
            except UserError as error:
                problem = str(error)
            if problem != before and not self._stopping.is_set():
                log.warning("%s; masks go on, and it is tried again", problem)
            self._stopping.wait(RETRY_SECONDS)

    def _converse(self, connection: Connection) -> None:
        client = connection.client
        client.on_message = lambda _client, _data, message: self._hear(message.topic, bytes(message.payload))
        client.subscribe([(topic, 0) for topic in self._subscriptions])
        self.connected, mended_at = True, time.monotonic()
        self.resend()
        try:
            while connection.exchange(0.05):
                self._take_answers(connection)
                while len(self._on_their_way) < UNCONFIRMED and (message := self._next()):
                    self._publish(connection, message)
                if self._stopping.is_set() and not self._on_their_way and not self._unsent:
                    client.disconnect()
                if time.monotonic() - mended_at > MENDING_SECONDS:
                    with self._lock:
                        self._unsent |= dict.fromkeys(self._overwritten & self._states.keys())
                        self._overwritten, mended_at = set(), time.monotonic()
        except (OSError, RuntimeError, ValueError):  # paho's ways of saying that the connection has gone
            pass
        connection.hang_up()
        self._take_answers(connection)
        with self._lock:  # states are all sent again anyway, and an old one must not follow them
            unanswered, self._on_their_way = list(self._on_their_way.values()), {}
            self.connected, waiting = False, [*unanswered, *self._queue]
            self._queue = deque(each for each in waiting if not each[2])
            while len(self._queue) > QUEUE:
                self._set_aside(self._queue.popleft())
        self._suspect(max(map(_size_of, unanswered), default=0))

    def _suspect(self, size: int) -> None:
        """Before MQTT 5, a broker just hangs up on a large message. That message is then on its way."""
        self._hang_ups = (
            [*self._hang_ups, size][-HANG_UPS:] if size > max(self._taken_bytes, SMALL_BYTES) else []
        )
        if len(self._hang_ups) == HANG_UPS:
            self._most_bytes, self._hang_ups = max(self._taken_bytes, SMALL_BYTES), []

    def _publish(self, connection: Connection, message: _Message) -> None:
        if _size_of(message) > min(connection.most_bytes, self._most_bytes):
            self._give_up(message, None)
        else:
            sent = connection.publish(*message)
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
        topic, payload, is_state = message
        if reason is not None:
            self._complaints.make("%s %s", self._options.shown, refusal(topic, reason))
        else:
            line = "%s takes no message as large as the %d bytes for %s; raise its limit (Mosquitto: %s)"
            limits = "max_packet_size and message_size_limit"
            self._complaints.make(line, self._options.shown, len(payload), topic, limits)
        with self._lock:
            if not is_state:
                self._dropped()
            elif reason is None and payload and self._states.get(topic) == payload:
                self._states[topic] = b""  # or the last visitor would pass for this one
                self._unsent[topic] = None

    def _next(self) -> _Message | None:
        with self._lock:
            topic = next((each for each in self._pictures if each in self._unsent), None)
            if self._queue and topic is None:
                return self._queue.popleft()
            if not self._unsent:
                return None
            del self._unsent[topic := topic or next(iter(self._unsent))]
            if not self._states[topic]:
                self._pictures.discard(topic)
            return topic, self._states[topic] or self._states.pop(topic), True

    def _hear(self, topic: str, payload: bytes) -> None:
        with self._lock:
            if self._states.get(topic, payload) != payload:
                self._overwritten.add(topic)
            else:
                self._overwritten.discard(topic)
        self._heard(topic, payload)


def _size_of(message: _Message) -> int:
    return len(message[0].encode()) + len(message[1]) + FRAMING_BYTES
