"""Tile gating: where a frame departs from the background by enough to deserve a closer look.

The test is lenient, since it only saves time. All later steps work on the tiles around the cells that pass
it. They take a tile as blocks of two rows, each of which fills one vector.
"""

import numpy as np

from ircur.core.arrays import Array
from ircur.core.kernels.decorators import inlined, kernel
from ircur.core.kernels.intrinsics import empty, maximum, minimum
from ircur.core.kernels.lanes import HALF, LANES, fetch, has_any, load, positive, signed
from ircur.stream.frames.arrays import Blocks, CellMask, NoiseLevels, Planes
from ircur.stream.frames.layout import MARGIN, Layout
from ircur.stream.frames.noise_kinds import COLOUR, LUMA

U = np.uintp
TILE = HALF  # cells along its side; a departure wakes the four tiles that are nearest to it
LUMA_LEVELS, COLOUR_LEVELS = 4.0, 6.0  # that a cell must differ by, beyond ...
NOISE_TIMES, RESTLESS_TIMES = 4.5, 2.5  # ... this multiple of its noise; or three times them and the second
LOCAL_SHARE = 0.5  # of the tiles; a smaller change is neither a shake nor another scene
_HALF = np.uint8(127)  # two of which fit a byte


def first_cell(layout: Layout) -> int:
    """Of the first tile. The tiles stick out on both sides, where they find the margins."""
    return MARGIN * layout.grid[1] + MARGIN - -layout.inner[1] % TILE // 2


class Tiles:
    def __init__(self, layout: Layout) -> None:
        height, width = layout.inner
        self._shape = first_cell(layout), layout.grid[1], height, width
        self._awake = np.ones((-(-height // TILE) + 2, -(-width // TILE) + 2), np.uint8)  # with a border
        self.all_blocks = self.blocks = _blocks_of(self._awake, *self._shape)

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
        self.blocks = _find(frame, background, noise, held, roi, unit, self._awake, self._shape)


@inlined
def _apart(first: np.uint8, second: np.uint8) -> np.uint8:
    return np.uint8(maximum(first, second) - minimum(first, second))


@kernel
def _find(
    frame: Planes,
    background: Planes,
    noise: NoiseLevels,
    held: CellMask,
    roi: CellMask,
    unit: float,
    awake: Array,
    shape: tuple[int, ...],
) -> Blocks:
    (first, stride, height, width), cells, seen, usual = shape, len(roi), signed(frame), signed(background)
    floor, colour_floor, stirs = LUMA_LEVELS * unit, COLOUR_LEVELS * unit, empty(cells, np.uint8)
    least, least_colour = np.uint8(floor), np.uint8(colour_floor)
    for i in range(U(cells)):  # in bytes, which spares most cells the rest
        u, v = i + U(cells), i + U(2 * cells)
        change = np.uint8(
            minimum(_apart(seen[u], usual[u]), _HALF) + minimum(_apart(seen[v], usual[v]), _HALF)
        )
        stirs[i] = (_apart(frame[i], background[i]) > least) | (change > least_colour) | held[i]
    awake[:] = 0
    for y in range(height):
        for x in range(0, width, LANES):
            at = first + y * stride + x
            if not has_any(stirs, at):
                continue
            luma = abs(load(frame, at) - load(background, at))
            u = abs(load(seen, cells + at) - load(usual, cells + at))
            colour = u + abs(load(seen, 2 * cells + at) - load(usual, 2 * cells + at)) - colour_floor
            fetch(noise, LUMA * cells + at + 2 * stride), fetch(noise, COLOUR * cells + at + 2 * stride)
            level, colour_level = load(noise, LUMA * cells + at), load(noise, COLOUR * cells + at)
            luma = luma - minimum(floor + NOISE_TIMES * level, 3 * floor + RESTLESS_TIMES * level)
            bits = positive(
                maximum(luma, colour - NOISE_TIMES * colour_level, load(held, at)) * load(roi, at)
            )
            bits &= 0xFFFF if x + TILE < width else 0xFF
            row, column = U((y + TILE // 2) // TILE), U(x // TILE)
            for side, nearest in enumerate((0x000F, 0x0FFF, 0xFFF0, 0xF000)):
                if bits & nearest:
                    awake[row, column + U(side)] = awake[row + U(1), column + U(side)] = 1
    return _blocks_of(awake, first, stride, height, width)


@kernel
def _blocks_of(awake: Array, first: int, stride: int, height: int, width: int) -> Blocks:
    blocks, count = empty(awake.size * TILE // 2, np.int64), 0
    for y in range(0, height, 2):
        for x in range(0, width, TILE):
            blocks[U(count)] = first + y * stride + x
            count += awake[U(y // TILE + 1), U(x // TILE + 1)]
    return blocks[:count]
