"""Checks on what callers pass as a frame, and its conversion to 8 bits."""

import math

import cv2
import numpy as np

from ircur.core.compiled import Array
from ircur.stream.frames.reduction import YuvFrame
from ircur.stream.settings import MAX_SIDE

NARROWEST_BAND = 255  # counts of a uint16 frame: one count is never more than one grey level
NARROWEST_PICTURE = 48  # grey floats with fractions that span less are measurements, such as degrees
HEADROOM = 0.5  # of the scene's own span, on each side of it, for hotter and colder objects
_SAMPLED_SIDE = 64


def checked_frame(image: object) -> Array:
    """The image as height × width, or height × width × 3 or 4."""
    if image is None:
        raise ValueError("the frame is None; the video may have ended, so check what read() returned")
    if isinstance(image, cv2.UMat):
        image = image.get()
    if not isinstance(image, np.ndarray):
        raise TypeError(f"a frame must be a NumPy array, not {type(image).__name__}; use numpy.asarray")
    if image.size == 0:
        raise ValueError(f"the frame is empty: its shape is {image.shape}")
    if image.ndim != 2 and image.shape[2:] not in ((1,), (3,), (4,)):
        raise ValueError(f"a frame must be grey, BGR or BGRA with channels last, not of shape {image.shape}")
    check_size(*image.shape[:2])
    if image.dtype.kind != "f" and (image.dtype.kind != "u" or image.dtype.itemsize > 2):
        raise TypeError(f"a frame must be uint8, uint16 or float, not {image.dtype}; convert it with astype")
    return np.asarray(image[..., 0] if image.shape[2:] == (1,) else image)


def checked_planes(frame: YuvFrame) -> YuvFrame:
    for plane in frame[:3]:
        if not isinstance(plane, np.ndarray) or plane.dtype != np.uint8 or plane.ndim != 2 or not plane.size:
            raise ValueError("a YuvFrame's y, u and v must each be a 2-D uint8 array that is not empty")
        check_size(*plane.shape)
    return frame._replace(full_range=bool(frame.full_range))


def check_size(height: int, width: int) -> None:
    if max(height, width) > MAX_SIDE:
        raise ValueError(f"the frame is {width}×{height}; scale it down to at most {MAX_SIDE}×{MAX_SIDE}")


class ValueRange:
    """What black and white are in uint16 and float frames.

    Floats from 0 to 1, -1 to 1 or 0 to 255, and uint16 that spans a quarter of its range or has colour,
    keep their usual meaning. For anything else the range is a band around the scene's own values, whose
    centre follows their median. A black frame decides nothing, and a range that no longer fits is chosen
    anew.
    """

    def __init__(self) -> None:
        self.low, self.high = 0.0, 0.0
        self.median = math.nan  # known only while the range is a band that follows it
        self.misfits = 0
        self._floats: Array = np.empty(0, np.float32)
        self._bytes: Array = np.empty(0, np.uint8)

    def to_bytes(self, image: Array, given: tuple[float, float] | None) -> Array:
        """The frame as uint8, valid until the next call. NaN is black."""
        if given is None:
            self._follow(image)
        else:
            self.low, self.high = given
        if self._bytes.shape != image.shape:
            self._floats, self._bytes = np.empty(image.shape, np.float32), np.empty(image.shape, np.uint8)
        with np.errstate(over="ignore", invalid="ignore"):
            np.subtract(image, np.float64(self.low) if self.low else np.float32(0), out=self._floats)
            self._floats *= np.float32(255 / (self.high - self.low) if self.high > self.low else 0)
            np.fmin(np.fmax(self._floats, 0, out=self._floats), 255, out=self._floats)
        np.rint(self._floats, out=self._bytes, casting="unsafe")
        return self._bytes

    def from_bytes(self, image: Array, dtype: np.dtype[np.generic]) -> Array:
        values = self.low + image * ((self.high - self.low) / 255)
        return (values.round().clip(0, 65535) if dtype.kind == "u" else values).astype(dtype)

    def _follow(self, image: Array) -> None:
        sample = image[:: -(-image.shape[0] // _SAMPLED_SIDE), :: -(-image.shape[1] // _SAMPLED_SIDE)]
        values = np.sort(sample[..., :3] if image.ndim == 3 else sample, axis=None).astype(float)
        values = values[np.isfinite(values)]
        if not len(values) or not values.any():
            return
        low, median, high = values[[len(values) // 100, len(values) // 2, -1 - len(values) // 100]].tolist()
        wanted = _range_for(low, median, high, image, whole=not (values % 1).any())
        span = self.high - self.low
        if not math.isnan(self.median):
            # Only a drift of the whole band moves both ends of the scene; an object moves one at most.
            drift = median - self.median
            if abs(drift) > span / 2 or (
                drift * (low + high - self.low - self.high) > 0 and abs(drift) < span / 16
            ):
                self.low, self.high, self.median = self.low + drift, self.high + drift, median
        inside = np.count_nonzero((values >= self.low - span / 4) & (values <= self.high + span / 4))
        too_wide = wanted[1] - wanted[0] < span / 8 and high > low
        self.misfits = self.misfits + 1 if too_wide else 0
        if span == 0 or inside < 0.7 * len(values) or self.misfits > 100:
            self.low, self.high, self.median = wanted
            self.misfits = 0


def _range_for(
    low: float, median: float, high: float, image: Array, whole: bool
) -> tuple[float, float, float]:
    """`whole` tells whether the values are whole numbers, as those of converted bytes are."""
    if image.dtype.kind == "f":
        if high <= 1.25 and low >= -1.25:
            return 0.0 if low >= -0.25 else -1.0, 1.0, math.nan
        if low >= -64 and high <= 320 and (whole or image.ndim == 3 or high - low > NARROWEST_PICTURE):
            return 0.0, 255.0, math.nan
    elif image.ndim == 3 or high - low > 2**14:
        return 0.0, float(2 ** max(8, int(high).bit_length()) - 1), math.nan
    span = max(
        (1 + 2 * HEADROOM) * (high - low), NARROWEST_BAND if image.dtype.kind == "u" else abs(median) / 100
    )
    return (low + high - span) / 2, (low + high + span) / 2, median
