"""Camera shake: where the frame lies against the background.

A few hundred of the background's edges tell cheaply whether the frame has moved at all. Only then is the
optical flow of its corners worked out.
"""

import math

import cv2
import numpy as np

from ircur.core.arrays import Array
from ircur.core.kernels.decorators import kernel
from ircur.core.kernels.intrinsics import maximum, minimum, to_float
from ircur.stream.camera.flow import BACKWARDS, furthest_way, motion_between
from ircur.stream.camera.landmarks import LEAST_EDGE, LEAST_LANDMARKS, gradient
from ircur.stream.camera.motion import NO_MOVEMENT, Movement, Reference
from ircur.stream.frames.arrays import CellMask, Indices, Plane, Planes
from ircur.stream.frames.layout import MARGIN, SIGN_BITS
from ircur.stream.frames.reduction import ReducedFrame
from ircur.stream.frames.shift import Shift
from ircur.stream.state.limits import AMOUNT, FLAG, SIGNED
from ircur.stream.state.model_state import ModelState

F = np.float32
REACH = 0.15  # A camera that goes further than this share of the longer side has been moved, not shaken.
LEAST_SHIFT = 0.25  # Cells. Warping for less blurs more than it corrects.
UNUSUAL = 1.25  # A frame is suspect from this multiple of the usual misfit, which leaves or water give.
GAIN_NEEDED = 0.85  # A warp must cut the frame's whole difference from the background to this share.
OUTLIER_LEVELS = 30  # In that difference, no cell counts for more grey levels than this.
FRAME_WEIGHT = 0.1  # Each frame has this share in the usual misfit and in the shakiness.
SHAKY = 0.2  # A camera is shaky if this share of its recent frames was shifted.
CREEP_CELLS = 2.0  # A camera that comes to rest further away than this shows a new scene.
SETTLING_SECONDS = 0.6  # It has come to rest there after so long.
CREEP_SECONDS = 20.0  # A slight creep harms less, so it gets longer to go back.
_AROUND = np.ones((5, 5), np.uint8)  # A warp changes a cell by no more than the range of levels within this.


class Shake:
    """The `MotionEstimator` of a camera that is meant to stand still."""

    def __init__(self, state: ModelState) -> None:
        self._layout = state.layout
        self._offset = (0.0, 0.0)  # This is the latest frame's, in cells.
        self.is_moving = False
        self._usual_misfit = 0.0
        self._shakiness = 0.0
        self._resting_at = np.zeros(2)
        self._resting_seconds = 0.0
        state.values("shake", self, is_moving=FLAG, _shakiness=AMOUNT)
        state.sized_values("shake", self, _usual_misfit=AMOUNT, _resting_at=SIGNED, _resting_seconds=AMOUNT)

    @property
    def is_shaky(self) -> bool:
        return self._shakiness > SHAKY

    @property
    def has_left_the_scene(self) -> bool:
        return max(map(abs, self._offset)) > CREEP_CELLS

    def estimate(self, frame: ReducedFrame, reference: Reference, seconds: float, is_local: bool) -> Movement:
        if is_local:
            return NO_MOVEMENT
        misfit = _misfit(
            luma=frame.luma,
            background=reference.luma,
            update_mask=reference.update_mask,
            edges=reference.landmarks.edges,
            stride=self._layout.stride,
        )
        is_suspect = misfit > max(LEAST_SHIFT / 2, UNUSUAL * self._usual_misfit)
        shift = self._shift_of(frame, reference) if is_suspect else None
        self.is_moving = shift is not None
        self._shakiness += FRAME_WEIGHT * (self.is_moving - self._shakiness)
        if shift is None:
            self._usual_misfit += FRAME_WEIGHT * (min(misfit, 2 * LEAST_SHIFT) - self._usual_misfit)
            return NO_MOVEMENT
        self._usual_misfit = 0.0
        self._offset = shift.offset
        return Movement(shift=shift)

    def has_come_to_rest(self, seconds: float) -> bool:
        if not self.is_moving:
            self._resting_seconds = 0.0
            return False
        if math.dist(self._offset, self._resting_at.tolist()) > 2 * LEAST_SHIFT:
            self._resting_at[:] = self._offset
            self._resting_seconds = 0.0
            return False
        self._resting_seconds += seconds
        return self._resting_seconds > (SETTLING_SECONDS if self.has_left_the_scene else CREEP_SECONDS)

    def rest(self) -> None:
        self.is_moving = False

    def lose(self, background: Planes) -> None:
        """A camera that stands still remembers no places."""

    def _shift_of(self, frame: ReducedFrame, reference: Reference) -> Shift | None:
        """Return None unless the corners have moved as one, and undoing that makes the frame fit better."""
        grid = self._layout.grid
        seen = frame.luma.reshape(grid)
        usual = reference.luma.reshape(grid)
        corners = reference.landmarks.corners
        rows, columns = np.divmod(corners[reference.update_mask[corners] == 0], self._layout.stride)
        warp = motion_between(usual, seen, corners=np.column_stack([columns, rows]).astype(F))
        if warp is None or not LEAST_SHIFT < furthest_way(warp, grid) < REACH * max(grid):
            return None
        steadied = cv2.warpAffine(
            seen, warp[:2], grid[::-1], flags=BACKWARDS, borderMode=cv2.BORDER_REPLICATE
        )
        if _difference(steadied, usual) >= GAIN_NEEDED * _difference(seen, usual):
            return None
        return Shift(warp[:2], self._layout)


