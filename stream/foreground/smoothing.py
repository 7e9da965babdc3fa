"""From each cell's own score to regions: belief propagation on a grid whose links are weak across edges."""

from typing import NamedTuple

import numpy as np

from ircur.core.compiled import Array, inlined, kernel
from ircur.stream.foreground.evidence import LUMA, NOISE_UNIT, SCORE_UNIT
from ircur.stream.foreground.transposing import transpose
from ircur.stream.frames.arrays import CellMask, NoiseLevels, Plane, Residual, Scores
from ircur.stream.frames.layout import Layout

F = np.float32
I16 = np.int16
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
        self._links = layout.plane(I16, 2)
        self._upright = np.zeros((2, *layout.grid), I16)
        self._turned = np.zeros((4, *layout.grid[::-1]), I16)

    def decide(
        self,
        scores: Scores,
        luma: Plane,
        residual: Residual,
        noise: NoiseLevels,
        watched: CellMask,
        mask: CellMask,
    ) -> None:
        """Set `mask` to 1 where the cell's score and its neighbours' messages add up to more than 0."""
        _link(luma, residual, noise, watched, self._stride, LINKS, self._links)
        _propagate(scores, self._links, self._upright, self._turned, mask)


@kernel
def _link(
    luma: Plane,
    residual: Residual,
    noise: NoiseLevels,
    watched: CellMask,
    stride: int,
    t: Links,
    links: Array,
) -> None:
    """How firmly each cell holds to the one above it and to the one on its left. Only an edge that is both
    in the frame and new divides them."""
    dy, du, dv, usual_noise = residual[0], residual[1], residual[2], noise[LUMA]
    for axis in range(2):
        step = stride if axis == 0 else 1
        luma2, dy2, du2, dv2, watched2 = luma[step:], dy[step:], du[step:], dv[step:], watched[step:]
        out = links[axis, step:]
        for i in range(len(watched) - step):
            edge = min(abs(F(luma2[i]) - F(luma[i])), abs(F(dy2[i]) - F(dy[i])))
            edge += t.colour * (abs(F(du2[i]) - F(du[i])) + abs(F(dv2[i]) - F(dv[i])))
            usual = t.contrast + t.noise * NOISE_UNIT * F(usual_noise[i])
            strength = t.weakest + t.strongest * usual * usual / (usual * usual + edge * edge)
            out[i] = np.int32(strength * SCORE_UNIT) if watched[i] & watched2[i] else 0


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
def _propagate(scores: Scores, links: Array, upright: Array, turned: Array, mask: CellMask) -> None:
    down, across = upright[0], upright[1]
    turned_scores, turned_links, heard, told = turned[0], turned[1], turned[2], turned[3]
    transpose(scores.reshape(down.shape), turned_scores)
    transpose(links[1].reshape(down.shape), turned_links)
    heard.ravel()[:] = 0
    for sweep in range(SWEEPS):
        if sweep:
            transpose(down, heard)
        _pass_messages(turned_scores, heard, turned_links, told)
        transpose(told, across)
        _pass_messages(scores.reshape(down.shape), across, links[0].reshape(down.shape), down)
    from_sides, from_ends = across.ravel(), down.ravel()
    for i in range(len(mask)):
        mask[i] = I16(scores[i] + from_sides[i] + from_ends[i]) > 0
