"""Camera shake: where the frame lies against the background, from a few hundred edges."""

import math

import cv2
import numpy as np

from ircur.core.compiled import Array, inlined, kernel
from ircur.stream.background.robust_fit import median, robust_fit, unmasked
from ircur.stream.background.warping import warp_planes
from ircur.stream.frames.arrays import CellMask, Indices, Plane, Planes, Warp
from ircur.stream.frames.layout import MARGIN, Layout

F = np.float32
TILES = 18  # along the longer side; each gives its strongest edge, so that no object supplies them all
LEAST_EDGE = 12  # grey levels across two cells
LEAST_LANDMARKS = 24
REACH = 0.05  # of the longer side: a camera that goes further has been moved
LEAST_SHIFT = 0.25  # cells; warping for less blurs more than it mends
SETTLING_SECONDS, CREEP_SECONDS = 0.6, 20.0
SEARCH_FROM = 0.3  # cells of misfit; the edges' slopes alone reach no further
DAMPING = 0.7  # slopes across two cells understate a sharp edge, so a full step overshoots
GAIN_NEEDED = 0.75  # a warp must cut the misfit to this share, which leaves and water never allow


class Aligner:
    """`warp` takes a cell of the model to its place in the frame, as a 2×3 matrix."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self.warp = np.eye(2, 3)
        self.landmarks = np.zeros(0, np.int64)
        self.shifted = False
        self.resting_at, self.resting_seconds = np.zeros(2), 0.0
        self._unwarped = np.zeros((3, *layout.grid), np.uint8)
        self._nothing = np.zeros((1, *layout.grid), np.uint8)

    def choose_landmarks(self, background: Planes, roi: CellMask) -> None:
        tile = max(4, max(self._layout.inner) // TILES)
        self.landmarks = _strongest_edges(background.reshape(self._layout.grid), roi, tile)

    def estimate(self, luma: Plane, background: Planes, update_mask: CellMask) -> None:
        grid = self._layout.grid
        reach = int(REACH * max(grid))
        self.shifted = _estimate(luma, background, update_mask, self.landmarks, grid[1], reach, self.warp)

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
        return self.resting_seconds > (SETTLING_SECONDS if self.distance > 1 else CREEP_SECONDS)

    def warp_for_detail(self) -> Warp | None:
        if not self.shifted:
            return None
        factor, linear = self._layout.factor, self.warp[:, :2]
        origin = np.full(2, MARGIN - 0.5 + 0.5 / factor)  # the first pixel, in cells
        return np.column_stack([linear, factor * (linear @ origin + self.warp[:, 2] - origin)])

    def steady(self, planes: Planes, background: Planes) -> None:
        """Move the frame's planes onto the model. What the frame does not show is taken as background."""
        self._unwarped[:] = planes
        warp_planes(self._unwarped, self.warp, background.reshape(planes.shape), planes)

    def to_frame(self, mask: CellMask) -> Plane:
        """A flat plane of the model where the frame has it; valid until the next call."""
        painted, shape = self._unwarped[:1], (1, *self._layout.grid)
        warp_planes(
            mask.reshape(shape), np.asarray(cv2.invertAffineTransform(self.warp)), self._nothing, painted
        )
        return painted.ravel()


@inlined
def gradient(luma: Plane, cell: int, stride: int) -> tuple[F, F]:
    return F(luma[cell + 1]) - F(luma[cell - 1]), F(luma[cell + stride]) - F(luma[cell - stride])


