"""Coded video that outlives the connection or the file that it came from."""

import io
import weakref
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import av
from av.container import OutputContainer
from av.video.stream import VideoStream

from ircur.adapters.media import parameter_sets

MOST_UNDECODED = 600  # At most so many packets that have given no frame are remembered.
IN_MP4 = {"h264", "hevc", "av1", "vp9", "mpeg4"}
IN_MATROSKA = IN_MP4 | {"mjpeg", "vp8", "mpeg1video", "mpeg2video", "theora", "ffv1", "msmpeg4v3"}


def holder_for(owner: object) -> OutputContainer:
    """A container that gets no packets, and is closed when its owner goes.

    Until then it is a cycle with its streams, and a quiet worker may not collect those for weeks.
    """
    holder = av.open(io.BytesIO(), "w", format="nut")
    weakref.finalize(owner, holder.close)
    return holder


class Coding:
    """What a new file must be told before it takes a stream's packets."""

    def __init__(self, stream: VideoStream, has_display_times: bool = True) -> None:
        decoder = stream.codec_context
        self.name = decoder.codec.canonical_name
        self.has_display_times = has_display_times
        # A file that begins between key frames does not state its size.
        self.size = decoder.width, decoder.height
        header = None if self.name in parameter_sets.CODECS else decoder.extradata
        self._identity = self.name, self.size, header
        # A stream dies with its container, so this is a copy.
        self.template = holder_for(self).add_stream_from_template(stream, opaque=True)

    def continues(self, other: "Coding") -> bool:
        return self._identity == other._identity


@dataclass(frozen=True)
class Packet:
    coding: Coding
    # These are the NAL units of H.264 or H.265, or any other codec's data in one piece.
    parts: tuple[bytes, ...]
    is_key: bool
    pts: float  # The presentation time is in seconds.
    dts: float
    parameter_sets: tuple[bytes, ...] = ()  # These are the ones in force for this packet.

    @property
    def size(self) -> int:
        return sum(map(len, self.parts))

    def later(self, seconds: float) -> "Packet":
        return replace(self, pts=self.pts + seconds, dts=self.dts + seconds)


def times_of(packet: av.Packet) -> tuple[float | None, float | None]:  # type: ignore[type-arg]
    tick = float(packet.time_base or 0)
    pts, dts = (None if ticks is None or not tick else ticks * tick for ticks in (packet.pts, packet.dts))
    return pts, dts


class Tap:
    """Copies of a stream's packets, as they were before a decoder got them."""

    def __init__(self, stream: VideoStream, has_display_times: bool = True) -> None:
        self._stream = stream
        self._has_display_times = has_display_times
        self._passed = deque[Any](maxlen=MOST_UNDECODED)
        self._coding: Coding | None = None
        name = stream.codec_context.codec.canonical_name
        header = stream.codec_context.extradata or b""
        self._sets = parameter_sets.ParameterSets(name, header) if name in parameter_sets.CODECS else None

    def passing(self, packets: Iterator[Any]) -> Iterator[Any]:
        for packet in packets:
            if packet.size:
                self.copy(packet)
            yield packet

    def copy(self, packet: Any) -> None:
        parts = [bytes(packet)]
        if sets := self._sets:
            is_new = packet.has_sidedata("new_extradata")
            header = sets.read_header(bytes(packet.get_sidedata("new_extradata"))) if is_new else []
            parts = header + sets.read(parts[0])
        self._passed.append(
            (tuple(parts), packet.is_keyframe, times_of(packet), sets.in_force if sets else ())
        )

    def take(self, origin: float | None) -> tuple[Packet, ...]:
        """With their times counted from `origin`. Only after a frame does the decoder know the size."""
        decoder = self._stream.codec_context
        if self._coding is None or self._coding.size != (decoder.width, decoder.height):
            self._coding = Coding(self._stream, self._has_display_times)
        packets = []
        for parts, is_key, (pts, dts), sets in self._passed:
            shown = 0.0 if pts is None or origin is None else pts - origin
            decoded = shown if pts is None or dts is None else shown + dts - pts
            packets.append(Packet(self._coding, parts, is_key, shown, decoded, sets))
        self._passed.clear()
        return tuple(packets)
