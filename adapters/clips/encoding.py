"""Packets for a source that brings only pictures."""

import io
import math
from dataclasses import replace
from fractions import Fraction

import av
from av.video.frame import PictureType

from ircur.adapters import drawing
from ircur.adapters.clips.packets import Coding, Packet
from ircur.core.compiled import Array
from ircur.stream.frames.checking import YuvFrame

LONGEST_SIDE = 1280
KEY_FRAME_SECONDS = 1.0
_OPTIONS = {"preset": "ultrafast", "tune": "zerolatency", "crf": "25", "forced-idr": "1"}
_TICK = Fraction(1, 1000)


class Encoder:
    def __init__(self) -> None:
        self._size, self._ticks, self._keyed_at = (0, 0), -1, -math.inf

    def encode(self, image: Array | YuvFrame, played: float) -> list[Packet]:
        picture = drawing.to_bgr(image, LONGEST_SIDE)
        size = max(2, picture.shape[0] & ~1), max(2, picture.shape[1] & ~1)
        if size != self._size:
            self._open(size)
        frame = av.VideoFrame.from_ndarray(picture, format="bgr24").reformat(size[1], size[0], "yuv420p")
        frame.time_base = _TICK
        frame.pts = self._ticks = max(self._ticks + 1, round(played / _TICK))
        if played - self._keyed_at >= KEY_FRAME_SECONDS:
            frame.pict_type, self._keyed_at = PictureType.I, played
        return [replace(Packet.of(each, self._coding), played=played) for each in self._stream.encode(frame)]

    def _open(self, size: tuple[int, int]) -> None:
        self._container = av.open(io.BytesIO(), "w", format="nut")
        self._stream = self._container.add_stream("libx264", 25, _OPTIONS)
        encoder = self._stream.codec_context
        encoder.height, encoder.width = self._size = size
        encoder.pix_fmt, encoder.time_base, encoder.thread_count = "yuv420p", _TICK, 1
        self._container.start_encoding()
        self._coding = Coding(self._stream)
