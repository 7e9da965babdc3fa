"""H.265's SEI messages. Cameras send malformed ones, for which a strict decoder drops the whole frame."""

import re
from collections.abc import Iterator
from typing import Any

_SEI_TYPES, _FILLER_TYPE = (39, 40), 38
_START_OF_SEI = re.compile(rb"\x00\x00\x01(?=[\x4e-\x51])")


def without_sei(packets: Iterator[Any], decoder: Any) -> Iterator[Any]:
    """Each SEI unit is relabelled as filler, in place. The picture needs none of them."""
    setup = decoder.extradata or b""
    # As FFmpeg tells an MP4's header, which gives the size of each unit's length, from start codes.
    length_bytes = setup[21] % 4 + 1 if len(setup) > 22 and (setup[0] or setup[1] or setup[2] > 1) else 0
    if setup:
        decoder.extradata = _clean_header(bytearray(setup), length_bytes)
    for packet in packets:
        if packet.size:
            with memoryview(packet) as data:
                _relabel(data, _units(data, length_bytes))
        yield packet


def _units(data: memoryview, length_bytes: int) -> Iterator[int]:
    if not length_bytes:
        yield from (found.end() for found in _START_OF_SEI.finditer(data))
        return
    at = length_bytes
    while at < len(data):
        yield at
        at += int.from_bytes(data[at - length_bytes : at]) + length_bytes


def _clean_header(setup: bytearray, length_bytes: int) -> bytes:
    data, at = memoryview(setup), 23
    if not length_bytes:
        _relabel(data, _units(data, 0))
    for _ in range(setup[22] if length_bytes else 0):  # arrays of units, each unit after its length
        count, at = int.from_bytes(data[at + 1 : at + 3]), at + 3
        while count and at + 2 < len(data):
            _relabel(data, iter([at + 2]))
            count, at = count - 1, at + 2 + int.from_bytes(data[at : at + 2])
    return bytes(setup)


def _relabel(data: memoryview, units: Iterator[int]) -> None:
    for at in units:
        if data[at] >> 1 in _SEI_TYPES:
            data[at] = _FILLER_TYPE << 1 | data[at] & 1
