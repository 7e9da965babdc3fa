"""From the light of a scene to decoded video: the lens, the exposure, the sensor and a real H.264 encoder."""

from fractions import Fraction

import av
import cv2
import numpy as np
from numpy.random import Generator

from ircur.core.arrays import Array
from ircur.stream.frames.checking import YuvFrame
from training.textures import SIDE, F, blurred, log_uniform

_TO_YUV = F([[0.114, 0.587, 0.299], [0.5, -0.331, -0.169], [-0.081, -0.419, 0.5]])
MOST_COVER = 2  # so that half of a cell is enough for a speck
EXPOSURE_STEPS = 0.004  # their chance in each frame
_SPARE = 64  # pixels by which the sensor's noise is larger than a frame, so that each takes another piece


class Camera:
    def __init__(
        self,
        rng: Generator,
        is_grey: bool,
        contrast: float,
        shake: float,
        noise_level: float,
        creeps: bool,
        is_crisp: bool,
        quality: tuple[float, float, float],
    ) -> None:
        self._rng, self._shake, self._contrast = rng, shake, F(contrast)
        self._black, self._saturation = (
            F(rng.uniform(0, rng.choice([25, 130])) * (1 - contrast)),
            F(rng.uniform(0.5, 1.1) * (not is_grey)),
        )
        self._blur, self._bleed = log_uniform(rng, 0.3, 1.3), log_uniform(rng, 0.3, 1.5)
        self._sharpening = F(rng.uniform(0.3, 1.2) * (rng.random() < 0.3))
        self._automatic, self._hunting = (
            rng.random() < 0.3,
            log_uniform(rng, 0.002, 0.04) * (rng.random() < 0.3),
        )
        self._gain, self._usual_level, self._offset, self._smear = np.ones(3), 0.0, np.eye(2, 3), 0.0
        # From some frame on it has moved, and its focus and its tone curve are others, all by a little.
        self._frames_to_creep, self._has_crept = int(rng.integers(2, 25)) if creeps else -1, False
        self._creep, self._refocus, self._gamma = (
            rng.normal(0, 0.2, 2),
            np.exp(rng.normal(0, 0.2)),
            F(rng.normal(0, 0.25)),
        )
        self._bars = np.abs(np.arange(SIDE) - rng.normal(SIDE / 2, 15)) > (
            rng.uniform(50, 95) if rng.random() < 0.12 else SIDE
        )
        noise = blurred(rng.standard_normal((3, SIDE + _SPARE, SIDE + _SPARE), F), rng.uniform(0, 0.9))
        noise[1:] = blurred(noise[1:], 1)
        noise *= noise_level / noise.std(axis=(1, 2), keepdims=True)
        noise[1:] *= log_uniform(rng, 0.15, 1) * (not is_grey)
        self._noise, self._codecs = (
            noise,
            _codecs(rng, rng.triangular(*quality)) if rng.random() < 0.8 and not is_crisp else None,
        )
        self._jpeg = rng.integers(15, 90, 2) if self._codecs is None and rng.random() < 0.3 else None
        if is_crisp:  # as a drawing is, or a frame that has been scaled down a lot
            self._blur, self._bleed, self._sharpening = 0.0, 0.0, F(0)

    def adjust(self, picture: Array) -> None:
        """For the next frame."""
        self._has_crept |= self._frames_to_creep == 0
        self._frames_to_creep -= 1
        level = float(picture[1, ::4, ::4].mean()) + 1
        self._usual_level = self._usual_level or level
        if self._automatic:
            self._gain *= ((self._usual_level / level) ** 0.6 / self._gain[1]) ** 0.25
        if self._rng.random() < EXPOSURE_STEPS:
            self._gain *= log_uniform(self._rng, 0.6, 1.6)
        self._gain *= np.exp(self._hunting * (self._rng.normal() + self._rng.normal(0, 0.25, 3)))
        self._offset = cv2.getRotationMatrix2D((SIDE / 2, SIDE / 2), self._rng.normal(0, self._shake / 8), 1)
        skew = self._rng.normal(0, self._shake / 500, (2, 2))  # a rolling shutter's, or the lens's own
        self._offset += np.c_[skew, -skew.sum(axis=1) * SIDE / 2]
        self._offset[:, 2] += self._rng.normal(0, self._shake, 2) + self._creep * self._has_crept
        self._smear = self._rng.uniform(0, 0.6) * self._shake

    def shaken(self, plane: Array) -> Array:
        if not (self._shake or self._has_crept):
            return plane
        return cv2.warpAffine(plane, self._offset, (SIDE, SIDE), borderMode=cv2.BORDER_REPLICATE)

    def extent(self, cover: Array) -> Array:
        """Of something in the picture, where the lens has spread it a little."""
        return (
            np.minimum((1 + min(self._blur, 0.6) / 2) * blurred(self.shaken(cover), self._blur), MOST_COVER)
            * ~self._bars
        )

    def exposed(self, picture: Array) -> list[Array]:
        """Y, and U and V about zero, without noise."""
        colours = np.minimum(picture * self._gain.astype(F)[:, None, None], 255)
        y, u, v = ((_TO_YUV * self._contrast) @ colours.reshape(3, -1)).reshape(3, SIDE, SIDE)
        y = blurred(self.shaken(y), self._blur * self._refocus**self._has_crept + self._smear) + self._black
        if self._has_crept:
            y += self._gamma * y * (1 - y / 255) * (y / 255 - 0.5)
        y[:, self._bars] = 8
        if self._sharpening:
            y += self._sharpening * (y - cv2.blur(y, (5, 5)))
        return [y, *(self.shaken(plane) * (self._saturation * ~self._bars) for plane in (u, v))]

    def record(self, picture: Array) -> YuvFrame:
        top, left = self._rng.integers(_SPARE, size=2)
        y, u, v = map(np.add, self.exposed(picture), self._noise[:, top : top + SIDE, left : left + SIDE])
        u, v = (
            blurred(cv2.resize(each, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA), self._bleed)
            for each in (u, v)
        )
        rows = np.vstack([y, u.reshape(-1, SIDE) + 128, v.reshape(-1, SIDE) + 128])
        planes = (rows + 0.5).clip(0, 255).astype(np.uint8)
        if self._codecs:
            encoder, decoder = self._codecs
            (packet,) = encoder.encode(av.VideoFrame.from_ndarray(planes, "yuv420p"))
            planes = decoder.decode(packet)[0].to_ndarray()
        elif self._jpeg is not None:  # as an MJPEG camera sends
            quality = cv2.IMWRITE_JPEG_QUALITY, int(self._jpeg[int(self._rng.random() < 0.1)])
            planes = cv2.imdecode(cv2.imencode(".jpg", planes, quality)[1], cv2.IMREAD_GRAYSCALE)
        return YuvFrame(planes[:SIDE], *planes[SIDE:].reshape(2, SIDE // 2, SIDE // 2), full_range=True)


def _codecs(rng: Generator, quality: float) -> tuple[av.VideoCodecContext, av.VideoCodecContext]:
    encoder, decoder = av.CodecContext.create("libx264", "w"), av.CodecContext.create("h264", "r")
    encoder.width, encoder.height, encoder.pix_fmt, encoder.time_base = SIDE, SIDE, "yuv420p", Fraction(1, 25)
    encoder.thread_count = decoder.thread_count = 1
    keys = rng.choice([1, 12, 25, 250])
    encoder.options = {"tune": "zerolatency", "preset": "superfast", "crf": f"{quality:.0f}", "g": str(keys)}
    return encoder, decoder
