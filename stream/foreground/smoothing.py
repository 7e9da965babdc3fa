"""From each cell's own score to regions: belief propagation on a grid whose links are weak across edges."""

from typing import NamedTuple

import numpy as np

from ircur.core.compiled import Array, inlined, kernel
from ircur.stream.background.active_tiles import TILE_HEIGHT, TILE_WIDTH
from ircur.stream.foreground.evidence import LUMA, NOISE_UNIT, SCORE_UNIT
from ircur.stream.foreground.regions import extents, find
from ircur.stream.foreground.transposing import transpose
from ircur.stream.frames.arrays import CellMask, NoiseLevels, Plane, Residual, Scores
from ircur.stream.frames.layout import Layout

F = np.float32
I16 = np.int16
U = np.uintp
LANES = 16  # a box is grown to a multiple of this many cells each way, so that no loop has a remainder
SWEEPS = 2  # each along rows, then columns; the second lets messages turn corners


class Links(NamedTuple):
    strongest: F = F(2)  # evidence that neighbours lend each other where nothing divides them
    weakest: F = F(0.2)  # and across the sharpest edge
    contrast: F = F(12)  # levels of new edge that halve a link
    noise: F = F(1)  # times the noise, added to that
    colour: F = F(0.5)  # weight of a step in chroma


LINKS = Links()


class Smoother:
    """Messages run down columns, which vectorises; for rows the planes are transposed."""

    def __init__(self, layout: Layout) -> None:
        self._stride = layout.grid[1]
        self._room = layout.plane(I16, 9)

    def decide(
        self,
        scores: Scores,
        luma: Plane,
        residual: Residual,
        noise: NoiseLevels,
        watched: CellMask,
        tiles: CellMask,
        mask: CellMask,
    ) -> None:
        """Set `mask` to 1 where the cell's score and its neighbours' messages add up to more than 0."""
        _decide(scores, luma, residual, noise, watched, tiles, self._stride, self._room, mask)


@kernel
def _decide(
    scores: Scores,
    luma: Plane,
    residual: Residual,
    noise: NoiseLevels,
    watched: CellMask,
    tiles: CellMask,
    stride: int,
    room: Array,
    mask: CellMask,
) -> None:
    """Each group of active tiles is worked on in a box of its own."""
    rows, flat = len(mask) // stride, room.ravel()
    runs, count = find(tiles.ravel(), np.bool_(True), tiles.shape[1], np.empty((tiles.size, 3), np.int32))
    mask[:] = 0
    for box in extents(runs, count, tiles.shape[1]):
        left, width = _stretch(box["left"] * TILE_WIDTH, box["right"] * TILE_WIDTH, 0, stride)
        top, height = _stretch(box["top"] * TILE_HEIGHT, box["bottom"] * TILE_HEIGHT, 1, rows)
        size, corner, best = height * width, top * stride + left, I16(0)
        upright, turned = flat[: 5 * size].reshape(5, height, width), flat[5 * size : 9 * size]
        for y in range(height):
            for x in range(U(width)):
                upright[0, y, x] = score = scores[U(corner + y * stride) + x]
                best = max(best, score)
        if best == 0:
            continue
        _link(luma, residual, noise, watched, corner, stride, upright[1:3])
        _propagate(upright[0], upright[1:3], upright[3:], turned.reshape(4, width, height))
        for y in range(height):
            for x in range(U(width)):
                belief = I16(upright[0, y, x] + upright[3, y, x] + upright[4, y, x])
                mask[U(corner + y * stride) + x] |= belief > 0


@inlined
def _stretch(start: int, stop: int, low: int, high: int) -> tuple[int, int]:
    """A start and a length, between `low` and `high`."""
    length = min(-((start - min(stop, high)) // LANES) * LANES, high - low)
    return max(min(start, high - length), low), length


@kernel
def _link(
    luma: Plane,
    residual: Residual,
    noise: NoiseLevels,
    watched: CellMask,
    corner: int,
    stride: int,
    links: Array,
) -> None:
    """How firmly each cell holds to the one above it and to the one on its left. Only an edge that is both
    in the frame and new divides them."""
    t = LINKS
    for axis in range(2):
        step = U(stride if axis == 0 else 1)
        for y in range(links.shape[1]):
            for x in range(U(links.shape[2])):
                b = U(corner + y * stride) + x
                a = b - step
                edge = min(abs(F(luma[b]) - F(luma[a])), abs(F(residual[0, b]) - F(residual[0, a])))
                edge += t.colour * abs(F(residual[1, b]) - F(residual[1, a]))
                edge += t.colour * abs(F(residual[2, b]) - F(residual[2, a]))
                usual = t.contrast + t.noise * NOISE_UNIT * F(noise[LUMA, a])
                strength = t.weakest + t.strongest * usual * usual / (usual * usual + edge * edge)
                links[axis, y, x] = np.int32(strength * SCORE_UNIT) if watched[a] & watched[b] else 0


@inlined
def _capped(belief: int, cap: I16) -> I16:
    return max(min(I16(belief), cap), I16(-cap))


@kernel
def _pass_messages(scores: Scores, heard: Array, links: Array, told: Array) -> None:
    """What each cell is told from above and below. links[y] joins rows y - 1 and y, and caps a message."""
    height, width = scores.shape
    message = np.zeros(width, I16)
    told[0] = 0
    for y in range(1, height):
        for x in range(width):
            message[x] = told[y, x] = _capped(scores[y - 1, x] + heard[y - 1, x] + message[x], links[y, x])
    message[:] = 0
    # Over a falling range, LLVM's test for overlap would always choose its scalar loop.
    for y in np.arange(height - 1, 0, -1):
        for x in range(width):
            message[x] = from_below = _capped(scores[y, x] + heard[y, x] + message[x], links[y, x])
            told[y - 1, x] += from_below


@kernel
def _propagate(scores: Scores, links: Array, messages: Array, turned: Array) -> None:
    """Fill `messages` with what each cell is told along its column and along its row."""
    down, across = messages[0], messages[1]
    turned_scores, turned_links, heard, told = turned[0], turned[1], turned[2], turned[3]
    transpose(scores, turned_scores)
    transpose(links[1], turned_links)
    heard.ravel()[:] = 0
    for sweep in range(SWEEPS):
        if sweep:
            transpose(down, heard)
        _pass_messages(turned_scores, heard, turned_links, told)
        transpose(told, across)
        _pass_messages(scores, across, links[0], down)
