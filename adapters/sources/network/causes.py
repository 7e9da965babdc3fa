"""Why a camera gives no video, each cause with its fix."""

import re
import socket
import ssl

from ircur.adapters.sources.network.connecting import host_of
from ircur.adapters.sources.options import SourceOptions
from ircur.adapters.sources.source import SourceError
from ircur.adapters.tls_client import complaint

_TOO_MANY = "has too many viewers; close another, or lower the stream's bit rate"
# Each status has its explanation, and whether waiting is unlikely to mend it.
_STATUSES = {
    404: ("has no stream at that path; check the path in the camera's manual", True),
    429: ("is asked too often; close another viewer, or lower max_fps", False),
    453: (f"has not enough bandwidth left, or {_TOO_MANY}", False),
    502: ("is a proxy that cannot reach the camera; check that the camera is on", False),
    503: (f"is unavailable for now: it is still starting, is busy, or {_TOO_MANY}", False),
}


def refusal(options: SourceOptions, status: int) -> SourceError:
    """For a status of HTTP or RTSP that is no success and no redirect."""
    place = options.shown
    if status in (401, 403):
        username, password = options.login()
        if not (username or password):
            return SourceError(f"{place} asks for a login; give it a username and password", login=True)
        stray = ", whose outer spaces count" if password != password.strip() else ""
        return SourceError(f"{place} refused the login; check the username and password{stray}", login=True)
    if status == 461:
        other = "udp" if options.transport == "tcp" else "tcp"
        text = f'does not support the transport {options.transport}; set transport = "{other}"'
        mistake = True
    elif status in _STATUSES:
        text, mistake = _STATUSES[status]
    elif status >= 500:
        text = "has failed within; look at the camera's own log, or restart it"
        mistake = False
    else:
        text = "refused the request; check the path and query in the camera's manual"
        mistake = True
    return SourceError(f"{place} (status {status}) {text}", mistake=mistake)


def redirect(options: SourceOptions, status: int, location: str) -> SourceError:
    return elsewhere(options, f"(status {status}) redirects to", location)


def elsewhere(options: SourceOptions, verb: str, url: str) -> SourceError:
    """Only the host is named, since the rest may hold a password."""
    host = host_of(url)
    if host == host_of(options.address):
        target = f"another address on {host}"
    else:
        target = f"another host, {host}" if re.fullmatch(r"[\w.:%-]{1,253}", host) else "no host of its own"
    return SourceError(
        f"{options.shown} {verb} {target}, which is not followed; if you trust it, make it the source",
        mistake=True,
    )


def failure(options: SourceOptions, error: Exception) -> SourceError:
    """For a connection that could not be made, or gave no proper answer."""
    place = options.shown
    if isinstance(error, ssl.SSLCertVerificationError):
        text = complaint(error, host_of(options.address), bool(options.ca_file))
        return SourceError(f"the certificate of {place} {text}", mistake=True)
    if isinstance(error, ssl.SSLError):
        return SourceError(
            f"{place} does not speak TLS 1.2 or later; check the port, or leave the scheme's s out"
        )
    if isinstance(error, ConnectionRefusedError):
        return SourceError(f"{place} refused the connection; check that the camera is on, and its port")
    if isinstance(error, socket.gaierror):
        return SourceError(f"the host of {place} is not known; check its spelling, or give its address")
    if isinstance(error, OSError) and error.strerror and not isinstance(error, TimeoutError):
        return SourceError(f"cannot open {place} ({error.strerror}); check the address")
    return SourceError(f"{place} does not answer with video; check the address, and that the camera is on")
