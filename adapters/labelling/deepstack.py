"""DeepStack's API, which CodeProject.AI also serves. No message repeats the URL, the key or the reply."""

import http.client
import io
import secrets
import socket
import ssl
import time
from contextlib import closing
from functools import cache
from typing import Any, NamedTuple

from ircur.adapters.labelling.options import DetectorOptions
from ircur.adapters.strict_json import parse_json
from ircur.adapters.webhook import as_written, headers_for, unreachable
from ircur.stream.events.options import LONGEST_NAME
from ircur.stream.frames.checking import MAX_SIDE

TIMEOUT_SECONDS = 10.0  # for a whole request
MOST_REPLY_BYTES = 256 << 10  # a prediction takes about 100
_ADVICE = {
    401: "its api_key",
    403: "that its detection API is switched on (DeepStack: VISION-DETECTION=True)",
}
_CORNERS = "x_min", "y_min", "x_max", "y_max"


class DetectorError(Exception):
    """Its message follows the words "the detector"."""


class Prediction(NamedTuple):
    label: str
    confidence: float
    box: list[int]


def detect(options: DetectorOptions, jpeg: bytes) -> list[Prediction]:
    """Those that are sure enough. Raises DetectorError."""
    try:
        status, body = _post(options, jpeg)
    except (OSError, ValueError) as error:
        raise DetectorError(unreachable(error, TIMEOUT_SECONDS)) from None
    except http.client.HTTPException:
        raise DetectorError("does not answer in HTTP; check its port, and http:// or https://") from None
    if status != 200:
        advice = _ADVICE.get(status, "its log" if status >= 500 else "the URL's path")
        raise DetectorError(f"answers with status {status}; check {advice}")
    return [each for each in predictions_in(body) if each.confidence >= options.min_confidence]


def predictions_in(body: bytes) -> list[Prediction]:
    """Raises DetectorError."""
    if len(body) > MOST_REPLY_BYTES:
        raise DetectorError(f"gives a reply of over {MOST_REPLY_BYTES >> 10} kB; check the URL's path")
    try:
        reply = parse_json(body)
        if _tells_of_an_error(reply):
            raise DetectorError("says that it has failed; check its log, and its api_key")
        if not isinstance(listed := reply["predictions"], list):
            raise TypeError
        return [_prediction(each) for each in listed]
    except (ValueError, LookupError, TypeError, AttributeError):
        raise DetectorError("gives no predictions in DeepStack's form; check the URL's path") from None


def _tells_of_an_error(reply: Any) -> bool:
    """Servers say so in several ways, with status 200 and often beside an empty list of predictions."""
    has_failed = str(reply.get("success", True)).lower() in ("false", "0")
    code = reply.get("code")
    return has_failed or bool(reply.get("error")) or (isinstance(code, int) and code >= 400)


def _prediction(fields: Any) -> Prediction:
    text = fields["label"].strip()[:LONGEST_NAME]
    label = "".join(letter if letter.isprintable() else " " for letter in text).strip()
    left, top, right, bottom = corners = [round(fields[corner]) for corner in _CORNERS]
    if not (label and 0 <= fields["confidence"] <= 1 and max(map(abs, corners)) <= MAX_SIDE):
        raise ValueError
    return Prediction(label, float(fields["confidence"]), [left, top, right - left, bottom - top])


def _post(options: DetectorOptions, jpeg: bytes) -> tuple[int, bytes]:
    url, deadline = as_written(options.url), time.monotonic() + TIMEOUT_SECONDS
    connection = (
        http.client.HTTPSConnection(url.raw_host, url.port, timeout=TIMEOUT_SECONDS, context=_tls_context())
        if url.scheme == "https"
        else http.client.HTTPConnection(url.raw_host, url.port, timeout=TIMEOUT_SECONDS)
    )
    boundary = secrets.token_hex(16)
    headers = headers_for(options.url) | {"Content-Type": f"multipart/form-data; boundary={boundary}"}
    with closing(connection):
        connection.request("POST", url.raw_path_qs, _form(options, jpeg, boundary), headers)
        with http.client.HTTPResponse(_Deadlined(connection.sock, deadline)) as reply:  # type: ignore[arg-type]
            reply.begin()
            return reply.status, reply.read(MOST_REPLY_BYTES + 1)


def _form(options: DetectorOptions, jpeg: bytes, boundary: str) -> bytes:
    fields = {
        'name="image"; filename="crop.jpg"\r\nContent-Type: image/jpeg': jpeg,
        # Without these, the server's own limit would apply. CodeProject.AI's .NET module reads the second.
        'name="min_confidence"': str(options.min_confidence).encode(),
        'name="minConfidence"': str(options.min_confidence).encode(),
    }
    if options.api_key:
        fields['name="api_key"'] = options.api_key.get_secret_value().encode()
    parts = (
        f"--{boundary}\r\nContent-Disposition: form-data; {head}\r\n\r\n".encode() + value + b"\r\n"
        for head, value in fields.items()
    )
    return b"".join(parts) + f"--{boundary}--\r\n".encode()


@cache
def _tls_context() -> ssl.SSLContext:
    return ssl.create_default_context()


class _Deadlined(io.RawIOBase):
    """A socket's own time-out starts again with each byte, so a trickle would never end."""

    def __init__(self, connection: socket.socket, deadline: float) -> None:
        self._connection, self._deadline = connection, deadline

    def makefile(self, _mode: str) -> io.BufferedReader:
        return io.BufferedReader(self)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if (left := self._deadline - time.monotonic()) <= 0:
            raise TimeoutError
        self._connection.settimeout(left)
        return self._connection.recv_into(buffer)
