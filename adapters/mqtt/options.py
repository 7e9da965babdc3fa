"""Which broker, and how to use it."""

import re
import ssl
from pathlib import Path
from typing import Annotated
from urllib.parse import urlsplit

from pydantic import BaseModel, ConfigDict, Field, SecretStr, field_validator

from ircur.adapters.addresses import has_a_host, host_in, joined, split_login
from ircur.adapters.tls_client import client_context


class MqttOptions(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    url: Annotated[str, Field(repr=False, max_length=4096)]
    username: Annotated[str, Field(max_length=4096)] | None = None
    password: SecretStr | None = None
    password_file: Path | None = None
    password_env: str | None = None
    verify_tls: bool = True
    ca_file: Path | None = None
    prefix: str = "ircur"
    discovery: bool = True
    snapshots: bool = True
    daemon_id: Annotated[str, Field(pattern=r"^[A-Za-z0-9_-]{1,60}$")] | None = None

    @field_validator("url")
    @classmethod
    def _broker(cls, value: str) -> str:
        scheme, _, rest = value.partition("://")
        if scheme.lower() not in ("mqtt", "mqtts") or not has_a_host(split_login(rest)[2]):
            raise ValueError("must be like mqtt://broker.example:1883, or mqtts:// for TLS")
        return f"{scheme.lower()}://{rest}"

    @field_validator("prefix")
    @classmethod
    def _topic(cls, value: str) -> str:
        if not (re.fullmatch(r"[^+#$][^+#]{0,199}", value.strip("/")) and value.isprintable()):
            raise ValueError("must be a topic of up to 200 characters, without + or #, and not begin with $")
        return value.strip("/")

    @property
    def place(self) -> tuple[str, int]:
        scheme, _, rest = self.url.partition("://")
        parts = urlsplit(f"//{host_in(split_login(rest)[2])}")
        return parts.hostname or "", parts.port or (8883 if scheme == "mqtts" else 1883)

    @property
    def shown(self) -> str:
        return f"the broker at {joined(*self.place)}"

    def login(self) -> tuple[str, str]:
        user, password, _ = split_login(self.url.partition("://")[2])
        return self.username or user, self.password.get_secret_value() if self.password else password

    def tls_context(self) -> ssl.SSLContext | None:
        return client_context(self.verify_tls, self.ca_file) if self.url.startswith("mqtts") else None
