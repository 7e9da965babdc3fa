"""The sizes that a frame is worked on at, and where each plane lies in its column."""

import math
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from ircur.core.arrays import Array
from ircur.stream.frames.arrays import Column, Planes, Warp

# A cell is at least 2×2 pixels, as chroma is, unless the longer side would then have fewer cells than this.
FEWEST_CELLS = 80
# More cells along the longer side would not decide better, and outlines are placed on the pixels anyway.
MOST_CELLS = 480
# With so many cells in all, an object of the default least size has three to five of them.
USUAL_CELLS = 50_000
USUAL_MIN_AREA = 0.0001  # This is that size, as a share of the frame. A smaller one needs a finer grid.
MOST_FACTOR = 16  # Pixels along a cell's side. The sum of a cell's pixels must fit 16 bits.
LEAST_SIDE = 58  # Cells. A smaller frame is enlarged, so that sample points and neighbourhoods have room.
SAME_SHAPE = 0.05  # The proportions of two frames of one view may differ by this share.
MARGIN = 3  # So many cells are repeated around the grid, so that the kernels need no case for the border.
# With these bits flipped, the planes Y, U and V are all unsigned, as OpenCV needs them.
SIGN_BITS = np.array([[0], [128], [128]], np.uint8)


@dataclass(frozen=True)
class Layout:
    """A column is the grid's Y, U and V planes, then the luma in detail if that is finer than the grid.

    Each size is a height and a width.
    """

    frame: tuple[int, int]  # The pixels that the caller gives.
    detail: tuple[int, int]  # The pixels that are worked on, after `max_size`.
    factor: int  # The pixels of the detail along a cell's side.
    inner: tuple[int, int]  # The cells that show the frame.
    grid: tuple[int, int]  # Those cells with the margin around them.

    @classmethod
    def of(cls, height: int, width: int, max_size: int, fine: bool = False) -> "Layout":
        """A `fine` grid has as many cells as are of any use, for objects below the default size."""
        scale = min(1, max_size / max(height, width))
        detail = max(1, round(height * scale)), max(1, round(width * scale))
        factor = _factor_for(detail, fine)
        least = factor * LEAST_SIDE
        detail = max(least, detail[0]), max(least, detail[1])
        inner = detail[0] // factor, detail[1] // factor
        grid = inner[0] + 2 * MARGIN, inner[1] + 2 * MARGIN
        return cls((height, width), detail, factor, inner, grid)

    @cached_property
    def cells(self) -> int:
        """The length of a plane."""
        return self.grid[0] * self.grid[1]

    @cached_property
    def stride(self) -> int:
        """The distance in a plane from a cell to the one below it."""
        return self.grid[1]

    @property
    def cell_size(self) -> tuple[float, float]:
        """A cell's height and width in the frame's pixels."""
        return self.factor * self.frame[0] / self.detail[0], self.factor * self.frame[1] / self.detail[1]

    @property
    def length(self) -> int:
        """The length of a column."""
        return 3 * self.cells + (self.detail[0] * self.detail[1] if self.factor > 1 else 0)

    def plane(self, dtype: type[np.generic], count: int | None = None) -> Array:
        """Return a flat plane of zeros, or `count` such planes as rows."""
        return np.zeros(self.cells if count is None else (count, self.cells), dtype)

    def pictures(self, planes: Array) -> Array:
        """Return any number of flat planes as pictures, without their margins."""
        return planes.reshape(-1, *self.grid)[:, MARGIN:-MARGIN, MARGIN:-MARGIN]

    def with_margins(self, pictures: Array) -> Array:
        return np.pad(pictures, ((0, 0), (MARGIN, MARGIN), (MARGIN, MARGIN)), "edge")

    def inside(self, plane: Array) -> Array:
        """Return one flat plane as a picture, without its margin."""
        return plane.reshape(self.grid)[MARGIN:-MARGIN, MARGIN:-MARGIN]

    def touched(self, pixels: Array) -> Array:
        """Return the cells that hold any of a frame's true pixels, as a flat plane of 0 and 1."""
        shares = cv2.resize(pixels.astype(np.float32), self.inner[::-1], interpolation=cv2.INTER_AREA)
        cells = self.plane(np.uint8)
        self.inside(cells)[:] = shares > 0
        return cells

    def split(self, column: Column) -> tuple[Array, Array, Array]:
        """Return a column's luma, both of its chroma planes, and its detail. Chroma is signed."""
        luma, chroma, detail = np.split(column, (self.cells, 3 * self.cells))
        return luma, chroma.view(np.int8), detail

    def has_the_shape_of(self, other: "Layout") -> bool:
        """The proportions need not be equal, since encoders round each side to a multiple of up to 16."""
        height, width = self.frame
        other_height, other_width = other.frame
        return abs(height * other_width / (width * other_height) - 1) < SAME_SHAPE

    def warp_from(self, source: "Layout") -> Warp:
        """Return the homography that takes a place on another layout's grid to its place on ours."""
        down, across = np.divide(self.inner, source.inner)
        return np.array([[across, 0, MARGIN * (1 - across)], [0, down, MARGIN * (1 - down)], [0, 0, 1]])

    def resampled(self, planes: Array, source: "Layout", nearest: bool = False) -> Array:
        """Return planes of another layout as planes of ours. Both are rows of an array."""
        # So many of the source's cells lie along each side of one of ours.
        down, across = np.divide(self.cell_size, self.frame) / np.divide(source.cell_size, source.frame)
        warp = np.array([[across, 0, (across - 1) / 2], [0, down, (down - 1) / 2]])
        interpolation = cv2.INTER_NEAREST if nearest else cv2.INTER_LINEAR
        blur = (1, 1) if nearest else (int(across / 2) * 2 + 1, int(down / 2) * 2 + 1)
        pictures = np.empty((len(planes), *self.inner), planes.dtype)
        for picture, plane in zip(pictures, planes, strict=True):
            picture[:] = cv2.warpAffine(
                cv2.blur(source.inside(plane), blur),
                warp,
                dsize=self.inner[::-1],
                flags=interpolation | cv2.WARP_INVERSE_MAP,
                borderMode=cv2.BORDER_REPLICATE,
            )
        return self.with_margins(pictures).reshape(-1, self.cells)

    def resampled_colours(self, planes: Planes, source: "Layout") -> Planes:
        """Return the planes Y, U and V of another layout as ours."""
        unsigned = planes.reshape(3, -1) ^ SIGN_BITS
        return np.ravel(self.resampled(unsigned, source) ^ SIGN_BITS)


def _factor_for(detail: tuple[int, int], fine: bool) -> int:
    longer_side = max(detail)
    factor = max(math.ceil(longer_side / MOST_CELLS), min(2, longer_side // FEWEST_CELLS))
    if not fine:
        side = math.sqrt(detail[0] * detail[1] / USUAL_CELLS)
        # A large cell has an even side, so that it holds whole pixels of chroma.
        factor = max(factor, math.ceil(side) if side <= 3 else 2 * round(side / 2))
    return min(factor, MOST_FACTOR)
