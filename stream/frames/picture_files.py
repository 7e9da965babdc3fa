"""Picture files, whose size is read from the header first: a few kilobytes can unpack to gigabytes."""

import itertools
import os
import re
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np

from ircur.core.arrays import Array
from ircur.stream.frames.checking import check_size

MAX_FILE_BYTES = 512 << 20
JPEG, PNG = b"\xff\xd8", b"\x89PNG"
_MOST_SEGMENTS = 10_000
_Size = tuple[int, int]  # height and width
_Bytes = bytes | memoryview


def read_picture_file(path: Path) -> bytes:
    with path.open("rb") as file:
        if (size := os.fstat(file.fileno()).st_size) > MAX_FILE_BYTES:
            raise ValueError(f"it is larger than {MAX_FILE_BYTES >> 20} MB")
        return file.read(size or MAX_FILE_BYTES)  # a pipe states no size


def decode_picture(data: _Bytes, flags: int) -> Array:
    """Raises ValueError for a file that is too large, damaged or no picture."""
    checked_size(data)
    if data[:4] == PNG:
        _check_chunks(data)
    try:
        picture = cv2.imdecode(np.frombuffer(data, np.uint8), flags)
    except cv2.error:
        picture = None
    if picture is None:
        raise ValueError("the picture cannot be decoded")
    return picture


def checked_size(data: _Bytes) -> _Size:
    """The largest height and width that the header states, for the picture or for a part of it."""
    try:
        sizes = list(_stated_sizes(data))
    except (struct.error, LookupError, OverflowError):
        sizes = []
    if not sizes:
        raise ValueError("it is not a picture in a known format")
    height, width = map(max, zip(*sizes, strict=True))
    check_size(height, width)
    return height, width


def _stated_sizes(data: _Bytes) -> Iterator[_Size]:
    head = bytes(data[: 64 << 10])
    if head.startswith(JPEG):
        yield from _jpeg(data)
    elif head.startswith(PNG) and head[12:16] == b"IHDR":
        yield struct.unpack_from(">II", head, 16)[::-1]
    elif head.startswith(b"BM"):
        width, height = struct.unpack_from("<HH" if head[14] == 12 else "<ii", head, 18)
        yield abs(height), abs(width)
    elif head.startswith(b"GIF8"):
        yield struct.unpack_from("<HH", head, 6)[::-1]
    elif head.startswith(b"\x59\xa6\x6a\x95"):  # Sun raster
        yield struct.unpack_from(">II", head, 4)[::-1]
    elif head.startswith((b"II", b"MM")):
        yield _tiff(data)
    elif head[8:12] == b"WEBP":
        yield _webp(head)
    elif head[4:8] == b"ftyp":  # AVIF
        for found in re.finditer(rb"ispe\0{4}", head):
            yield struct.unpack_from(">II", head, found.end())[::-1]
    elif head[4:8] == b"jP  " or head.startswith(b"\xff\x4f\xff\x51"):  # JPEG 2000
        for found in re.finditer(rb"\xff\x4f\xff\x51", head):
            yield struct.unpack_from(">II", head, found.end() + 4)[::-1]
    elif head.startswith(b"#?"):  # Radiance
        yield from ((int(h), int(w)) for h, w in re.findall(rb"\n-Y (\d{1,18}) \+X (\d{1,18})\s", head)[:1])
    elif re.match(rb"P[1-7Ff]\s", head):  # Netpbm
        words = re.sub(rb"#[^\r\n]*", b" ", head).split(maxsplit=16)
        fields = dict(itertools.pairwise(words))
        sides = [fields[b"HEIGHT"], fields[b"WIDTH"]] if words[0] == b"P7" else [words[2], words[1]]
        if all(side.isdigit() and len(side) < 19 for side in sides):
            yield int(sides[0]), int(sides[1])


def _jpeg(data: _Bytes) -> Iterator[_Size]:
    """Decoders pass over stray bytes between segments, and so does this."""
    at, marker = 2, re.compile(rb"\xff[^\x00\x01\xd0-\xd8\xff]")
    for _ in range(_MOST_SEGMENTS):
        if not (found := marker.search(data, at)) or (kind := data[found.end() - 1]) == 0xDA:
            return
        if 0xC0 <= kind <= 0xCF and kind not in (0xC4, 0xC8, 0xCC):
            yield struct.unpack_from(">HH", data, found.end() + 3)
        at = found.end() + int.from_bytes(data[found.end() : found.end() + 2])


def _tiff(data: _Bytes) -> _Size:
    order = "<" if data[:2] == b"II" else ">"
    big = struct.unpack_from(f"{order}H", data, 2)[0] == 43
    offset, count, entry = ("Q", "Q", "HHQ8s") if big else ("I", "H", "HHI4s")
    (at,) = struct.unpack_from(order + offset, data, 8 if big else 4)
    (entries,) = struct.unpack_from(order + count, data, at)
    at += struct.calcsize(order + count)
    sides: tuple[list[int], list[int]] = [], []
    for index in range(min(entries, _MOST_SEGMENTS)):
        tag, kind, _, value = struct.unpack_from(
            order + entry, data, at + index * struct.calcsize(order + entry)
        )
        if tag in (257, 256, 323, 322):  # the picture's height and width, and a tile's
            sides[tag % 2 == 0].extend(struct.unpack_from(order + {3: "H", 4: "I", 16: "Q"}[kind], value))
    return sorted(sides[0])[-1], sorted(sides[1])[-1]


def _webp(head: bytes) -> _Size:
    if head[12:16] == b"VP8X":
        return int.from_bytes(head[27:30], "little") + 1, int.from_bytes(head[24:27], "little") + 1
    if head[12:16] == b"VP8L":
        (bits,) = struct.unpack_from("<I", head, 21)
        return (bits >> 14 & 0x3FFF) + 1, (bits & 0x3FFF) + 1
    width, height = struct.unpack_from("<HH", head, 26)
    return height & 0x3FFF, width & 0x3FFF


def _check_chunks(data: _Bytes) -> None:
    """libpng would write its complaint to standard error."""
    at = 8
    while data[at + 4 : at + 8] != b"IEND":
        end = at + 8 + int.from_bytes(data[at : at + 4])
        essential = bytes(data[at + 4 : at + 5]).isupper()
        if end + 4 > len(data) or (
            essential and zlib.crc32(data[at + 4 : end]) != int.from_bytes(data[end : end + 4])
        ):
            raise ValueError("the picture is damaged or cut short")
        at = end + 4