@kernel
def _strongest_edges(B: Plane, roi: CellMask, tile: int) -> Indices:
    (height, width), luma = B.shape, B.ravel()
    found = np.empty((height // tile + 1) * (width // tile + 1), np.int64)
    count = 0
    for top in range(MARGIN + 1, height - MARGIN - 1, tile):
        for left in range(MARGIN + 1, width - MARGIN - 1, tile):
            best, where = F(LEAST_EDGE), -1
            for y in range(top, min(top + tile, height - MARGIN - 1), 2):
                for x in range(left + y // 2 % 2, min(left + tile, width - MARGIN - 1), 2):
                    across, down = gradient(luma, y * width + x, width)
                    edge = abs(across) + abs(down)
                    if edge > best and roi[y * width + x]:
                        best, where = edge, y * width + x
            if where >= 0:
                found[count] = where
                count += 1
    return found[:count]


@inlined
def _sample(luma: Plane, stride: int, x: float, y: float) -> float:
    x, y = min(max(x, 0.0), stride - 1.001), min(max(y, 0.0), len(luma) // stride - 1.001)
    i, across, down = int(y) * stride + int(x), x - int(x), y - int(y)
    upper = luma[i] * (1 - across) + luma[i + 1] * across
    lower = luma[i + stride] * (1 - across) + luma[i + stride + 1] * across
    return float(upper * (1 - down) + lower * down)


@kernel
def _misfit(
    luma: Plane, stride: int, xs: Array, ys: Array, expected: Array, steepness: Array, warp: Warp, out: Array
) -> float:
    """Fill `out` with the warped frame at the landmarks, and return about how many cells it is off by."""
    work = np.empty(len(xs), F)
    for i in range(len(xs)):
        x = warp[0, 0] * xs[i] + warp[0, 1] * ys[i] + warp[0, 2]
        out[i] = _sample(luma, stride, x, warp[1, 0] * xs[i] + warp[1, 1] * ys[i] + warp[1, 2])
        work[i] = (expected[i] + 4) / (out[i] + 4)
    gain = median(work)
    total = 0.0
    for i in range(len(xs)):
        out[i] = out[i] * gain - expected[i]
        total += min(abs(out[i]) / steepness[i], 1.0)
    return total / len(xs)


@kernel
def _misfit_in_any_light(luma: Plane, B: Plane, cells: Indices, stride: int, steepness: Array) -> float:
    """That of the unwarped frame, with a gain for each landmark: a lamp must not pass for a shift."""
    total = 0.0
    for i, cell in enumerate(cells):
        seen = expected = F(16)
        for way in (-3, 3, -3 * stride, 3 * stride):
            seen, expected = seen + F(luma[cell + way]), expected + F(B[cell + way])
        total += min(abs(F(luma[cell]) * expected / seen - F(B[cell])) / steepness[i], 1.0)
    return total / len(cells)


@kernel
def _search(luma: Plane, B: Plane, cells: Indices, stride: int, reach: int) -> tuple[int, int]:
    """The whole-cell shift at which the landmarks' surroundings fit best."""
    side = 2 * reach + 1
    costs = np.zeros((side, side), F)
    for cell in cells:
        y, x = divmod(cell, stride)
        if reach + 1 <= x < stride - reach - 1 and reach + 1 <= y < len(luma) // stride - reach - 1:
            for at in (cell - stride - 1, cell - stride + 1, cell + stride - 1, cell + stride + 1):
                for dy in range(side):
                    line, expected = luma[at + (dy - reach) * stride - reach :], F(B[at])
                    for dx in range(side):
                        costs[dy, dx] += min(abs(F(line[dx]) - expected), F(40))
    down, across = divmod(int(np.argmin(costs)), side)
    return (across - reach, down - reach) if costs[down, across] < costs[reach, reach] else (0, 0)


@kernel
def _estimate(
    luma: Plane, B: Plane, update_mask: CellMask, landmarks: Indices, stride: int, reach: int, warp: Warp
) -> bool:
    cells = unmasked(landmarks, update_mask)
    count = len(cells)
    warp[:] = 0
    warp[0, 0] = warp[1, 1] = 1
    if count < LEAST_LANDMARKS:
        return False
    xs, ys, expected, misfit = np.empty(count, F), np.empty(count, F), np.empty(count, F), np.empty(count, F)
    slopes, steepness = np.empty((6, count), F), np.empty(count, F)
    half_x, half_y = stride / 2, len(luma) // stride / 2
    for i in range(count):
        cell = cells[i]
        ys[i], xs[i], expected[i] = cell // stride, cell % stride, B[cell]
        across, down = gradient(B, cell, stride)
        gx, gy = across / 2, down / 2
        x, y = xs[i] / half_x - 1, (ys[i] - half_y) / half_x
        slopes[0, i], slopes[1, i], slopes[2, i] = gx * x, gx * y, gx
        slopes[3, i], slopes[4, i], slopes[5, i] = gy * x, gy * y, gy
        steepness[i] = max(abs(gx) + abs(gy), F(LEAST_EDGE / 2))
    unmoved = _misfit(luma, stride, xs, ys, expected, steepness, warp, misfit)
    unmoved = min(unmoved, _misfit_in_any_light(luma, B, cells, stride, steepness))
    if unmoved < LEAST_SHIFT / 2:
        return False
    trial = warp.copy()
    if unmoved > SEARCH_FROM:
        trial[0, 2], trial[1, 2] = _search(luma, B, cells[:count:2], stride, reach)
    moved = _misfit(luma, stride, xs, ys, expected, steepness, trial, misfit)
    ridge = np.array([2.0, 2.0, 0.5, 2.0, 2.0, 0.5])
    for _ in range(5):
        change = np.zeros(6)
        robust_fit(slopes, misfit, change, np.zeros(6), ridge, 1, 0.0)
        change *= DAMPING
        for axis in range(2):
            a, b, c = change[3 * axis] / half_x, change[3 * axis + 1] / half_x, change[3 * axis + 2]
            trial[axis, 0] -= a
            trial[axis, 1] -= b
            trial[axis, 2] -= c - a * half_x - b * half_y
        moved = _misfit(luma, stride, xs, ys, expected, steepness, trial, misfit)
        if max(abs(change[2]), abs(change[5])) < 0.05:
            break
    shift = 0.0
    for axis in range(2):
        drift = (
            trial[axis, 0] * half_x + trial[axis, 1] * half_y + trial[axis, 2] - (half_y if axis else half_x)
        )
        twist = abs(trial[axis, 0] - warp[axis, 0]) * half_x + abs(trial[axis, 1] - warp[axis, 1]) * half_y
        shift = max(shift, abs(drift) + twist / 2)
    if moved > GAIN_NEEDED * unmoved or shift < LEAST_SHIFT:
        return False
    for axis in range(2):
        for k in range(3):
            warp[axis, k] = trial[axis, k]
    return True
