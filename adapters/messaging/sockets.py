"""ZeroMQ sockets that are bounded, notice dead peers, and are secured where there are keys."""

import errno
import logging
import os
import socket as plain_sockets
from pathlib import Path
from typing import Self

import zmq

from ircur.adapters.addresses import address_of, cannot_listen, host_and_port, is_loopback, joined
from ircur.adapters.errors import UserError
from ircur.adapters.messaging.authenticator import Authenticator
from ircur.adapters.messaging.curve import Curve

log = logging.getLogger(__name__)

# A peer that lost power sends no goodbye. TCP's own probes find that out even while the peer is not reading.
_KEEPALIVE = {
    zmq.TCP_KEEPALIVE: 1,
    zmq.TCP_KEEPALIVE_IDLE: 3,
    zmq.TCP_KEEPALIVE_INTVL: 2,
    zmq.TCP_KEEPALIVE_CNT: 5,
}


class Sockets:
    """Owns a context, and closes all that was made from it."""

    def __init__(self) -> None:
        self._context = zmq.Context()
        self._sockets: list[zmq.Socket[bytes]] = []
        self._authenticator: Authenticator | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self, linger_seconds: float = 0) -> None:
        for socket in self._sockets:
            socket.close(round(linger_seconds * 1000))
        self._sockets.clear()
        self._context.term()  # This also ends the authenticator.

    def bind(
        self,
        kind: int,
        endpoint: str,
        curve: Curve | None,
        options: dict[zmq.SocketOption, int],
        key: str = "source",
    ) -> zmq.Socket[bytes]:
        """`key` is the setting that gave the endpoint."""
        socket = self.new(kind, options)
        if curve:
            self._authenticator = self._authenticator or Authenticator(self._context, curve.clients)
            socket.curve_secretkey = curve.secret
            socket.curve_server = True
        address = endpoint
        if endpoint.startswith("ipc://"):
            _claim_path(endpoint)
        else:
            host, port = host_and_port(endpoint.removeprefix("tcp://"))
            host = address_of(host) or host  # ZeroMQ would take a host's name for that of an interface.
            address = f"tcp://{joined(host, port)}"
            socket.ipv6 = ":" in host
            if not curve and not is_loopback(host):
                log.warning(
                    "%s is open to the network without CURVE keys; make some with `ircur keys`", endpoint
                )
        try:
            socket.bind(address)
        except zmq.ZMQError as error:
            raise cannot_listen(endpoint, error.errno, key) from None
        return socket

    def new(self, kind: int, options: dict[zmq.SocketOption, int]) -> zmq.Socket[bytes]:
        socket: zmq.Socket[bytes] = self._context.socket(kind)
        self._sockets.append(socket)
        for option, value in (_KEEPALIVE | options).items():
            socket.setsockopt(option, value)
        return socket


def receive(socket: zmq.Socket[bytes], most_parts: int) -> list[memoryview]:
    """A waiting message. Of one with too many parts, one more than allowed is kept. Raises zmq.Again."""
    part = socket.recv(zmq.NOBLOCK, copy=False)
    parts = [part.buffer]
    while part.more:
        part = socket.recv(copy=False)
        if len(parts) <= most_parts:
            parts.append(part.buffer)
    return parts


def _claim_path(endpoint: str) -> None:
    """ZeroMQ deletes whatever is at the path. Only a socket that nobody listens on may go."""
    path = Path(endpoint.removeprefix("ipc://"))
    if not os.path.lexists(path):
        return
    if path.is_symlink() or not path.is_socket():
        raise UserError(f"{endpoint} names a file that is no socket; remove it, or choose another path")
    with plain_sockets.socket(plain_sockets.AF_UNIX) as probe:
        probe.settimeout(1)
        if probe.connect_ex(str(path)) != errno.ECONNREFUSED:
            raise UserError(
                f"{endpoint} is already in use; stop the program that has it, or choose another path"
            )
