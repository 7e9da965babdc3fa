"""A drop on the lens, or a focus that hunts, shows the same ground as before, only softer."""

import numpy as np

from ircur.core.arrays import Array
from ircur.core.kernels.decorators import kernel
from ircur.core.kernels.intrinsics import empty, maximum, minimum, to_float, zeros
from ircur.stream.frames.arrays import CellMask, Plane

RADII = 1, 2, 3, 4, 7  # The blurs that are tried reach so many cells.
# A drop catches some light. The soft picture's mean lies between so many levels above that of a blur.
GLOW_LEVELS = -8, 24
# Across an edge, a blur leaves a smear. The soft picture strays from it by under this share of its contrast.
UNSMEARED = 0.85
# A fine texture leaves none, and a plain thing hides it just as well. There the soft picture must stray
NOISE_LEVELS = 6.0  # ... by under so many levels, ...
FAINT_GLOW_LEVELS = 12  # ... and be brighter by under so many.
COLOUR_TIMES = 2.2  # A blur changes U and V by less than this multiple of the luma's change.
Box = tuple[int, int, int, int]  # This is a left, a top, a right and a bottom.


@kernel
def differ_in_focus(now: Plane, before: Plane, shape: CellMask, box: Box, contrast: float) -> bool:
    """Whether either luma is the other out of focus, in a shape's cells within a box. All three have rows.

    `contrast` is their mean difference there, in Y, U and V together.
    It goes both ways, since a drop that has been learned is a change again when it dries.
    """
    left, top, right, bottom = box
    count = luma_change = 0.0
    for y in range(top, bottom):
        for x in range(left, right):
            count += shape[y, x]
            luma_change += shape[y, x] * abs(to_float(now[y, x]) - before[y, x])
    if not count or contrast > (1 + COLOUR_TIMES) * luma_change / count + NOISE_LEVELS:
        return False
    return _is_a_blur(now, before, shape, box) or _is_a_blur(before, now, shape, box)


@kernel
def _is_a_blur(soft: Plane, sharp: Plane, shape: CellMask, box: Box) -> bool:
    left, top, right, bottom = box
    first_row = maximum(top - RADII[-1], 0)
    first_column = maximum(left - RADII[-1], 0)
    sums = _summed_areas(sharp[first_row : bottom + RADII[-1], first_column : right + RADII[-1]])
    blur, change, residual = empty((3, (right - left) * (bottom - top)), np.float64)
    for radius in RADII:
        count = 0
        for y in range(top, bottom):
            for x in range(left, right):
                if shape[y, x]:
                    blur[count] = _mean_around(sums, y - first_row, x - first_column, radius)
                    change[count] = to_float(soft[y, x]) - sharp[y, x]
                    residual[count] = soft[y, x] - blur[count]
                    count += 1
        glow, stray = _mean_and_deviation(residual[:count])
        mean_change, deviation = _mean_and_deviation(change[:count])
        explains_the_change = stray < deviation
        has_the_smear = stray < UNSMEARED * _mean_and_deviation(blur[:count])[1]
        # A small thing vanishes in a wide blur too, but it is darker or brighter as a whole.
        keeps_the_light = abs(mean_change) < GLOW_LEVELS[1]
        is_only_smoother = stray < NOISE_LEVELS and glow < FAINT_GLOW_LEVELS and keeps_the_light
        if (
            GLOW_LEVELS[0] < glow < GLOW_LEVELS[1]
            and explains_the_change
            and (has_the_smear or is_only_smoother)
        ):
            return True
    return False


@kernel
def _summed_areas(plane: Plane) -> Array:
    """Return its summed-area table, with a row and a column of zeros before it."""
    height, width = plane.shape
    sums = zeros((height + 1, width + 1), np.int32)
    for y in range(height):
        for x in range(width):
            sums[y + 1, x + 1] = plane[y, x] + sums[y, x + 1] + sums[y + 1, x] - sums[y, x]
    return sums


@kernel
def _mean_around(sums: Array, y: int, x: int, radius: int) -> float:
    top = maximum(y - radius, 0)
    left = maximum(x - radius, 0)
    bottom = minimum(y + radius + 1, sums.shape[0] - 1)
    right = minimum(x + radius + 1, sums.shape[1] - 1)
    total = sums[bottom, right] - sums[top, right] - sums[bottom, left] + sums[top, left]
    return to_float(total / ((bottom - top) * (right - left)))


@kernel
def _mean_and_deviation(values: Array) -> tuple[float, float]:
    total = squares = 0.0
    for value in values:
        total += value
        squares += value**2
    mean = total / len(values)
    return mean, to_float(np.sqrt(maximum(squares / len(values) - mean**2, 0.0)))
