"""The units that H.264 and H.265 are made of, in either way of framing them."""

import re
from collections.abc import Iterator

START_CODE = b"\0\0\0\1"
_START = re.compile(rb"\x00\x00\x01")
Data = bytes | bytearray | memoryview
Span = tuple[int, int]


def length_bytes(codec: str, header: Data) -> int:
    """The size of the length before each unit, or 0 for start codes. It is told as FFmpeg tells it."""
    if codec == "h264":
        return header[4] % 4 + 1 if len(header) > 6 and header[0] == 1 else 0
    return header[21] % 4 + 1 if len(header) > 22 and (header[0] or header[1] or header[2] > 1) else 0


def spans(data: Data, length_size: int) -> Iterator[Span]:
    """Where each unit of a packet begins and ends."""
    if length_size:
        at = length_size
        while at < len(data):
            end = min(at + int.from_bytes(data[at - length_size : at]), len(data))
            if end > at:
                yield at, end
            at = end + length_size
        return
    found = _START.search(data)
    while found:
        at = found.end()
        found = _START.search(data, found.end())
        end = found.start() - (data[found.start() - 1] == 0) if found else len(data)
        if end > at:
            yield at, end


def header_spans(codec: str, header: Data) -> Iterator[Span]:
    """The same for a stream's header. MP4's has arrays of units, each unit after its length."""
    if not length_bytes(codec, header):
        yield from spans(header, 0)
        return
    at = 5 if codec == "h264" else 23
    for array in range(2 if codec == "h264" else header[22]):
        if codec == "h264":
            count = int.from_bytes(header[at : at + 1]) & (255 if array else 31)
            at = at + 1
        else:
            count = int.from_bytes(header[at + 1 : at + 3])
            at = at + 3
        while count and at + 2 < len(header):
            end = min(at + 2 + int.from_bytes(header[at : at + 2]), len(header))
            yield at + 2, end
            count = count - 1
            at = end
