"""How the camera has moved between the background and a frame.

The optical flow of some corners finds a large motion, and a direct fit makes it exact.
"""

import cv2
import numpy as np

from ircur.core.arrays import Array
from ircur.core.kernels.decorators import kernel
from ircur.core.kernels.intrinsics import empty, maximum, to_int
from ircur.stream.frames.arrays import Pixels, Warp
from ircur.stream.frames.layout import MARGIN

F = np.float32
LEAST_CORNERS, AGREEING = 7, 0.35  # that must move as one: their number, and their share
STRAYING_CELLS = 1.5  # from their common motion
SAMPLES, FEWEST_SAMPLES = 3000, 15  # cells that a fit looks at; and so many more count as misfits
LEAST_SLOPE = 2.0  # levels a cell, for a cell to tell anything
CLOSE_CELLS, CLOSE_LEVELS = 0.6, 4.0  # a cell that is so far off counts as half a misfit
STIFFNESS = 2.0  # cells' worth of belief in the guess, for what the picture cannot tell
ROUNDS, SETTLED_CELLS = 6, 0.1
_FLOW = {
    "winSize": (17, 17),
    "maxLevel": 3,
    "criteria": (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 8, 0.05),
    "flags": cv2.OPTFLOW_USE_INITIAL_FLOW,
}
UNMOVED = np.eye(3)
BACKWARDS = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP


def corners_of(picture: Pixels, allowed: Pixels, most: int) -> Array:
    """Rows of x and y, spread over the picture."""
    found = cv2.goodFeaturesToTrack(picture, most, 0.01, max(picture.shape) / 16, mask=allowed)
    return np.zeros((0, 2), np.float32) if found is None else found.reshape(-1, 2)


def moved_points(points: Array, warp: Warp) -> Array:
    return np.asarray(cv2.perspectiveTransform(points[None], warp)[0])


def motion_between(usual: Pixels, seen: Pixels, corners: Array, guess: Warp = UNMOVED) -> Warp | None:
    """The shift, turn and zoom from a place in `usual`, which has the corners, to its place in `seen`."""
    if len(corners) < LEAST_CORNERS:
        return None
    ends = cv2.calcOpticalFlowPyrLK(usual, seen, corners, moved_points(corners, guess), **_FLOW)[0]  # type: ignore[call-overload]
    warp, agree = cv2.estimateAffinePartial2D(
        corners, ends, ransacReprojThreshold=STRAYING_CELLS, maxIters=50, refineIters=3
    )
    if warp is None or agree.sum() < max(LEAST_CORNERS, AGREEING * len(corners)):
        return None
    return np.vstack([warp, UNMOVED[2]]) if 0.5 < np.linalg.det(warp[:, :2]) < 2 else None


def refined(usual: Pixels, seen: Pixels, allowed: Pixels, guess: Warp) -> tuple[float, Warp]:
    """The homography that fits best near a guess, after its misfit from 0 to 1.

    Every slope of the picture has a say, so a plain road with a few lines outvotes the cars on it.
    """
    (height, width), warp, gain = usual.shape, guess, 1.0
    centring = np.array([[2, 0, -width], [0, 2, -height], [0, 0, width]]) / width
    back = np.linalg.inv(centring)
    for _ in range(ROUNDS):
        system, pull, misfit = _normal_equations(usual, seen, allowed, warp, gain)
        change = np.linalg.solve(system, pull)
        gain, change[8] = gain * (1 + change[8]), 0
        warp = warp @ back @ (UNMOVED + change.reshape(3, 3)) @ centring
        if np.abs(change).max() * width < SETTLED_CELLS:
            break
    return misfit, warp / warp[2, 2]


def misfit_of(usual: Pixels, seen: Pixels, allowed: Pixels, warp: Warp) -> float:
    return _normal_equations(usual, seen, allowed, warp, 1.0)[2]


@kernel
def _normal_equations(
    usual: Pixels, seen: Pixels, allowed: Pixels, warp: Warp, gain: float
) -> tuple[Array, Array, float]:
    """For a small change of the homography, on places from -1 to 1, and of the gain."""
    step = maximum(2, round((usual.size / SAMPLES) ** 0.5))
    (height, width), rows, count, misfit = usual.shape, empty((10, usual.size // step**2 * 2), F), 0, 0.0
    for y in range(1, height - 1, step):
        for x in range(1 + y // step % step, width - 1, step):
            across, down = (
                (F(usual[y, x + 1]) - F(usual[y, x - 1])) / 2,
                (F(usual[y + 1, x]) - F(usual[y - 1, x])) / 2,
            )
            depth, slope = warp[2, 0] * x + warp[2, 1] * y + warp[2, 2], across * across + down * down
            u, v = (
                (warp[0, 0] * x + warp[0, 1] * y + warp[0, 2]) / depth,
                (warp[1, 0] * x + warp[1, 1] * y + warp[1, 2]) / depth,
            )
            if not (
                allowed[y, x]
                and slope >= LEAST_SLOPE**2
                and MARGIN <= u < width - MARGIN - 1
                and MARGIN <= v < height - MARGIN - 1
            ):
                continue
            i, j = to_int(v), to_int(u)
            upper = seen[i, j] + (u - j) * (F(seen[i, j + 1]) - F(seen[i, j]))
            lower = seen[i + 1, j] + (u - j) * (F(seen[i + 1, j + 1]) - F(seen[i + 1, j]))
            error, usual_error = (
                usual[y, x] - gain * (upper + (v - i) * (lower - upper)),
                CLOSE_CELLS**2 * slope + CLOSE_LEVELS**2,
            )
            share = error * error / (error * error + usual_error)
            root = (1 - share) / np.sqrt(usual_error)
            a, b, c, d = (
                root * across * width / 2,
                root * down * width / 2,
                2 * x / width - 1,
                (2 * y - height) / width,
            )
            for k, value in enumerate(
                (
                    a * c,
                    a * d,
                    a,
                    b * c,
                    b * d,
                    b,
                    -c * (a * c + b * d),
                    -d * (a * c + b * d),
                    root * usual[y, x],
                    root * error,
                )
            ):
                rows[k, count] = value
            count, misfit = count + 1, misfit + share
    sums = empty((9, 10), np.float64)
    for k in range(9):
        for other in range(10):
            total = F(0)
            for i in range(count):
                total += rows[k, i] * rows[other, i]
            sums[k, other] = total + (k == other) * STIFFNESS * (width / 2) ** 2
    return sums[:, :9], sums[:, 9], (misfit + FEWEST_SAMPLES) / (count + FEWEST_SAMPLES)


def furthest_way(warp: Warp, shape: tuple[int, ...]) -> float:
    """By which it moves the middle of any quarter of a picture."""
    middles = np.array([[1, 1], [3, 1], [1, 3], [3, 3]]) * (shape[1] / 4, shape[0] / 4)
    return float(np.abs(moved_points(middles, warp) - middles).max())


def carry_along(planes: Array, grid: tuple[int, int], warp: Warp, outside: float = 0) -> None:
    """Move flat planes with the scene, in place. Bytes are kinds of cell, so they are not mixed."""
    flags = cv2.INTER_NEAREST if planes.dtype == np.uint8 else cv2.INTER_LINEAR
    for plane in planes.reshape(-1, *grid):
        cv2.warpPerspective(plane.copy(), warp, grid[::-1], plane, flags, cv2.BORDER_CONSTANT, (outside,))
