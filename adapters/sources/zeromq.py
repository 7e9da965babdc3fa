"""Frames from imageZMQ's senders."""

import time

import zmq

from ircur.adapters.addresses import zmq_endpoint
from ircur.adapters.errors import UserError
from ircur.adapters.messaging.curve import Curve, Keys
from ircur.adapters.messaging.sockets import Sockets
from ircur.adapters.sources.imagezmq_format import MAX_MESSAGE_BYTES, unpack
from ircur.adapters.sources.options import SourceOptions
from ircur.adapters.sources.source import Description, Frame, Frames, Skipped, SourceError

MAX_NAME_LENGTH = 200
SENDER_SECONDS = 60.0  # of silence, after which a sender gives up its place to a new one
_POLL_MILLISECONDS = 250
_QUEUE = 4  # messages for each peer; 1 would lose replies


class ZeroMq:
    live = True

    def __init__(self, options: SourceOptions, curve: Curve | None) -> None:
        self._options, self._curve = options, curve
        self._replying = options.kind == "zmq+rep"
        self._last_heard: dict[str, float] = {}
        self.description = Description("imageZMQ")

    def frames(self) -> Frames:
        with Sockets() as sockets:
            socket = self._open(sockets)
            while True:
                if not socket.poll(_POLL_MILLISECONDS):
                    yield None
                    continue
                try:
                    parts = [part.buffer for part in socket.recv_multipart(zmq.NOBLOCK, copy=False)]
                except zmq.Again:  # REP discards a request without an envelope only once it is read
                    continue
                if self._replying:
                    socket.send(b"OK")  # also for a bad one, or its sender would wait for ever
                try:
                    msg, image = unpack(parts)
                    frame: Frame | Skipped = Frame(image, sender=self._sender(msg), extra={"msg": msg})
                except ValueError as error:
                    frame = Skipped(str(error))
                yield frame

    def _open(self, sockets: Sockets) -> zmq.Socket[bytes]:
        options = self._options
        endpoint = zmq_endpoint(options.source.partition("://")[2])
        limits = {zmq.MAXMSGSIZE: MAX_MESSAGE_BYTES, zmq.RCVHWM: _QUEUE}
        try:
            if self._replying:
                return sockets.bind(zmq.REP, endpoint, self._curve if options.curve else None, limits)
            keys = Keys.of_client(options.server_key, self._curve) if options.server_key else None
            socket = sockets.connect([endpoint], keys, limits)
        except UserError as error:
            raise SourceError(str(error), mistake=True) from None
        socket.subscribe(b"")
        return socket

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
