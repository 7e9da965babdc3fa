"""The ground that a moving camera has seen, in the scene's own coordinates.

The present view lies on a canvas that is half again as large. When it reaches the edge, or has zoomed, that
canvas is put away, and a new one is painted from those that overlap it. So no pan is too wide, and no zoom
too deep. Canvases that no unbroken motion joins belong to different islands.
"""

from collections.abc import Iterator
from typing import NamedTuple

import cv2
import numpy as np

from ircur.core.arrays import Array
from ircur.core.kernels.decorators import kernel
from ircur.core.kernels.intrinsics import maximum, minimum
from ircur.stream.camera.flow import BACKWARDS, UNMOVED, moved_points
from ircur.stream.frames.arrays import Pixels, Warp

F = np.float32
BORDER = 0.25  # of the view, on each side of it
MOST_ZOOM = 1.25  # of the view against its canvas, either way
MOST_BYTES = 32 << 20  # of the canvases that are put away; the oldest go
MOST_CANVASES, MOST_LAYERS = 64, 6  # the second are those that a new one is painted from
ALIKE = 0.15  # of a canvas's width: one whose corners lie this near another's takes its place
UNKNOWN = -1e4  # seconds seen, so low that no interpolation which touches it passes for known
LONGEST_SEEN = 30.0
THUMBNAIL_WIDTH, LEAST_CORRELATION = 56, 0.6  # of a view, and between two that may be the same
_NOTHING = (0, 0, 0, UNKNOWN)


class Canvas(NamedTuple):
    ground: Array  # rows × columns × (Y, U, V, seconds seen)
    thumbnail: Pixels
    warp: Warp  # onto the present canvas, or onto the last one of its island
    gain: float  # that gives it that one's exposure
    island: int


