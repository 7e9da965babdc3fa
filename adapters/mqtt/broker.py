"""Keeping a broker supplied, from a thread of its own. No call waits for the network."""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable

from paho.mqtt.client import Client, MQTTMessageInfo

from ircur.adapters.errors import UserError
from ircur.adapters.mqtt.connection import connect, hang_up
from ircur.adapters.mqtt.options import MqttOptions

log = logging.getLogger(__name__)
QUEUE = 1000  # messages that wait for the broker; beyond them, the oldest event is dropped
UNCONFIRMED = 20  # that are on their way
RETRY_SECONDS, MENDING_SECONDS = 2.0, 5.0
_Message = tuple[str, bytes, bool]  # topic, payload, and whether it is retained


class Broker:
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
        self.connected = False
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

    def _set_aside(self, message: _Message) -> None:
        if message[2]:
            self._unsent[message[0]] = None
        else:
            self._dropped()

    def _run(self) -> None:
        problem = ""
        while not self._stopping.is_set():
            before = problem
            try:
                client = connect(self._options, self._client_id, self._status_topic)
                log.info("connected to %s", self._options.shown)
                self._converse(client)
                before, problem = "", f"lost {self._options.shown}"
            except UserError as error:
                problem = str(error)
            if problem != before and not self._stopping.is_set():
                log.warning("%s; masks go on, and it is tried again", problem)
            self._stopping.wait(RETRY_SECONDS)

    def _converse(self, client: Client) -> None:
        on_their_way: deque[tuple[MQTTMessageInfo, _Message]] = deque()
        client.on_message = lambda _client, _data, message: self._hear(message.topic, bytes(message.payload))
        client.subscribe([(topic, 0) for topic in self._subscriptions])
        self.connected, mended_at = True, time.monotonic()
        self.resend()
        try:
            while client.loop(0.05) == 0:
                while on_their_way and on_their_way[0][0].is_published():
                    on_their_way.popleft()
                while len(on_their_way) < UNCONFIRMED and (message := self._next()):
                    on_their_way.append((client.publish(*message[:2], 1, message[2]), message))
                if self._stopping.is_set() and not on_their_way and not self._unsent:
                    client.disconnect()
                if time.monotonic() - mended_at > MENDING_SECONDS:
                    with self._lock:
                        self._unsent |= dict.fromkeys(self._overwritten & self._states.keys())
                        self._overwritten, mended_at = set(), time.monotonic()
        except (OSError, RuntimeError, ValueError):  # paho's ways of saying that the connection has gone
            pass
        hang_up(client)
        with self._lock:  # states are all sent again anyway, and an old one must not follow them
            waiting = [*(message for _, message in on_their_way), *self._queue]
            self.connected, self._queue = False, deque(each for each in waiting if not each[2])
            while len(self._queue) > QUEUE:
                self._set_aside(self._queue.popleft())

    def _next(self) -> _Message | None:
        with self._lock:
            if self._queue:
                return self._queue.popleft()
            if not self._unsent:
                return None
            del self._unsent[topic := next(iter(self._unsent))]
            return topic, self._states[topic] or self._states.pop(topic), True

    def _hear(self, topic: str, payload: bytes) -> None:
        with self._lock:
            if self._states.get(topic, payload) != payload:
                self._overwritten.add(topic)
            else:
                self._overwritten.discard(topic)
        self._heard(topic, payload)
