"""Real encoders, whose artefacts the classifier must not take for objects.

Each takes a frame as I420 bytes, of 1.5 · SIDE × SIDE, and returns it as it would be decoded.
"""

from fractions import Fraction

import av
import cv2
from numpy.random import Generator

from ircur.core.arrays import Array
from training.textures import SIDE, chance


class H264:
    """x264 at a constant rate factor. It has no delay, so each frame gives one packet."""

    def __init__(self, rng: Generator, crf: float) -> None:
        keyframe_interval = rng.choice([1, 12, 25, 250])
        self._encoder = av.CodecContext.create("libx264", "w")
        self._encoder.width = SIDE
        self._encoder.height = SIDE
        self._encoder.pix_fmt = "yuv420p"
        self._encoder.time_base = Fraction(1, 25)
        self._encoder.thread_count = 1
        self._encoder.options = {
            "tune": "zerolatency",
            "preset": "superfast",
            "crf": f"{crf:.0f}",
            "g": str(keyframe_interval),
        }
        self._decoder = av.CodecContext.create("h264", "r")
        self._decoder.thread_count = 1

    def round_trip(self, planes: Array) -> Array:
        (packet,) = self._encoder.encode(av.VideoFrame.from_ndarray(planes, "yuv420p"))
        return self._decoder.decode(packet)[0].to_ndarray()


class MotionJpeg:
    """A JPEG for each frame. Now and then one has another quality, as under a camera's rate control."""

    def __init__(self, rng: Generator) -> None:
        self._rng = rng
        self._usual_quality, self._rare_quality = rng.integers(15, 90, 2).tolist()

    def round_trip(self, planes: Array) -> Array:
        quality = self._rare_quality if chance(self._rng, 0.1) else self._usual_quality
        _, jpeg = cv2.imencode(".jpg", planes, (cv2.IMWRITE_JPEG_QUALITY, quality))
        return cv2.imdecode(jpeg, cv2.IMREAD_GRAYSCALE)
