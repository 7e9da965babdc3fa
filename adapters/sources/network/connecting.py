"""Connections to a camera."""

import socket
import ssl
from urllib.parse import quote, urlsplit

from ircur.adapters.errors import UserError
from ircur.adapters.sources.options import SourceOptions
from ircur.adapters.sources.source import SourceError
from ircur.adapters.tls_client import client_context

OPEN_SECONDS = 6.0
_PORTS = {"http": 80, "https": 443, "rtsp": 554, "rtsps": 322}


def escaped(url: str) -> str:
    """Fit for a request line, with what is encoded already left alone."""
    return quote(url, safe="%!#$&'()*+,/:;=?@[]{}|^`~", errors="replace")


def host_of(url: str) -> str:
    """Empty if the URL is malformed."""
    try:
        return urlsplit(url).hostname or ""
    except ValueError:
        return ""


def origin_of(url: str) -> tuple[str, str, int]:
    parts = urlsplit(url)
    return parts.scheme, parts.hostname or "", parts.port or _PORTS[parts.scheme]


class Connector:
    def __init__(self, options: SourceOptions) -> None:
        self._options = options
        # It is made once, since loading the system's authorities is slow.
        self._context: ssl.SSLContext | None = None
        self.open_seconds = max(OPEN_SECONDS, options.timeout_seconds)

    def connect(self, url: str) -> socket.socket:
        scheme, host, port = origin_of(url)
        channel = socket.create_connection((host, port), self.open_seconds)
        if scheme in ("http", "rtsp"):
            return channel
        with channel:
            # Wrapping takes the channel's descriptor over, so this closes it only after a failure.
            self._context = self._context or self._tls_context()
            return self._context.wrap_socket(channel, server_hostname=host)

    def _tls_context(self) -> ssl.SSLContext:
        try:
            return client_context(self._options.verify_tls, self._options.ca_file)
        except UserError as error:
            raise SourceError(str(error), mistake=True) from None
