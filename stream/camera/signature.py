"""A view's signature is what little it takes to know it again: a thumbnail, and how sharp each tile is."""

from typing import NamedTuple

import cv2
import numpy as np

from ircur.core.arrays import Array
from ircur.core.kernels.decorators import kernel
from ircur.core.kernels.intrinsics import empty, maximum, minimum, to_float, zeros
from ircur.core.kernels.lanes import signed
from ircur.stream.frames.arrays import Pixels, Planes
from ircur.stream.frames.colours import apart
from ircur.stream.frames.layout import MARGIN

F = np.float32
TILE = 8  # So many of the thumbnail's pixels lie along a tile's side.
TILE_ROWS = 6
TILE_COLUMNS = 9
TILE_COUNT = TILE_ROWS * TILE_COLUMNS
THUMBNAIL = TILE * TILE_ROWS, TILE * TILE_COLUMNS
BRIGHTNESS_STEPS = 4
LIGHTS = 2 * BRIGHTNESS_STEPS  # Each step of brightness is a kind of light in colour, and another in grey.
DARKEST = 9.0  # The first step ends at this mean grey level.
BRIGHTER = 3.0  # Each further step is so many times as bright.
GREY_LEVELS = 1.0  # A picture whose colours spread by less than this is grey, or only tinted.


class Signature(NamedTuple):
    thumbnail: Array
    sharpness: Array  # This is each tile's steepest step between two cells, over the tile's contrast.
    light: int  # This is one of the `LIGHTS`.


def signature_of(planes: Planes) -> Signature:
    """`planes` have rows."""
    thumbnail, sharpness, mean_level, colours = _measure(planes)
    colour_spread = sum(cv2.meanStdDev(each)[1].item() for each in colours)
    step = np.log(max(mean_level, 1) / DARKEST) / np.log(BRIGHTER) + 1
    light = int(min(max(step, 0), BRIGHTNESS_STEPS - 1))
    if colour_spread < GREY_LEVELS:
        light += BRIGHTNESS_STEPS
    return Signature(thumbnail, sharpness.ravel(), light)


@kernel
def _measure(planes: Planes) -> tuple[Array, Array, float, Array]:
    """Return the thumbnail, the tiles' sharpness, the mean level, and U and V in the middle of each tile."""
    chroma = signed(planes)
    height = planes.shape[1] - 2 * MARGIN
    width = planes.shape[2] - 2 * MARGIN
    thumbnail, sharpness = _shrink(planes[0])
    colours = empty((2, TILE_COUNT), F)
    total = F(0)
    for row in range(TILE_ROWS):
        for column in range(TILE_COLUMNS):
            darkest = F(255)
            brightest = F(0)
            for y in range(row * TILE, (row + 1) * TILE):
                for x in range(column * TILE, (column + 1) * TILE):
                    darkest = minimum(darkest, thumbnail[y, x])
                    brightest = maximum(brightest, thumbnail[y, x])
                    total += thumbnail[y, x]
            sharpness[row, column] /= brightest - darkest + 1
            middle_y = MARGIN + (2 * row + 1) * height // (2 * TILE_ROWS)
            middle_x = MARGIN + (2 * column + 1) * width // (2 * TILE_COLUMNS)
            for plane in range(2):
                colours[plane, row * TILE_COLUMNS + column] = chroma[1 + plane, middle_y, middle_x]
    return thumbnail, sharpness, to_float(total / thumbnail.size), colours


@kernel
def _shrink(luma: Pixels) -> tuple[Array, Array]:
    """Return the thumbnail, and the steepest step between two cells in each tile."""
    height = luma.shape[0] - 2 * MARGIN
    width = luma.shape[1] - 2 * MARGIN
    thumbnail = empty(THUMBNAIL, F)
    steepest = zeros((TILE_ROWS, TILE_COLUMNS), F)
    column_sums = empty(width, np.uint16)
    column_steps = zeros(width, np.uint8)
    for row in range(THUMBNAIL[0]):
        top = row * height // THUMBNAIL[0]
        bottom = (row + 1) * height // THUMBNAIL[0]
        column_sums[:] = 0
        for y in range(MARGIN + top, MARGIN + bottom):
            here = luma[y, MARGIN:]
            beside = luma[y, MARGIN + 1 :]
            below = luma[y + 1, MARGIN:]
            for x in range(width):
                column_sums[x] += here[x]
                column_steps[x] = maximum(
                    column_steps[x], apart(here[x], beside[x]), apart(here[x], below[x])
                )
        for column in range(THUMBNAIL[1]):
            left = column * width // THUMBNAIL[1]
            right = maximum((column + 1) * width // THUMBNAIL[1], left + 1)
            total = 0
            for x in range(left, right):
                total += column_sums[x]
            thumbnail[row, column] = F(total) / F((right - left) * (bottom - top))
        if row % TILE == TILE - 1:
            for x in range(width):
                tile = x * TILE_COLUMNS // width
                steepest[row // TILE, tile] = maximum(steepest[row // TILE, tile], F(column_steps[x]))
                column_steps[x] = 0
    return thumbnail, steepest