def steady(frame: ReducedFrame, shift: Shift, background: Planes) -> None:
    """Move the frame's planes onto the model. What the frame does not show is taken as background."""
    sign_bits = SIGN_BITS[..., None]
    seen = frame.planes ^ sign_bits
    steadied = background.reshape(seen.shape) ^ sign_bits
    usual_luma = steadied[0].copy()
    # The frame's margin only repeats its edge. One cell of it is needed, to interpolate up to the edge.
    shown = slice(MARGIN - 1, 1 - MARGIN)
    warp = shift.warp - [0, 0, MARGIN - 1]
    for plane, target in zip(seen, steadied, strict=True):
        cv2.warpAffine(
            plane[shown, shown],
            warp,
            dsize=plane.shape[::-1],
            dst=target,
            flags=BACKWARDS,
            borderMode=cv2.BORDER_TRANSPARENT,
        )
    # A clock or a black border stays put in the frame. There, the warp itself has made the difference.
    error = cv2.absdiff(steadied[0], usual_luma)
    edges = cv2.morphologyEx(usual_luma, cv2.MORPH_GRADIENT, _AROUND)
    stays_put = (cv2.absdiff(seen[0], usual_luma) < error // 4) & (error <= edges)
    frame.planes[:] = np.where(stays_put, seen, steadied) ^ sign_bits
    frame.shift = shift


def _difference(first: Array, second: Array) -> float:
    return float(np.minimum(cv2.absdiff(first, second), OUTLIER_LEVELS).sum())


@kernel
def _misfit(luma: Plane, background: Plane, update_mask: CellMask, edges: Indices, stride: int) -> float:
    """Return about how many cells the frame is off by at the background's edges, up to 1."""
    total = 0.0
    count = 0
    for cell in edges:
        if update_mask[cell]:
            continue
        # Each edge has a gain of its own, from four cells around it, so that a lamp is no shift.
        seen_around = usual_around = F(16)
        for way in (-3, 3, -3 * stride, 3 * stride):
            seen_around += F(luma[cell + way])
            usual_around += F(background[cell + way])
        error = to_float(abs(F(luma[cell]) * usual_around / seen_around - F(background[cell])))
        across, down = gradient(background, cell, stride)
        levels_per_cell = maximum(to_float(abs(across) + abs(down)), LEAST_EDGE) / 2
        total += minimum(error / levels_per_cell, 1.0)
        count += 1
    return total / count if count >= LEAST_LANDMARKS else 0.0
