"""Connections to a camera."""

import socket
import ssl
from urllib.parse import quote, urlsplit

from ircur.adapters.errors import UserError
from ircur.adapters.sources.options import SourceOptions
from ircur.adapters.sources.source import SourceError
from ircur.adapters.text_files import read_text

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
        self._context: ssl.SSLContext | None = None  # loading the system's authorities is slow
        self.open_seconds = max(OPEN_SECONDS, options.timeout_seconds)

    def connect(self, url: str) -> socket.socket:
        scheme, host, port = origin_of(url)
        channel = socket.create_connection((host, port), self.open_seconds)
        if scheme in ("http", "rtsp"):
            return channel
        with channel:  # wrapping takes its descriptor over
            self._context = self._context or self._tls_context()
            return self._context.wrap_socket(channel, server_hostname=host)

    def _tls_context(self) -> ssl.SSLContext:
        options, context = self._options, ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.set_ciphers("DEFAULT")  # Python's own list leaves out all that older cameras have
        context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
        if not options.verify_tls:
            context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
        elif options.ca_file:
            try:
                context.load_verify_locations(cadata=certificates(options))
            except (ssl.SSLError, ValueError):
                raise SourceError(
                    f"{options.ca_file} holds no readable certificate; save it in PEM form", mistake=True
                ) from None
        else:
            context.load_default_certs()
        return context


def certificates(options: SourceOptions) -> str:
    """The text of `ca_file`, however it was saved."""
    assert options.ca_file
    try:
        lines = read_text(options.ca_file).splitlines()
    except UserError as error:
        raise SourceError(str(error), mistake=True) from None
    return "".join(f"{line.strip()}\n" for line in lines if line.isascii() and line.strip())
