"""Where a shaken frame lies against the model."""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from ircur.stream.frames.arrays import Plane, Warp
from ircur.stream.frames.layout import MARGIN, Layout


@dataclass(frozen=True, eq=False)
class Shift:
    warp: Warp  # This 2×3 matrix takes a cell of the model to its place in the frame.
    layout: Layout

    @cached_property
    def offset(self) -> tuple[float, float]:
        """How far the middle of the picture has moved across and down, in cells."""
        y = self.layout.grid[0] / 2
        x = self.layout.grid[1] / 2
        across, down = self.warp.tolist()
        return across[0] * x + across[1] * y + across[2] - x, down[0] * x + down[1] * y + down[2] - y

    @property
    def detail_warp(self) -> Warp:
        """The same warp for the pixels of the detail."""
        factor = self.layout.factor
        linear = self.warp[:, :2]
        first_pixel = np.full(2, MARGIN - 0.5 + 0.5 / factor)  # This is its place in cells.
        return np.column_stack([linear, factor * (linear @ first_pixel + self.warp[:, 2] - first_pixel)])

    def to_frame(self, plane: Plane) -> Plane:
        """Return a flat plane of the model, moved to where the frame has it."""
        grid = self.layout.grid
        return np.asarray(cv2.warpAffine(plane.reshape(grid), self.warp, grid[::-1]), np.uint8).ravel()
