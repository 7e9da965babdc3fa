"""Which source, and how to open it."""

import os
import re
from pathlib import Path
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, SecretStr, field_validator

from ircur.adapters.addresses import has_a_host, host_and_port, host_in, may_hold_a_login, split_login
from ircur.adapters.errors import UserError

Kind = Literal["file", "device", "network", "zmq+sub", "zmq+rep", "whip", "demo"]
_NETWORK = ("rtsp", "rtsps", "http", "https")
_FORMS = (
    "a file, a folder, a camera's number, or begin with "
    "rtsp://, rtsps://, http://, https://, zmq+sub://, zmq+rep://, whip: or demo:"
)


class SourceOptions(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)

    source: Annotated[str, Field(repr=False, min_length=1, max_length=4096)]

    username: str | None = None
    """For a camera's login."""

    password: SecretStr | None = None

    password_file: Path | None = None
    """A file that holds the password."""

    password_env: str | None = None
    """The name of an environment variable that holds the password."""

    transport: Literal["tcp", "udp"] = "tcp"
    """How RTSP carries the video."""

    verify_tls: bool = True
    """Check the certificate of an rtsps:// or https:// camera."""

    ca_file: Path | None = None
    """The certificate, or its authority's, to check such a camera against."""

    size: Annotated[str, Field(pattern=r"^\d+x\d+$")] | None = None
    """What to ask a local camera for, such as 1280x720."""

    rate: Annotated[float, Field(gt=0, le=1000)] | None = None
    """Frames a second to ask a local camera for."""

    pixel_format: Annotated[str, Field(pattern=r"^\w+$")] | None = None
    """The format to ask a local camera for, such as mjpeg or yuyv422."""

    loop: bool = False
    """Repeat a file or folder for ever, paced like a camera."""

    ignore_msg: bool = False
    """Take all senders to a zmq+rep:// source as one camera, whatever their msg."""

    max_senders: Annotated[int, Field(ge=1, le=1024)] = 64
    """The most senders to a zmq+rep:// source, each of which has a model."""

    server_key: Path | None = None
    """The public CURVE key of a zmq+sub:// source's sender."""

    curve: bool = True
    """Demand CURVE of senders to a zmq+rep:// source, where keys are configured."""

    max_fps: Annotated[float, Field(gt=0, le=10_000)] | None = None
    """The most frames processed in a second. The others are skipped, and are not drops."""

    timeout_seconds: Annotated[float, Field(ge=0.5, le=3600)] = 5
    """A camera that sends nothing for this long is down."""

    @field_validator("source", mode="before")
    @classmethod
    def _known_form(cls, value: object) -> object:
        if not isinstance(value, str | int) or isinstance(value, bool):
            return value
        text = str(value).strip()
        scheme, found, rest = text.partition(":")
        if not found or len(scheme) == 1 or not re.fullmatch(r"[\w+]+", scheme):
            return text
        scheme = scheme.lower()
        if scheme.startswith("zmq+"):
            host_and_port(rest.removeprefix("//"))
        if scheme == "demo" and not re.fullmatch(r"\d{0,6}", rest):
            raise ValueError("must be demo: alone, or with a scene's number, such as demo:2")
        if scheme in ("whip", "device") and may_hold_a_login(rest):
            raise ValueError(f"takes no address after {scheme}:")
        if scheme in _NETWORK and not (rest.startswith("//") and has_a_host(split_login(rest[2:])[2])):
            raise ValueError(
                f"needs a host, with a port from 1 to 65535 if any, as in {scheme}://camera.example/1"
            )
        if scheme in (*_NETWORK, "zmq+sub", "zmq+rep", "whip", "demo", "device"):
            return f"{scheme}:{rest}"
        if rest.startswith("//"):
            raise ValueError(f"must be {_FORMS}")
        return text

    @property
    def kind(self) -> Kind:
        scheme = self.source.partition(":")[0] if ":" in self.source else ""
        kinds: tuple[Kind, ...] = ("zmq+sub", "zmq+rep", "whip", "demo", "device")
        if self.source.isdecimal() or self.source.startswith(("/dev/video", "/dev/v4l/")):
            return "device"
        return "network" if scheme in _NETWORK else next((kind for kind in kinds if kind == scheme), "file")

    @property
    def shown(self) -> str:
        """The source without its login, path and query, any of which may hold a password."""
        if self.kind != "network":
            return self.source
        scheme, _, place = self.address.partition("://")
        return f"{scheme}://{host_in(place)}"

    @property
    def address(self) -> str:
        """A network source without its login. It must reach no message."""
        scheme, _, rest = self.source.partition("://")
        return f"{scheme}://{split_login(rest)[2]}"

    def login(self) -> tuple[str, str]:
        """The username and password, not encoded."""
        user, password, _ = split_login(self.source.partition("://")[2])
        return self.username or user, self.password.get_secret_value() if self.password else password


def refuse_a_mistyped_address(text: str, path: Path) -> None:
    """What is not a known address counts as a file at `path`, whose name messages would repeat."""
    if may_hold_a_login(text) and not os.path.exists(path):  # noqa: PTH110, as Path's raises for a long name
        raise UserError(
            "the source is no file, and no address of a known form (not shown, as it may hold a "
            f"password); it must be {_FORMS}"
        )
