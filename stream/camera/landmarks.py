"""The places in the background by which a frame can be told to have moved, or to show another scene."""

import numpy as np

from ircur.core.kernels.decorators import inlined, kernel
from ircur.core.kernels.intrinsics import empty, minimum
from ircur.stream.camera.flow import corners_of
from ircur.stream.frames.arrays import CellMask, Indices, Pixels, Plane
from ircur.stream.frames.layout import MARGIN
from ircur.stream.state.model_state import ModelState

F = np.float32
TILES = 18  # Along the longer side. Each gives its strongest edge, so that no object supplies them all.
LEAST_TILE = 4  # Cells along a tile's side.
LEAST_EDGE = 12  # Grey levels across two cells. A weaker edge is no landmark.
LEAST_LANDMARKS = 24  # Fewer than this say nothing about the whole view.
MOST_CORNERS = 40  # The optical flow takes time for each.


class Landmarks:
    def __init__(self, state: ModelState, background: Plane, allowed: CellMask) -> None:
        """Both planes are the background's own, which it changes in place."""
        self._layout = state.layout
        self._background = background.reshape(state.layout.grid)
        self._allowed = allowed
        self.edges = np.zeros(0, np.int64)
        self._corners = np.zeros(0, np.int64)
        state.indices("landmarks", self, "edges", "_corners")

    def choose(self) -> None:
        """Call it whenever the background has changed as a whole."""
        tile = max(LEAST_TILE, max(self._layout.inner) // TILES)
        self.edges = _strongest_edges(self._background, self._allowed, tile)
        self._corners = self._corners[:0]

    @property
    def corners(self) -> Indices:
        """They are found on first use, since most cameras never shake."""
        if not len(self._corners):
            points = corners_of(self._background, self._allowed.reshape(self._layout.grid), MOST_CORNERS)
            self._corners = (points @ [1, self._layout.stride]).astype(np.int64)
        return self._corners


@inlined
def gradient(luma: Plane, cell: int, stride: int) -> tuple[F, F]:
    """Return the central differences across and down."""
    return F(luma[cell + 1]) - F(luma[cell - 1]), F(luma[cell + stride]) - F(luma[cell - stride])


@kernel
def _strongest_edges(background: Pixels, allowed: CellMask, tile: int) -> Indices:
    height, width = background.shape
    luma = background.ravel()
    bottom = height - MARGIN - 1
    right = width - MARGIN - 1
    found = empty((height // tile + 1) * (width // tile + 1), np.int64)
    count = 0
    for top in range(MARGIN + 1, bottom, tile):
        for left in range(MARGIN + 1, right, tile):
            strongest = F(LEAST_EDGE)
            strongest_cell = -1
            # A quarter of the cells are enough. Each row is staggered against the one before.
            for y in range(top, minimum(top + tile, bottom), 2):
                for x in range(left + y // 2 % 2, minimum(left + tile, right), 2):
                    cell = y * width + x
                    across, down = gradient(luma, cell, width)
                    edge = abs(across) + abs(down)
                    if edge > strongest and allowed[cell]:
                        strongest = edge
                        strongest_cell = cell
            if strongest_cell >= 0:
                found[count] = strongest_cell
                count += 1
    return found[:count]
