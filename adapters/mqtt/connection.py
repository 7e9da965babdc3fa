"""One connection to the broker, with the reason if it fails."""

import math
import selectors
import ssl
import time
from typing import Any

from paho.mqtt.client import Client, MQTTMessageInfo
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion

from ircur.adapters.errors import UserError
from ircur.adapters.mqtt.options import MqttOptions
from ircur.adapters.tls_client import complaint

KEEPALIVE_SECONDS = 15
ANSWER_SECONDS = 5.0
MOST_UNCONFIRMED = 20  # Messages on their way. This is also the limit that paho has.
FRAMING_BYTES = 12  # A packet takes so many bytes beside its topic and its payload.
# These are reason codes of MQTT 5.
UNKNOWN_VERSION = 132
NOT_AUTHORIZED = 135
TOO_LARGE = 149
NO_RETAINING = 154
NO_QOS = 155
NO_RETAINING_ADVICE = (
    "keeps no retained messages, so whoever subscribes later learns each state only at its next change; "
    "allow them there (Mosquitto: retain_available)"
)


class Connection:
    """The broker has accepted it. MQTT 5 is tried first, since only it tells why something is refused."""

    def __init__(self, options: MqttOptions, client_id: str, will: str | None = None) -> None:
        """Raises UserError."""
        self._options = options
        self._client_id = client_id
        self._will = will
        self._version = MQTTProtocolVersion.MQTTv5
        self._qos = 1
        self.retains = True
        # This has the reason code that each message was answered with, by its id.
        self.answers: dict[int, Any] = {}
        while (answer := self._try()) is None or answer[0].is_failure:
            self.hang_up()
            self._give_way(answer and answer[0])
        self.retains &= bool(getattr(answer[1], "RetainAvailable", True))
        self._qos = min(self._qos, getattr(answer[1], "MaximumQoS", 1))
        self.most_bytes: float = getattr(answer[1], "MaximumPacketSize", math.inf)
        # paho ignores this, and some brokers hang up at the first message beyond it.
        self.most_unconfirmed: int = min(
            getattr(answer[1], "ReceiveMaximum", MOST_UNCONFIRMED), MOST_UNCONFIRMED
        )

    def publish(self, topic: str, payload: bytes, retain: bool) -> MQTTMessageInfo:
        return self.client.publish(topic, payload, self._qos, retain and self.retains)

    def exchange(self, seconds: float) -> bool:
        """Returns whether it is still there. paho's own loop fails for a descriptor from 1,024 on."""
        client = self.client
        if (channel := client.socket()) is None:
            return False
        is_buffered = isinstance(channel, ssl.SSLSocket) and channel.pending()
        with getattr(selectors, "PollSelector", selectors.SelectSelector)() as selector:
            selector.register(channel, selectors.EVENT_READ | selectors.EVENT_WRITE * client.want_write())
            ready = sum(events for _, events in selector.select(0 if is_buffered else seconds))
        if (is_buffered or ready & selectors.EVENT_READ) and client.loop_read():
            return False
        return not ((ready & selectors.EVENT_WRITE and client.loop_write()) or client.loop_misc())

    def hang_up(self) -> None:
        """Without a goodbye, so that the broker sends the will."""
        if channel := self.client.socket():
            channel.close()

    def _try(self) -> tuple[Any, Any] | None:
        """The broker's reason and properties, or None if it hangs up."""
        options = self._options
        (username, password) = self._options.login()
        self.client = client = Client(
            CallbackAPIVersion.VERSION2, self._client_id, protocol=self._version, reconnect_on_failure=False
        )
        answers: list[tuple[Any, Any]] = []
        client.on_connect = lambda _client, _data, _flags, *answer: answers.append(answer)
        client.on_publish = lambda _client, _data, mid, reason, _: self.answers.update({mid: reason})
        if username or password:
            client.username_pw_set(username, password or None)
        if context := options.tls_context():
            client.tls_set_context(context)
        if self._will:
            client.will_set(self._will, "offline", self._qos, self.retains)
        try:
            client.connect(*options.place, KEEPALIVE_SECONDS)
        except ssl.SSLCertVerificationError as error:
            text = complaint(error, options.place[0], bool(options.ca_file))
            raise UserError(f"the certificate of {options.shown} {text}") from None
        except (OSError, ValueError) as error:
            cause = "no TLS there" if isinstance(error, ssl.SSLError) else getattr(error, "strerror", None)
            raise UserError(
                f"cannot reach {options.shown} ({cause or 'no answer'}); check that it runs, and the url"
            ) from None
        deadline = time.monotonic() + ANSWER_SECONDS
        try:
            while not answers and self.exchange(0.25):
                if time.monotonic() > deadline:
                    self.hang_up()
                    raise self._no_mqtt()
        except (OSError, LookupError, RuntimeError):
            # These are paho's ways of meeting bytes that are not MQTT.
            return None
        return answers[0] if answers else None

    def _give_way(self, reason: Any) -> None:
        """Ask for less the next time, or raise UserError."""
        if self._version == MQTTProtocolVersion.MQTTv5 and (
            reason is None or reason.value == UNKNOWN_VERSION
        ):
            self._version = MQTTProtocolVersion.MQTTv311
        elif self.retains and self._will and (reason is None or reason.value == NO_RETAINING):
            self.retains = False
        elif reason is None:
            raise self._no_mqtt()
        elif self._qos and reason.value == NO_QOS:
            self._qos = 0
        else:
            fix = "check the username and password, and its ACL"
            raise UserError(f"{self._options.shown} refused us ({reason}); {fix}")

    def _no_mqtt(self) -> UserError:
        return UserError(
            f"{self._options.shown} does not answer in MQTT; check the port, and mqtt:// or mqtts://"
        )


def refusal(topic: str, reason: Any) -> str:
    """What the broker has done with a message, and what the user can do."""
    if reason.value == NOT_AUTHORIZED:
        return f"does not let us publish to {topic}; allow this user to write there in its ACL"
    return f"refuses our message to {topic} ({reason})"
