"""Real encoders, whose artefacts the classifier must not take for objects.

Each takes a frame as I420 bytes, of 1.5 · SIDE × SIDE, and returns it as it would be decoded.
"""

from fractions import Fraction

import av
import cv2
from numpy.random import Generator

from ircur.core.arrays import Array
from training.textures import SIDE, chance

RATE = 25  # The encoder is told of so many frames a second.


def constant_quality(rate_factor: float) -> dict[str, str]:
    return {"crf": f"{rate_factor:.0f}"}


def constant_rate(bits_per_pixel: float) -> dict[str, str]:
    """With a buffer of a second, a key frame is coarse, and the frames after it mend it block by block."""
    bits_per_second = str(round(bits_per_pixel * SIDE**2 * RATE))
    return {"b": bits_per_second, "maxrate": bits_per_second, "bufsize": bits_per_second}


class H264:
    """x264 under some options of rate control. It has no delay, so each frame gives one packet."""

    def __init__(self, rng: Generator, rate_control: dict[str, str]) -> None:
        keyframe_interval = rng.choice([1, 12, 25, 250])
        self._encoder = av.CodecContext.create("libx264", "w")
        self._encoder.width = SIDE
        self._encoder.height = SIDE
        self._encoder.pix_fmt = "yuv420p"
        self._encoder.time_base = Fraction(1, RATE)
        self._encoder.framerate = Fraction(RATE)
        self._encoder.thread_count = 1
        self._encoder.options = {
            "tune": "zerolatency",
            "preset": "superfast",
            "g": str(keyframe_interval),
            **rate_control,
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
