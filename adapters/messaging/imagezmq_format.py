"""imageZMQ's two-part messages. Nothing that they state is trusted."""

import json
import math
from typing import Any

import numpy as np

from ircur.adapters.strict_json import parse_json
from ircur.core.arrays import Array
from ircur.stream.frames.checking import YuvFrame, check_size, checked_frame
from ircur.stream.frames.picture_files import JPEG, checked_size

MAX_MESSAGE_BYTES = 128 << 20  # A raw 8K frame takes 100 MB.
MAX_HEADER_BYTES = 16 << 10
MAX_PIXELS = 7680 * 4320
_TYPES = ("uint8", "uint16", "float16", "float32", "float64")


def unpack(parts: list[memoryview]) -> tuple[Any, Array | YuvFrame]:
    """A message's `msg` and picture. Raises ValueError with the reason for a bad one."""
    if len(parts) != 2:
        raise ValueError("a message must have two parts, a JSON header and a picture")
    if len(parts[1]) > MAX_MESSAGE_BYTES:
        raise ValueError(f"the picture is larger than {MAX_MESSAGE_BYTES >> 20} MB")
    if len(parts[0]) > MAX_HEADER_BYTES:
        raise ValueError(f"the header is larger than {MAX_HEADER_BYTES} bytes")
    try:
        header = parse_json(bytes(parts[0]))
    except ValueError as error:
        raise ValueError(f"the header {error}") from None
    if not isinstance(header, dict):
        raise ValueError("the header is not a JSON object")
    is_raw = "shape" in header or "dtype" in header
    return header.get("msg"), _raw(header, parts[1]) if is_raw else _jpeg(parts[1])


def pack(name: str, image: Array) -> list[bytes]:
    return [
        json.dumps({"msg": name, "dtype": str(image.dtype), "shape": image.shape}).encode(),
        image.tobytes(),
    ]


def _check_area(height: int, width: int) -> None:
    check_size(height, width)
    if height * width > MAX_PIXELS:
        raise ValueError("the picture has more pixels than 8K")


def _raw(header: dict[str, Any], data: memoryview) -> Array:
    dtype = header.get("dtype")
    shape = header.get("shape")
    if dtype not in _TYPES:
        raise ValueError(f"dtype must be one of {', '.join(_TYPES)}")
    if (
        not isinstance(shape, list)
        or len(shape) not in (2, 3)
        or not all(type(n) is int and n > 0 for n in shape)
    ):
        raise ValueError("shape must be two or three positive whole numbers")
    _check_area(shape[0], shape[1])
    if math.prod(shape) * np.dtype(dtype).itemsize != len(data):
        raise ValueError("the picture's length does not match its shape and dtype")
    return checked_frame(np.frombuffer(data, dtype).reshape(shape))


def _jpeg(data: memoryview) -> Array | YuvFrame:
    # It is imported here, since the hub only packs and needs no decoder.
    from ircur.adapters.sources.jpeg import decode_jpeg

    if data[:2] != JPEG:
        raise ValueError("the picture is no JPEG, and the header has no dtype and shape")
    _check_area(*checked_size(data))
    return decode_jpeg(data)
