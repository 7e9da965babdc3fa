"""How the camera has moved between the background and a frame.

The optical flow of some corners finds a large motion, and a direct fit makes it exact.
"""

from typing import NamedTuple

import cv2
import numpy as np

from ircur.core.arrays import Array
from ircur.core.kernels.decorators import inlined, kernel
from ircur.core.kernels.intrinsics import empty, maximum, to_float, to_int
from ircur.stream.frames.arrays import Pixels, Warp
from ircur.stream.frames.layout import MARGIN

F = np.float32
LEAST_CORNERS = 7  # So many corners must move as one.
AGREEING = 0.35  # They must also be this share of all corners.
STRAYING_CELLS = 1.5  # A corner agrees if it is this near to the common motion.
MOST_AREA_CHANGE = 2.0  # No zoom changes an area by this factor from one frame to the next.
SAMPLES = 3000  # A direct fit looks at about so many cells.
FEWEST_SAMPLES = 15  # So many misfits are added, so that a fit on a handful of cells is never good.
LEAST_SLOPE = 2.0  # Grey levels per cell. A flatter cell tells nothing about motion.
CLOSE_CELLS = 0.6  # A cell that is displaced by this much counts as half a misfit.
CLOSE_LEVELS = 4.0  # So does one that is off by this many grey levels.
STIFFNESS = 2.0  # The guess weighs as much as so many cells, for what the picture cannot tell.
ROUNDS = 6  # A direct fit takes at most so many Gauss-Newton steps.
SETTLED_CELLS = 0.1  # It stops after a step that is shorter than this.
GOOD_FIT = 0.3  # Up to this misfit, a direct fit needs no second opinion from the flow.
WORST_FIT = 0.5  # Pictures that have nothing in common have a misfit of 0.6 or more.
SURE_CELLS = 1.0  # A direct fit finds the motion if that lies this near to its guess.
MOST_CORNERS = 60  # The flow follows so many, where a direct fit has failed.
PARAMETERS = 9  # The fit has eight for the homography, and then one for the gain.
UNMOVED = np.eye(3)
BACKWARDS = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
_LUCAS_KANADE = {
    "winSize": (17, 17),
    "maxLevel": 3,
    "criteria": (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 8, 0.05),
    "flags": cv2.OPTFLOW_USE_INITIAL_FLOW,
}


class Registration(NamedTuple):
    misfit: float  # This is from 0 to 1.
    warp: Warp


def corners_of(picture: Pixels, allowed: Pixels, most: int) -> Array:
    """Return rows of x and y, spread over the picture."""
    spacing = max(picture.shape) / 16
    found = cv2.goodFeaturesToTrack(picture, most, qualityLevel=0.01, minDistance=spacing, mask=allowed)
    return np.zeros((0, 2), np.float32) if found is None else found.reshape(-1, 2)


def moved_points(points: Array, warp: Warp) -> Array:
    return np.asarray(cv2.perspectiveTransform(points[None], warp)[0])


def furthest_way(warp: Warp, shape: tuple[int, ...]) -> float:
    """Return the most by which a warp moves the middle of any quarter of a picture."""
    middles = np.array([[1, 1], [3, 1], [1, 3], [3, 3]]) * (shape[1] / 4, shape[0] / 4)
    return float(np.abs(moved_points(middles, warp) - middles).max())


def registered(usual: Pixels, seen: Pixels, allowed: Pixels, guess: Warp) -> Warp | None:
    """Return the homography from a place in `usual` to its place in `seen`, or None if none fits.

    A camera mostly goes on as it did. The flow is needed only when it starts, stops or jerks.
    """
    best = refined(usual, seen, allowed, guess)
    surprise = np.linalg.solve(guess, best.warp).astype(float)
    if best.misfit > GOOD_FIT or furthest_way(surprise, usual.shape) > SURE_CELLS:
        flow = motion_between(usual, seen, corners_of(usual, allowed, MOST_CORNERS), guess)
        other = refined(usual, seen, allowed, UNMOVED if flow is None else flow)
        if other.misfit < best.misfit:
            best = other
    return best.warp if best.misfit < WORST_FIT and _is_plausible(best.warp) else None


def motion_between(usual: Pixels, seen: Pixels, corners: Array, guess: Warp = UNMOVED) -> Warp | None:
    """Return the shift, turn and zoom from `usual`, which has the corners, to `seen`.

    The corners are followed by pyramidal Lucas-Kanade flow, and RANSAC finds their common motion.
    """
    if len(corners) < LEAST_CORNERS:
        return None
    starts = moved_points(corners, guess)
    ends, _, _ = cv2.calcOpticalFlowPyrLK(usual, seen, corners, starts, **_LUCAS_KANADE)  # type: ignore[call-overload]
    warp, agree = cv2.estimateAffinePartial2D(
        corners, ends, ransacReprojThreshold=STRAYING_CELLS, maxIters=50, refineIters=3
    )
    if warp is None or agree.sum() < max(LEAST_CORNERS, AGREEING * len(corners)):
        return None
    return np.vstack([warp, UNMOVED[2]]) if _is_plausible(warp) else None