class Panorama:
    def __init__(self, grid: tuple[int, int]) -> None:
        self._grid, (down, across) = grid, (round(BORDER * side) for side in grid)
        self._centred = np.array([[1, 0, across], [0, 1, down], [0, 0, 1]], float)
        self._shrink = min(1, THUMBNAIL_WIDTH / grid[1])
        self.ground = np.full((grid[0] + 2 * down, grid[1] + 2 * across, 4), _NOTHING, F)
        self.pose = self._centred.copy()  # from a cell of the frame to its place on the canvas
        self.gain, self.island = 1.0, 0  # the frame's exposure over the canvas's
        self.canvases: list[Canvas] = []
        self.most_canvases = min(MOST_CANVASES, MOST_BYTES // (self.ground.nbytes // 2))

    def move(self, motion: Warp) -> None:
        """The scene has moved so in the frame."""
        pose = self.pose @ np.linalg.inv(motion)
        self.pose[:] = pose / pose[2, 2]
        corners = _corners(self._grid, self.pose)
        zoom = (cv2.contourArea(corners.astype(F)) / (self._grid[0] * self._grid[1])) ** 0.5
        if corners.min() < 0 or (corners > self.ground.shape[1::-1]).any() or max(zoom, 1 / zoom) > MOST_ZOOM:
            self._put_away()
            self._paint_anew(self.island, self.pose, self.gain)

    def view(self, ground: Array | None = None, pose: Warp | None = None) -> Array:
        """What the frame should show, in the canvas's exposure."""
        ground, pose = self.ground if ground is None else ground, self.pose if pose is None else pose
        return np.asarray(
            cv2.warpPerspective(ground, pose, self._grid[::-1], None, BACKWARDS, borderValue=_NOTHING)
        )

    def learn(self, frame: Array, seconds: float) -> None:
        """The frame's fourth channel is the rate: 1 for new ground, 0 under objects, and below for none."""
        corners = _corners(self._grid, self.pose)
        left, top = np.maximum(corners.min(axis=0), 0).astype(int).tolist()
        right, bottom = np.minimum(corners.max(axis=0) + 1, self.ground.shape[1::-1]).astype(int).tolist()
        warp = np.array([[1, 0, -left], [0, 1, -top], [0, 0, 1]]) @ self.pose
        placed = cv2.warpPerspective(frame, warp, (right - left, bottom - top), borderValue=_NOTHING)
        _blend(placed, self.ground, left, top, 1 / self.gain, seconds)

    def lose(self) -> None:
        """The next view has no known place."""
        self._put_away()
        self._paint_anew(1 + max([self.island, *(each.island for each in self.canvases)]), self._centred, 1.0)

    def look_alikes(self, luma: Pixels, elsewhere: bool) -> Iterator[tuple[Canvas, Warp]]:
        """The likeliest canvases to hold a frame, each with its pose there; `elsewhere`, on other islands."""
        small = self._small(luma)
        top, left = (side // 5 for side in small.shape)
        middle, found = small[top : -top or None, left : -left or None], []
        for canvas in [*self.canvases, *([] if elsewhere else [self.as_canvas()])]:
            if canvas.island != self.island or not elsewhere:
                _, best, _, (x, y) = cv2.minMaxLoc(
                    cv2.matchTemplate(canvas.thumbnail, middle, cv2.TM_CCOEFF_NORMED)
                )
                pose = np.array(
                    [[1, 0, (x - left) / self._shrink], [0, 1, (y - top) / self._shrink], [0, 0, 1]]
                )
                found.append((best, canvas, pose))
        for best, canvas, pose in sorted(found, key=lambda each: -each[0])[:2]:
            if best > LEAST_CORRELATION:
                yield canvas, pose

    def go_to(self, canvas: Canvas, pose: Warp, gain: float) -> None:
        """The frame lies so on one of the look-alikes."""
        self._put_away()
        self._paint_anew(canvas.island, canvas.warp @ pose, gain / canvas.gain)

    def _small(self, luma: Array) -> Pixels:
        return np.asarray(
            cv2.resize(luma, None, fx=self._shrink, fy=self._shrink, interpolation=cv2.INTER_AREA)
        )

    def as_canvas(self) -> Canvas:
        is_known, luma = self.ground[..., 3] >= 0, self.ground[..., 0]
        filled = np.where(is_known, luma, luma[is_known].mean() if is_known.any() else 0)
        thumbnail = self._small(filled).clip(0, 255).astype(np.uint8)
        return Canvas(self.ground.astype(np.float16), thumbnail, UNMOVED, 1.0, self.island)

    def _put_away(self) -> None:
        if self.ground[..., 3].max() > 0.2:  # else it is a blur on the way to somewhere
            shape = self.ground.shape[:2]
            self.canvases = [
                each
                for each in self.canvases
                if each.island != self.island
                or np.abs(_corners(shape, each.warp) - _corners(shape, UNMOVED)).max() > ALIKE * shape[1]
            ]
            self.canvases = [*self.canvases, self.as_canvas()][-self.most_canvases :]

    def _paint_anew(self, island: int, pose: Warp, gain: float) -> None:
        """Around a frame that has this pose and exposure on the island's last canvas."""
        change, (height, width), layers = self._centred @ np.linalg.inv(pose), self.ground.shape[:2], []
        for place, canvas in enumerate(self.canvases):
            if canvas.island == island:
                warp = change @ canvas.warp
                canvas = canvas._replace(warp=warp / np.linalg.norm(warp), gain=canvas.gain * gain)
                self.canvases[place], (x, y, depth) = canvas, warp @ [width / 2, height / 2, 1]
                layers += [canvas] * bool(
                    abs(x - depth * width / 2) < depth * width
                    and abs(y - depth * height / 2) < depth * height
                )
        self.ground[:], self.pose[:], self.gain, self.island = _NOTHING, self._centred, 1.0, island
        for canvas in layers[-MOST_LAYERS:]:
            ground = cv2.warpPerspective(
                canvas.ground.astype(F), canvas.warp, (width, height), borderValue=_NOTHING
            )
            _cover(ground.reshape(-1, 4), self.ground.reshape(-1, 4), canvas.gain)


def _corners(shape: tuple[int, ...], warp: Warp) -> Array:
    return moved_points(np.array([[0, 0], [1, 0], [1, 1], [0, 1]], float) * shape[::-1], warp)


@kernel
def _cover(layer: Array, ground: Array, gain: float) -> None:
    for i in range(len(layer)):
        if layer[i, 3] >= 0:
            for channel in range(4):
                ground[i, channel] = layer[i, channel] * F(gain if channel < 3 else 1)


@kernel
def _blend(placed: Array, ground: Array, left: int, top: int, gain: float, seconds: float) -> None:
    """Ground that is new is the mean of what has been seen of it."""
    for y in range(len(placed)):
        given, kept = placed[y], ground[top + y, left:]
        for x in range(len(given)):
            rate, seen = given[x, 3], kept[x, 3]
            if rate > 0:
                is_new = seen < 0 or rate > F(0.9)
                rate = F(1) if is_new else maximum(rate, F(seconds) / (seen + F(2 * seconds + 1e-6)))
                for channel in range(3):
                    kept[x, channel] += rate * (given[x, channel] * F(gain) - kept[x, channel])
                kept[x, 3] = F(0) if is_new else minimum(seen + F(seconds), F(LONGEST_SEEN))
