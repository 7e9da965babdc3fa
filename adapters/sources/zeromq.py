"""Frames from imageZMQ's senders."""

import time

import psutil
import zmq

from ircur.adapters.addresses import zmq_endpoint
from ircur.adapters.errors import UserError
from ircur.adapters.messaging.connection import Connection
from ircur.adapters.messaging.curve import Curve, Keys
from ircur.adapters.messaging.imagezmq_format import MAX_MESSAGE_BYTES, unpack
from ircur.adapters.messaging.sockets import Sockets, receive
from ircur.adapters.sources.options import SourceOptions
from ircur.adapters.sources.source import Description, Frame, Frames, Skipped, SourceError

MAX_NAME_LENGTH = 200
SENDER_SECONDS = 60.0  # A sender that has been silent this long gives up its place to a new one.
MOST_UNFINISHED_BYTES = 3 * MAX_MESSAGE_BYTES  # Memory may grow by this much while no message is complete.
_POLL_MILLISECONDS = 50
_QUEUE = 4  # So many messages wait for each peer. With 1, replies would be lost.


class ZeroMq:
    live = True

    def __init__(self, options: SourceOptions, curve: Curve | None) -> None:
        self._options = options
        self._curve = curve
        self._replying = options.kind == "zmq+rep"
        self._last_heard: dict[str, float] = {}
        self.description = Description("imageZMQ")

    def frames(self) -> Frames:
        while True:
            with Sockets() as sockets:
                yield from self._messages(*self._open(sockets))
            yield Skipped(
                f"a message grew beyond {MOST_UNFINISHED_BYTES >> 20} MB, so its sender was cut off"
            )

    def _messages(self, socket: zmq.Socket[bytes], connection: Connection | None) -> Frames:
        """Ends if memory swells. ZeroMQ gathers any number of parts before it shows us the first."""
        process = psutil.Process()
        least_memory = None
        while True:
            if not socket.poll(_POLL_MILLISECONDS):
                memory = process.memory_info().rss
                least_memory = min(least_memory or memory, memory)
                if memory - least_memory > MOST_UNFINISHED_BYTES:
                    return
                refused = connection and connection.maintain()
                yield (
                    Skipped("the sender refused us; check server_key, and that it publishes")
                    if refused
                    else None
                )
                continue
            try:
                parts = receive(socket, 2)
                least_memory = None
            except zmq.Again:
                # A REP socket discards a request without an envelope only once that is read.
                continue
            if self._replying:
                socket.send(b"OK")  # A bad message is answered too, or its sender would wait for ever.
            try:
                msg, image = unpack(parts)
                frame: Frame | Skipped = Frame(image, sender=self._sender(msg), extra={"msg": msg})
            except ValueError as error:
                frame = Skipped(str(error))
            del parts
            yield frame

    def _open(self, sockets: Sockets) -> tuple[zmq.Socket[bytes], Connection | None]:
        options = self._options
        endpoint = zmq_endpoint(options.source.partition(":")[2].removeprefix("//"))
        # ZeroMQ drops the sender of a larger part without a word, so this leaves room to count and answer it.
        limits = {zmq.MAXMSGSIZE: 2 * MAX_MESSAGE_BYTES, zmq.RCVHWM: _QUEUE}
        try:
            if self._replying:
                return sockets.bind(zmq.REP, endpoint, self._curve if options.curve else None, limits), None
            keys = Keys.of_client(options.server_key, self._curve) if options.server_key else None
            connection = Connection(sockets, endpoint, keys, limits)
        except UserError as error:
            raise SourceError(str(error), mistake=True) from None
        connection.socket.subscribe(b"")
        return connection.socket, connection

    def _sender(self, msg: object) -> str | None:
        if not self._replying or self._options.ignore_msg or not isinstance(msg, str):
            return None
        if len(msg) > MAX_NAME_LENGTH:
            raise ValueError(
                f"msg names the sender and may have {MAX_NAME_LENGTH} characters; or set ignore_msg"
            )
        now = time.monotonic()
        if msg not in self._last_heard and len(self._last_heard) >= self._options.max_senders:
            quietest = min(self._last_heard, key=self._last_heard.__getitem__)
            if now - self._last_heard[quietest] < SENDER_SECONDS:
                raise ValueError(
                    "there are too many senders; raise max_senders, or set ignore_msg if msg keeps changing"
                )
            del self._last_heard[quietest]
        self._last_heard[msg] = now
        return msg
