"""One clip's file. It is written in fragments, so it plays even if its writer dies."""

from collections import deque
from fractions import Fraction
from pathlib import Path

import av
import numpy as np

from ircur.adapters.clips.reordering import Reordering
from ircur.adapters.media import parameter_sets
from ircur.adapters.media.packets import IN_MATROSKA, IN_MP4, Coding, Packet

LONGEST_GAP = 60.0  # Nobody waits through a gap of more seconds than this.
SHOWN_GAP = 1.0  # Such a gap is shortened to so many.
_TICKS = 90_000
_FORMATS = {  # Each of these formats writes what it has once a second.
    ".mp4": ("mp4", {"movflags": "empty_moov+delay_moov+default_base_moof", "frag_duration": "1000000"}),
    ".mkv": ("matroska", {"cluster_time_limit": "1000", "allow_raw_vfw": "1"}),
    ".nut": ("nut", {}),  # FFmpeg's own, for the codecs that no other takes
}
WRITING_ERRORS = (OSError, av.FFmpegError, ValueError)


def suffix_for(coding: Coding) -> str:
    return ".mp4" if coding.name in IN_MP4 else ".mkv" if coding.name in IN_MATROSKA else ".nut"


class ClipFile:
    """Every method may raise one of WRITING_ERRORS."""

    def __init__(self, path: Path, first: Packet) -> None:
        """`path` is an empty file, which the caller has made with the permissions that it wants."""
        self.path = path
        self.start = first.pts
        self.end = first.pts
        self.size = 0
        name, options = _FORMATS[suffix_for(first.coding)]
        self._container = av.open(f"file:{path}", "w", name, options | {"flush_packets": "1"})
        self._stream = self._container.add_stream_from_template(first.coding.template, opaque=True)
        self._stream.time_base = Fraction(1, _TICKS)
        header = self._stream.codec_context
        header.width, header.height = first.coding.size
        self._sets = first.parameter_sets
        self._are_sets_fixed = True
        if self._sets:
            header.extradata = parameter_sets.joined(self._sets)
        self._is_hevc = first.coding.name == "hevc"
        # HEVC's sample entry allows new parameter sets to come, until we know that none has.
        if self._is_hevc:
            header.codec_tag = "hev1"
        self._reordering = None if first.coding.has_display_times else Reordering(first)
        # These are the latest times, on the timeline and in the clip.
        self._moments = deque([(first.pts, 0.0)], maxlen=32)
        self._dts: int | None = None
        self._is_sound = True

    def write(self, packet: Packet) -> None:
        self.end = max(self.end, packet.pts)
        self.size = self.size + packet.size
        for each in self._reordering.add(packet) if self._reordering else [packet]:
            self._mux(each)

    def close(self) -> None:
        with self._container:
            for each in self._reordering.finish() if self._reordering and self._is_sound else []:
                self._mux(each)
        if self._is_hevc and self._are_sets_fixed:
            parameter_sets.mark_as_hvc1(self.path)

    def _mux(self, packet: Packet) -> None:
        if packet.pts < self.start and self._dts is not None:  # It leans on pictures before the key frame.
            return
        latest, shown = self._moments[-1]
        if (step := packet.pts - latest) > 0:
            self._moments.append((packet.pts, shown + (step if step <= LONGEST_GAP else SHOWN_GAP)))
        copy = av.Packet(self._data_of(packet))
        copy.stream = self._stream
        copy.time_base = Fraction(1, _TICKS)
        copy.is_keyframe = packet.is_key
        dts = self._ticks(packet.dts)
        copy.dts = self._dts = dts if self._dts is None else max(dts, self._dts + 1)
        copy.pts = max(self._ticks(packet.pts), self._dts)
        # A muxer that has failed once may crash at its next packet.
        self._is_sound = False
        self._container.mux(copy)
        self._is_sound = True

    def _data_of(self, packet: Packet) -> bytes:
        if not self._sets:
            return parameter_sets.joined(packet.parts) if packet.parameter_sets else packet.parts[0]
        self._are_sets_fixed &= packet.parameter_sets == self._sets
        units = [unit for unit in packet.parts if not parameter_sets.is_a_set(packet.coding.name, unit)]
        if not self._are_sets_fixed and (packet.is_key or len(units) < len(packet.parts)):
            first = int(bool(units) and parameter_sets.is_a_delimiter(packet.coding.name, units[0]))
            # All of them are put in, so that a player may begin here.
            units[first:first] = packet.parameter_sets
        return parameter_sets.joined(units)

    def _ticks(self, seconds: float) -> int:
        true, shown = zip(*self._moments, strict=True)
        earlier = max(min(seconds - true[0], 0), -LONGEST_GAP)
        return round((earlier + float(np.interp(seconds, true, shown))) * _TICKS)
