"""The publishing sockets."""

import time
from typing import Any, NamedTuple

import zmq

from ircur.adapters.messaging import imagezmq_format, wire
from ircur.adapters.messaging.audience import Audience
from ircur.adapters.messaging.curve import Curve
from ircur.adapters.messaging.sockets import Sockets

QUEUE = 256  # So many messages wait for each subscriber. One that falls further behind misses the next.
RAW_QUEUE = 32  # Fewer of imageZMQ's masks wait, since they are eight times as large.
PATIENCE_MILLISECONDS = 3000  # A recording waits this long for a subscriber, and then goes on without it.
_MAX_SUBSCRIPTION_BYTES = 8192
_MORE = int(zmq.SNDMORE)


class Demand(NamedTuple):
    """Which messages of a source are worth making."""

    masks: bool = False
    frames: bool = False
    raw_masks: bool = False  # Raw masks are what imageZMQ takes.


class Publisher:
    def __init__(
        self, endpoint: str | None, raw_endpoint: str | None, curve: Curve | None, patient: bool
    ) -> None:
        """A `patient` publisher holds a recording back for its subscribers. A camera waits for nobody."""
        self._sockets = Sockets()
        self._patient = patient

        def bound(address: str | None, queue: int, key: str) -> zmq.Socket[bytes] | None:
            limits = {zmq.SNDHWM: queue, zmq.MAXMSGSIZE: _MAX_SUBSCRIPTION_BYTES}
            return self._sockets.bind(zmq.XPUB, address, curve, limits, key) if address else None

        try:
            self._socket = bound(endpoint, QUEUE, "publish")
            self._raw_socket = bound(raw_endpoint, RAW_QUEUE, "publish_imagezmq")
        except BaseException:
            self._sockets.close()
            raise
        self._audience = Audience(self._socket)
        self._raw_audience = Audience(self._raw_socket)

    def hear_subscribers(self) -> bool:
        """Returns whether any source's demand may have changed."""
        return self._audience.update() | self._raw_audience.update()

    def demand_for(self, source: str) -> Demand:
        """Its senders count as one with it."""
        masks, frames = (
            self._audience.wants(f"{kind}/{source}/", f"{kind}/{source}:") for kind in ("mask", "frame")
        )
        return Demand(masks, frames, self._raw_audience.wants(""))

    def send(self, kind: str, header: dict[str, Any], payload: bytes = b"") -> None:
        if self._socket is None:
            return
        parts = wire.encode(kind, header | {"published_at": time.time()}, payload)
        if self._patient:
            self._socket.xpub_nodrop = 1
            self._socket.sndtimeo = PATIENCE_MILLISECONDS
            try:
                _send(self._socket, parts)
                return
            except zmq.Again:
                self._socket.xpub_nodrop = 0
        _send(self._socket, parts)

    def send_raw(self, header: dict[str, Any], bits: bytes) -> None:
        if self._raw_socket is not None:
            mask = wire.unpack_bits(bits, header["height"], header["width"])
            self._raw_socket.send_multipart(imagezmq_format.pack(header["camera"], mask))

    def close(self) -> None:
        self._sockets.close(linger_seconds=10 if self._patient else 0.3)


def _send(socket: zmq.Socket[bytes], parts: list[bytes]) -> None:
    """`send_multipart` spends longer on its flags, which are enums, than on sending."""
    topic, header, payload = parts
    socket.send(topic, _MORE)
    socket.send(header, _MORE)
    socket.send(payload)
