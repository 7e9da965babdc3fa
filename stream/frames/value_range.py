"""Frames of uint16 and float, as 8 bits."""

import math

import numpy as np

from ircur.core.arrays import Array

NARROWEST_BAND = 255  # counts of a uint16 frame: one count is never more than one grey level
NARROWEST_PICTURE = 48  # grey floats with fractions that span less are measurements, such as degrees
HEADROOM = 0.5  # of the scene's own span, on each side of it, for hotter and colder objects
_SAMPLED_SIDE = 64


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
