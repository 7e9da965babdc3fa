"""From a mask of cells to a mask of pixels, with the outline placed on the picture's own detail.

A pixel is the object's if it differs from the background by a fair share of what the object's cells next to
it do. Where those barely differ, the cells' interpolated shape decides.
"""

import numpy as np

from ircur.core.arrays import Array
from ircur.core.kernels.decorators import inlined, kernel
from ircur.core.kernels.intrinsics import empty, maximum, minimum, select
from ircur.core.kernels.lanes import (
    Lanes,
    fetch,
    largest,
    load,
    read_colours,
    read_square,
    total,
    write_square,
)
from ircur.stream.background.texture import light_on, lit
from ircur.stream.foreground.regions import end_of_run
from ircur.stream.frames.arrays import FloatPlane, Pixels, Plane
from ircur.stream.frames.colours import LIMITED_BLACK, LIMITED_WHITE, luma_of
from ircur.stream.frames.layout import MARGIN

U = np.uintp
HALFWAY = 127  # A soft mask is above this in an object.
# These describe a cell together with its eight neighbours.
EMPTY = 0
FULL = 1
MIXED = 2
WEIGHT = 1.2  # A pixel's own difference has at most this weight against the cells' shape.
HALF_LEVELS = 5.0  # It has half of that weight at a contrast of so many levels, ...
HALF_TIMES = 3.0  # ... plus this multiple of the noise.
SHARE = 0.35  # From this share of the object's contrast on, a pixel's difference speaks for the object.
SIDE = 4  # A square of pixels with this side fills a vector.
LANE_ROWS, LANE_COLUMNS = np.divmod(np.arange(SIDE * SIDE, dtype=np.float32), SIDE)


@kernel
def classify(soft: Plane, stride: int, kinds: Plane) -> None:
    """Write `EMPTY`, `FULL` or `MIXED` for each cell of a soft mask whose margin is repeated."""
    middle = soft[stride:]
    lower = soft[2 * stride :]
    target = kinds[stride + 1 :]
    for i in range(len(soft) - 2 * stride - 2):
        # A byte is above `HALFWAY` if its highest bit is set, so bits can stand in for comparisons.
        some = np.uint8(_any_of_three(soft, i) | _any_of_three(middle, i) | _any_of_three(lower, i))
        every = np.uint8(_all_of_three(soft, i) & _all_of_three(middle, i) & _all_of_three(lower, i))
        target[i] = FULL if every > HALFWAY else MIXED if some > HALFWAY else EMPTY


@inlined
def _any_of_three(row: Plane, i: int) -> np.uint8:
    return np.uint8(row[i] | row[i + 1] | row[i + 2])


@inlined
def _all_of_three(row: Plane, i: int) -> np.uint8:
    return np.uint8(row[i] & row[i + 1] & row[i + 2])


@kernel
def enlarge(
    soft: Plane,
    stride: int,
    factor: int,
    luma: Plane,
    background: Plane,
    noise: FloatPlane,
    rows: Pixels,
    luma_table: Array,
    texture: Array,
    uses_pixels: bool,
    mask: Pixels,
) -> None:
    """Paint a soft mask of cells into an empty mask of pixels.

    Args:
        luma, background, noise: the frame's cells, the background's, and their noise.
        rows: the frame's pixels, as rows of grey or of BGR.
        luma_table: makes grey rows full range.
        texture: the background's pixels.
        uses_pixels: whether those lie on each other. If not, the cells' shape decides alone.
    """
    height = len(soft) // stride - 2 * MARGIN
    width = stride - 2 * MARGIN
    kinds = empty(len(soft), np.uint8)
    classify(soft, stride, kinds)
    for row in range(height):
        first = (row + MARGIN) * stride + MARGIN
        start = first
        while start < first + width:
            stop = end_of_run(kinds, start, first + width)
            if kinds[U(start)] == FULL:
                for y in range(U(row * factor), U((row + 1) * factor)):
                    for x in range(U((start - first) * factor), U((stop - first) * factor)):
                        mask[y, x] = 255
            elif kinds[U(start)] == MIXED:
                for at in range(start, stop):
                    outside, contrast = _contrast_around(soft, luma, background, at, stride)
                    trust = (
                        WEIGHT * uses_pixels * contrast / (contrast + HALF_LEVELS + HALF_TIMES * noise[U(at)])
                    )
                    _place_outline(
                        soft,
                        at,
                        stride,
                        factor,
                        corner=(row * factor, (at - first) * factor),
                        outside=outside,
                        contrast=contrast,
                        trust=trust,
                        level=np.float32(background[U(at)]),
                        rows=rows,
                        luma_table=luma_table,
                        texture=texture,
                        mask=mask,
                    )
            start = stop
    _repeat_beyond(mask, bottom=height * factor, right=width * factor)


