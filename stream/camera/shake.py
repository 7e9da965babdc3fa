"""Camera shake: where the frame lies against the background.

A few hundred of the background's edges tell cheaply whether the frame has moved at all. Only then is the
optical flow of its corners worked out.
"""

import math

import cv2
import numpy as np

from ircur.core.kernels.decorators import inlined, kernel
from ircur.core.kernels.intrinsics import empty, maximum, minimum, to_float
from ircur.stream.camera.flow import BACKWARDS, corners_of, furthest_way, motion_between
from ircur.stream.frames.arrays import CellMask, Indices, Plane, Planes, Warp
from ircur.stream.frames.layout import MARGIN, SIGN_BITS, Layout

F = np.float32
TILES = 18  # along the longer side; each gives its strongest edge, so that no object supplies them all
LEAST_EDGE = 12  # grey levels across two cells
LEAST_LANDMARKS = 24
MOST_CORNERS = 40
REACH = 0.15  # of the longer side: a camera that goes further has been moved
LEAST_SHIFT = 0.25  # cells; warping for less blurs more than it mends
UNUSUAL = 1.25  # times the misfit of a frame that has not moved, such as leaves or water give
# A warp must cut the whole difference, each cell's capped, to this share.
GAIN_NEEDED, OUTLIER_LEVELS = 0.85, 30
CREEP_CELLS = 2.0  # a camera that comes to rest further away than this shows a new scene
SETTLING_SECONDS, CREEP_SECONDS = 0.6, 20.0
_AROUND = np.ones((5, 5), np.uint8)


