"""Following a camera that pans, tilts or zooms. While it moves, the panorama gives the background."""

import cv2
import numpy as np

from ircur.core.arrays import Array
from ircur.core.kernels.decorators import kernel
from ircur.core.kernels.intrinsics import empty, maximum, minimum
from ircur.core.kernels.lanes import signed
from ircur.stream.camera.flow import UNMOVED, corners_of, furthest_way, misfit_of, motion_between, refined
from ircur.stream.camera.panorama import LONGEST_SEEN, UNKNOWN, Panorama
from ircur.stream.frames.arrays import CellMask, FloatPlane, Indices, Pixels, Planes, Warp
from ircur.stream.frames.layout import SIGN_BITS, Layout

F = np.float32
MOST_CORNERS = 60
GOOD_FIT, WORST_FIT = 0.3, 0.5  # misfits; pictures that have nothing in common have 0.6 or more
GAIN_NEEDED = 0.85  # of the misfit, for a camera at rest to be taken as moving
CROWDED = 0.4  # of the view in the mask: if the rest cannot be placed either, that is the camera's doing
SURE_CELLS = 1.0  # from the guess, within which a direct fit finds the motion
RESTING_SECONDS, RESTING_CELLS = 0.5, 0.25  # a camera that stays so long within so little is at rest
MEMORY_SECONDS, MEMORY_CELLS, FASTEST = 2.0, 30.0, 0.3  # of the ground, since a lens shows it a little askew
MATCHING_LEVELS, MATCHING_SHARE, MOST_GAIN = 14, 0.6, 2.0  # for a frame to show a view that is remembered
SEARCH_SECONDS, SEARCH_STEP = 3.0, 0.2  # after it was lost, since it may still be on its way to a preset
SAME_VIEW = 0.8  # correlation
CAPTION_ROWS = 0.16  # at the top and the bottom, where a camera writes its clock
CAPTION_LEVELS, SUREST = 5, 20  # by which a clock misfits if it is taken to move; and frames of that to keep
BLACK_BORDER = 40  # levels
_SOFTENING = np.array([1, 4, 1], F) / 6  # as much as two interpolations have done to the ground
_SPACES = np.ones((3, 9), np.uint8)


