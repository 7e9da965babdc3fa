"""Picture files, whose size is read from the header first: a few kilobytes can unpack to gigabytes.

OpenCV decodes the pixels. Pillow reads the headers, except those of JPEG and TIFF.
"""

import io
import os
import re
import struct
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import cv2
import numpy as np

from ircur.core.arrays import Array
from ircur.stream.frames.checking import check_size

if TYPE_CHECKING:
    from PIL.ImageFile import ImageFile

MAX_FILE_BYTES = 512 << 20

# A file of each format begins with these bytes.
JPEG = b"\xff\xd8"
PNG = b"\x89PNG"
_TIFF_BYTE_ORDERS = {b"II": "<", b"MM": ">"}

# This is the type and the checksum of a PNG's last chunk.
_PNG_END = b"IEND\xae\x42\x60\x82"

# No more JPEG segments or TIFF tags than this are read, so that no file can hold a camera up.
_MOST_ENTRIES = 10_000

# This finds a JPEG marker that a length follows (ITU-T T.81, table B.1).
_JPEG_MARKER = re.compile(rb"\xff[^\x00\x01\xd0-\xd8\xff]")
_START_OF_SCAN = 0xDA
_STARTS_OF_FRAME = frozenset(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}

_BIG_TIFF_VERSION = 43
_TIFF_HEIGHT_TAGS = (257, 323)  # These are ImageLength and TileLength.
_TIFF_WIDTH_TAGS = (256, 322)  # These are ImageWidth and TileWidth.
_TIFF_INTEGERS = {3: "H", 4: "I", 16: "Q"}  # These are the types SHORT, LONG and LONG8.

_Size = tuple[int, int]  # It is a height and a width, in pixels.
_Bytes = bytes | memoryview


def read_picture_file(path: Path) -> bytes:
    with path.open("rb") as file:
        size = os.fstat(file.fileno()).st_size
        if size > MAX_FILE_BYTES:
            raise ValueError(f"it is larger than {MAX_FILE_BYTES >> 20} MB")
        # A pipe states no size.
        return file.read(size or MAX_FILE_BYTES)


def decode_picture(data: _Bytes, flags: int) -> Array:
    """Raises ValueError for a file that is too large, damaged or no picture."""
    checked_size(data)
    if data[: len(PNG)] == PNG:
        _verify_png(data)
    try:
        picture = cv2.imdecode(np.frombuffer(data, np.uint8), flags)
    except cv2.error:
        picture = None
    if picture is None:
        raise ValueError("the picture cannot be decoded")
    return picture


def checked_size(data: _Bytes) -> _Size:
    """The largest height and width that the header states, for the picture or for a part of it."""
    signature = bytes(data[:2])
    try:
        if signature == JPEG:
            height, width = _jpeg_size(data)
        elif signature in _TIFF_BYTE_ORDERS:
            height, width = _tiff_size(data, order=_TIFF_BYTE_ORDERS[signature])
        else:
            width, height = _opened(data).size
    except (struct.error, LookupError, OverflowError, ValueError):
        raise ValueError("it is not a picture in a known format") from None
    check_size(height, width)
    return height, width


def _opened(data: _Bytes) -> "ImageFile":
    """The picture with its header read, and none of its pixels. Raises ValueError.

    `Image.open` would warn of a huge picture, or refuse it without its size, by a process-wide limit.
    """
    # They are imported here, since most programs that import ircur open no picture file.
    from PIL.AvifImagePlugin import AvifImageFile
    from PIL.BmpImagePlugin import BmpImageFile
    from PIL.GifImagePlugin import GifImageFile
    from PIL.Jpeg2KImagePlugin import Jpeg2KImageFile
    from PIL.PngImagePlugin import PngImageFile
    from PIL.PpmImagePlugin import PpmImageFile
    from PIL.SunImagePlugin import SunImageFile
    from PIL.WebPImagePlugin import WebPImageFile

    for reader in (
        PngImageFile,
        BmpImageFile,
        GifImageFile,
        PpmImageFile,
        SunImageFile,
        Jpeg2KImageFile,
        WebPImageFile,
        AvifImageFile,
    ):
        # A reader meets another format, or a damaged header, with an error of any kind.
        with suppress(Exception):
            return reader(io.BytesIO(data))
    raise ValueError("no reader knows the format")


def _verify_png(data: _Bytes) -> None:
    """Check each chunk's length and checksum, since libpng would write its complaint to standard error."""
    with suppress(OSError, SyntaxError, LookupError, struct.error):
        _opened(data).verify()
        # Pillow stops before the checksum of the last chunk.
        if _PNG_END in bytes(data):
            return
    raise ValueError("the picture is damaged or cut short")


def _jpeg_size(data: _Bytes) -> _Size:
    """The largest size that a frame header states. As in decoders, stray bytes are passed over.

    This runs for each frame of a camera, and takes 7 µs where Pillow takes 34 or more. Pillow also steps over
    stray bytes in Python, so 16 MB of them hold a camera up for over a second, against 7 ms here.
    """
    heights = []
    widths = []
    position = len(JPEG)
    for _ in range(_MOST_ENTRIES):
        found = _JPEG_MARKER.search(data, position)
        if not found:
            break
        segment = found.end()
        marker = data[segment - 1]
        if marker == _START_OF_SCAN:
            break
        if marker in _STARTS_OF_FRAME:
            _length, _precision, height, width = struct.unpack_from(">HBHH", data, segment)
            heights.append(height)
            widths.append(width)
        length = int.from_bytes(data[segment : segment + 2])
        position = segment + length
    return max(heights), max(widths)


def _tiff_size(data: _Bytes, order: str) -> _Size:
    """The largest size that the first directory states, for the picture or for a tile.

    Pillow cannot open a TIFF of doubles or of floats in colour, which OpenCV decodes. And of a repeated tag
    Pillow 11 reports the last value while OpenCV uses the first, so a huge picture could pass for small.
    """
    (version,) = struct.unpack_from(order + "2xH", data)
    if version == _BIG_TIFF_VERSION:
        header_layout = order + "8xQ"
        count_layout = order + "Q"
        entry_layout = order + "HHQ8s"
    else:
        header_layout = order + "4xI"
        count_layout = order + "H"
        entry_layout = order + "HHI4s"
    (position,) = struct.unpack_from(header_layout, data)
    (entries,) = struct.unpack_from(count_layout, data, position)
    position += struct.calcsize(count_layout)
    heights: list[int] = []
    widths: list[int] = []
    for _ in range(min(entries, _MOST_ENTRIES)):
        tag, field_type, _count, value = struct.unpack_from(entry_layout, data, position)
        if tag in _TIFF_HEIGHT_TAGS:
            heights += struct.unpack_from(order + _TIFF_INTEGERS[field_type], value)
        elif tag in _TIFF_WIDTH_TAGS:
            widths += struct.unpack_from(order + _TIFF_INTEGERS[field_type], value)
        position += struct.calcsize(entry_layout)
    return max(heights), max(widths)
