"""The three parts of a message: a topic, a JSON header and a payload."""

import json
import unicodedata
from functools import cached_property
from typing import Any, Literal
from urllib.parse import quote

import cv2
import numpy as np

from ircur.adapters.messaging import run_lengths
from ircur.adapters.strict_json import parse_json
from ircur.core.arrays import Array
from ircur.stream.frames.checking import MAX_SIDE
from ircur.stream.frames.picture_files import PNG, checked_size, decode_picture

VERSION = 1
_COMMON = (
    "version",
    "camera",
    "stream",
    "seq",
    "source_time",
    "received_at",
    "published_at",
    "type",
    "id",
    "time",
)
MAX_HEADER_BYTES = 1 << 20
Encoding = Literal["packbits", "rle", "png", "none"]


def sender_camera(camera: str, sender: str | None) -> str:
    """The name under which one of a source's senders is published."""
    if sender is None:
        return camera
    escaped = (
        quote(letter, safe="", errors="surrogatepass")
        if letter in "/%" or unicodedata.category(letter) in ("Cc", "Cs")
        else letter
        for letter in sender
    )
    return f"{camera}:{''.join(escaped)}"


def readable(event: dict[str, Any]) -> str:
    """An event's type and own fields, on one line."""
    fields = (f"{key}={json.dumps(value)}" for key, value in event.items() if key not in _COMMON)
    return " ".join([str(event.get("type")), *fields])


def encode(kind: str, header: dict[str, Any], payload: bytes = b"") -> list[bytes]:
    return [
        f"{kind}/{header['camera']}/".encode(),
        json.dumps({"version": VERSION} | header).encode(),
        payload,
    ]


def encode_mask(mask: Array, encoding: Encoding) -> bytes:
    if encoding == "rle":
        return run_lengths.encode(mask)
    if encoding == "png":
        return cv2.imencode(".png", mask)[1].tobytes()
    return np.packbits(mask == 255).tobytes() if encoding == "packbits" else b""


def unpack_bits(payload: bytes, height: int, width: int) -> Array:
    return np.unpackbits(np.frombuffer(payload, np.uint8), count=height * width).reshape(
        height, width
    ) * np.uint8(255)


class Message:
    """One message, whose header's keys are its attributes.

    Attributes:
        kind: `mask`, `event` or `frame`.
        header: the whole header.
    """

    def __init__(self, parts: list[bytes]) -> None:
        topic, header, self._payload = parts
        self._own_mask: Message | None = None
        if len(header) > MAX_HEADER_BYTES:
            raise ValueError("the header is too large")
        self.kind = topic.partition(b"/")[0].decode()
        self.header: dict[str, Any] = parse_json(header)
        if not isinstance(self.header, dict) or not isinstance(self.header.get("camera"), str):
            raise ValueError("the header names no camera")
        if self.kind == "mask":
            self._check_mask()
        elif self.kind == "frame" and self._payload:
            checked_size(self._payload)

    def _check_mask(self) -> None:
        size = (self.header.get("height"), self.header.get("width"))
        encoding = self.header.get("encoding")
        if not all(type(side) is int and 0 < side <= MAX_SIDE for side in size):
            raise ValueError("the mask's size is impossible")
        if not isinstance(encoding, str):
            raise ValueError("the mask has no encoding")
        if encoding == "packbits" and len(self._payload) != -(-self.width * self.height // 8):
            raise ValueError("the mask's length does not match its size")
        if encoding == "rle":
            self._counts = run_lengths.counts_of(self._payload, self.width * self.height)
        if encoding == "png" and (not self._payload.startswith(PNG) or checked_size(self._payload) != size):
            raise ValueError("the mask is no PNG of the size that its header states")

    def _adopt(self, mask: "Message") -> None:
        """As this frame's own, if it is."""
        if all(mask.header.get(key) == self.header.get(key) for key in ("stream", "seq")):
            self._own_mask = mask

    def __getattr__(self, name: str) -> Any:
        try:
            return self.__dict__["header"][name]
        except KeyError:
            raise AttributeError(f"this message's header has no {name!r}") from None

    def __repr__(self) -> str:
        return f"Message({self.kind}, {self.header})"

    @cached_property
    def mask(self) -> Array | None:
        """uint8 of the frame's size, for a mask or a frame; None for events and the encoding `none`."""
        if self._own_mask:
            return self._own_mask.mask
        if self.kind != "mask" or self.encoding == "none":
            return None
        if self.encoding == "packbits":
            return unpack_bits(self._payload, self.height, self.width)
        if self.encoding == "rle":
            return run_lengths.decode(self._counts, self.height, self.width)
        if self.encoding != "png":
            raise ValueError(
                f"the mask's encoding {self.encoding[:40]!r} is unknown here; upgrade ircur-stream"
            )
        return decode_picture(self._payload, cv2.IMREAD_GRAYSCALE | cv2.IMREAD_IGNORE_ORIENTATION)

    @cached_property
    def image(self) -> Array | None:
        """The BGR picture of a frame message; else None."""
        if self.kind != "frame" or not self._payload:
            return None
        return decode_picture(self._payload, cv2.IMREAD_COLOR)
