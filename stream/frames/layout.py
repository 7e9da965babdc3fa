"""The sizes that a frame is worked on at, and where each plane lies in its column."""

import math
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from ircur.core.arrays import Array

# Along the longer side. A cell is at least 2×2 pixels, as chroma is, unless that leaves too few of them.
# More cells would not decide better, and outlines are placed on the pixels anyway.
FEWEST_CELLS, MOST_CELLS = 80, 480
# In all, unless objects below the default size are wanted: that leaves one of that size three to five cells.
USUAL_CELLS = 50_000
USUAL_MIN_AREA = 0.0001  # of the frame; a smaller one needs a finer grid
MOST_FACTOR = 16  # the sum of a cell's pixels must fit 16 bits
LEAST_SIDE = 58  # cells; a smaller frame is enlarged, so that sample points and neighbourhoods have room
SIGN_BITS = np.array([[0], [128], [128]], np.uint8)  # flipped, a column's three planes are all unsigned
SAME_SHAPE = 0.05  # by which the proportions of two frames of one view may differ
MARGIN = 3  # repeated cells around the grid, so that the kernels need no case for the border


@dataclass(frozen=True)
class Layout:
    """A column is the grid's Y, U and V planes, then the luma in detail if that is finer than the grid."""

    frame: tuple[int, int]  # height and width, as given
    detail: tuple[int, int]  # after `max_size`
    factor: int  # detail pixels along a cell's side
    inner: tuple[int, int]  # cells
    grid: tuple[int, int]  # cells, with the margin

    @classmethod
    def of(cls, height: int, width: int, max_size: int, fine: bool = False) -> "Layout":
        scale = min(1, max_size / max(height, width))
        detail = max(1, round(height * scale)), max(1, round(width * scale))
        factor = min(MOST_FACTOR, max(-(-max(detail) // MOST_CELLS), min(2, max(detail) // FEWEST_CELLS)))
        if not fine:
            side = math.sqrt(detail[0] * detail[1] / USUAL_CELLS)
            whole = math.ceil(side) if side <= 3 else 2 * round(side / 2)  # even, to hold whole chroma pixels
            factor = min(MOST_FACTOR, max(factor, whole))
        least = factor * LEAST_SIDE
        detail = max(least, detail[0]), max(least, detail[1])
        inner = detail[0] // factor, detail[1] // factor
        return cls((height, width), detail, factor, inner, (inner[0] + 2 * MARGIN, inner[1] + 2 * MARGIN))

    @cached_property
    def cells(self) -> int:
        return self.grid[0] * self.grid[1]

    @property
    def cell_size(self) -> tuple[float, float]:
        """A cell's height and width in the frame's pixels."""
        return self.factor * self.frame[0] / self.detail[0], self.factor * self.frame[1] / self.detail[1]

    @property
    def length(self) -> int:
        return 3 * self.cells + (self.detail[0] * self.detail[1] if self.factor > 1 else 0)

    def plane(self, dtype: type[np.generic], count: int | None = None) -> Array:
        """Zeros for one value in each cell, flat; or `count` such planes."""
        return np.zeros(self.cells if count is None else (count, self.cells), dtype)

    def pictures(self, planes: Array | None) -> Array:
        """Any number of flat planes, without their margins."""
        return np.asarray(planes).reshape(-1, *self.grid)[:, MARGIN:-MARGIN, MARGIN:-MARGIN]

    def with_margins(self, pictures: Array) -> Array:
        return np.pad(pictures, ((0, 0), (MARGIN, MARGIN), (MARGIN, MARGIN)), "edge")

    def inside(self, plane: Array) -> Array:
        """A flat plane as a picture, without its margin."""
        return plane.reshape(self.grid)[MARGIN:-MARGIN, MARGIN:-MARGIN]

    def touched(self, pixels: Array) -> Array:
        """The cells that hold any of a frame's true pixels, as a flat plane of 0 and 1."""
        cells = self.plane(np.uint8)
        self.inside(cells)[:] = (
            cv2.resize(pixels.astype(np.float32), self.inner[::-1], interpolation=cv2.INTER_AREA) > 0
        )
        return cells

    def split(self, column: Array) -> tuple[Array, Array, Array]:
        """Luma, both chroma planes and detail. Chroma is signed: light scales it."""
        luma, chroma, detail = np.split(column, (self.cells, 3 * self.cells))
        return luma, chroma.view(np.int8), detail

    def has_the_shape_of(self, other: "Layout") -> bool:
        """Encoders round each side to a multiple of up to 16."""
        (height, width), (other_height, other_width) = self.frame, other.frame
        return abs(height * other_width / (width * other_height) - 1) < SAME_SHAPE

    def resampled(self, planes: Array, source: "Layout", nearest: bool = False) -> Array:
        """Rows that are planes of another layout's, as ours."""
        down, across = np.divide(self.cell_size, self.frame) / np.divide(source.cell_size, source.frame)
        warp = np.array([[across, 0, (across - 1) / 2], [0, down, (down - 1) / 2]])
        flags = (cv2.INTER_NEAREST if nearest else cv2.INTER_LINEAR) | cv2.WARP_INVERSE_MAP
        box = (1, 1) if nearest else (int(across / 2) * 2 + 1, int(down / 2) * 2 + 1)
        inner = [
            cv2.warpAffine(
                cv2.blur(source.inside(each), box), warp, self.inner[::-1], None, flags, cv2.BORDER_REPLICATE
            )
            for each in planes
        ]
        return np.array([np.pad(each, MARGIN, "edge") for each in inner], planes.dtype).reshape(
            -1, self.cells
        )
