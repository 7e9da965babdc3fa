"""Asking an RTSP camera for its description before FFmpeg does, which would follow a redirect anywhere."""

import http.client
import re
import socket
from email.message import Message
from urllib.parse import urljoin

from ircur.adapters.sources.network import causes
from ircur.adapters.sources.network.connecting import Connector, escaped, host_of
from ircur.adapters.sources.network.login import Login
from ircur.adapters.sources.options import SourceOptions
from ircur.adapters.sources.source import SourceError

MOST_REDIRECTS = 4
MAX_BODY_BYTES = 1 << 20


def final_address(options: SourceOptions, connector: Connector, login: Login) -> str:
    """Where the stream is, after redirects within the camera's own host. Raises SourceError."""
    address = options.address
    for _ in range(MOST_REDIRECTS):
        try:
            status, headers = _describe(escaped(address), connector, login)
            if status < 300:
                return address
            if status >= 400:
                break
            target = urljoin(address, headers.get("Location", "").strip())
        except SourceError:
            raise
        except (OSError, ValueError, http.client.HTTPException) as error:
            problem = causes.failure(options, error)
        else:
            schemes = ("rtsps://", address.partition("//")[0] + "//")  # A login never leaves TLS.
            if host_of(target) == host_of(address) and target.startswith(schemes) and "@" not in target:
                address = target
                continue
            problem = causes.redirect(options, status, target)
        raise problem
    raise causes.refusal(options, status) if status >= 400 else causes.redirect(options, status, address)


def _describe(address: str, connector: Connector, login: Login) -> tuple[int, Message]:
    channel = connector.connect(address)
    number = 0
    try:
        for method in ("OPTIONS", "DESCRIBE"):
            for retry in (False, True):
                number += 1
                request = {"CSeq": str(number), "Accept": "application/sdp"} | login.headers(method, address)
                try:
                    status, headers = _ask(channel, f"{method} {address} RTSP/1.0", request)
                except ConnectionError:
                    # Some cameras hang up after a refusal.
                    if not retry:
                        raise
                    channel.close()
                    channel = connector.connect(address)
                    status, headers = _ask(channel, f"{method} {address} RTSP/1.0", request)
                if status != 401 or retry or not login.accept(headers.get_all("WWW-Authenticate", [])):
                    break
            if status >= 300:
                break
    finally:
        channel.close()
    return status, headers


def _ask(channel: socket.socket, line: str, request: dict[str, str]) -> tuple[int, Message]:
    lines = [line, *(f"{name}: {value}" for name, value in request.items()), "User-Agent: ircur", "", ""]
    channel.sendall("\r\n".join(lines).encode("latin-1"))
    with channel.makefile("rb") as replies:
        first = replies.readline(1024)
        # A blank line is the rest of an earlier body.
        first = first if first.strip() else replies.readline(1024)
        if not first:
            raise ConnectionResetError
        if not (found := re.match(rb"RTSP/\d\.\d +(\d{3})", first)):
            raise ValueError("the answer is not RTSP")
        headers = http.client.parse_headers(replies)
        replies.read(min(max(int(headers.get("Content-Length", 0)), 0), MAX_BODY_BYTES))
    return int(found[1]), headers