class Aligner:
    """`warp` takes a cell of the model to its place in the frame, as a 2×3 matrix."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self.warp, self.shifted = np.eye(2, 3), False
        self.landmarks = self.corners = np.zeros(0, np.int64)
        self.usual_misfit = self.shakiness = 0.0  # the second is the share of recent frames that were shifted
        self.resting_at, self.resting_seconds = np.zeros(2), 0.0

    def choose_landmarks(self, background: Planes, roi: CellMask) -> None:
        tile = max(4, max(self._layout.inner) // TILES)
        self.landmarks = _strongest_edges(background.reshape(self._layout.grid), roi, tile)
        self.corners = self.corners[:0]  # most cameras never need them

    def estimate(self, luma: Plane, background: Plane, update_mask: CellMask, roi: CellMask) -> None:
        misfit = _misfit(luma, background, update_mask, self.landmarks, self._layout.grid[1])
        is_suspect = misfit > max(LEAST_SHIFT / 2, UNUSUAL * self.usual_misfit)
        warp = self._flow(luma, background, update_mask, roi) if is_suspect else None
        self.warp, self.shifted = np.eye(2, 3) if warp is None else warp, warp is not None
        self.usual_misfit += 0.1 * (min(misfit, 2 * LEAST_SHIFT) - self.usual_misfit)
        self.usual_misfit *= not self.shifted
        self.shakiness += 0.1 * (self.shifted - self.shakiness)

    def _flow(self, luma: Plane, background: Plane, update_mask: CellMask, roi: CellMask) -> Warp | None:
        grid = self._layout.grid
        seen, usual = luma.reshape(grid), background.reshape(grid)
        if not len(self.corners):
            self.corners = (corners_of(usual, roi.reshape(grid), MOST_CORNERS) @ [1, grid[1]]).astype(
                np.int64
            )
        rows, columns = np.divmod(self.corners[update_mask[self.corners] == 0], grid[1])
        warp = motion_between(usual, seen, np.column_stack([columns, rows]).astype(F))
        if warp is None or not LEAST_SHIFT < furthest_way(warp, grid) < REACH * max(grid):
            return None
        steadied = cv2.warpAffine(seen, warp[:2], grid[::-1], None, BACKWARDS, cv2.BORDER_REPLICATE)
        before, after = (
            np.minimum(cv2.absdiff(each, usual), OUTLIER_LEVELS).sum() for each in (seen, steadied)
        )
        return warp[:2] if after < GAIN_NEEDED * before else None

    @property
    def offset(self) -> tuple[float, float]:
        """How far the middle of the picture has moved, in cells."""
        if not self.shifted:
            return 0.0, 0.0
        y, x = self._layout.grid[0] / 2, self._layout.grid[1] / 2
        (a, b, c), (d, e, f) = self.warp.tolist()
        return a * x + b * y + c - x, d * x + e * y + f - y

    @property
    def distance(self) -> float:
        return max(map(abs, self.offset))

    def has_settled(self, seconds: float) -> bool:
        """Whether the camera has stayed in one new place. A slight creep harms less, so it gets longer."""
        if not self.shifted or math.dist(self.offset, self.resting_at.tolist()) > 2 * LEAST_SHIFT:
            self.resting_seconds = 0.0
            if self.shifted:
                self.resting_at[:] = self.offset
            return False
        self.resting_seconds += seconds
        return self.resting_seconds > (SETTLING_SECONDS if self.distance > CREEP_CELLS else CREEP_SECONDS)

    def warp_for_detail(self) -> Warp | None:
        if not self.shifted:
            return None
        factor, linear = self._layout.factor, self.warp[:, :2]
        origin = np.full(2, MARGIN - 0.5 + 0.5 / factor)  # the first pixel, in cells
        return np.column_stack([linear, factor * (linear @ origin + self.warp[:, 2] - origin)])

    def steady(self, planes: Planes, background: Planes) -> None:
        """Move the frame's planes onto the model. What the frame does not show is taken as background."""
        seen, steadied = (
            planes ^ SIGN_BITS[..., None],
            background.reshape(planes.shape) ^ SIGN_BITS[..., None],
        )
        usual = steadied[0].copy()
        # Its margin only repeats its edge. One cell of that is needed, to interpolate up to the edge.
        inward, shown = self.warp - [0, 0, MARGIN - 1], slice(MARGIN - 1, 1 - MARGIN)
        for plane, target in zip(seen, steadied, strict=True):
            cv2.warpAffine(
                plane[shown, shown],
                inward,
                plane.shape[::-1],
                target,
                BACKWARDS,
                cv2.BORDER_TRANSPARENT,
            )
        # A clock or a black border stays put in the frame: there, the warp itself has made the difference.
        error, edges = cv2.absdiff(steadied[0], usual), cv2.morphologyEx(usual, cv2.MORPH_GRADIENT, _AROUND)
        stays = (cv2.absdiff(seen[0], usual) < error // 4) & (error <= edges)
        planes[:] = np.where(stays, seen, steadied) ^ SIGN_BITS[..., None]

    def to_frame(self, plane: Plane) -> Plane:
        """A flat plane of the model, where the frame has it."""
        grid = self._layout.grid
        return np.asarray(cv2.warpAffine(plane.reshape(grid), self.warp, grid[::-1]), np.uint8).ravel()


@inlined
def gradient(luma: Plane, cell: int, stride: int) -> tuple[F, F]:
    return F(luma[cell + 1]) - F(luma[cell - 1]), F(luma[cell + stride]) - F(luma[cell - stride])


@kernel
def _strongest_edges(B: Plane, roi: CellMask, tile: int) -> Indices:
    (height, width), luma = B.shape, B.ravel()
    found = empty((height // tile + 1) * (width // tile + 1), np.int64)
    count = 0
    for top in range(MARGIN + 1, height - MARGIN - 1, tile):
        for left in range(MARGIN + 1, width - MARGIN - 1, tile):
            best, where = F(LEAST_EDGE), -1
            for y in range(top, minimum(top + tile, height - MARGIN - 1), 2):
                for x in range(left + y // 2 % 2, minimum(left + tile, width - MARGIN - 1), 2):
                    across, down = gradient(luma, y * width + x, width)
                    edge = abs(across) + abs(down)
                    if edge > best and roi[y * width + x]:
                        best, where = edge, y * width + x
            if where >= 0:
                found[count] = where
                count += 1
    return found[:count]


@kernel
def _misfit(luma: Plane, B: Plane, update_mask: CellMask, landmarks: Indices, stride: int) -> float:
    """About how many cells the frame is off by, up to 1. Each edge has its own gain: a lamp is no shift."""
    total, count = 0.0, 0
    for cell in landmarks:
        if not update_mask[cell]:
            seen = expected = F(16)
            for way in (-3, 3, -3 * stride, 3 * stride):
                seen, expected = seen + F(luma[cell + way]), expected + F(B[cell + way])
            across, down = gradient(B, cell, stride)
            steepness = maximum(to_float(abs(across) + abs(down)), LEAST_EDGE) / 2
            total, count = (
                total + minimum(to_float(abs(F(luma[cell]) * expected / seen - F(B[cell]))) / steepness, 1.0),
                count + 1,
            )
    return total / count if count >= LEAST_LANDMARKS else 0.0
