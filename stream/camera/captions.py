"""What stays put in the frame while the camera pans: a clock, a name or a black border."""

import cv2
import numpy as np

from ircur.stream.frames.arrays import CellMask, Pixels, Warp
from ircur.stream.state.limits import BYTE, FLAG, Limits
from ircur.stream.state.model_state import Lifetime, ModelState

CAPTION_ROWS = 0.16  # A camera writes its clock within this share of the top or the bottom.
CAPTION_LEVELS = 5  # A caption misfits by so many grey levels, if it is taken to move with the scene.
SUREST = 20  # The evidence for a caption counts up to so many frames.
# A whole row or column under this grey level is a border. Dark scenery is soon seen to move.
BLACK_BORDER = 40
_PATCH = 5, 5  # Misfits are averaged over so many cells.
_SPACES = np.ones((3, 9), np.uint8)  # This closes the gaps between a caption's letters.
_RIM = np.ones((3, 3), np.uint8)  # Many cameras leave their outermost cells dark.


class Captions:
    """Tells captions from the scene.

    Attributes:
        scenery: 1 for each cell that shows the scene, with rows.
        previous: the luma of the frame before, with rows.
    """

    def __init__(self, state: ModelState) -> None:
        self._grid = grid = state.layout.grid
        evidence = state.plane(
            "captions", np.uint8, lifetime=Lifetime.CAMERA, pans=False, limits=Limits(0, SUREST)
        )
        self._evidence = evidence.view(np.int8).reshape(grid)
        self.scenery = np.ones(grid, np.uint8)
        self.previous = np.zeros(grid, np.uint8)
        state.sized_values("captions", self, scenery=FLAG, previous=BYTE)
        self._is_caption_row = np.abs(np.linspace(-1, 1, grid[0]))[:, None] > 1 - 2 * CAPTION_ROWS

    def begin(self, background: Pixels) -> None:
        """The camera has rested on this background, and now begins to move."""
        self.previous[:] = background
        is_black = background < BLACK_BORDER
        self._evidence[is_black.all(axis=1)] = SUREST
        self._evidence[:, is_black.all(axis=0)] = SUREST

    def weigh(self, luma: Pixels, free: Pixels, motion: Warp) -> None:
        """Compare a frame with the one before, both where that was and where the motion has taken it.

        Whoever the camera follows stays put too, but was in the mask before, and so is not `free`.
        """
        carried = cv2.warpPerspective(
            self.previous, motion, self._grid[::-1], borderMode=cv2.BORDER_REPLICATE
        )
        misfit_in_place = cv2.blur(cv2.absdiff(luma, self.previous), _PATCH)
        misfit_if_moved = cv2.blur(cv2.absdiff(luma, carried), _PATCH)
        may_be_caption = self._is_caption_row & ((free > 0) | (self._evidence > 0))
        stays = (misfit_if_moved // 2 > misfit_in_place) & (misfit_if_moved > CAPTION_LEVELS) & may_be_caption
        moves = (misfit_in_place // 2 > misfit_if_moved) & (misfit_in_place > CAPTION_LEVELS)
        np.clip(self._evidence + stays - 2 * moves.view(np.int8), 0, SUREST, out=self._evidence)

    def find_scenery(self, roi: CellMask) -> None:
        captions = cv2.dilate((self._evidence > 0).view(np.uint8), _SPACES)
        inside = cv2.erode(roi.reshape(self._grid), _RIM)
        np.greater(inside, captions, out=self.scenery.view(bool))
