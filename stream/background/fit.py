"""How well the background fits a frame as a whole, measured on the sample points and the landmarks."""

from typing import NamedTuple

import numpy as np

from ircur.core.arrays import Array
from ircur.core.kernels.decorators import inlined, kernel
from ircur.core.kernels.intrinsics import empty, maximum, minimum, to_float
from ircur.core.kernels.lanes import signed
from ircur.stream.background.kept_scenes import colour_spread
from ircur.stream.background.least_squares import median
from ircur.stream.background.model import Background
from ircur.stream.camera.landmarks import LEAST_LANDMARKS, gradient
from ircur.stream.frames.arrays import CellMask, Indices, NoiseLevels, Planes
from ircur.stream.frames.ignoring import RegionOfInterest
from ircur.stream.frames.noise_kinds import COLOUR, LUMA
from ircur.stream.frames.reduction import ReducedFrame

F = np.float32
OUTLIER_LEVELS = 12  # A cell is an outlier if it differs by so many levels beyond ...
LUMA_NOISES = 3  # ... this multiple of its noise in luma, ...
COLOUR_NOISES = 4  # ... or this multiple of its noise in colour.
MOST_COLOUR_GAIN = 1.5  # More light is taken to raise a colour by at most this factor.
BLACK = 8  # So many grey levels are added to both sides of a ratio, so that it stays calm in the dark.
FADED = 3  # An edge that is weaker by this factor is lost.
FEWEST_TESTED = 12  # Fewer edges among the outliers cannot show that those are in place.
FEWEST_FREE = 10  # With under one in so many sample points free, they say little.
USUAL_STEP = 1.2  # In a usual frame, the median step between neighbours is this multiple of the noise.
MOST_NOISE_FACTOR = 6.0


class Fit(NamedTuple):
    """The shares are of what the update mask leaves free."""

    outliers: float = 0.0  # This share of the sample points does not fit.
    lost: float = 0.0  # This share of the background's edges is gone. A quarter stay in place by chance.
    aligned: float = 0.0  # Of the edges among the outliers, the frame still has this share.
    masked: float = 0.0  # This share of all sample points is not free.
    noise_factor: float = 1.0  # This is the frame's noise over the usual noise.
    brightness: float = 0.0  # This is the mean grey level of the predicted background.
    colour: float = 1.0  # This is how far the frame's colours spread, over how far the model's do.


def fit_of(
    frame: ReducedFrame,
    background: Background,
    noise: NoiseLevels,
    update_mask: CellMask,
    roi: RegionOfInterest,
) -> Fit:
    cells = frame.layout.cells
    measured = _measure(
        frame=frame.column,
        background=background.planes,
        usual_chroma=background.window.basis[0, cells : 3 * cells],
        noise=noise,
        update_mask=update_mask,
        points=background.sample_points,
        landmarks=background.landmarks.edges,
        stride=frame.layout.stride,
    )
    fit = Fit(*measured)
    # The sample points lie only in the picture, so they miss a light that comes on in the dark.
    newly_lit = background.shown.newly_lit(frame.luma, background.luma, update_mask, roi)
    return fit._replace(outliers=newly_lit) if newly_lit > fit.outliers else fit


@kernel
def _measure(
    frame: Planes,
    background: Planes,
    usual_chroma: Array,
    noise: NoiseLevels,
    update_mask: CellMask,
    points: Indices,
    landmarks: Indices,
    stride: int,
) -> tuple[float, ...]:
    """Return the fields of `Fit` as a plain tuple. Ctrl-C while numba builds a named one is a crash."""
    free = empty(len(points), np.int64)
    steps = empty(len(points), F)
    count = 0
    outliers = 0
    total_level = 0
    for cell in points:
        total_level += background[cell]
        if update_mask[cell]:
            continue
        # Noise is measured between neighbours, since light changes both alike.
        step = F(frame[cell]) - F(frame[cell + 1]) - F(background[cell]) + F(background[cell + 1])
        steps[count] = abs(step) / (noise[LUMA, cell] + F(0.5))
        free[count] = cell
        count += 1
        outliers += _is_outlier(frame, background, noise, cell)

    noise_factor = 1.0
    colour = 1.0
    if FEWEST_FREE * count > len(points):
        noise_factor = minimum(maximum(median(steps[:count]) / USUAL_STEP, 1.0), MOST_NOISE_FACTOR)
        chroma = signed(frame[len(update_mask) : len(background)])
        colour = colour_spread(chroma, free[:count]) / colour_spread(usual_chroma, free[:count])
    outlier_share = outliers / maximum(count, len(points) / FEWEST_FREE)
    lost, aligned = _edge_shares(frame, background, noise, update_mask, landmarks, stride)
    masked = 1 - count / len(points)
    return outlier_share, lost, aligned, masked, noise_factor, total_level / len(points), colour


@inlined
def _edge_shares(
    frame: Planes,
    background: Planes,
    noise: NoiseLevels,
    update_mask: CellMask,
    landmarks: Indices,
    stride: int,
) -> tuple[float, float]:
    """Return the fields `lost` and `aligned`."""
    free = lost = outlying = aligned = 0
    for cell in landmarks:
        if update_mask[cell]:
            continue
        usual_x, usual_y = gradient(background, cell, stride)
        seen_x, seen_y = gradient(frame, cell, stride)
        along = usual_x * seen_x + usual_y * seen_y
        athwart = usual_x * seen_y - usual_y * seen_x
        is_in_place = bool(along > abs(athwart))  # The two edges lie within 45 degrees.
        has_faded = bool(FADED * along < usual_x * usual_x + usual_y * usual_y)
        free += 1
        lost += has_faded or not is_in_place
        if _is_outlier(frame, background, noise, cell):
            outlying += 1
            aligned += is_in_place
    return lost / maximum(free, LEAST_LANDMARKS), aligned / maximum(outlying, FEWEST_TESTED)


@inlined
def _is_outlier(frame: Planes, background: Planes, noise: NoiseLevels, cell: int) -> bool:
    cells = noise.shape[1]
    gain = minimum(to_float((F(frame[cell]) + BLACK) / (F(background[cell]) + BLACK)), MOST_COLOUR_GAIN)
    colour = 0.0
    for at in (cell + cells, cell + 2 * cells):
        colour += abs(np.int8(frame[at]) - gain * np.int8(background[at]))
    luma = abs(F(frame[cell]) - F(background[cell]))
    excess = maximum(luma - LUMA_NOISES * noise[LUMA, cell], colour - COLOUR_NOISES * noise[COLOUR, cell])
    return bool(excess > OUTLIER_LEVELS)
