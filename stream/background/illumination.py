"""Each frame's own background: its column of R, and the camera's tone and white balance."""

import numpy as np

from ircur.core.arrays import Array
from ircur.core.kernels.decorators import inlined, kernel
from ircur.core.kernels.intrinsics import empty, maximum, minimum, to_float, zeros
from ircur.core.kernels.lanes import fetch, read, signed, write
from ircur.stream.background.robust_fit import median, robust_fit, unmasked
from ircur.stream.frames.arrays import Blocks, CellMask, Coefficients, Components, Indices, Plane, Planes
from ircur.stream.frames.reduction import repeat_margin

F = np.float32
Model = tuple[Components, Coefficients]
CLIPPED = F(248)  # grey levels; a brighter background may really be any brighter
BRIGHTER = 1.05  # than the window; up to here, what clips now has clipped in the window too
NEUTRAL_TONE = np.array([[0, 1, 0], [0, 0, 1], [0, 0, 1]], F)
MOST_CURVE = 0.003  # per level; beyond it the curve would stand in for the picture, and the fit run away
OUTLIER_LEVELS = F(12)
SWITCHED_SHARE = 0.02  # of the sample points, that a fit from scratch must explain beyond the warm one
FEWEST_POINTS = 24  # with fewer free, the last fit stands
DRIFT_LEVELS = 1.6  # at any sample point, from which the whole background is predicted anew
COMPONENT_RIDGE = 0.1  # squared levels; a faint component must not be stretched far beyond the window
TONE_RIDGE = 8.0  # squared levels; keeps a change of exposure in the coefficients, where the window has it
# With under this share of the sample points free, their median may be on an object's advancing edge.
# Then the light is taken as steady if a share of them is still within a few percent.
CROWDED, STEADY_SHARE, STEADY_LIGHT = 0.75, 0.2, 0.04


@inlined
def _model_at(basis: Components, coefficients: Coefficients, row: int) -> F:
    level = F(0)
    for r in range(len(coefficients)):
        level += basis[r, row] * coefficients[r]
    return level


@kernel
def _features(
    basis: Components, coefficients: Coefficients, luma: Plane, rows: Indices
) -> tuple[Array, Array]:
    """At some rows: the components, an offset and the tone's curve; and the frame."""
    rank = len(coefficients)
    features, seen = empty((rank + 2, len(rows)), F), empty(len(rows), F)
    for i, row in enumerate(rows):
        for r in range(rank):
            features[r, i] = basis[r, row]
        m = _model_at(features, coefficients, i)
        features[rank, i], features[rank + 1, i], seen[i] = 128, m * m / 256, luma[row]
    return features, seen


@kernel
def _outliers(features: Array, seen: Array, fitted: Array) -> float:
    """Their share, counting smaller misfits in part."""
    total = F(0)
    for i in range(len(seen)):
        misfit = seen[i]
        for a in range(len(fitted)):
            misfit -= F(fitted[a]) * features[a, i]
        total += minimum(misfit * misfit, OUTLIER_LEVELS * OUTLIER_LEVELS)
    return to_float(total / OUTLIER_LEVELS**2 / len(seen))


@kernel
def fit_light(
    basis: Components,
    coefficients: Coefficients,
    luma: Plane,
    background: Plane,
    candidates: Indices,
    lit_rows: Indices,
    update_mask: CellMask,
    tone: Array,
) -> bool:
    """Update `coefficients` and tone[0] from the sample points that the last frame showed as background.

    For the model's luma m, tone[0] weighs (1, m, m²). Returns whether `background` is in another light.
    """
    rank = len(coefficients)
    points = unmasked(candidates, update_mask)
    count = len(points)
    if count < FEWEST_POINTS:
        return False
    rows = np.concatenate((points, unmasked(lit_rows, update_mask)))
    features, seen = _features(basis, coefficients, luma, rows)
    ratios, unchanged = empty(count, F), 0
    for i in range(count):
        m = _model_at(features, coefficients, i)
        ratios[i] = (seen[i] + 4) / (maximum(tone[0, 0] + m + tone[0, 2] * m * m, 0) + 4)
        unchanged += abs(ratios[i] - 1) < STEADY_LIGHT
    step = 1.0 if count < CROWDED * len(candidates) and unchanged > STEADY_SHARE * count else median(ratios)
    fitted, prior, ridge = zeros((3, rank + 2), np.float64)
    for r in range(rank):
        fitted[r] = prior[r] = coefficients[r] * step
    fitted[rank], fitted[rank + 1] = tone[0, 0] * step / 128, tone[0, 2] * step * 256
    ridge[0], ridge[1:rank], ridge[rank:], prior[1:rank] = 1e-3, COMPONENT_RIDGE, TONE_RIDGE, 0
    robust_fit(features, seen, fitted, prior, ridge, 3, 0.0)
    if rank > 1 and count > CROWDED * len(candidates) / 2:  # a lamp just switched looks like an object
        misfit = _outliers(features, seen, fitted)
        if misfit > SWITCHED_SHARE:
            switched = fitted.copy()
            robust_fit(features, seen, switched, prior, ridge, 5, 300.0)
            if _outliers(features, seen, switched) < misfit - SWITCHED_SHARE:
                fitted = switched
    change = fitted[0] / coefficients[0] if coefficients[0] > 0 and fitted[0] > 0 else 1.0
    for r in range(rank):
        coefficients[r] = fitted[r]
    tone[0, 0] = fitted[rank] * 128
    tone[0, 2] = minimum(maximum(fitted[rank + 1] / 256 / change**2, -MOST_CURVE), MOST_CURVE)

    for row in rows:
        m = _model_at(basis, coefficients, row)
        level = minimum(maximum(tone[0, 0] + m + tone[0, 2] * m * m, 0), 255)
        if abs(level - background[row]) > DRIFT_LEVELS and basis[0, row] <= CLIPPED:
            return True
    return False


