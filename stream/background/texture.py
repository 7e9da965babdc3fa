"""The background's luma in pixels, on which outlines are placed.

Light comes from the cells: a cell's pixels are scaled so that their mean is the cell's background. What is
left is texture, which rank 1 and a short window that is seldom refreshed can hold.
"""

import cv2
import numpy as np

from ircur.core.arrays import Array
from ircur.core.kernels.decorators import inlined, kernel
from ircur.core.kernels.intrinsics import maximum, minimum
from ircur.core.kernels.lanes import Lanes
from ircur.stream.background.window import Window
from ircur.stream.frames.arrays import CellMask, Indices, Pixels, Plane
from ircur.stream.frames.layout import MARGIN
from ircur.stream.state.model_state import ModelState

F = np.float32
U = np.uintp
WINDOW_FRAMES = 5
EVERY = 5  # Of so many frames that enter the cells' window, one enters this window too.
BLACK = F(4)  # So many grey levels are added to both sides of a ratio, so that it stays calm in the dark.


class Texture:
    def __init__(self, state: ModelState) -> None:
        self._layout = layout = state.layout
        pixels = layout.length - 3 * layout.cells
        self.window = Window(pixels, signed_from=pixels, rank=1, window_frames=WINDOW_FRAMES)
        self.window.declare(state, "texture")
        side = np.arange(layout.factor, dtype=np.int64)
        # These are the places of a cell's pixels, counted from its first one.
        self._square = (side[:, None] * layout.detail[1] + side).ravel()

    @property
    def levels(self) -> Array:
        basis: Array = self.window.basis[0]
        return basis.reshape(self._layout.detail)

    def begin_refresh(self, rng: np.random.Generator, candidates: Indices) -> None:
        """Sample the first pixels of some of the `candidates`, which are cells."""
        layout = self._layout
        down, across = np.divmod(self.window.draw_rows(rng, candidates), layout.stride)
        self.window.begin_refresh(rng, ((down - MARGIN) * layout.detail[1] + across - MARGIN) * layout.factor)

    def cover(self, update_mask: CellMask, luma: Plane, pixels: Pixels) -> None:
        """Draw the background whose cells are `luma` into a picture, under the update mask."""
        grid = self._layout.grid
        _cover(update_mask.reshape(grid), luma.reshape(grid), self._layout.factor, self.levels, pixels)

    def flatten(self, luma: Plane) -> None:
        """Know no more than the cells do."""
        if self._layout.factor > 1:
            pixels = cv2.resize(self._layout.inside(luma), self._layout.detail[::-1])
            self.window.restart(np.asarray(pixels, np.uint8).ravel())

    def absorb(self, cells: Indices, pixels: Pixels) -> None:
        """Make the texture in some cells what a picture has there."""
        layout = self._layout
        down, across = np.divmod(cells - MARGIN * layout.stride - MARGIN, layout.stride)
        is_inside = (down >= 0) & (down < layout.inner[0]) & (across < layout.inner[1])
        first_pixels = (down * layout.detail[1] + across)[is_inside] * layout.factor
        rows = (first_pixels[:, None] + self._square).ravel()
        self.window.overwrite(rows, pixels.ravel()[None, rows].astype(F), stride=layout.detail[1])


@inlined
def light_on(total: Lanes, factor: int, level: F) -> Lanes:
    """Return the gain at which a cell's texture, whose pixels add up to `total`, has the mean `level`."""
    return (level + BLACK) / (maximum(total, F(0)) / F(factor * factor) + BLACK)


@inlined
def lit(texture: Lanes, gain: Lanes) -> Lanes:
    return (texture + BLACK) * gain - BLACK


@inlined
def _span(cell: int, factor: int, cells: int, pixels: int) -> tuple[np.uintp, np.uintp]:
    """Return where a cell's pixels start and stop along one axis. The last cell takes those left over."""
    return U(cell * factor), U(pixels if cell == cells - 1 else (cell + 1) * factor)


@kernel
def _cover(update_mask: CellMask, luma: Plane, factor: int, texture: Array, pixels: Pixels) -> None:
    for row in range(update_mask.shape[0] - 2 * MARGIN):
        for column in range(update_mask.shape[1] - 2 * MARGIN):
            if update_mask[U(row + MARGIN), U(column + MARGIN)]:
                level = luma[U(row + MARGIN), U(column + MARGIN)]
                cover_cell(row, column, level, update_mask.shape, factor, texture, pixels)


@inlined
def cover_cell(
    row: int, column: int, level: np.uint8, grid: tuple[int, ...], factor: int, texture: Array, pixels: Pixels
) -> None:
    """Draw one cell of the background, whose mean is `level`. Its row and column leave the margin out."""
    top, bottom = _span(row, factor, grid[0] - 2 * MARGIN, pixels.shape[0])
    left, right = _span(column, factor, grid[1] - 2 * MARGIN, pixels.shape[1])
    total = F(0)
    for y in range(top, top + U(factor)):
        for x in range(left, left + U(factor)):
            total += texture[y, x]
    gain = light_on(total, factor, F(level))
    for y in range(top, bottom):
        for x in range(left, right):
            rounded = lit(texture[y, x], gain) + F(0.5)
            pixels[y, x] = np.int32(minimum(maximum(rounded, F(0)), F(255)))
