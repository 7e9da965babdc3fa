"""Frames of uint16 and float, as 8 bits."""

import math
from typing import NamedTuple

import numpy as np

from ircur.core.arrays import Array

NARROWEST_BAND = 255  # A band has at least so many counts of uint16, so that one is at most one grey level.
NARROWEST_PICTURE = 48  # Grey floats with fractions that span less are measurements, such as degrees.
HEADROOM = 0.5  # A band has this share of the scene's span on each side, for hotter and colder objects.
OVERSHOOT = 0.25  # A picture's values may lie outside its range by this share, as after sharpening.
LEAST_INSIDE = 0.7  # A range that holds a smaller share of the values is chosen anew.
TOO_WIDE = 8  # A range that is wider than the scene needs by this factor is chosen anew too, ...
PATIENCE = 100  # ... after so many frames.
SLOW_DRIFT = 1 / 16  # A band follows a median that moves by less than this share of it in one frame.
JUMP = 1 / 2  # It also follows one that moves by more than this share, as after a recalibration.
_SAMPLED_SIDE = 64  # A frame is sampled in about so many rows and columns.


class _Range(NamedTuple):
    low: float
    high: float
    median: float = math.nan  # Only a band has one.


class ValueRange:
    """What black and white are in uint16 and float frames.

    Floats from 0 to 1, -1 to 1 or 0 to 255, and uint16 that spans a quarter of its range or has colour,
    keep their usual meaning. For anything else the range is a band around the scene's own values, whose
    centre follows their median. A black frame decides nothing, and a range that no longer fits is chosen
    anew.
    """

    def __init__(self) -> None:
        self.low = 0.0
        self.high = 0.0
        self.median = math.nan  # It is known only while the range is a band that follows it.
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
            self._floats = np.empty(image.shape, np.float32)
            self._bytes = np.empty(image.shape, np.uint8)
        with np.errstate(over="ignore", invalid="ignore"):
            # A large offset is subtracted in double precision, or it would swallow small differences.
            np.subtract(image, np.float64(self.low) if self.low else np.float32(0), out=self._floats)
            self._floats *= np.float32(255 / (self.high - self.low) if self.high > self.low else 0)
            np.fmin(np.fmax(self._floats, 0, out=self._floats), 255, out=self._floats)
        np.rint(self._floats, out=self._bytes, casting="unsafe")
        return self._bytes

    def from_bytes(self, image: Array, dtype: np.dtype[np.generic]) -> Array:
        values = self.low + image * ((self.high - self.low) / 255)
        return (values.round().clip(0, 65535) if dtype.kind == "u" else values).astype(dtype)

    def _follow(self, image: Array) -> None:
        values = _sorted_sample(image)
        if not values.any():
            return
        percentile = len(values) // 100
        low, median, high = values[[percentile, len(values) // 2, -1 - percentile]].tolist()
        wanted = _range_for(low, median, high, image, whole=not (values % 1).any())
        span = self.high - self.low
        if not math.isnan(self.median):
            self._drift(low, median, high)

        slack = OVERSHOOT * span
        inside = np.count_nonzero((values >= self.low - slack) & (values <= self.high + slack))
        is_too_wide = wanted.high - wanted.low < span / TOO_WIDE and high > low
        self.misfits = self.misfits + 1 if is_too_wide else 0
        if span == 0 or inside < LEAST_INSIDE * len(values) or self.misfits > PATIENCE:
            self.low, self.high, self.median = wanted
            self.misfits = 0

    def _drift(self, low: float, median: float, high: float) -> None:
        """Only a drift of the whole band moves both ends of the scene. An object moves one at most."""
        drift = median - self.median
        span = self.high - self.low
        have_the_ends_gone_along = drift * (low + high - self.low - self.high) > 0
        if abs(drift) > JUMP * span or (have_the_ends_gone_along and abs(drift) < SLOW_DRIFT * span):
            self.low += drift
            self.high += drift
            self.median = median


def _sorted_sample(image: Array) -> Array:
    """Return some of a frame's finite values, without any alpha."""
    row_step = math.ceil(image.shape[0] / _SAMPLED_SIDE)
    column_step = math.ceil(image.shape[1] / _SAMPLED_SIDE)
    sample = image[::row_step, ::column_step]
    values = np.sort(sample[..., :3] if image.ndim == 3 else sample, axis=None).astype(float)
    return np.asarray(values[np.isfinite(values)])


def _range_for(low: float, median: float, high: float, image: Array, whole: bool) -> _Range:
    """`whole` tells whether the values are whole numbers, as those of converted bytes are."""
    has_colour = image.ndim == 3
    if image.dtype.kind == "f":
        if low >= -1 - OVERSHOOT and high <= 1 + OVERSHOOT:
            return _Range(0.0 if low >= -OVERSHOOT else -1.0, 1.0)
        is_a_picture = whole or has_colour or high - low > NARROWEST_PICTURE
        if is_a_picture and low >= -256 * OVERSHOOT and high <= 256 * (1 + OVERSHOOT):
            return _Range(0.0, 255.0)
        narrowest = abs(median) / 100
    else:
        if has_colour or high - low > 2**14:
            bits = max(8, int(high).bit_length())
            return _Range(0.0, float(2**bits - 1))
        narrowest = NARROWEST_BAND
    span = max((1 + 2 * HEADROOM) * (high - low), narrowest)
    return _Range((low + high - span) / 2, (low + high + span) / 2, median)
