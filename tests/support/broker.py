"""A real Mosquitto on loopback, and what a subscriber sees of it."""

import getpass
import select
import socket
import socketserver
import subprocess
import threading
import time
from contextlib import contextmanager, suppress

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from support.cameras import PASSWORD
from support.machine import eventually, free_port, listening, program, succeeds


class Mosquitto:
    def __init__(self, folder, pem=None, more=()):
        """With `pem`, it demands TLS and a login. `more` are lines of its configuration."""
        self.port, self._pem, self._file, self.process = free_port(), pem, folder / "mosquitto.conf", None
        self._program = program("mosquitto", "mosquitto")
        lines = [
            f"user {getpass.getuser()}",
            f"listener {self.port} 127.0.0.1",
            f"allow_anonymous {str(not pem).lower()}",
        ]
        if pem:
            succeeds(
                [program("mosquitto_passwd", "mosquitto"), "-c", "-b", folder / "logins", "admin", PASSWORD]
            )
            lines += [f"certfile {pem}", f"keyfile {pem}", f"password_file {folder / 'logins'}"]
        self._file.write_text("\n".join([*lines, *more, ""]))
        self.table = f'[mqtt]\nurl = "mqtt{"s" if pem else ""}://127.0.0.1:{self.port}"\n'

    def __enter__(self):
        self.process = subprocess.Popen([self._program, "-c", self._file], stderr=subprocess.DEVNULL)
        eventually(lambda: listening(self.port))
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()

    @contextmanager
    def listening(self):
        """Yields a client whose `heard` grows."""
        client, ready = Client(CallbackAPIVersion.VERSION2), []
        client.heard, client.on_message = [], lambda _, __, message: client.heard.append(message)
        client.on_subscribe = lambda *_: ready.append(True)
        if self._pem:
            client.tls_set(str(self._pem))
            client.username_pw_set("admin", PASSWORD)
        client.connect("127.0.0.1", self.port)
        client.subscribe("#")
        client.loop_start()
        try:
            eventually(lambda: ready)
            yield client
        finally:
            client.disconnect()
            client.loop_stop()

    def retained(self):
        with self.listening() as client:
            time.sleep(0.3)
            return {message.topic: message.payload for message in client.heard if message.retain}


PUBLISH, PUBACK = 3, 4


def _read_packet(connection):
    """Its type, and all of its bytes."""
    packet, length, shift = connection.recv(1), 0, 0
    if not packet:
        raise ConnectionError
    while True:
        packet += connection.recv(1)
        length, shift = length | (packet[-1] & 127) << shift, shift + 7
        if packet[-1] < 128:
            return packet[0] >> 4, packet + (connection.recv(length, socket.MSG_WAITALL) if length else b"")


@contextmanager
def strict_about_its_receive_maximum(broker, most):
    """A relay to the broker that hangs up at the first unconfirmed message too many, as HiveMQ does."""

    class Relay(socketserver.BaseRequestHandler):
        def handle(self):
            unconfirmed = 0
            with socket.create_connection(("127.0.0.1", broker.port)) as upstream, suppress(OSError):
                while unconfirmed <= most:
                    readable = select.select([self.request, upstream], [], [])[0]
                    # The client is heard first, as it would be by a broker that is some way off.
                    source, target = (
                        (self.request, upstream) if self.request in readable else (upstream, self.request)
                    )
                    kind, packet = _read_packet(source)
                    unconfirmed += (kind, source) == (PUBLISH, self.request)
                    unconfirmed -= (kind, source) == (PUBACK, upstream)
                    target.sendall(packet)
                    time.sleep(0.002)
                relay.hang_ups += 1

    with socketserver.ThreadingTCPServer(("127.0.0.1", free_port()), Relay) as relay:
        relay.port, relay.hang_ups, relay.daemon_threads = relay.server_address[1], 0, True
        threading.Thread(target=relay.serve_forever, args=(0.05,), daemon=True).start()
        yield relay
        relay.shutdown()