def refined(usual: Pixels, seen: Pixels, allowed: Pixels, guess: Warp) -> Registration:
    """Return the homography that fits best near a guess, by Gauss-Newton steps on the grey levels.

    Every slope of the picture has a say, so a plain road with a few lines outvotes the cars on it.
    """
    height, width = usual.shape
    # The steps are found in coordinates from -1 to 1, where the parameters have alike sizes.
    centring = np.array([[2, 0, -width], [0, 2, -height], [0, 0, width]]) / width
    uncentring = np.linalg.inv(centring)
    warp = guess
    gain = 1.0
    for _ in range(ROUNDS):
        system, pull, misfit = _normal_equations(usual, seen, allowed, warp, gain)
        change = np.linalg.solve(system, pull)
        gain *= 1 + change[-1]
        change[-1] = 0
        warp = warp @ uncentring @ (UNMOVED + change.reshape(3, 3)) @ centring
        if np.abs(change).max() * width < SETTLED_CELLS:
            break
    return Registration(misfit, warp / warp[2, 2])


def misfit_of(usual: Pixels, seen: Pixels, allowed: Pixels, warp: Warp) -> float:
    _, _, misfit = _normal_equations(usual, seen, allowed, warp, 1.0)
    return misfit


def _is_plausible(warp: Array) -> bool:
    return bool(1 / MOST_AREA_CHANGE < np.linalg.det(warp[:2, :2]) < MOST_AREA_CHANGE)


@kernel
def _normal_equations(
    usual: Pixels, seen: Pixels, allowed: Pixels, warp: Warp, gain: float
) -> tuple[Array, Array, float]:
    """Return the matrix and the right side for one step, with Geman-McClure's weights; and the misfit."""
    height, width = usual.shape
    spacing = maximum(2, round((usual.size / SAMPLES) ** 0.5))
    # Each sample has a column: its weighted derivative by each parameter, and then its weighted error.
    samples = empty((PARAMETERS + 1, usual.size // spacing**2 * 2), F)
    count = 0
    misfit = 0.0
    for y in range(1, height - 1, spacing):
        for x in range(1 + y // spacing % spacing, width - 1, spacing):
            across = (F(usual[y, x + 1]) - F(usual[y, x - 1])) / 2
            down = (F(usual[y + 1, x]) - F(usual[y - 1, x])) / 2
            squared_slope = across * across + down * down
            depth = warp[2, 0] * x + warp[2, 1] * y + warp[2, 2]
            seen_x = (warp[0, 0] * x + warp[0, 1] * y + warp[0, 2]) / depth
            seen_y = (warp[1, 0] * x + warp[1, 1] * y + warp[1, 2]) / depth
            is_in_view = MARGIN <= seen_x < width - MARGIN - 1 and MARGIN <= seen_y < height - MARGIN - 1
            if not (allowed[y, x] and squared_slope >= LEAST_SLOPE**2 and is_in_view):
                continue
            error = usual[y, x] - gain * _bilinear(seen, seen_x, seen_y)
            variance = CLOSE_CELLS**2 * squared_slope + CLOSE_LEVELS**2
            outlying = error * error / (error * error + variance)
            weight = (1 - outlying) / np.sqrt(variance)
            by_x = weight * across * width / 2
            by_y = weight * down * width / 2
            centred_x = 2 * x / width - 1
            centred_y = (2 * y - height) / width
            outwards = by_x * centred_x + by_y * centred_y
            samples[0, count] = by_x * centred_x
            samples[1, count] = by_x * centred_y
            samples[2, count] = by_x
            samples[3, count] = by_y * centred_x
            samples[4, count] = by_y * centred_y
            samples[5, count] = by_y
            samples[6, count] = -centred_x * outwards
            samples[7, count] = -centred_y * outwards
            samples[8, count] = weight * usual[y, x]
            samples[PARAMETERS, count] = weight * error
            count += 1
            misfit += outlying
    sums = empty((PARAMETERS, PARAMETERS + 1), np.float64)
    for row in range(PARAMETERS):
        for column in range(PARAMETERS + 1):
            total = F(0)
            for i in range(count):
                total += samples[row, i] * samples[column, i]
            sums[row, column] = total
        sums[row, row] += STIFFNESS * (width / 2) ** 2
    return sums[:, :PARAMETERS], sums[:, PARAMETERS], (misfit + FEWEST_SAMPLES) / (count + FEWEST_SAMPLES)


@inlined
def _bilinear(picture: Pixels, x: float, y: float) -> float:
    row = to_int(y)
    column = to_int(x)
    upper_left = F(picture[row, column])
    lower_left = F(picture[row + 1, column])
    upper = upper_left + (x - column) * (F(picture[row, column + 1]) - upper_left)
    lower = lower_left + (x - column) * (F(picture[row + 1, column + 1]) - lower_left)
    return to_float(upper + (y - row) * (lower - upper))
