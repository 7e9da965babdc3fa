"""A subscribing socket that always comes back. ZeroMQ gives a peer up for good after a protocol error."""

import math
import time
from contextlib import suppress

import zmq
from zmq.utils.monitor import parse_monitor_message

from ircur.adapters.addresses import address_of, host_and_port
from ircur.adapters.errors import UserError
from ircur.adapters.messaging.curve import Keys
from ircur.adapters.messaging.sockets import Sockets

RETRY_SECONDS = 1.0  # A connection that has ended is tried again after this long.
# While nobody is reached, the name is looked up this often, since it may get another kind of address.
LOOKUP_SECONDS = 5.0
# An attempt is given up after this long, since the system's own retries grow to minutes.
_CONNECT_MILLISECONDS = 3000
_REFUSED = zmq.EVENT_HANDSHAKE_FAILED_AUTH | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL


class Connection:
    """`socket` is read by the owner, who calls `maintain` whenever it has nothing to read."""

    def __init__(
        self, sockets: Sockets, endpoint: str, keys: Keys | None, options: dict[zmq.SocketOption, int]
    ) -> None:
        self._endpoint = endpoint
        self.socket = socket = sockets.new(zmq.SUB, options | {zmq.CONNECT_TIMEOUT: _CONNECT_MILLISECONDS})
        if keys:
            socket.curve_serverkey = keys.server
            socket.curve_secretkey = keys.secret
            socket.curve_publickey = zmq.curve_public(keys.secret)
        address = f"inproc://monitor-{id(self)}"
        socket.monitor(address, zmq.EVENT_CONNECTED | zmq.EVENT_DISCONNECTED | _REFUSED)
        self._monitor = sockets.new(zmq.PAIR, {})
        self._monitor.connect(address)
        self._connect()

    def maintain(self) -> bool:
        """Returns whether the peer has refused us since the last call."""
        refused = False
        while self._monitor.poll(0):
            event = parse_monitor_message(self._monitor.recv_multipart())["event"]
            self._due = math.inf if event == zmq.EVENT_CONNECTED else time.monotonic() + RETRY_SECONDS
            refused |= bool(event & _REFUSED)
        if time.monotonic() > self._due and not self.socket.poll(0):
            # No message is waiting, so none is lost by connecting again.
            with suppress(zmq.ZMQError):
                self.socket.disconnect(self._endpoint)
            self._connect()
        return refused

    def _connect(self) -> None:
        endpoint = self._endpoint
        if endpoint.startswith("tcp://"):
            # With IPv6 always on, ZeroMQ would never try a name's IPv4 address.
            self.socket.ipv6 = ":" in (address_of(host_and_port(endpoint.removeprefix("tcp://"))[0]) or "")
        try:
            self.socket.connect(endpoint)
        except zmq.ZMQError as error:
            raise UserError(f"cannot connect to {endpoint} ({error.strerror}); check the address") from None
        self._due = time.monotonic() + LOOKUP_SECONDS