@inlined
def _repeat_beyond(mask: Pixels, bottom: int, right: int) -> None:
    """Fill the pixels that are left over beyond the last cells."""
    for y in range(len(mask)):
        for x in range(right if y < bottom else 0, mask.shape[1]):
            mask[y, x] = mask[minimum(y, bottom - 1), minimum(x, right - 1)]


@inlined
def _contrast_around(
    soft: Plane, luma: Plane, background: Plane, at: int, stride: int
) -> tuple[Lanes, Lanes]:
    """Return the least difference outside the object in 3×3 cells, and how far the most inside exceeds it."""
    first = at - stride - 1
    is_near = maximum(load(LANE_ROWS, 0), load(LANE_COLUMNS, 0)) < 3
    is_inside = is_near * (read_square(soft, first, stride) > HALFWAY)
    is_outside = is_near - is_inside
    difference = abs(read_square(luma, first, stride) - read_square(background, first, stride))
    outside = 255 - largest(select(is_outside, 255 - difference, 0))
    inside = largest(select(is_inside, difference, 0))
    return outside, maximum(inside - outside, 1)


@inlined
def _place_outline(
    soft: Plane,
    at: int,
    stride: int,
    factor: int,
    corner: tuple[int, int],
    outside: Lanes,
    contrast: Lanes,
    trust: Lanes,
    level: np.float32,
    rows: Pixels,
    luma_table: Array,
    texture: Array,
    mask: Pixels,
) -> None:
    """Paint the cell `at`, whose first pixel is `corner` and whose background has the grey `level`."""
    width = mask.shape[1]
    channels = 3 if rows.shape[1] > width else 1
    top, left = corner
    # The outline mostly goes on in the cell below.
    for y in range(top + factor, top + 2 * factor):
        fetch(texture, y * width + left)
        fetch(rows, (y * width + left) * channels)

    squares = (factor + SIDE - 1) // SIDE
    texture_sums = 0 * trust
    for y in range(squares):
        for x in range(squares):
            place, _, _, is_own = _square(corner, y, x, factor, mask)
            texture_sums = texture_sums + read_square(texture, place, width) * is_own
    gain = light_on(total(texture_sums), factor, level)

    for y in range(squares):
        for x in range(squares):
            place, down, across, is_own = _square(corner, y, x, factor, mask)
            seen = _luma_of_square(rows, luma_table, place, width)
            change = abs(seen - lit(read_square(texture, place, width), gain))
            evidence = minimum(maximum((change - outside) / contrast - SHARE, -0.5), 0.5)
            belief = _shape(soft, at, stride, down, across) / 255 + trust * evidence
            is_object = is_own * (belief > 0.5)
            write_square(mask, place, width, select(is_object, 255, read_square(mask, place, width)))


@inlined
def _square(
    corner: tuple[int, int], y: int, x: int, factor: int, mask: Pixels
) -> tuple[int, Lanes, Lanes, Lanes]:
    """Return one of a cell's squares, moved into the frame if need be.

    That is its first pixel, how far each pixel is from the cell's middle down and across in cells, and which
    pixels are its own and no other square's.
    """
    height, width = mask.shape
    top = minimum(corner[0] + SIDE * y, height - SIDE)
    left = minimum(corner[1] + SIDE * x, width - SIDE)
    down = load(LANE_ROWS, 0) + (top - corner[0] + 0.5)
    across = load(LANE_COLUMNS, 0) + (left - corner[1] + 0.5)
    is_own = minimum(down - SIDE * y, across - SIDE * x, factor - maximum(down, across)) > 0
    return top * width + left, down / factor - 0.5, across / factor - 0.5, is_own


@inlined
def _luma_of_square(rows: Pixels, luma_table: Array, place: int, width: int) -> Lanes:
    if rows.shape[1] > width:
        blue, green, red = read_colours(rows, 3 * place, 3 * width)
        return luma_of(blue, green, red)
    # The table is a straight line, and lanes cannot look it up.
    slope = (luma_table[LIMITED_WHITE] - luma_table[LIMITED_BLACK]) / (LIMITED_WHITE - LIMITED_BLACK)
    level = luma_table[LIMITED_BLACK] + slope * (read_square(rows, place, width) - LIMITED_BLACK)
    return minimum(maximum(level, 0), 255)


@inlined
def _shape(soft: Plane, at: int, stride: int, down: Lanes, across: Lanes) -> Lanes:
    """Interpolate the soft mask bilinearly, so far `down` and `across` from a cell's middle."""
    own = _along_a_row(soft, at, across)
    shape = own + maximum(down, 0) * (_along_a_row(soft, at + stride, across) - own)
    return shape - minimum(down, 0) * (_along_a_row(soft, at - stride, across) - own)


@inlined
def _along_a_row(soft: Plane, at: int, across: Lanes) -> Lanes:
    before = np.float32(soft[U(at - 1)])
    own = np.float32(soft[U(at)])
    after = np.float32(soft[U(at + 1)])
    return own + maximum(across, 0) * (after - own) - minimum(across, 0) * (before - own)
