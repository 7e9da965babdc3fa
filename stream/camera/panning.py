"""Following a camera that pans, tilts or zooms, and finding its place in the panorama."""

import cv2
import numpy as np

from ircur.stream.camera.captions import Captions
from ircur.stream.camera.flow import UNMOVED, furthest_way, misfit_of, registered
from ircur.stream.camera.ground import CHANNELS, RATE, UNKNOWN, interleave, lit_like
from ircur.stream.camera.motion import NO_MOVEMENT, Movement, Reference
from ircur.stream.camera.panorama import LONGEST_SEEN, Canvas, Panorama
from ircur.stream.frames.arrays import Pixels, Planes, Warp
from ircur.stream.frames.layout import SIGN_BITS
from ircur.stream.frames.reduction import ReducedFrame
from ircur.stream.state.limits import AMOUNT, FLAG, SIGNED
from ircur.stream.state.model_state import ModelState

GAIN_NEEDED = 0.85  # A camera at rest is taken to move only if that cuts the misfit to this share.
CROWDED = 0.4  # If this share of the view is masked and the rest cannot be placed, the camera has moved.
RESTING_SECONDS = 0.5  # A camera is at rest once it has stayed for so long ...
RESTING_CELLS = 0.25  # ... within so many cells.
MATCHING_LEVELS = 14  # A cell matches a remembered view if Y, U and V differ by less than this in all.
MATCHING_SHARE = 0.6  # A frame shows that view if this share of the cells matches.
MOST_GAIN = 2.0  # A view that is brighter or darker by this factor is in another light.
SEARCH_SECONDS = 3.0  # A lost camera searches for so long, since it may still be on its way to a preset.
SEARCH_STEP = 0.2  # So many seconds lie between its searches.
SAME_VIEW = 0.8  # With this correlation, a frame that cannot be placed is the same view in another light.


