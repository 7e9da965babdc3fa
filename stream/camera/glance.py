"""What little it takes to know a view again: a thumbnail, and how sharp each of its tiles is."""

from typing import NamedTuple

import cv2
import numpy as np

from ircur.core.arrays import Array
from ircur.core.kernels.decorators import kernel
from ircur.core.kernels.intrinsics import empty, maximum, minimum, to_float, to_int, zeros
from ircur.core.kernels.lanes import signed
from ircur.stream.frames.arrays import Planes
from ircur.stream.frames.blackout import shown_in_thumbnail
from ircur.stream.frames.layout import MARGIN

F = np.float32
TILE, TILES = 8, (6, 9)  # the thumbnail's pixels along a tile's side; and rows and columns of those
THUMBNAIL = TILE * TILES[0], TILE * TILES[1]
LIGHTS = 8  # four steps of brightness, in colour and in grey
DARKEST, BRIGHTER = 9.0, 3.0  # the first step's mean level, and each next one's over the last
GREY_LEVELS = 1.0  # of colour, under which a picture is grey or only tinted
MATCHING = 0.6  # correlation of a tile's slopes, from which it shows the same
FAINTEST, FAINT_SHARE = 1.0, 0.3  # slopes in levels, and against the view's usual ones, for a tile to count
FEWEST_TILES, SAME_VIEW, SURELY = 5, 0.25, 0.6  # that count; and shares of them that must match
BARE = 0.3  # of the view's detail
BLANK = 0.07  # With less of its detail than this, a view is of no use, whatever traces of it still match.
FEWEST_WHOLE_TILES = 3  # That are clear of a blackout, for sharpness to be judged by those alone.


class Glance(NamedTuple):
    thumbnail: Array
    sharpness: Array  # each tile's steepest step between cells, over its contrast
    light: int


class Likeness(NamedTuple):
    """Of a glance to a view that is known."""

    telling: int  # tiles in which that view has anything to know it by
    matching: Array  # those of them that the glance has too
    share: float  # of those, less the ones that match the wrong way round, as so many do by chance
    detail: float  # of the glance, over the view's
    brightness: float  # likewise

    @property
    def is_blank(self) -> bool:
        return self.detail < BLANK * min(self.brightness, 1)

    @property
    def is_the_view(self) -> bool:
        """Paint lets a little through, so more must match where the detail has gone but not the light."""
        is_bare = self.detail < BARE * min(self.brightness, 1)
        is_known = self.telling >= FEWEST_TILES and not self.is_blank
        return is_known and self.share >= (SURELY if is_bare else SAME_VIEW)


