"""Packets for a source that brings only pictures."""

import math
from fractions import Fraction

import av
from av.video.frame import PictureType

from ircur.adapters import drawing
from ircur.adapters.media.packets import Packet, Tap, holder_for
from ircur.core.arrays import Array
from ircur.stream.frames.checking import YuvFrame

LONGEST_SIDE = 1280
KEY_FRAME_SECONDS = 1.0
_OPTIONS = {"preset": "ultrafast", "tune": "zerolatency", "crf": "25", "forced-idr": "1"}
_TICK = Fraction(1, 1000)


class Encoder:
    def __init__(self) -> None:
        self._sized: _SizedEncoder | None = None
        self._ticks = -1
        self._keyed_at = -math.inf

    def encode(self, image: Array | YuvFrame, seconds: float) -> tuple[Packet, ...]:
        picture = drawing.to_bgr(image, LONGEST_SIDE)
        size = max(2, picture.shape[0] & ~1), max(2, picture.shape[1] & ~1)
        if self._sized is None or size != self._sized.size:
            self._sized = _SizedEncoder(size)
        frame = av.VideoFrame.from_ndarray(picture, format="bgr24").reformat(size[1], size[0], "yuv420p")
        frame.time_base = _TICK
        frame.pts = self._ticks = max(self._ticks + 1, round(seconds / _TICK))
        if seconds - self._keyed_at >= KEY_FRAME_SECONDS:
            frame.pict_type = PictureType.I
            self._keyed_at = seconds
        for packet in self._sized.stream.encode(frame):
            self._sized.tap.copy(packet)
        return self._sized.tap.take(0)


class _SizedEncoder:
    def __init__(self, size: tuple[int, int]) -> None:
        holder = holder_for(self)
        self.stream = holder.add_stream("libx264", 25, _OPTIONS)
        encoder = self.stream.codec_context
        encoder.height, encoder.width = self.size = size
        encoder.pix_fmt = "yuv420p"
        encoder.time_base = _TICK
        encoder.thread_count = 1
        holder.start_encoding()
        self.tap = Tap(self.stream)
