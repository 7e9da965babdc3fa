"""ZeroMQ sockets that are bounded, notice dead peers, and are secured where there are keys."""

import logging
from typing import Self

import zmq
from zmq.auth.thread import ThreadAuthenticator

from ircur.adapters.addresses import cannot_listen, host_and_port, is_loopback
from ircur.adapters.errors import UserError
from ircur.adapters.messaging.curve import Curve, Keys

log = logging.getLogger(__name__)

# A peer that lost power sends no goodbye. TCP's own probes find that out even while the peer is not reading.
_KEEPALIVE = {
    zmq.TCP_KEEPALIVE: 1,
    zmq.TCP_KEEPALIVE_IDLE: 3,
    zmq.TCP_KEEPALIVE_INTVL: 2,
    zmq.TCP_KEEPALIVE_CNT: 5,
}
_RECONNECT = {zmq.CONNECT_TIMEOUT: 3000}  # milliseconds; the system's own retries grow to minutes


class Sockets:
    """Owns a context, and closes all that was made from it."""

    def __init__(self) -> None:
        self._context = zmq.Context()
        self._sockets: list[zmq.Socket[bytes]] = []
        self._authenticator: ThreadAuthenticator | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self, linger_seconds: float = 0) -> None:
        for socket in self._sockets:
            socket.close(round(linger_seconds * 1000))
        if self._authenticator:
            self._authenticator.stop()
            self._authenticator = None
        self._context.term()

    def bind(
        self, kind: int, endpoint: str, curve: Curve | None, options: dict[zmq.SocketOption, int]
    ) -> zmq.Socket[bytes]:
        socket = self._new(kind, [endpoint], options)
        if curve:
            if not self._authenticator:
                self._authenticator = ThreadAuthenticator(self._context)
                self._authenticator.start()
                self._authenticator.configure_curve_callback("*", curve)
            socket.curve_secretkey, socket.curve_server = curve.secret, True
        try:
            socket.bind(endpoint.replace("//localhost:", "//127.0.0.1:"))
        except zmq.ZMQError as error:
            raise cannot_listen(endpoint, error.errno) from None
        if (
            not curve
            and endpoint.startswith("tcp")
            and not is_loopback(host_and_port(endpoint.removeprefix("tcp://"))[0])
        ):
            log.warning("%s is open to the network without CURVE keys; make some with `ircur keys`", endpoint)
        return socket

    def connect(
        self, endpoints: list[str], keys: Keys | None, options: dict[zmq.SocketOption, int]
    ) -> zmq.Socket[bytes]:
        """A subscribing socket."""
        socket = self._new(zmq.SUB, endpoints, _RECONNECT | options)
        if keys:
            socket.curve_serverkey, socket.curve_secretkey = keys.server, keys.secret
            socket.curve_publickey = zmq.curve_public(keys.secret)
        for endpoint in endpoints:
            try:
                socket.connect(endpoint)
            except zmq.ZMQError as error:
                raise UserError(
                    f"cannot connect to {endpoint} ({error.strerror}); check the address"
                ) from None
        return socket

    def _new(
        self, kind: int, endpoints: list[str], options: dict[zmq.SocketOption, int]
    ) -> zmq.Socket[bytes]:
        socket: zmq.Socket[bytes] = self._context.socket(kind)
        self._sockets.append(socket)
        socket.ipv6 = any("[" in endpoint for endpoint in endpoints)
        for option, value in (_KEEPALIVE | options).items():
            socket.setsockopt(option, value)
        return socket
