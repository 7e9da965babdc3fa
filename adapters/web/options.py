"""How the HTTP port is reached, and by whom."""

import json
import re
from pathlib import Path
from typing import Annotated, Any
from urllib.parse import urlsplit

from pydantic import BaseModel, ConfigDict, Field, SecretStr, field_validator, model_validator

from ircur.adapters.addresses import host_and_port, is_loopback, joined

SHORTEST_TOKEN = 8


def origin_of(url: str) -> str:
    """As a browser sends it: in lower case, and without a default port."""
    parts = urlsplit(url.strip().lower())
    if parts.scheme not in ("http", "https") or not parts.hostname or parts.username:
        raise ValueError("must be an address such as https://example.org")
    return f"{parts.scheme}://{parts.netloc}".removesuffix(":443" if parts.scheme == "https" else ":80")


class IceServer(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    url: str
    username: str | None = None
    credential: SecretStr | None = None

    @field_validator("url")
    @classmethod
    def _usable(cls, value: str) -> str:
        found = re.fullmatch(
            r"(stun|turns?)(:[\w.-]+)(:[0-9]{1,5})?(?:\?transport=(udp|tcp))?", value.strip()
        )
        if not found or not 0 < int((found[3] or ":1")[1:]) < 65536:
            raise ValueError("must be stun:HOST, turn:HOST or turns:HOST, with :PORT if need be")
        if (found[1], found[4]) in (("stun", "tcp"), ("turns", "udp")):
            raise ValueError(f"cannot use {found[1]}: over {found[4]}; leave ?transport out")
        # A STUN address takes no transport.
        return found[0].partition("?")[0] if found[1] == "stun" else found[0]

    def for_peer(self) -> dict[str, Any]:
        """As WebRTC's RTCIceServer. Viewers need the TURN login too."""
        login = {
            "username": self.username,
            "credential": self.credential and self.credential.get_secret_value(),
        }
        return {"urls": self.url} | {key: value for key, value in login.items() if value}

    def as_link(self) -> str:
        login = "".join(
            f"; {key}={json.dumps(value)}" for key, value in self.for_peer().items() if key != "urls"
        )
        return f'<{self.url}>; rel="ice-server"{login}'


class WebOptions(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    http: str | None = "127.0.0.1:8460"
    token: SecretStr | None = None
    token_file: Path | None = None
    token_env: str | None = None
    protect_metrics: bool = True
    allowed_origins: tuple[str, ...] = ()
    tls_certificate: Path | None = None
    tls_key: Path | None = None
    public_url: str | None = None
    ice_servers: tuple[IceServer, ...] = ()
    max_viewers: Annotated[int, Field(ge=0, le=256)] = 8

    @property
    def is_private(self) -> bool:
        """Whether only this machine can reach the port."""
        hosts = [
            host_and_port(self.http or "1")[0],
            urlsplit(self.public_url or "//localhost").hostname or "",
        ]
        return all(map(is_loopback, hosts))

    @property
    def path_prefix(self) -> str:
        return urlsplit(self.public_url or "").path

    @field_validator("http", mode="before")
    @classmethod
    def _address(cls, value: object) -> object:
        if value is None or value is False or value == "":
            return None
        return joined(*host_and_port(str(value).lower().removeprefix("http://")))

    @field_validator("allowed_origins")
    @classmethod
    def _origins(cls, value: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(map(origin_of, value))

    @field_validator("public_url")
    @classmethod
    def _url(cls, value: str | None) -> str | None:
        path = urlsplit(value or "").path.rstrip("/")
        if not re.fullmatch(r"(/[\w.~-]+)*", path, re.ASCII):
            raise ValueError("may have only letters, digits and - _ . ~ in its path")
        return origin_of(value) + path if value else None

    @field_validator("ice_servers", mode="before")
    @classmethod
    def _servers(cls, value: object) -> object:
        return (
            [{"url": item} if isinstance(item, str) else item for item in value]
            if isinstance(value, list)
            else value
        )

    @field_validator("token")
    @classmethod
    def _usable_token(cls, value: SecretStr | None) -> SecretStr | None:
        if value is None:
            return None
        token = value.get_secret_value().strip()  # A header could not carry spaces at either end.
        if len(token) < SHORTEST_TOKEN or not (token.isascii() and token.isprintable()):
            raise ValueError(f"must have at least {SHORTEST_TOKEN} characters, all printable ASCII")
        return SecretStr(token)

    @model_validator(mode="after")
    def _whole_certificate(self) -> "WebOptions":
        if (self.tls_certificate is None) != (self.tls_key is None):
            raise ValueError("tls_certificate and tls_key go together; give both")
        return self
