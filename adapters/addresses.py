"""Hosts and ports as users write them."""

import errno
import ipaddress
import os
from urllib.parse import urlsplit

from ircur.adapters.errors import UserError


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


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def cannot_listen(address: str, number: int | None) -> UserError:
    if number == errno.EADDRINUSE:
        return UserError(f"{address} is already in use; stop the program that has it, or choose another port")
    cause = os.strerror(number) if number and 0 < number < 200 else "the host is not known"
    return UserError(
        f"cannot listen on {address} ({cause}); use an address of this machine and a port above 1023"
    )
