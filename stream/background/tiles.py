"""Tile gating: where a frame departs from the background by enough to deserve a closer look.

The test is lenient, since it only saves time. All later steps work on the tiles around the cells that pass
it. They take a tile as blocks of two rows, each of which fills one vector.
"""

import numpy as np

from ircur.core.compiled import Array, kernel
from ircur.core.lanes import HALF, positive, read
from ircur.stream.frames.arrays import Blocks, CellMask, NoiseLevels, Planes
from ircur.stream.frames.layout import MARGIN, Layout
from ircur.stream.frames.noise_kinds import COLOUR, LUMA

TILE = HALF  # cells along its side; a departure wakes the four tiles that are nearest to it
LUMA_LEVELS, COLOUR_LEVELS = 4.0, 6.0  # that a cell must differ by, beyond ...
NOISE_TIMES, RESTLESS_TIMES = 4.5, 2.5  # ... this multiple of its noise; or three times them and the second
LOCAL_SHARE = 0.5  # of the tiles; a smaller change is neither a shake nor another scene


def first_cell(layout: Layout) -> int:
    """Of the first tile. The tiles stick out on both sides, where they find the margins."""
    return MARGIN * layout.grid[1] + MARGIN - -layout.inner[1] % TILE // 2


class Tiles:
    def __init__(self, layout: Layout) -> None:
        height, width = layout.inner
        self._shape = first_cell(layout), layout.grid[1], height, width
        self._awake = np.ones((-(-height // TILE) + 2, -(-width // TILE) + 2), np.uint8)  # with a border
        self.all_blocks = self.blocks = _blocks_of(self._awake, *self._shape)

    @property
    def is_local(self) -> bool:
        return len(self.blocks) < LOCAL_SHARE * len(self.all_blocks)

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
        self.blocks = _find(frame, background, noise, held, roi, unit, self._awake, *self._shape)


@kernel
def _find(
    frame: Planes,
    background: Planes,
    noise: NoiseLevels,
    held: CellMask,
    roi: CellMask,
    unit: float,
    awake: Array,
    first: int,
    stride: int,
    height: int,
    width: int,
) -> Blocks:
    cells, seen, usual = len(roi), frame.view(np.int8), background.view(np.int8)
    awake[:] = 0
    for y in range(0, height, 2):
        for x in range(0, width, TILE):
            at = first + y * stride + x
            luma = abs(read(frame, at, stride) - read(background, at, stride))
            u = abs(read(seen, cells + at, stride) - read(usual, cells + at, stride))
            v = abs(read(seen, 2 * cells + at, stride) - read(usual, 2 * cells + at, stride))
            level, floor = read(noise, LUMA * cells + at, stride), LUMA_LEVELS * unit
            luma = luma - min(floor + NOISE_TIMES * level, 3 * floor + RESTLESS_TIMES * level)
            colour = u + v - COLOUR_LEVELS * unit - NOISE_TIMES * read(noise, COLOUR * cells + at, stride)
            bits = positive(max(max(luma, colour), read(held, at, stride)) * read(roi, at, stride))
            if bits:
                row, column = (y + TILE // 2) // TILE, x // TILE + 1
                for side in range(column - (bits & 0x0F0F != 0), column + 1 + (bits & 0xF0F0 != 0)):
                    awake[row, side] = awake[row + 1, side] = 1
    return _blocks_of(awake, first, stride, height, width)


@kernel
def _blocks_of(awake: Array, first: int, stride: int, height: int, width: int) -> Blocks:
    blocks, count = np.empty(awake.size * TILE // 2, np.int64), 0
    for y in range(0, height, 2):
        for x in range(0, width, TILE):
            blocks[count] = first + y * stride + x
            count += awake[y // TILE + 1, x // TILE + 1]
    return blocks[:count]
