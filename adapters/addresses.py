"""Hosts and ports as users write them."""

import errno
import ipaddress
import os
import re
import socket
from urllib.parse import unquote, urlsplit

from ircur.adapters.errors import UserError

_SIGNS_OF_AN_ADDRESS = re.compile(
    r":[/\\]{2}|[^/\\]@|:.*@|\?.*=|(pass|pwd|token|auth|key)\w{0,20}="
    r"|^\W{0,9}(rts?ps?|rstps?|rtmps?|https?)\s{0,9}([:;]|\W?[/\\]{2})|^\W{0,9}\d{1,3}(\.\d{1,3}){3}[:/]",
    re.I | re.S,
)
_SERVERS_PORT = re.compile(r"80|443|\d{0,2}554|322|[18]883|80\d\d|8443")


def may_hold_a_login(text: str) -> bool:
    """Whether some text looks like a camera's URL, however mistyped. No message may repeat such a text."""
    return len(text) > 4096 or bool(_SIGNS_OF_AN_ADDRESS.search(text))


def host_and_port(address: str) -> tuple[str, int]:
    """A bare port means loopback."""
    text = f"127.0.0.1:{address.lstrip(':')}" if address.lstrip(":").isdecimal() else address
    try:
        parts = urlsplit("//" + text.replace("*", "0.0.0.0").rstrip("/"))
        if parts.hostname and parts.port and not parts.path and parts.username is None:
            return parts.hostname, parts.port
    except ValueError:
        pass
    raise UserError("must be HOST:PORT with a port from 1 to 65535, such as 127.0.0.1:8460")


def joined(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def zmq_endpoint(text: str) -> str:
    scheme, found, rest = text.strip().partition("://")
    if found and scheme.lower() == "ipc" and rest:
        return f"ipc://{rest}"
    try:
        if not found or scheme.lower() == "tcp":
            return "tcp://" + joined(*host_and_port(rest if found else scheme))
    except UserError:
        pass
    raise UserError("must be a ZeroMQ endpoint, such as tcp://127.0.0.1:5556 or ipc:///run/ircur/masks")


def address_of(host: str) -> str | None:
    """Its IPv4 address if it has one, else its IPv6 address; None if it is not known."""
    try:
        found = socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError):
        return None
    return host if ":" in host else str(min(found, key=lambda each: each[0] != socket.AF_INET)[4][0])


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def cannot_listen(address: str, number: int | None, key: str) -> UserError:
    """`key` is the setting that gave the address."""
    if number == errno.EADDRINUSE:
        return UserError(
            f"{address} is already in use; stop the program that has it, or give `{key}` another port"
        )
    cause = os.strerror(number) if number and 0 < number < 200 else "the host is not known"
    return UserError(
        f"cannot listen on {address} ({cause}); use an address of this machine and a port above 1023"
    )


def host_in(place: str) -> str:
    return re.split("[/?#;]", place)[0]


def has_a_host(place: str) -> bool:
    found = re.fullmatch(r"(?:[\w.-]{1,253}|\[[\w:.%]+\])(?::([0-9]{0,5}))?", host_in(place))
    return bool(found and 0 < int(found[1] or 1) < 65536)


def split_login(rest: str, as_written: bool = False) -> tuple[str, str, str]:
    """The username, the password, and the place from its host on.

    By the standard, the host ends at the first /. But people paste passwords unencoded, / and @ included.
    Where both readings give a host, the plainer host decides, unless the URL is taken `as_written`.
    """
    authority = re.split("[/?#]", rest)[0]
    standard = authority.rpartition("@")[0], rest[authority.rfind("@") + 1 :]
    pasted = _pasted_login(rest)
    is_standard = has_a_host(standard[1]) and (
        as_written or _plainness(standard[1]) >= max(_plainness(pasted[1]), 2)
    )
    login, place = standard if is_standard else pasted
    user, _, password = login.partition(":")
    return unquote(user), unquote(password), place


def _pasted_login(rest: str) -> tuple[str, str]:
    """It reaches to the last @ before a host."""
    if re.match(r"([\w.-]+|\[[\w:.%]+\])(:\d+)?[/?]", rest) and not re.match(
        r"[\w.-]+:\d+[/?][^=]*@[\w.-]+(:\d+)?(/|$)", rest
    ):
        return "", rest
    found = re.match(
        r"(.*?)@((?:[\w.-]+|\[[\w:.%]+\])(?::\d+)?(?:[/?](?:[^@=]*(?:=.*)?))?)$", rest, re.DOTALL
    )
    return (found[1], found[2]) if found else rest.rpartition("@")[::2]


def _plainness(place: str) -> int:
    """How surely it begins with a host, from 1 for any word to 3 for an address or a server's port."""
    host, port = re.fullmatch(r"(.*?)(?::(\d{1,5}))?", host_in(place), re.DOTALL).groups()  # type: ignore[union-attr]
    if re.fullmatch(r"\d+(\.\d+){3}|\[.*\]|localhost", host, re.I) or _SERVERS_PORT.fullmatch(port or ""):
        return 3
    return 2 if re.search(r"\w\.[a-z]{2,}$", host, re.I) and int(port or 80) >= 80 else 1
