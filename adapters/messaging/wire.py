"""The three parts of a message: a topic, a JSON header and a payload."""

import json
import unicodedata
from functools import cached_property
from typing import Any, Literal
from urllib.parse import quote

import cv2
import numpy as np

from ircur.core.compiled import Array
from ircur.stream.settings import MAX_SIDE

VERSION = 1
Encoding = Literal["packbits", "png", "none"]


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


def encode(kind: str, header: dict[str, Any], payload: bytes = b"") -> list[bytes]:
    return [
        f"{kind}/{header['camera']}/".encode(),
        json.dumps({"version": VERSION} | header).encode(),
        payload,
    ]


def encode_mask(mask: Array, encoding: Encoding) -> bytes:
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
        self.kind = topic.partition(b"/")[0].decode()
        self.header: dict[str, Any] = json.loads(header)
        if not isinstance(self.header, dict) or not isinstance(self.header.get("camera"), str):
            raise ValueError("the header names no camera")
        if self.kind == "mask":
            if not all(0 < self.header[side] <= MAX_SIDE for side in ("width", "height")):
                raise ValueError("the mask's size is impossible")
            if self.encoding == "packbits" and len(self._payload) != -(-self.width * self.height // 8):
                raise ValueError("the mask's length does not match its size")

    def __getattr__(self, name: str) -> Any:
        try:
            return self.__dict__["header"][name]
        except KeyError:
            raise AttributeError(f"this message's header has no {name!r}") from None

    def __repr__(self) -> str:
        return f"Message({self.kind}, {self.header})"

    @cached_property
    def mask(self) -> Array | None:
        """uint8 of the frame's size; None for events, frames and the encoding `none`."""
        if self.kind != "mask" or not self._payload:
            return None
        if self.encoding == "packbits":
            return unpack_bits(self._payload, self.height, self.width)
        return cv2.imdecode(np.frombuffer(self._payload, np.uint8), cv2.IMREAD_GRAYSCALE)

    @cached_property
    def image(self) -> Array | None:
        """The BGR picture of a frame message; else None."""
        if self.kind != "frame" or not self._payload:
            return None
        return cv2.imdecode(np.frombuffer(self._payload, np.uint8), cv2.IMREAD_COLOR)
