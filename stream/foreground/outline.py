"""From a mask of cells to a mask of pixels, with the outline placed on the picture's own detail."""

import numpy as np

from ircur.core.arrays import Array
from ircur.core.kernels.decorators import inlined, kernel
from ircur.core.kernels.intrinsics import empty, maximum, minimum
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
from ircur.stream.frames.layout import MARGIN

U = np.uintp
EMPTY, FULL, MIXED = 0, 1, 2  # a cell with its eight neighbours
WEIGHT = 1.2  # of a pixel's own difference against the cells' shape
HALF_LEVELS, HALF_TIMES = 5.0, 3.0  # a contrast of these, plus times the noise, gives it half that weight
SHARE = 0.35  # of the object's contrast, from which a pixel is the object's
SIDE = 4  # of the square of pixels that fills a vector
DOWN, ACROSS = np.divmod(np.arange(SIDE * SIDE, dtype=np.float32), SIDE)


@kernel
def classify(soft: Plane, stride: int, kinds: Plane) -> None:
    """`soft` is 0 to 255, with its margin repeated."""
    a, b, c, out = soft, soft[stride:], soft[2 * stride :], kinds[stride + 1 :]
    for i in range(len(soft) - 2 * stride - 2):
        some = a[i] | a[i + 1] | a[i + 2] | b[i] | b[i + 1] | b[i + 2] | c[i] | c[i + 1] | c[i + 2]
        every = a[i] & a[i + 1] & a[i + 2] & b[i] & b[i + 1] & b[i + 2] & c[i] & c[i + 1] & c[i + 2]
        out[i] = FULL if np.uint8(every) > 127 else MIXED if np.uint8(some) > 127 else EMPTY


@kernel
def enlarge(
    soft: Plane,
    stride: int,
    factor: int,
    cells: tuple[Plane, Plane, FloatPlane],
    pixels: tuple[Pixels, Array, Array],
    uses_pixels: bool,
    mask: Pixels,
) -> None:
    """Paint `soft` into `mask`. `cells` are the frame's luma, the background's, and the noise. `pixels` are
    the frame as rows of grey or BGR, the table that makes grey full range, and the background's texture.
    """
    kinds = empty(len(soft), np.uint8)
    rows, columns = len(soft) // stride - 2 * MARGIN, stride - 2 * MARGIN
    classify(soft, stride, kinds)
    for row in range(rows):
        first, last = (row + MARGIN) * stride + MARGIN, (row + MARGIN + 1) * stride - MARGIN
        stop = first
        while stop < last:
            start, stop = stop, end_of_run(kinds, stop, last)
            if kinds[U(start)] == FULL:
                for y in range(U(row * factor), U((row + 1) * factor)):
                    for x in range(U((start - first) * factor), U((stop - first) * factor)):
                        mask[y, x] = 255
            for at in range(start, stop if kinds[U(start)] == MIXED else start):
                corner = row * factor, (at - first) * factor
                _place(soft, at, stride, factor, corner, cells, pixels, uses_pixels, mask)
    for y in range(len(mask)):  # the pixels that are left over beyond the last cells
        for x in range(columns * factor if y < rows * factor else 0, mask.shape[1]):
            mask[y, x] = mask[minimum(y, rows * factor - 1), minimum(x, columns * factor - 1)]


@inlined
def _place(
    soft: Plane,
    at: int,
    stride: int,
    factor: int,
    corner: tuple[int, int],
    cells: tuple[Plane, Plane, FloatPlane],
    pixels: tuple[Pixels, Array, Array],
    uses_pixels: bool,
    mask: Pixels,
) -> None:
    """The outline in one cell. A pixel is the object's if it differs from the background by a fair share of
    what the object's cells next to it do. Where they barely differ, the cells' interpolated shape decides.
    """
    (luma, background, noise), (frame, levels, texture), width = cells, pixels, mask.shape[1]
    for y in range(corner[0] + factor, corner[0] + 2 * factor):  # the outline mostly goes on below
        fetch(texture, y * width + corner[1])
        fetch(frame, (y * width + corner[1]) * (3 if frame.shape[1] > width else 1))
    first, is_near = at - stride - 1, maximum(load(DOWN, 0), load(ACROSS, 0)) < 3
    is_object = read_square(soft, first, stride) > 127
    difference = abs(read_square(luma, first, stride) - read_square(background, first, stride))
    outside = 255 - largest((255 - difference) * (is_near - is_near * is_object))
    contrast = maximum(largest(difference * is_near * is_object) - outside, 1)
    trust = WEIGHT * uses_pixels * contrast / (contrast + HALF_LEVELS + HALF_TIMES * noise[U(at)])
    summed, squares = 0 * trust, (factor + SIDE - 1) // SIDE
    for y in range(squares):
        for x in range(squares):
            place, _, _, is_own = _square(corner, y, x, factor, mask)
            summed = summed + read_square(texture, place, width) * is_own
    gain = light_on(total(summed), factor, background[U(at)])
    for y in range(squares):
        for x in range(squares):
            place, down, across, is_own = _square(corner, y, x, factor, mask)
            if frame.shape[1] > width:
                blue, green, red = read_colours(frame, 3 * place, 3 * width)
                seen = 0.114 * blue + 0.587 * green + 0.299 * red
            else:
                slope = (levels[235] - levels[16]) / 219
                seen = minimum(maximum(levels[16] + slope * (read_square(frame, place, width) - 16), 0), 255)
            change = abs(seen - lit(read_square(texture, place, width), gain))
            own = _along(soft, at, across)
            shape = own + maximum(down, 0) * (_along(soft, at + stride, across) - own)
            shape = shape - minimum(down, 0) * (_along(soft, at - stride, across) - own)
            belief = shape / 255 + trust * minimum(maximum((change - outside) / contrast - SHARE, -0.5), 0.5)
            write_square(mask, place, width, read_square(mask, place, width) + 255 * is_own * (belief > 0.5))


@inlined
def _square(
    corner: tuple[int, int], y: int, x: int, factor: int, mask: Pixels
) -> tuple[int, Lanes, Lanes, Lanes]:
    """One of a cell's squares, moved into the frame if need be: its first pixel, how far each pixel is from
    the cell's middle down and across, and which pixels are its own."""
    top, left = (
        minimum(corner[0] + SIDE * y, len(mask) - SIDE),
        minimum(corner[1] + SIDE * x, mask.shape[1] - SIDE),
    )
    down, across = load(DOWN, 0) + (top - corner[0] + 0.5), load(ACROSS, 0) + (left - corner[1] + 0.5)
    is_own = minimum(down - SIDE * y, across - SIDE * x, factor - maximum(down, across)) > 0
    return top * mask.shape[1] + left, down / factor - 0.5, across / factor - 0.5, is_own


@inlined
def _along(soft: Plane, at: int, across: Lanes) -> Lanes:
    before, own, after = np.float32(soft[U(at - 1)]), np.float32(soft[U(at)]), np.float32(soft[U(at + 1)])
    return own + maximum(across, 0) * (after - own) - minimum(across, 0) * (before - own)