@kernel
def fit_colour(model: Model, chroma: Array, candidates: Indices, update_mask: CellMask, tone: Array) -> None:
    """The white balance: for the model's luma m and chroma c, tone[1:] weigh (1, m, c)."""
    (basis, coefficients), cells, points = model, len(update_mask), unmasked(candidates, update_mask)
    count = len(points)
    if count < FEWEST_POINTS:
        return
    features, seen = empty((3, count), F), empty(count, F)
    for plane in range(1, 3):
        for i in range(count):
            features[0, i], features[1, i] = 1, _model_at(basis, coefficients, points[i])
            features[2, i] = _model_at(basis, coefficients, plane * cells + points[i])
            seen[i] = chroma[(plane - 1) * cells + points[i]]
        fitted = tone[plane].astype(np.float64)
        robust_fit(features, seen, fitted, np.array([0.0, 0.0, 1.0]), np.array([0.05, 1.0, 1.0]), 2, 0.0)
        for k in range(3):
            tone[plane, k] = fitted[k]


@kernel
def predict(
    model: Model, tone: Array, luma: Plane, blocks: Blocks, stride: int, blackout: F, background: Planes
) -> None:
    """The background's three planes: C U† times this frame's column, through the camera's tone.

    A cell is blacked out if it is under the level `blackout`, in the model and in the frame.
    """
    (basis, coefficients), cells, length, chroma = model, len(luma), model[0].shape[1], signed(background)
    (offset, _, curve), (u0, u1, u2), (v0, v1, v2) = tone[0], tone[1], tone[2]
    for at in blocks:
        for plane in range(6):  # the block below
            fetch(basis, plane // 2 * cells + at + (2 + plane % 2) * stride)
        first = read(basis, at, stride)
        y = first * coefficients[0]
        u = read(basis, cells + at, stride) * coefficients[0]
        v = read(basis, 2 * cells + at, stride) * coefficients[0]
        for r in range(1, len(coefficients)):
            y = y + read(basis, r * length + at, stride) * coefficients[r]
            u = u + read(basis, r * length + cells + at, stride) * coefficients[r]
            v = v + read(basis, r * length + 2 * cells + at, stride) * coefficients[r]
        # A blackout is laid over the picture, so the tone's offsets do not reach it.
        is_picture = 1 - (first < blackout) * (read(luma, at, stride) < blackout)
        y, u, v = (
            y + is_picture * offset + curve * y * y,
            is_picture * u0 + u1 * y + u2 * u,
            is_picture * v0 + v1 * y + v2 * v,
        )
        if coefficients[0] > BRIGHTER:  # a sensor clips each colour on its own, which changes a bright hue
            blue, red = minimum(y + 1.772 * u, 255), minimum(y + 1.402 * v, 255)
            y = 0.114 * blue + 0.587 * minimum(y - 0.344 * u - 0.714 * v, 255) + 0.299 * red
            u, v = (blue - y) * 0.564, (red - y) * 0.713
        write(background, at, stride, maximum(y, read(luma, at, stride) * (first > CLIPPED)))
        write(chroma, cells + at, stride, u)
        write(chroma, 2 * cells + at, stride, v)
    repeat_margin(background.reshape(3, -1, stride))
