"""H.265's SEI messages. Cameras send malformed ones, for which a strict decoder drops the whole frame."""

from collections.abc import Iterator
from typing import Any

from ircur.adapters.media import nal_units

_SEI_TYPES = (39, 40)  # These are the NAL unit types PREFIX_SEI_NUT and SUFFIX_SEI_NUT.
_FILLER_TYPE = 38  # This is FD_NUT, which a decoder skips.


def without_sei(packets: Iterator[Any], decoder: Any) -> Iterator[Any]:
    """Each SEI unit is relabelled as filler, in place. The picture needs none of them."""
    header = bytearray(decoder.extradata or b"")
    length_bytes = nal_units.length_bytes("hevc", header)
    if header:
        _relabel(memoryview(header), nal_units.header_spans("hevc", header))
        decoder.extradata = bytes(header)
    for packet in packets:
        if packet.size:
            with memoryview(packet) as data:
                _relabel(data, nal_units.spans(data, length_bytes))
        yield packet


def _relabel(data: memoryview, units: Iterator[nal_units.Span]) -> None:
    for at, _ in units:
        if data[at] >> 1 in _SEI_TYPES:
            data[at] = _FILLER_TYPE << 1 | data[at] & 1
