"""The parameter sets of H.264 and H.265. A stream may send new ones at any time, and never repeat them."""

from contextlib import suppress
from pathlib import Path

from ircur.adapters.media import nal_units

CODECS = ("h264", "hevc")
MOST_SET_BYTES = 1 << 16  # A longer unit is not taken for a parameter set.
MOST_HEADER_BYTES = 1 << 18  # So much of an MP4 file's start is searched for its sample entry.
# These are the NAL unit types of the parameter sets, first in H.264 and then in H.265.
_H264_SPS = 7
_H264_PPS = 8
_VPS = 32
_SPS = 33
_PPS = 34
_SET_TYPES = {"h264": (_H264_SPS, _H264_PPS), "hevc": (_VPS, _SPS, _PPS)}
_READ_BYTES = 200  # A set's id lies within so many bytes of its start.


class ParameterSets:
    """Follows a stream, and knows the sets that are in force."""

    def __init__(self, codec: str, header: bytes) -> None:
        self._codec = codec
        self._length_bytes = 0
        self._sets: dict[tuple[int, int], bytes] = {}
        self.in_force: tuple[bytes, ...] = ()
        self.read_header(header)

    def read_header(self, header: bytes) -> list[bytes]:
        self._length_bytes = nal_units.length_bytes(self._codec, header)
        units = (header[at:end] for at, end in nal_units.header_spans(self._codec, header))
        return [unit for unit in units if self._note(unit)]

    def read(self, data: bytes) -> list[bytes]:
        """A packet's units."""
        units = [data[at:end] for at, end in nal_units.spans(data, self._length_bytes)]
        for unit in units:
            self._note(unit)
        return units

    def _note(self, unit: bytes) -> bool:
        if not is_a_set(self._codec, unit) or len(unit) > MOST_SET_BYTES:
            return False
        with suppress(ValueError):
            # A set that is cut short is passed over.
            if self._sets.get(key := _type_and_id(self._codec, unit)) != unit:
                self._sets[key] = unit
                self.in_force = tuple(self._sets[each] for each in sorted(self._sets))
        return True


def is_a_set(codec: str, unit: bytes) -> bool:
    return bool(unit) and _type(codec, unit) in _SET_TYPES[codec]


def is_a_delimiter(codec: str, unit: bytes) -> bool:
    """It must stay the first of its packet."""
    return _type(codec, unit) == (9 if codec == "h264" else 35)


def joined(units: list[bytes] | tuple[bytes, ...]) -> bytes:
    return nal_units.START_CODE.join([b"", *units])


def mark_as_hvc1(path: Path) -> None:
    """For an MP4 whose only sets are those in its header. Apple's players take no other."""
    with path.open("r+b") as file:
        head = bytearray(file.read(MOST_HEADER_BYTES))
        entry = head.find(b"hev1", max(head.find(b"stsd"), 0))
        record = head.find(b"hvcC", max(entry, 0)) + 4
        if entry < 0 or record < 4:
            return
        head[entry : entry + 4] = b"hvc1"
        end = record + int.from_bytes(head[record - 8 : record - 4]) - 8
        before = 0
        for at, unit_end in nal_units.header_spans("hevc", head[record:end]):
            if at - before > 2:
                # This is the first set of an array, whose flag says that the array is complete.
                head[record + at - 5] |= 0x80
            before = unit_end
        file.seek(entry)
        file.write(head[entry:end])


def _type(codec: str, unit: bytes) -> int:
    return unit[0] & 31 if codec == "h264" else unit[0] >> 1 & 63


def _type_and_id(codec: str, unit: bytes) -> tuple[int, int]:
    kind = _type(codec, unit)
    payload = unit[:_READ_BYTES].replace(b"\0\0\3", b"\0\0")
    bits = f"{int.from_bytes(payload):0{8 * len(payload)}b}"
    if kind == _VPS:
        return kind, int(bits[16:20], 2)
    at = {_H264_SPS: 32, _H264_PPS: 8, _PPS: 16, _SPS: 120}[kind]
    if kind == _SPS and (layers := int(bits[20:23], 2)):
        # Each sub-layer may have a profile and a level of its own.
        flags = bits[at : at + 2 * layers]
        at += 16 + 88 * flags[::2].count("1") + 8 * flags[1::2].count("1")
    zeros = bits.index("1", at) - at  # The id is an Exp-Golomb code.
    return kind, min(int(bits[at + zeros : at + 2 * zeros + 1], 2) - 1, 255)
