"""Telling a new scene from a large object: that grows over the view, and leaves the rest as it was."""

from typing import NamedTuple

import numpy as np

from ircur.core.arrays import Array
from ircur.core.kernels.decorators import inlined, kernel
from ircur.core.kernels.intrinsics import empty, maximum, minimum, to_float
from ircur.core.kernels.lanes import signed
from ircur.stream.background.kept_scenes import COLOUR_STEP, LIGHT_STEP, apart, colour_spread
from ircur.stream.background.model import Background
from ircur.stream.background.robust_fit import median
from ircur.stream.camera.shake import LEAST_LANDMARKS, gradient
from ircur.stream.frames.arrays import CellMask, Indices, NoiseLevels, Planes
from ircur.stream.frames.noise_kinds import COLOUR, LUMA

F = np.float32
OUTLIER_LEVELS = 12  # beyond three times its noise, a sample point is outlying
# Shares that do not fit in a new scene: in all, and beyond the recent frames' share.
MOST, SUDDENLY = 0.6, 0.35
LEAST_OUTLIERS = 0.12  # beside lost edges; a jolt, or waves, lose edges but little else
CROWDED = 0.25  # of the last frame under the update mask: what then grows over the view is that object
RELIT, ALIGNED = 0.45, 0.75  # so many outliers, with this share of their edges in place, are light
FULL, FULL_SECONDS = 0.96, 1.0  # a mask this full says nothing, and after so long it is a new scene
RECENT_SECONDS = 0.5


class Fit(NamedTuple):
    """How well the background fits a frame as a whole. Shares are of what the update mask leaves free."""

    outliers: float = 0.0  # share of the sample points
    lost: float = 0.0  # share of the background's edges; a quarter stay in place by chance, in any picture
    aligned: float = 0.0  # share of the edges among outliers that the frame still has
    masked: float = 0.0  # share of all sample points that are not free
    noise_factor: float = 1.0  # this frame's noise over the usual noise
    brightness: float = 0.0  # of the predicted background, in levels
    colour: float = 1.0  # how far the frame's colours spread, over the model's


def fit_of(frame: Planes, background: Background, noise: NoiseLevels, update_mask: CellMask) -> Fit:
    cells, places = len(update_mask), (background.sample_points, background.aligner.landmarks)
    usual_chroma = background.window.basis[0, cells : 3 * cells]
    pictures = frame, background.planes, usual_chroma
    return Fit(*_measure(*pictures, noise, update_mask, *places, background.stride))


class SceneChange:
    def __init__(self) -> None:
        self.recent, self.full_seconds = np.array(Fit()), 0.0

    def restart(self, brightness: float) -> None:
        self.recent[:], self.full_seconds = Fit(brightness=brightness), 0.0

    def is_suspected(self, now: Fit) -> bool:
        """Whether a frame looks like another scene than the recent ones."""
        before = Fit(*self.recent.tolist())
        is_sudden = now.masked < CROWDED and (
            now.outliers > max(MOST, before.outliers + SUDDENLY)
            or (now.outliers > LEAST_OUTLIERS and now.lost > max(MOST, before.lost + SUDDENLY))
            or apart(now.colour, before.colour, COLOUR_STEP)
        )
        is_relit = now.outliers > RELIT and now.aligned > ALIGNED
        is_relit |= apart(now.brightness + 2, before.brightness + 2, LIGHT_STEP)
        return is_sudden or is_relit or self.full_seconds > FULL_SECONDS

    def follow(self, now: Fit, seconds: float) -> None:
        is_unlike = now.outliers > MOST or (now.outliers > LEAST_OUTLIERS and now.lost > MOST)
        self.full_seconds = self.full_seconds + seconds if is_unlike or now.masked > FULL else 0.0
        self.recent += min(0.5, seconds / RECENT_SECONDS) * (now - self.recent)


@inlined
def _is_outlier(frame: Planes, B: Planes, noise: NoiseLevels, cell: int) -> bool:
    cells, gain, colour = noise.shape[1], (F(frame[cell]) + 8) / (F(B[cell]) + 8), 0.0
    for at in (cell + cells, cell + 2 * cells):
        colour += abs(np.int8(frame[at]) - minimum(to_float(gain), 1.5) * np.int8(B[at]))
    luma = abs(F(frame[cell]) - F(B[cell]))
    return bool(maximum(luma - 3 * noise[LUMA, cell], colour - 4 * noise[COLOUR, cell]) > OUTLIER_LEVELS)


@kernel
def _measure(
    frame: Planes,
    B: Planes,
    usual_chroma: Array,
    noise: NoiseLevels,
    update_mask: CellMask,
    points: Indices,
    landmarks: Indices,
    stride: int,
) -> tuple[float, ...]:
    """A plain tuple: Ctrl-C while numba builds a named one crashes the process."""
    free, ratios = empty(len(points), np.int64), empty(len(points), F)
    count = outliers = brightness = 0
    for cell in points:
        brightness += B[cell]
        if not update_mask[cell]:
            # Between neighbours, since light changes both alike.
            step = F(frame[cell]) - F(frame[cell + 1]) - F(B[cell]) + F(B[cell + 1])
            free[count], ratios[count] = cell, abs(step) / (noise[LUMA, cell] + F(0.5))
            count, outliers = count + 1, outliers + _is_outlier(frame, B, noise, cell)
    edges = lost = tested = aligned = 0
    for cell in landmarks:
        if not update_mask[cell]:
            (x, y), (seen_x, seen_y) = gradient(B, cell, stride), gradient(frame, cell, stride)
            along = x * seen_x + y * seen_y
            in_place = bool(along > abs(x * seen_y - y * seen_x))  # within 45 degrees
            edges, lost = edges + 1, lost + (not in_place or bool(3 * along < x * x + y * y))
            if _is_outlier(frame, B, noise, cell):
                tested, aligned = tested + 1, aligned + in_place
    noise_factor = colour = 1.0
    if 10 * count > len(points):
        noise_factor = minimum(maximum(median(ratios[:count]) / 1.2, 1.0), 6.0)
        chroma = signed(frame[len(update_mask) : len(B)])
        colour = colour_spread(chroma, free[:count]) / colour_spread(usual_chroma, free[:count])
    shares = outliers / maximum(count, len(points) / 10), lost / maximum(edges, LEAST_LANDMARKS)
    masked = 1 - count / len(points)
    return (*shares, aligned / maximum(tested, 12), masked, noise_factor, brightness / len(points), colour)
