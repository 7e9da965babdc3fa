"""A real Mosquitto on loopback, and what a subscriber sees of it."""

import getpass
import subprocess
import time
from contextlib import contextmanager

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
