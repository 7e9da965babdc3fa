"""Tile gating: where a frame departs from the background by enough to deserve a closer look.

The test is lenient, since it only saves time. All later steps work on the tiles around the cells that pass
it. They take a tile as blocks of two rows, each of which fills one vector.
"""

import math

import numpy as np

from ircur.core.arrays import Array
from ircur.core.kernels.decorators import inlined, kernel
from ircur.core.kernels.intrinsics import empty, maximum, minimum
from ircur.core.kernels.lanes import HALF, LANES, Lanes, fetch, has_any, load, positive, signed
from ircur.stream.frames.arrays import Blocks, CellMask, NoiseLevels, Planes
from ircur.stream.frames.colours import apart
from ircur.stream.frames.layout import MARGIN, Layout
from ircur.stream.frames.noise_kinds import COLOUR, LUMA

U = np.uintp
TILE = HALF  # So many cells lie along a tile's side. A departure wakes the four tiles that are nearest to it.
LUMA_LEVELS = 4.0  # A cell departs if its luma differs by so many levels, ...
COLOUR_LEVELS = 6.0  # ... or its U and V by so many together, ...
NOISE_TIMES = 4.5  # ... beyond this multiple of its noise.
RESTLESS_FLOORS = 3  # In a very noisy cell, luma needs only so many times those levels, ...
RESTLESS_TIMES = 2.5  # ... beyond this multiple of the noise.
LOCAL_SHARE = 0.5  # A change in a smaller share of the tiles is neither a shake nor another scene.
_HALF_A_BYTE = np.uint8(127)
# Sixteen cells in a row span two tiles. These are the lanes that wake the tile before them, each of the two,
# and the tile after them.
_WAKING_LANES = 0x000F, 0x0FFF, 0xFFF0, 0xF000
_FIRST_TILE_LANES = 0x00FF


def first_cell(layout: Layout) -> int:
    """Return the first tile's first cell. The tiles stick out on both sides, where they find the margins."""
    overhang = -layout.inner[1] % TILE
    return MARGIN * layout.stride + MARGIN - overhang // 2


class Tiles:
    """`blocks` are those of the tiles that the latest frame has woken, out of `all_blocks`."""

    def __init__(self, layout: Layout) -> None:
        height, width = layout.inner
        self._grid = first_cell(layout), layout.stride, height, width
        # There is a border of one tile, so that waking a neighbour needs no test.
        self._awake = np.ones((math.ceil(height / TILE) + 2, math.ceil(width / TILE) + 2), np.uint8)
        self.all_blocks = _blocks_of(self._awake, *self._grid)
        self.blocks = self.all_blocks

    def is_local(self, shown_share: float) -> bool:
        """`shown_share` of the view has a picture that could change."""
        return len(self.blocks) < LOCAL_SHARE * shown_share * len(self.all_blocks)

    def find(
        self,
        frame: Planes,
        background: Planes,
        noise: NoiseLevels,
        held: CellMask,
        roi: CellMask,
        unit: float,
    ) -> None:
        """Tiles with `held` cells stay awake. `unit` is the grey level that the floors count in."""
        self.blocks = _find(frame, background, noise, held, roi, unit, self._awake, self._grid)


@kernel
def _find(
    frame: Planes,
    background: Planes,
    noise: NoiseLevels,
    held: CellMask,
    roi: CellMask,
    unit: float,
    awake: Array,
    grid: tuple[int, int, int, int],
) -> Blocks:
    first, stride, height, width = grid
    cells = len(roi)
    luma_floor = LUMA_LEVELS * unit
    colour_floor = COLOUR_LEVELS * unit
    candidates = _beyond_the_floors(frame, background, held, np.uint8(luma_floor), np.uint8(colour_floor))
    awake[:] = 0
    for y in range(height):
        for x in range(0, width, LANES):
            at = first + y * stride + x
            if not has_any(candidates, at):
                continue
            fetch(noise, LUMA * cells + at + 2 * stride)
            fetch(noise, COLOUR * cells + at + 2 * stride)
            excess = _excess(frame, background, noise, at, luma_floor, colour_floor)
            departing = positive(maximum(excess, load(held, at)) * load(roi, at))
            if x + TILE >= width:
                departing &= _FIRST_TILE_LANES
            upper_row = U((y + TILE // 2) // TILE)
            for offset, lanes in enumerate(_WAKING_LANES):
                if departing & lanes:
                    column = U(x // TILE + offset)
                    awake[upper_row, column] = 1
                    awake[upper_row + U(1), column] = 1
    return _blocks_of(awake, first, stride, height, width)


@kernel
def _beyond_the_floors(
    frame: Planes, background: Planes, held: CellMask, luma_floor: np.uint8, colour_floor: np.uint8
) -> CellMask:
    """This first test is all in bytes, and spares most cells the one against their noise."""
    cells = len(held)
    seen = signed(frame)
    usual = signed(background)
    candidates = empty(cells, np.uint8)
    for i in range(U(cells)):
        u = minimum(apart(seen[i + U(cells)], usual[i + U(cells)]), _HALF_A_BYTE)
        v = minimum(apart(seen[i + U(2 * cells)], usual[i + U(2 * cells)]), _HALF_A_BYTE)
        candidates[i] = (
            (apart(frame[i], background[i]) > luma_floor) | (np.uint8(u + v) > colour_floor) | held[i]
        )
    return candidates


@inlined
def _excess(
    frame: Planes, background: Planes, noise: NoiseLevels, at: int, luma_floor: float, colour_floor: float
) -> Lanes:
    """Return by how many levels sixteen cells differ more than they may, in luma or in colour."""
    cells = noise.shape[1]
    seen = signed(frame)
    usual = signed(background)
    luma = abs(load(frame, at) - load(background, at))
    u = abs(load(seen, cells + at) - load(usual, cells + at))
    v = abs(load(seen, 2 * cells + at) - load(usual, 2 * cells + at))
    luma_noise = load(noise, LUMA * cells + at)
    colour_noise = load(noise, COLOUR * cells + at)
    allowed = minimum(
        luma_floor + NOISE_TIMES * luma_noise, RESTLESS_FLOORS * luma_floor + RESTLESS_TIMES * luma_noise
    )
    return maximum(luma - allowed, u + v - colour_floor - NOISE_TIMES * colour_noise)


@kernel
def _blocks_of(awake: Array, first: int, stride: int, height: int, width: int) -> Blocks:
    blocks = empty(awake.size * TILE // 2, np.int64)
    count = 0
    for y in range(0, height, 2):
        for x in range(0, width, TILE):
            # Each block is written, and only an awake one is kept. A branch here would be mispredicted.
            blocks[U(count)] = first + y * stride + x
            count += awake[U(y // TILE + 1), U(x // TILE + 1)]
    return blocks[:count]