class Panning:
    def __init__(self, layout: Layout) -> None:
        self._grid, self.panorama = layout.grid, Panorama(layout.grid)
        self.is_moving, self.is_adrift, self.since_lost = False, False, 0.0
        self.motion, self.drift, self.resting_seconds = UNMOVED.copy(), UNMOVED.copy(), 0.0
        self.previous = np.zeros(layout.grid, np.uint8)  # the last frame's luma
        self.captions = np.zeros(layout.grid, np.int8)  # evidence that a cell stays put in the frame
        self.ground = np.ones(layout.grid, np.uint8)  # the cells that show the scene
        self._frame = np.empty((*layout.grid, 4), F)
        self._rows = np.abs(np.linspace(-1, 1, layout.grid[0]))[:, None] > 1 - 2 * CAPTION_ROWS

    @property
    def has_come_to_rest(self) -> bool:
        return self.is_moving and self.resting_seconds >= RESTING_SECONDS

    def follow(
        self, luma: Pixels, background: Planes, update_mask: CellMask, roi: CellMask, seconds: float
    ) -> Warp | None:
        """How the scene has moved since the background was made; None if it rests, or cannot be told."""
        usual, free = self._luma(background), (update_mask == 0).view(np.uint8).reshape(self._grid)
        if not self.is_moving:
            self._find_ground(roi)
        allowed = free & self.ground
        motion = _registered(usual, luma, allowed, self.motion if self.is_moving else UNMOVED)
        self.is_adrift = motion is None and (self.is_moving or float(update_mask.mean()) > CROWDED)
        if motion is None:
            return None
        if not self.is_moving:
            if furthest_way(motion, self._grid) < RESTING_CELLS:
                return None
            before, after = (misfit_of(usual, luma, allowed, each) for each in (UNMOVED, motion))
            if after > GAIN_NEEDED * before:
                return None
            self.previous[:], self.drift[:], self.resting_seconds = usual, UNMOVED, 0.0
            is_black = usual < BLACK_BORDER  # dark scenery is soon seen to move
            self.captions[is_black.all(axis=1)] = self.captions[:, is_black.all(axis=0)] = SUREST
        self._find_captions(luma, free, motion)
        self._find_ground(roi)
        self._remember(background)
        self.panorama.move(motion)
        self.is_moving, self.motion[:], self.drift[:] = True, motion, motion @ self.drift
        self.resting_seconds += seconds
        if furthest_way(self.drift, self._grid) > RESTING_CELLS:
            self.drift[:], self.resting_seconds = UNMOVED, 0.0
        return motion

    def _remember(self, background: Planes) -> None:
        """The background of a camera at rest, which is about to move."""
        if not self.is_moving:
            _interleave(background, self._frame.reshape(-1, 4))
            self._frame[..., 3] = np.where(self.ground, 1, UNKNOWN)
            self.panorama.learn(self._frame, 0.0)
            if self.since_lost:  # a second time, for the seconds that it has been seen
                self._frame[..., 3] /= 2
                self.panorama.learn(self._frame, min(self.since_lost, LONGEST_SEEN))

    def lose(self, background: Planes) -> None:
        """The model is about to start anew, so the next view has no known place."""
        self._remember(background)
        self.panorama.lose()
        self.is_moving, self.since_lost = False, 0.0

    def find_itself(self, frame: Planes, background: Planes, is_lost: bool, seconds: float) -> bool:
        """Go to a remembered view that the frame shows, if the camera `is_lost` or has lately been."""
        before, self.since_lost = self.since_lost, self.since_lost + seconds
        is_due = before < SEARCH_SECONDS and before // SEARCH_STEP != self.since_lost // SEARCH_STEP
        if not (is_lost or is_due):
            return False
        panorama, luma = self.panorama, self._luma(frame)
        if is_lost:
            usual = self._luma(background)
            if cv2.matchTemplate(usual[::4, ::4], luma[::4, ::4], cv2.TM_CCOEFF_NORMED)[0, 0] > SAME_VIEW:
                return False  # in another light
            self._remember(background)
        for canvas, pose in panorama.look_alikes(luma, elsewhere=not is_lost):
            ground = canvas.ground.astype(F)
            usual, known, _ = self._lit_like(panorama.view(ground, pose), frame)
            usual = self._luma(usual)
            if (motion := _registered(usual, luma, known, UNMOVED)) is None:
                continue
            pose = pose @ np.linalg.inv(motion)
            usual, known, gain = self._lit_like(panorama.view(ground, pose), frame)
            apart = cv2.absdiff(*(each.reshape(3, -1) ^ SIGN_BITS for each in (usual, frame))).sum(axis=0)
            matching = np.count_nonzero((apart < MATCHING_LEVELS) & known.ravel())
            if (
                matching > MATCHING_SHARE * max(known.sum(), self.ground.sum() / 2)
                and max(gain, 1 / gain) < MOST_GAIN
            ):
                panorama.go_to(canvas, pose, gain)
                self.is_moving, self.motion[:], self.resting_seconds = True, UNMOVED, 0.0
                return True
        return False

    def predict(self, frame: Planes) -> tuple[Planes, FloatPlane]:
        """The background, and the seconds for which each cell's has been seen. It softens the frame to match.

        Where the ground is not known, the background is the frame, so nothing is foreground.
        """
        view, luma = self.panorama.view(), self._luma(frame)
        _interleave(frame, self._frame.reshape(-1, 4))
        self.previous[:] = luma
        cv2.sepFilter2D(self.previous, -1, _SOFTENING, _SOFTENING, luma)
        background, known, self.panorama.gain = self._lit_like(view, frame)
        return background, np.asarray(np.maximum(view[..., 3], 0) * known, F).ravel()

    def learn(self, update_mask: CellMask, mended: Indices, seconds: float) -> None:
        rate = min(seconds / MEMORY_SECONDS + furthest_way(self.motion, self._grid) / MEMORY_CELLS, FASTEST)
        rates = np.where(self.ground.ravel() > update_mask, F(rate), F(UNKNOWN))
        rates[mended] = 1
        self._frame[..., 3] = rates.reshape(self._grid)
        self.panorama.learn(self._frame, seconds)

    def _luma(self, planes: Planes) -> Pixels:
        return planes[: self.ground.size].reshape(self._grid)

    def _find_ground(self, roi: CellMask) -> None:
        """Without the outermost cells, which many cameras leave dark."""
        staying = cv2.dilate((self.captions > 0).view(np.uint8), _SPACES)
        np.greater(cv2.erode(roi.reshape(self._grid), _SPACES[:, :3]), staying, out=self.ground.view(bool))

    def _lit_like(self, view: Array, frame: Planes) -> tuple[Planes, Pixels, float]:
        """A view as planes in the frame's exposure; where it is known; and its gain."""
        known = self.ground & (view[..., 3] >= 0)
        luma, some = self._luma(frame), np.s_[::7, ::7]
        ratios = ((luma[some] + F(4)) / (view[some][..., 0] + F(4)))[known[some] > 0]
        gain = float(np.median(ratios)) if len(ratios) > 20 else self.panorama.gain
        return _planes_of(view.reshape(-1, 4), gain, known.ravel(), frame), known, gain

    def _find_captions(self, luma: Pixels, free: Pixels, motion: Warp) -> None:
        """A clock stays where it is. So does whoever the camera follows, but that was in the mask before."""
        carried = cv2.warpPerspective(
            self.previous, motion, self._grid[::-1], borderMode=cv2.BORDER_REPLICATE
        )
        staying, going = (cv2.blur(cv2.absdiff(luma, each), (5, 5)) for each in (self.previous, carried))
        stays = (
            (going // 2 > staying)
            & (going > CAPTION_LEVELS)
            & self._rows
            & ((free > 0) | (self.captions > 0))
        )
        goes = (staying // 2 > going) & (staying > CAPTION_LEVELS)
        np.clip(self.captions + stays - 2 * goes.view(np.int8), 0, SUREST, out=self.captions)


def _registered(usual: Pixels, seen: Pixels, allowed: Pixels, guess: Warp) -> Warp | None:
    """A camera mostly goes on as it did. The flow is needed only when it starts, stops or jerks."""
    misfit, motion = refined(usual, seen, allowed, guess)
    if (
        misfit > GOOD_FIT
        or furthest_way(np.linalg.solve(guess, motion).astype(float), usual.shape) > SURE_CELLS
    ):
        flow = motion_between(usual, seen, corners_of(usual, allowed, MOST_CORNERS), guess)
        other = refined(usual, seen, allowed, UNMOVED if flow is None else flow)
        misfit, motion = min((misfit, motion), other, key=lambda fit: fit[0])
    return motion if misfit < WORST_FIT and 0.5 < np.linalg.det(motion[:2, :2]) < 2 else None


@kernel
def _interleave(planes: Planes, cells: Array) -> None:
    chroma, size = signed(planes), len(cells)
    for i in range(size):
        cells[i, 0], cells[i, 1], cells[i, 2] = planes[i], chroma[size + i], chroma[2 * size + i]


@kernel
def _planes_of(view: Array, gain: float, known: CellMask, frame: Planes) -> Planes:
    planes, size = empty(3 * len(view), np.uint8), len(view)
    for channel in range(3):
        low, out, seen = F(-128 if channel else 0), planes[channel * size :], frame[channel * size :]
        for i in range(size):
            level = np.int32(minimum(maximum(view[i, channel] * F(gain), low), low + F(255)) + F(256.5)) & 255
            out[i] = level if known[i] else seen[i]
    return planes
