"""The part of a view that shows a picture. A privacy mask, bars or a fisheye's border leave the rest black.

Black fits any light and any scene, so it must not outvote the picture.
"""

import cv2
import numpy as np

from ircur.stream.frames.arrays import CellMask, Indices, Pixels, Plane
from ircur.stream.frames.ignoring import RegionOfInterest
from ircur.stream.frames.layout import Layout

BLACK_LEVEL = 10  # A border is not always pure black, after a sensor's noise and an encoder.
LIT_LEVEL = 32  # From this level on, a cell that was black shows something.
LEAST_BLACKOUT = 0.1  # Of the view. Less black than this cannot outvote anything.
LEAST_PICTURE = 0.03  # Of the view. With less than this, the scene is simply dark.
_AREA = np.ones((5, 5), np.uint8)  # A black patch that is smaller belongs to the picture.
_RIM = np.ones((5, 5), np.uint8)  # The edge of a blackout stays put, whatever the camera sees.


class ShownArea:
    """The cells of the region of interest that are not blacked out in the background."""

    def __init__(self, layout: Layout) -> None:
        self._grid = layout.grid
        self.cells = layout.plane(np.uint8)
        self.share = 1.0  # Of the region of interest.

    def update(self, background: Plane, roi: RegionOfInterest) -> None:
        self.cells[:] = roi.cells
        self.share = 1.0
        black = (background <= BLACK_LEVEL).view(np.uint8)
        if np.count_nonzero((black & roi.cells).view(bool)) <= LEAST_BLACKOUT * len(roi.indices):
            return
        blackout = cv2.dilate(cv2.morphologyEx(black.reshape(self._grid), cv2.MORPH_OPEN, _AREA), _RIM)
        shown = roi.cells > blackout.ravel()
        share = np.count_nonzero(shown) / len(roi.indices)
        if LEAST_PICTURE <= share <= 1 - LEAST_BLACKOUT:
            self.cells[:] = shown
            self.share = share

    def indices(self, roi: RegionOfInterest) -> Indices:
        return roi.indices if self.share == 1 else np.flatnonzero(self.cells)

    def newly_lit(
        self, frame: Plane, background: Plane, update_mask: CellMask, roi: RegionOfInterest
    ) -> float:
        """The share of the region of interest that was blacked out and now shows something, but no object."""
        if self.share == 1:
            return 0.0
        is_lit = (frame >= LIT_LEVEL) & (background <= BLACK_LEVEL) & (roi.cells > update_mask)
        return np.count_nonzero(is_lit) / len(roi.indices)

    def share_under(self, cells: CellMask) -> float:
        """How much of the picture those cells cover."""
        # NumPy counts truth values many times sooner than bytes.
        covered = np.count_nonzero((cells & self.cells).view(bool))
        return int(covered) / max(int(np.count_nonzero(self.cells.view(bool))), 1)


def shown_in_thumbnail(thumbnail: Pixels) -> Pixels:
    """1 for each pixel that is neither blacked out nor on the rim of a blackout."""
    _, black = cv2.threshold(thumbnail, BLACK_LEVEL, 1, cv2.THRESH_BINARY_INV)
    shown = 1 - cv2.dilate(black.astype(np.uint8), _RIM[:3, :3])
    return np.asarray(shown if np.count_nonzero(shown) >= LEAST_PICTURE * shown.size else np.ones_like(shown))