def glance_at(planes: Planes) -> Glance:
    """`planes` have rows."""
    thumbnail, sharpness, level, colours = _reduce(planes)
    colour = sum(cv2.meanStdDev(each)[1].item() for each in colours)
    step = np.log(max(level, 1) / DARKEST) / np.log(BRIGHTER) + 1
    return Glance(
        thumbnail,
        sharpness.ravel(),
        int(min(max(step, 0), LIGHTS // 2 - 1)) + LIGHTS // 2 * (colour < GREY_LEVELS),
    )


def likeness(known: Array, thumbnail: Array) -> Likeness:
    shown = shown_in_thumbnail(known)
    telling, matching, share, detail = _compare(known, thumbnail, shown)
    if not shown.all():
        # The edge of a blackout stays sharp, however blurred the picture is.
        whole = matching & shown.reshape(TILES[0], TILE, TILES[1], TILE).all(axis=(1, 3)).ravel()
        if np.count_nonzero(whole) >= FEWEST_WHOLE_TILES:
            matching = whole
    brightness = (cv2.mean(thumbnail)[0] + 1) / (cv2.mean(known)[0] + 1)
    return Likeness(telling, matching, share, detail, brightness)


@kernel
def _reduce(planes: Planes) -> tuple[Array, Array, float, Array]:
    luma, chroma = planes[0], signed(planes)
    height, width = luma.shape[0] - 2 * MARGIN, luma.shape[1] - 2 * MARGIN
    thumbnail, steepest = empty(THUMBNAIL, F), zeros(TILES, F)
    sums, steps = empty(width, np.uint16), zeros(width, np.uint8)
    edges = empty(THUMBNAIL[1] + 1, np.int64)
    for column in range(len(edges)):
        edges[column] = column * width // THUMBNAIL[1]
    for row in range(THUMBNAIL[0]):
        top, bottom = row * height // THUMBNAIL[0], (row + 1) * height // THUMBNAIL[0]
        sums[:] = 0
        for y in range(MARGIN + top, MARGIN + bottom):
            here, beside, below = luma[y, MARGIN:], luma[y, MARGIN + 1 :], luma[y + 1, MARGIN:]
            for x in range(width):
                a, b, c = here[x], beside[x], below[x]
                sums[x] += a
                steps[x] = maximum(
                    steps[x], np.uint8(maximum(a, b) - minimum(a, b)), np.uint8(maximum(a, c) - minimum(a, c))
                )
        for column in range(THUMBNAIL[1]):
            left, right, total = edges[column], maximum(edges[column + 1], edges[column] + 1), 0
            for x in range(left, right):
                total += sums[x]
            thumbnail[row, column] = F(total) / F((right - left) * (bottom - top))
        for x in range(width * (row % TILE == TILE - 1)):
            tile = x * TILES[1] // width
            steepest[row // TILE, tile], steps[x] = maximum(steepest[row // TILE, tile], F(steps[x])), 0
    level, colours = F(0), empty((2, TILES[0] * TILES[1]), F)
    for row in range(TILES[0]):
        for column in range(TILES[1]):
            low, high = F(255), F(0)
            for y in range(row * TILE, (row + 1) * TILE):
                for x in range(column * TILE, (column + 1) * TILE):
                    low, high, level = (
                        minimum(low, thumbnail[y, x]),
                        maximum(high, thumbnail[y, x]),
                        level + thumbnail[y, x],
                    )
            steepest[row, column] /= high - low + 1
            y, x = (
                MARGIN + (2 * row + 1) * height // (2 * TILES[0]),
                MARGIN + (2 * column + 1) * width // (2 * TILES[1]),
            )
            tile = row * TILES[1] + column
            colours[0, tile], colours[1, tile] = chroma[1, y, x], chroma[2, y, x]
    return thumbnail, steepest, to_float(level / thumbnail.size), colours


@kernel
def _slopes(thumbnail: Array, shown: Array, top: int, left: int, slopes: Array) -> tuple[float, float]:
    """A tile's, less their mean, which a glare has too. Returns their size, with and without noise."""
    for axis in range(2):
        for i in range(TILE):
            for j in range(TILE - 2):
                y, x = (top + i, left + j) if axis else (top + j, left + i)
                end_y, end_x = y + 2 - 2 * axis, x + 2 * axis
                is_shown = shown[y, x] & shown[end_y, end_x]
                slopes[axis, i, j] = (thumbnail[end_y, end_x] - thumbnail[y, x]) * is_shown
    whole = shared = F(0)
    for axis in range(2):
        flat, mean = slopes[axis].ravel(), F(0)
        for i in range(len(flat)):
            mean += flat[i] / F(len(flat))
        for i in range(len(flat)):
            flat[i] -= mean
            whole += flat[i] * flat[i]
        for i in range(TILE - 2, len(flat)):  # an edge goes on in the next line, and noise does not
            shared += flat[i] * flat[i + 2 - TILE]
    return to_float(np.sqrt(whole / slopes.size)), to_float(
        np.sqrt(maximum(to_float(shared), 0) / slopes.size)
    )


@kernel
def _compare(known: Array, thumbnail: Array, shown: Array) -> tuple[int, Array, float, float]:
    (usual, seen), count = empty((2, 2, TILE, TILE - 2), F), TILES[0] * TILES[1]
    details, votes = empty((2, count), np.float64), empty(count, np.int64)
    for tile in range(count):
        top, left = tile // TILES[1] * TILE, tile % TILES[1] * TILE
        usual_size, details[0, tile] = _slopes(known, shown, top, left, usual)
        size, details[1, tile] = _slopes(thumbnail, shown, top, left, seen)
        product, first, second = F(0), usual.ravel(), seen.ravel()
        for i in range(len(first)):
            product += first[i] * second[i]
        least = MATCHING * usual.size * usual_size * maximum(details[1, tile], 0.6 * size)
        votes[tile] = to_int(product > least) - to_int(-product > least)
    usual_detail, detail = _upper_quartile(details[0]), _upper_quartile(details[1])
    telling, total, matching = 0, 0, empty(count, np.bool_)
    for tile in range(count):
        is_telling = details[0, tile] > maximum(FAINTEST, FAINT_SHARE * usual_detail)
        votes[tile] *= is_telling
        telling, total = telling + is_telling, total + votes[tile]
    for tile in range(count):
        matching[tile] = votes[tile] * total > 0  # a thermal camera may swap black and white
    return telling, matching, abs(total) / maximum(telling, 1), detail / maximum(usual_detail, FAINTEST)


@kernel
def _upper_quartile(values: Array) -> float:
    least = np.inf
    for value in values:
        larger = 0
        for other in values:
            larger += other > value
        least = minimum(least, value) if 4 * larger <= len(values) else least
    return least