class Panning:
    """The `MotionEstimator` of a camera that may move.

    Attributes:
        motion: how the scene moved in the latest frame, as a homography of cells.
    """

    is_shaky = False
    has_left_the_scene = False  # The background moves along with the camera.

    def __init__(self, state: ModelState) -> None:
        self._grid = state.layout.grid
        self.panorama = Panorama(state)
        self.captions = Captions(state)
        self.is_moving = False
        self.motion = UNMOVED.copy()
        self._drift = UNMOVED.copy()  # This is all the motion since the camera may have come to rest.
        self._resting_seconds = 0.0
        self._since_lost = 0.0
        state.values("panning", self, _since_lost=AMOUNT)
        # At a new frame size the camera counts as at rest, until the next frame is seen to have moved.
        state.sized_values(
            "panning", self, is_moving=FLAG, motion=SIGNED, _drift=SIGNED, _resting_seconds=AMOUNT
        )

    def estimate(self, frame: ReducedFrame, reference: Reference, seconds: float, is_local: bool) -> Movement:
        luma = frame.planes[0]
        usual = reference.luma.reshape(self._grid)
        free = (reference.update_mask == 0).view(np.uint8).reshape(self._grid)
        if not self.is_moving:
            self.captions.find_scenery(reference.roi)
        allowed = free & self.captions.scenery
        motion = registered(usual, luma, allowed, guess=self.motion if self.is_moving else UNMOVED)
        is_adrift = motion is None and (self.is_moving or float(reference.update_mask.mean()) > CROWDED)

        if motion is not None and not self.is_moving and not _has_started(usual, luma, allowed, motion):
            motion = None
        if motion is not None:
            self._follow(motion, luma, free, reference, seconds)
        is_lost = motion is None and (is_adrift or reference.is_doubted)
        if self._finds_itself(frame.planes.ravel(), reference.planes, is_lost, seconds):
            return Movement(pan=UNMOVED, has_jumped=True)
        if is_adrift:
            return Movement(is_lost=True)
        return NO_MOVEMENT if motion is None else Movement(pan=motion)

    def has_come_to_rest(self, seconds: float) -> bool:
        return self.is_moving and self._resting_seconds >= RESTING_SECONDS

    def rest(self) -> None:
        self.is_moving = False

    def lose(self, background: Planes) -> None:
        self._remember(background)
        self.panorama.lose()
        self.is_moving = False
        self._since_lost = 0.0

    def _follow(self, motion: Warp, luma: Pixels, free: Pixels, reference: Reference, seconds: float) -> None:
        if not self.is_moving:
            self.captions.begin(reference.luma.reshape(self._grid))
            self._begin_to_rest()
        self.captions.weigh(luma, free, motion)
        self.captions.find_scenery(reference.roi)
        self._remember(reference.planes)
        self.panorama.move(motion)
        self.is_moving = True
        self.motion[:] = motion
        self._drift[:] = motion @ self._drift
        self._resting_seconds += seconds
        if furthest_way(self._drift, self._grid) > RESTING_CELLS:
            self._begin_to_rest()

    def _begin_to_rest(self) -> None:
        self._drift[:] = UNMOVED
        self._resting_seconds = 0.0

    def _remember(self, background: Planes) -> None:
        """Put the background of a camera at rest into the panorama, since it is about to move."""
        if self.is_moving:
            return
        cells = np.empty((*self._grid, CHANNELS), np.float32)
        interleave(background, cells)
        cells[..., RATE] = np.where(self.captions.scenery, 1, UNKNOWN)
        self.panorama.learn(cells, seconds=0.0)
        if self._since_lost:
            # A rate of 1 marks the ground as new, so a second pass credits the time for which it was seen.
            cells[..., RATE] /= 2
            self.panorama.learn(cells, seconds=min(self._since_lost, LONGEST_SEEN))

    def _finds_itself(self, frame: Planes, background: Planes, is_lost: bool, seconds: float) -> bool:
        """Go to a remembered view that the frame shows, if the camera `is_lost` or has lately been."""
        before = self._since_lost
        self._since_lost += seconds
        is_due = before < SEARCH_SECONDS and before // SEARCH_STEP != self._since_lost // SEARCH_STEP
        if not (is_lost or is_due):
            return False
        luma = self._luma(frame)
        if is_lost:
            usual = self._luma(background)
            correlation = cv2.matchTemplate(usual[::4, ::4], luma[::4, ::4], cv2.TM_CCOEFF_NORMED)[0, 0]
            if correlation > SAME_VIEW:
                return False
            self._remember(background)
        look_alikes = self.panorama.look_alikes(luma, elsewhere=not is_lost)
        return any(self._goes_to(canvas, pose, frame) for canvas, pose in look_alikes)

    def _goes_to(self, canvas: Canvas, rough_pose: Warp, frame: Planes) -> bool:
        """Register the frame on a canvas, and go there if it matches."""
        panorama = self.panorama
        scenery = self.captions.scenery
        ground = canvas.ground.astype(np.float32)
        view = lit_like(panorama.view(ground, rough_pose), frame, scenery, panorama.gain)
        motion = registered(self._luma(view.planes), self._luma(frame), view.known, guess=UNMOVED)
        if motion is None:
            return False
        pose = rough_pose @ np.linalg.inv(motion)
        view = lit_like(panorama.view(ground, pose), frame, scenery, panorama.gain)
        differences = cv2.absdiff(view.planes.reshape(3, -1) ^ SIGN_BITS, frame.reshape(3, -1) ^ SIGN_BITS)
        matching = np.count_nonzero((differences.sum(axis=0) < MATCHING_LEVELS) & view.known.ravel())
        # A sliver of known ground proves nothing, so at least half of the view is compared.
        compared = max(view.known.sum(), scenery.sum() / 2)
        if matching <= MATCHING_SHARE * compared or max(view.gain, 1 / view.gain) >= MOST_GAIN:
            return False
        panorama.go_to(canvas, pose, view.gain)
        self.is_moving = True
        self.motion[:] = UNMOVED
        self._resting_seconds = 0.0
        return True

    def _luma(self, planes: Planes) -> Pixels:
        return planes[: self._grid[0] * self._grid[1]].reshape(self._grid)


def _has_started(usual: Pixels, luma: Pixels, allowed: Pixels, motion: Warp) -> bool:
    """Whether a camera that was at rest has really moved so."""
    if furthest_way(motion, usual.shape) < RESTING_CELLS:
        return False
    return misfit_of(usual, luma, allowed, motion) <= GAIN_NEEDED * misfit_of(usual, luma, allowed, UNMOVED)
