"""Kernels that average pixels to cells, for the cases in which OpenCV is slow."""

import numpy as np

from ircur.core.arrays import Array
from ircur.core.kernels.decorators import inlined, kernel
from ircur.core.kernels.intrinsics import empty, maximum, minimum, zeros
from ircur.core.kernels.lanes import LANES, signed, store
from ircur.core.kernels.summing import add_pixels, add_rows, load_colours
from ircur.stream.frames.arrays import Pixels, Planes
from ircur.stream.frames.colours import CHROMA_GAIN, LIMITED_BLACK, LUMA_GAIN, NO_COLOUR, as_byte, luma_of
from ircur.stream.frames.layout import MARGIN

F = np.float32
U = np.uintp


@kernel
def average_thirds(pixels: Pixels, cells: Pixels) -> None:
    """Write the mean of each square of 3×3 pixels into `cells`."""
    column_sums = empty(pixels.shape[1], np.uint16)
    for y in range(len(cells)):
        add_rows(pixels, 3 * y, 3, column_sums)
        for x in range(U(cells.shape[1])):
            cells[y, x] = np.int32(_mean_of_square(column_sums, x) + F(0.5))


@kernel
def average_yuv_thirds(luma: Pixels, u: Pixels, v: Pixels, full_range: bool, planes: Planes) -> None:
    """Reduce the usual camera stream in one call: 4:2:0, with cells of 3×3 pixels."""
    height = planes.shape[1] - 2 * MARGIN
    width = U(planes.shape[2] - 2 * MARGIN)
    black = F(0) if full_range else F(LIMITED_BLACK)
    luma_gain = F(1) if full_range else F(LUMA_GAIN)
    chroma_gain = F(1) if full_range else F(CHROMA_GAIN)
    column_sums = zeros(luma.shape[1] + 3, np.uint16)
    cell_sums = empty(width + U(1), np.uint16)
    for y in range(height):
        add_rows(luma, 3 * y, 3, column_sums)
        for x in range(width):
            level = (_mean_of_square(column_sums, x) - black) * luma_gain
            planes[0, y + MARGIN, x + U(MARGIN)] = np.int32(minimum(maximum(level, F(0)), F(255)) + F(0.5))
        for plane, chroma in ((1, u), (2, v)):
            _sum_chroma(chroma, y, width, column_sums, cell_sums)
            for x in range(width):
                level = (F(cell_sums[x]) * F(1 / 9) - F(NO_COLOUR)) * chroma_gain
                planes[plane, y + MARGIN, x + U(MARGIN)] = as_byte(level, F(-128))
    repeat_margin(planes)


@inlined
def _sum_chroma(chroma: Pixels, row: int, width: np.uintp, column_sums: Array, cell_sums: Array) -> None:
    """Sum nine samples for each cell of a row. A cell holds one and a half pixels of chroma each way."""
    upper = 3 * row // 2
    middle = (3 * row + 1) // 2  # This is the row that lies wholly in the cell, so it counts twice.
    lower = upper + 1
    for x in range(U(chroma.shape[1])):
        column_sums[x] = np.uint16(chroma[upper, x]) + chroma[middle, x] + chroma[lower, x]
    for pair in range((width + U(1)) // U(2)):
        left = column_sums[U(3) * pair]
        shared = column_sums[U(3) * pair + U(1)]
        right = column_sums[U(3) * pair + U(2)]
        cell_sums[U(2) * pair] = left + left + shared
        cell_sums[U(2) * pair + U(1)] = shared + right + right


@inlined
def _mean_of_square(column_sums: Array, cell: int) -> F:
    """Return the mean of a cell of 3×3 pixels, whose rows are added up already."""
    first = U(3) * cell
    return F(np.uint16(column_sums[first] + column_sums[first + U(1)] + column_sums[first + U(2)])) * F(1 / 9)


@kernel
def average_bgr(rows: Pixels, factor: int, planes: Planes) -> None:
    """Average squares of `factor` pixels, and convert them to Y, U and V."""
    stride = planes.shape[2]
    width = stride - 2 * MARGIN
    cells = planes.size // 3
    chroma = signed(planes)
    scale = F(1 / factor**2)
    column_sums = zeros(rows.shape[1] + 1, np.uint16)
    cell_sums = zeros(4 * (width + LANES), np.uint16)  # Each cell has blue, green, red and a spare.
    for y in range(planes.shape[1] - 2 * MARGIN):
        add_rows(rows, y * factor, factor, column_sums)
        add_pixels(column_sums, factor, width, cell_sums)
        # What runs over the end of a row is written again, with the margin or with the next row.
        for x in range(0, width, LANES):
            blue, green, red = load_colours(cell_sums, x)
            luma = luma_of(blue, green, red)
            at = (y + MARGIN) * stride + MARGIN + x
            store(planes, at, luma * scale)
            store(chroma, cells + at, (blue - luma) * (0.562 * scale))
            store(chroma, 2 * cells + at, (red - luma) * (0.711 * scale))
    repeat_margin(planes)


@kernel
def repeat_margin(planes: Planes) -> None:
    """Fill the margin of each plane, which has rows, with the nearest cells inside it."""
    count, height, width = planes.shape
    for plane in range(count):
        for y in range(MARGIN, height - MARGIN):
            left = planes[plane, y, MARGIN]
            right = planes[plane, y, U(width - 1 - MARGIN)]
            for x in range(MARGIN):
                planes[plane, y, x] = left
                planes[plane, y, U(width - 1 - x)] = right
        for y in range(MARGIN):
            for x in range(width):
                planes[plane, y, x] = planes[plane, MARGIN, x]
            for x in range(width):
                planes[plane, height - 1 - y, x] = planes[plane, height - 1 - MARGIN, x]
