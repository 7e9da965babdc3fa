"""One connection to the broker, with the reason if it fails."""

import ssl
import time
from typing import Any

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from ircur.adapters.errors import UserError
from ircur.adapters.mqtt.options import MqttOptions
from ircur.adapters.tls_client import complaint

KEEPALIVE_SECONDS = 15
ANSWER_SECONDS = 5.0


def connect(options: MqttOptions, client_id: str, will: str | None = None) -> Client:
    """A client that the broker has accepted, whose loop is not running. Raises UserError."""
    client, (username, password) = Client(CallbackAPIVersion.VERSION2, client_id), options.login()
    answers: list[Any] = []
    client.on_connect = lambda _client, _data, _flags, reason, _properties: answers.append(reason)
    if username or password:
        client.username_pw_set(username, password or None)
    if context := options.tls_context():
        client.tls_set_context(context)
    if will:
        client.will_set(will, "offline", 1, retain=True)
    try:
        client.connect(*options.place, KEEPALIVE_SECONDS)
        deadline = time.monotonic() + ANSWER_SECONDS
        while not answers and time.monotonic() < deadline and client.loop(0.25) == 0:
            pass
    except ssl.SSLCertVerificationError as error:
        text = complaint(error, options.place[0], bool(options.ca_file))
        raise UserError(f"the certificate of {options.shown} {text}") from None
    except (OSError, ValueError) as error:
        cause = (
            "no TLS there"
            if isinstance(error, ssl.SSLError)
            else getattr(error, "strerror", None) or "no answer"
        )
        raise UserError(f"cannot reach {options.shown} ({cause}); check that it runs, and the url") from None
    if answers and not answers[0].is_failure:
        return client
    hang_up(client)
    if not answers:
        raise UserError(f"{options.shown} does not answer in MQTT; check the port, and mqtt:// or mqtts://")
    raise UserError(f"{options.shown} refused us ({answers[0]}); check the username and password")


def hang_up(client: Client) -> None:
    """Without a goodbye, so that the broker sends the will."""
    if channel := client.socket():
        channel.close()
