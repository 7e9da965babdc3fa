"""From a mask of cells to a mask of pixels, with the outline placed on the picture's own detail."""

from typing import NamedTuple

import numpy as np

from ircur.core.compiled import Array, inlined, kernel
from ircur.stream.background.texture import light_on, lit
from ircur.stream.foreground.regions import end_of_run
from ircur.stream.frames.arrays import NoiseLevels, Pixels, Plane, Planes
from ircur.stream.frames.layout import MARGIN
from ircur.stream.frames.noise_kinds import LUMA

F = np.float32
U = np.uintp
EMPTY, FULL, MIXED = 0, 1, 2  # a cell with its eight neighbours
TRUST, CONTRAST, THRESHOLD = range(3)  # the scales that a cell's pixels are judged by
BATCH = 240  # cells of the outline; loops run across them, since one cell's pixels are too few to vectorise


class Outline(NamedTuple):
    weight: F = F(1.2)  # of a pixel's own difference against the cells' shape
    floor: F = F(5)  # levels of contrast that give it half that weight
    noise: F = F(3)  # times the noise, added to that
    share: F = F(0.35)  # of the object's contrast, from which a pixel is the object's
    level: F = F(0.5)  # where the interpolated cells are cut


OUTLINE = Outline()


@kernel
def classify(soft: Plane, stride: int, kinds: Plane) -> None:
    """`soft` is 0 to 255, with its margin repeated."""
    a, b, c, out = soft, soft[stride:], soft[2 * stride :], kinds[stride + 1 :]
    for i in range(len(soft) - 2 * stride - 2):
        some = a[i] | a[i + 1] | a[i + 2] | b[i] | b[i + 1] | b[i + 2] | c[i] | c[i + 1] | c[i + 2]
        every = a[i] & a[i + 1] & a[i + 2] & b[i] & b[i + 1] & b[i + 2] & c[i] & c[i + 1] & c[i + 2]
        out[i] = FULL if np.uint8(every) > 127 else MIXED if np.uint8(some) > 127 else EMPTY


@inlined
def _between(first: F, second: F, share: F) -> F:
    return first + share * (second - first)


