"""From a mask of cells to a mask of pixels, with the outline placed on the picture's own detail."""

from typing import NamedTuple

import numpy as np

from ircur.core.compiled import Array, inlined, kernel
from ircur.stream.background.texture import light_on, lit, span
from ircur.stream.foreground.evidence import LUMA, NOISE_UNIT
from ircur.stream.foreground.regions import end_of_run
from ircur.stream.frames.arrays import Differences, NoiseLevels, Pixels, Plane, Planes
from ircur.stream.frames.layout import MARGIN

F = np.float32
U = np.uintp
EMPTY, FULL, MIXED = 0, 1, 2  # a cell with its eight neighbours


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
        out[i] = FULL if np.uint8(every) == 255 else MIXED if np.uint8(some) else EMPTY


@inlined
def _between(first: F, second: F, share: F) -> F:
    return first + share * (second - first)


@kernel
def enlarge(
    soft: Plane,
    kinds: Plane,
    stride: int,
    factor: int,
    differences: Differences,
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
    t, (height, width) = OUTLINE, mask.shape
    difference, noise = differences[LUMA], noise_levels[LUMA]
    classify(soft, stride, kinds)
    words = kinds[: len(kinds) // 8 * 8].view(np.uint64)
    rows, colour = len(soft) // stride - 2 * MARGIN, source.shape[1] > width
    offsets = np.empty(2 * factor, F)  # of a pixel from its cell's centre, in cells
    for k in range(2 * factor):
        offsets[k] = min((k + 0.5) / factor - 0.5, 0.5)
    for row in range(rows):
        first, last = (row + MARGIN) * stride + MARGIN, (row + MARGIN + 1) * stride - MARGIN
        top, bottom = span(row, factor, rows, height)
        cell = first
        while cell < last:
            here, kind = cell, kinds[U(cell)]
            cell = cell + 1 if kind == MIXED else end_of_run(kinds, words, cell, last)
            left, right = (here - first) * factor, width if cell == last else (cell - first) * factor
            if kind == FULL:
                for y in range(top, bottom):
                    for x in range(U(left), U(right)):
                        mask[y, x] = 255
            if kind != MIXED:
                continue
            inside, outside = F(0), F(255)
            for middle in (here - stride, here, here + stride):
                for k in range(3):
                    near = U(middle + k - 1)
                    inside = max(inside, F(difference[near]) if soft[near] else F(0))
                    outside = min(outside, F(255) if soft[near] else F(difference[near]))
            gain = F(-1)
            contrast = max(inside - outside, F(1))
            trust = (
                t.weight
                * F(uses_pixels)
                * contrast
                / (contrast + t.floor + t.noise * NOISE_UNIT * F(noise[U(here)]))
            )
            threshold = outside + t.share * contrast
            for y in range(top, bottom):
                down = offsets[y - top]
                beside = here + stride if down > 0 else here - stride
                own = _between(F(soft[U(here)]), F(soft[U(beside)]), abs(down))
                before = _between(F(soft[U(here - 1)]), F(soft[U(beside - 1)]), abs(down))
                after = _between(F(soft[U(here + 1)]), F(soft[U(beside + 1)]), abs(down))
                for x in range(U(left), U(right)):
                    across = offsets[x - U(left)]
                    belief = _between(own, after if across > 0 else before, abs(across)) / F(255) - t.level
                    if abs(belief) < trust / F(2):
                        if gain < 0:
                            gain = light_on(texture, top, U(left), factor, F(background[U(here)]))
                        if colour:
                            at = U(3) * x
                            blue, green, red = source[y, at], source[y, at + U(1)], source[y, at + U(2)]
                            level = F(0.114) * F(blue) + F(0.587) * F(green) + F(0.299) * F(red)
                        else:
                            level = F(levels[source[y, x]])
                        level -= lit(texture[y, x], gain)
                        belief += trust * min(max((abs(level) - threshold) / contrast, F(-0.5)), F(0.5))
                    mask[y, x] = 255 if belief > 0 else 0
