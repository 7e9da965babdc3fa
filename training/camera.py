"""From the light of a scene to decoded video: the lens, the exposure, the sensor and the encoder."""

from collections.abc import Callable

import cv2
import numpy as np
from numpy.random import Generator

from ircur.core.arrays import Array
from ircur.stream.frames.checking import YuvFrame
from training.compression import H264, MotionJpeg
from training.textures import SIDE, blurred, chance, log_uniform, per_plane, sometimes

# This is BT.601 at full range. Its rows give Y, U and V from blue, green and red.
_TO_YUV = np.float32([[0.114, 0.587, 0.299], [0.5, -0.331, -0.169], [-0.081, -0.419, 0.5]])
# A pixel's cover counts up to this, so that a speck that fills half of a cell is a whole object there.
MOST_COVER = 2
# This is the chance that the exposure jumps in a frame.
EXPOSURE_STEP_CHANCE = 0.004
# The bars beside a pillarboxed picture have this level of luma.
BAR_LEVEL = 8
# The sensor's noise is larger than a frame by so many pixels, so that each frame takes another piece of it.
_NOISE_MARGIN = 64


class Camera:
    """A camera with random faults. For each frame, call `adjust` and then `record`.

    Args:
        contrast: the share of the scene's contrast that darkness or haze leaves.
        shake: the standard deviation of its shift in each frame, in pixels.
        noise_level: the standard deviation of its sensor's noise, in levels.
        creeps: from some frame on, its position, its focus and its tone curve all differ by a little.
        is_crisp: it has no blur and no H.264, like a drawing or a frame that has been scaled down a lot.
        hunts_for_focus: now and then its picture grows soft, and sharp again.
        rate_control: the options of x264 that decide its quality.
    """

    def __init__(
        self,
        rng: Generator,
        *,
        is_grey: bool,
        contrast: float,
        shake: float,
        noise_level: float,
        creeps: bool,
        is_crisp: bool,
        hunts_for_focus: bool,
        rate_control: dict[str, str],
    ) -> None:
        self._rng = rng
        self._shake = shake

        self._contrast = np.float32(contrast)
        most_haze = rng.choice([25, 130])
        self._black_level = np.float32(rng.uniform(0, most_haze) * (1 - contrast))
        saturation = rng.uniform(0.5, 1.1)
        self._saturation = np.float32(0 if is_grey else saturation)

        self._luma_sigma = log_uniform(rng, 0.3, 1.3)
        self._chroma_sigma = log_uniform(rng, 0.3, 1.5)
        self._sharpening = np.float32(sometimes(rng, rng.uniform(0.3, 1.2), probability=0.3))
        if is_crisp:
            self._luma_sigma = 0.0
            self._chroma_sigma = 0.0
            self._sharpening = np.float32(0)

        self._has_auto_exposure = chance(rng, 0.3)
        # The logarithm of the gain takes a random step of about this size in each frame.
        self._hunting = sometimes(rng, log_uniform(rng, 0.002, 0.04), probability=0.3)
        self._gain = np.ones(3)
        self._first_level: float | None = None
        self._warp = np.eye(2, 3)
        self._shake_sigma = 0.0

        self._focus = _hunting_focus(rng) if hunts_for_focus else None
        self.defocus = 0.0  # This is the sigma of that blur in the present frame, in pixels.

        self._frames = 0
        self._creep_frame = int(rng.integers(2, 25)) if creeps else None
        self._has_crept = False
        self._creep_shift = rng.normal(0, 0.2, 2)
        self._creep_defocus = np.exp(rng.normal(0, 0.2))
        self._creep_tone = np.float32(rng.normal(0, 0.25))

        self._is_bar = _bar_columns(rng)
        self._noise = _sensor_noise(rng, noise_level, is_grey)
        self._codec: H264 | MotionJpeg | None = None
        if chance(rng, 0.8) and not is_crisp:
            self._codec = H264(rng, rate_control)
        elif chance(rng, 0.3):
            self._codec = MotionJpeg(rng)

    def adjust(self, picture: Array) -> None:
        """Set the exposure and the shake with which this picture will be recorded."""
        if self._frames == self._creep_frame:
            self._has_crept = True
        if self._focus:
            self.defocus = self._focus(self._frames)
        self._frames += 1
        self._adjust_gain(picture)
        self._adjust_warp()

    def _adjust_gain(self, picture: Array) -> None:
        rng = self._rng
        green = picture[1, ::4, ::4]
        level = float(green.mean()) + 1
        if self._first_level is None:
            self._first_level = level
        if self._has_auto_exposure:
            # It makes up for only a part of a change, and goes a quarter of the way in each frame.
            wanted_gain = (self._first_level / level) ** 0.6
            self._gain *= (wanted_gain / self._gain[1]) ** 0.25
        if chance(rng, EXPOSURE_STEP_CHANCE):
            self._gain *= log_uniform(rng, 0.6, 1.6)
        brightness_step = rng.normal()
        colour_step = rng.normal(0, 0.25, 3)
        self._gain *= np.exp(self._hunting * (brightness_step + colour_step))

    def _adjust_warp(self) -> None:
        rng = self._rng
        degrees = rng.normal(0, self._shake / 8)
        self._warp = cv2.getRotationMatrix2D(center=(SIDE / 2, SIDE / 2), angle=degrees, scale=1)
        # A rolling shutter, or the lens itself, skews the picture about its centre.
        skew = rng.normal(0, self._shake / 500, (2, 2))
        self._warp += np.column_stack([skew, -skew.sum(axis=1) * SIDE / 2])
        shift = rng.normal(0, self._shake, 2)
        if self._has_crept:
            shift += self._creep_shift
        self._warp[:, 2] += shift
        self._shake_sigma = rng.uniform(0, 0.6) * self._shake

    def shaken(self, plane: Array) -> Array:
        """A plane of the scene, moved to where this frame shows it."""
        if not (self._shake or self._has_crept):
            return plane
        return cv2.warpAffine(plane, self._warp, (SIDE, SIDE), borderMode=cv2.BORDER_REPLICATE)

    def extent(self, cover: Array) -> Array:
        """The cover of something in the scene as this frame shows it, spread a little by the lens."""
        spread = blurred(self.shaken(cover), self._luma_sigma)
        widening = 1 + min(self._luma_sigma, 0.6) / 2
        return self._without_bars(np.minimum(widening * spread, MOST_COVER))

    def exposed(self, picture: Array) -> list[Array]:
        """The planes Y, U and V at full size and without noise. U and V lie about zero."""
        colours = np.minimum(picture * per_plane(self._gain.astype(np.float32)), 255)
        colours = blurred(colours, self.defocus)
        y, u, v = ((_TO_YUV * self._contrast) @ colours.reshape(3, -1)).reshape(3, SIDE, SIDE)
        sigma = self._luma_sigma * self._creep_defocus if self._has_crept else self._luma_sigma
        y = blurred(self.shaken(y), sigma + self._shake_sigma) + self._black_level
        if self._has_crept:
            # This S-curve leaves black, middle grey and white as they are.
            y += self._creep_tone * y * (1 - y / 255) * (y / 255 - 0.5)
        y[:, self._is_bar] = BAR_LEVEL
        if self._sharpening:
            y += self._sharpening * (y - cv2.blur(y, (5, 5)))
        u = self._without_bars(self.shaken(u) * self._saturation)
        v = self._without_bars(self.shaken(v) * self._saturation)
        return [y, u, v]

    def record(self, picture: Array) -> YuvFrame:
        """The picture as a decoder would hand it over."""
        top, left = self._rng.integers(_NOISE_MARGIN, size=2)
        noise = self._noise[:, top : top + SIDE, left : left + SIDE]
        y, u, v = map(np.add, self.exposed(picture), noise)
        levels = np.vstack([y, self._chroma_rows(u), self._chroma_rows(v)])
        i420 = (levels + 0.5).clip(0, 255).astype(np.uint8)
        if self._codec:
            i420 = self._codec.round_trip(i420)
        u, v = i420[SIDE:].reshape(2, SIDE // 2, SIDE // 2)
        return YuvFrame(i420[:SIDE], u, v, full_range=True)

    def _chroma_rows(self, plane: Array) -> Array:
        """U or V as I420 has it: at half size, about 128, and with two of its rows in each row."""
        halved = cv2.resize(plane, dsize=None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
        return blurred(halved, self._chroma_sigma).reshape(-1, SIDE) + 128

    def _without_bars(self, plane: Array) -> Array:
        return np.where(self._is_bar, 0, plane)


def _hunting_focus(rng: Generator) -> Callable[[int], float]:
    """The blur for a frame's number. The lens overshoots to either side in each bout, and then rests."""
    widest = log_uniform(rng, 0.8, 5)
    first_frame = rng.uniform(-3, 22)
    bout = log_uniform(rng, 4, 24)
    period = bout * rng.uniform(1.3, 5)
    sweeps = rng.integers(1, 4)

    def at(frame: int) -> float:
        progress = (frame - first_frame) % period / bout
        is_hunting = frame > first_frame and progress < 1
        return float(widest * abs(np.sin(np.pi * sweeps * progress))) if is_hunting else 0.0

    return at


def _bar_columns(rng: Generator) -> Array:
    """For each column, whether it lies in a black bar beside the picture. Most cameras have none."""
    middle = rng.normal(SIDE / 2, 15)
    half_width = rng.uniform(50, 95) if chance(rng, 0.12) else SIDE
    return np.abs(np.arange(SIDE) - middle) > half_width


def _sensor_noise(rng: Generator, level: float, is_grey: bool) -> Array:
    """Planes of noise for Y, U and V, with a margin. That of U and V is coarser and weaker."""
    side = SIDE + _NOISE_MARGIN
    white = rng.standard_normal((3, side, side), np.float32)
    noise = blurred(white, sigma=rng.uniform(0, 0.9))
    noise[1:] = blurred(noise[1:], sigma=1)
    noise *= level / noise.std(axis=(1, 2), keepdims=True)
    chroma_share = log_uniform(rng, 0.15, 1)
    noise[1:] *= 0 if is_grey else chroma_share
    return noise
