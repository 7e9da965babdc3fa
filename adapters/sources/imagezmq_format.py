"""imageZMQ's two-part messages. Nothing that they state is trusted."""

import json
import math
from typing import Any

import cv2
import numpy as np

from ircur.core.compiled import Array
from ircur.stream.frames import check_size, checked_frame

MAX_MESSAGE_BYTES = 128 << 20  # a raw 8K frame is 100 MB
MAX_HEADER_BYTES = 16 << 10
MAX_PIXELS = 7680 * 4320
_TYPES = ("uint8", "uint16", "float16", "float32", "float64")


def unpack(parts: list[memoryview]) -> tuple[Any, Array]:
    """A message's `msg` and picture. Raises ValueError with the reason for a bad one."""
    if len(parts) != 2:
        raise ValueError("a message must have two parts, a JSON header and a picture")
    if len(parts[0]) > MAX_HEADER_BYTES:
        raise ValueError(f"the header is larger than {MAX_HEADER_BYTES} bytes")
    try:
        header = json.loads(bytes(parts[0]), parse_constant=lambda _: None)
        json.dumps(header, allow_nan=False)  # msg goes out again, to strict readers
    except (ValueError, RecursionError):
        raise ValueError("the header is not JSON") from None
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
    dtype, shape = header.get("dtype"), header.get("shape")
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


def _jpeg(data: memoryview) -> Array:
    _check_area(*_jpeg_size(data))
    try:
        image = cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_ANYCOLOR)
    except cv2.error:
        image = None
    if image is None:
        raise ValueError("the JPEG cannot be decoded")
    return image


def _jpeg_size(data: memoryview) -> tuple[int, int]:
    """From the frame header, so that a small file cannot claim a huge picture's memory."""
    at = 2
    for _ in range(1000 if bytes(data[:2]) == b"\xff\xd8" else 0):
        if at + 9 > len(data) or data[at] != 0xFF:
            break
        marker = data[at + 1]
        if 0xC0 <= marker <= 0xCF and marker not in (0xC4, 0xC8, 0xCC):
            return int.from_bytes(data[at + 5 : at + 7]), int.from_bytes(data[at + 7 : at + 9])
        if marker in (0x00, 0x01) or 0xD0 <= marker <= 0xDA:  # these have no length, or end the headers
            break
        at += 1 if marker == 0xFF else 2 + int.from_bytes(data[at + 2 : at + 4])
    raise ValueError("the picture is no JPEG, and the header has no dtype and shape")