@kernel
def enlarge(
    soft: Plane,
    kinds: Plane,
    stride: int,
    factor: int,
    luma: Plane,
    noise_levels: NoiseLevels,
    background: Planes,
    source: Pixels,
    levels: Array,
    texture: Array,
    uses_pixels: bool,
    mask: Pixels,
) -> None:
    """Paint `soft` into `mask`. The frame is `source`, as rows of grey or BGR that `levels` makes full range.

    Along the outline, a pixel is the object's if it differs from the background by a fair share of what the
    object's cells next to it do. Where they barely differ, the cells' interpolated shape decides.
    """
    classify(soft, stride, kinds)
    cells, corners = _fill_insides(kinds, stride, factor, mask)
    shape, scales = np.empty((9, BATCH), np.uint8), np.empty((3, BATCH), F)
    change = np.empty((factor * factor, BATCH), F)
    for first in range(0, len(cells), BATCH):
        some, places = cells[first : first + BATCH], corners[first : first + BATCH]
        _look_around(some, stride, soft, luma, background, noise_levels[LUMA], uses_pixels, shape, scales)
        _compare(some, places, factor, background, source, levels, texture, change)
        _place(places, factor, shape, scales, change, mask)
    _repeat_edges(len(soft) // stride - 2 * MARGIN, stride - 2 * MARGIN, factor, mask)


@kernel
def _fill_insides(kinds: Plane, stride: int, factor: int, mask: Pixels) -> tuple[Array, Array]:
    """Returns the cells of the outline, and where each one's first pixel lies in the flat mask."""
    cells, corners, count = np.empty(len(kinds), np.uint32), np.empty(len(kinds), np.uint32), 0
    for row in range(len(kinds) // stride - 2 * MARGIN):
        first, last = (row + MARGIN) * stride + MARGIN, (row + MARGIN + 1) * stride - MARGIN
        stop = first
        while stop < last:
            start, stop = stop, end_of_run(kinds, stop, last)
            if kinds[U(start)] == FULL:
                for y in range(U(row * factor), U((row + 1) * factor)):
                    for x in range(U((start - first) * factor), U((stop - first) * factor)):
                        mask[y, x] = 255
            elif kinds[U(start)] == MIXED:
                while start < stop:
                    cells[U(count)], corners[U(count)] = start, (row * mask.shape[1] + start - first) * factor
                    start, count = start + 1, count + 1
    return cells[:count], corners[:count]


@kernel
def _look_around(
    cells: Array,
    stride: int,
    soft: Plane,
    luma: Plane,
    background: Planes,
    noise: NoiseLevels,
    uses_pixels: bool,
    shape: Array,
    scales: Array,
) -> None:
    """Fill `shape` with each cell's 3×3 neighbourhood, and `scales` from the differences in it."""
    t = OUTLINE
    for i in range(len(cells)):
        inside, outside = 0, 255
        for k in range(9):
            near = U(cells[i] + (k // 3 - 1) * stride + k % 3 - 1)
            bits = 255 * (soft[near] > 127)  # a branch here would be mispredicted
            difference = abs(np.int32(luma[near]) - np.int32(background[near]))
            inside, outside = max(inside, difference & bits), min(outside, difference | bits)
            shape[k, i] = soft[near]
        scales[CONTRAST, i] = contrast = F(max(inside - outside, 1))
        doubt = t.floor + t.noise * noise[cells[i]]
        scales[TRUST, i] = t.weight * F(uses_pixels) * contrast / (contrast + doubt)
        scales[THRESHOLD, i] = F(outside) + t.share * contrast


@kernel
def _compare(
    cells: Array,
    corners: Array,
    factor: int,
    background: Planes,
    source: Pixels,
    levels: Array,
    texture: Array,
    change: Array,
) -> None:
    """Fill `change` with how far each pixel of each cell is from the background."""
    count, width, usual, seen = len(cells), texture.shape[1], texture.ravel(), source.ravel()
    gain, level = np.zeros(count, F), np.empty(count, F)  # the second in thousandths
    for k in range(factor * factor):
        way = U(k // factor * width + k % factor)
        for i in range(count):
            change[k, i] = usual[corners[i] + way]
        for i in range(count):
            gain[i] += change[k, i]
    for i in range(count):
        gain[i] = light_on(gain[i], factor, F(background[cells[i]]))
    for k in range(factor * factor):
        way = U(k // factor * width + k % factor)
        if source.shape[1] > width:
            for i in range(count):
                at = U(3) * (corners[i] + way)
                level[i] = np.int32(114 * seen[at] + 587 * seen[at + U(1)] + 299 * seen[at + U(2)])
        else:
            for i in range(count):
                level[i] = np.int32(1000 * levels[seen[corners[i] + way]])
        for i in range(count):
            change[k, i] = abs(level[i] / F(1000) - lit(change[k, i], gain[i]))


@kernel
def _place(corners: Array, factor: int, shape: Array, scales: Array, change: Array, mask: Pixels) -> None:
    pixels, chosen = mask.ravel(), np.empty(len(corners), np.uint8)
    for k in range(factor * factor):
        y, x = divmod(k, factor)
        down, across = F((y + 0.5) / factor - 0.5), F((x + 0.5) / factor - 0.5)  # from the cell's centre
        row, column = 3 if down > 0 else -3, 1 if across > 0 else -1
        own, upright, beside, diagonal = shape[4], shape[4 + row], shape[4 + column], shape[4 + row + column]
        for i in range(len(corners)):
            near = _between(F(own[i]), F(upright[i]), abs(down))
            far = _between(F(beside[i]), F(diagonal[i]), abs(down))
            belief = _between(near, far, abs(across)) / F(255) - OUTLINE.level
            excess = (change[k, i] - scales[THRESHOLD, i]) / scales[CONTRAST, i]
            chosen[i] = 255 if belief + scales[TRUST, i] * min(max(excess, F(-0.5)), F(0.5)) > 0 else 0
        way = U(y * mask.shape[1] + x)
        for i in range(len(corners)):
            pixels[corners[i] + way] = chosen[i]


@kernel
def _repeat_edges(rows: int, columns: int, factor: int, mask: Pixels) -> None:
    """Into the pixels that are left over beyond the last cells."""
    for x in range(columns * factor, mask.shape[1]):
        for y in range(rows * factor):
            mask[y, x] = mask[y, x - 1]
    for y in range(rows * factor, mask.shape[0]):
        for x in range(mask.shape[1]):
            mask[y, x] = mask[y - 1, x]
