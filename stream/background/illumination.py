"""Each frame's own background: its column of R, and the camera's tone and white balance.

The tone is a 3×3 array. For the model's luma m, its first row weighs (1, m, m²) to give the frame's luma.
The other two rows weigh (1, m, c) for the model's chroma c, to give the frame's U and V.
"""

import numpy as np

from ircur.core.arrays import Array
from ircur.core.kernels.decorators import inlined, kernel
from ircur.core.kernels.intrinsics import empty, maximum, minimum, select, to_float, zeros
from ircur.core.kernels.lanes import Lanes, fetch, read, signed, write
from ircur.stream.background.least_squares import median, robust_fit, unmasked
from ircur.stream.frames.arrays import Blocks, CellMask, Coefficients, Components, Indices, Plane, Planes
from ircur.stream.frames.averaging import repeat_margin
from ircur.stream.frames.colours import luma_of

F = np.float32
NEUTRAL_TONE = np.array([[0, 1, 0], [0, 0, 1], [0, 0, 1]], F)
OFFSET = 0  # This is the offset's place in the tone's first row.
CURVE = 2  # This is the place of the square's weight.
OFFSET_UNIT = 128  # In a fit, the offset counts in so many grey levels, to be of a size with the others.
CURVE_UNIT = 256  # The square is divided by this, for the same reason.
MOST_CURVE = 0.003  # Per grey level. A stronger curve would stand in for the picture, and the fit run away.
CLIPPED = F(248)  # A background above this grey level may really be any brighter.
BRIGHTER = 1.05  # Up to this gain, whatever clips now has clipped in the window too.
BLACK = 4  # So many grey levels are added to both sides of a ratio, so that it stays calm in the dark.
OUTLIER_LEVELS = F(12)  # A sample point that misfits by so much is an outlier.
SWITCHED_SHARE = 0.02  # A fit from scratch must explain this share of the points beyond the warm one.
SWITCHED_REACH = 300.0  # Grey levels. That fit begins with no outliers at all.
FEWEST_POINTS = 24  # With fewer free sample points, the last fit stands.
DRIFT_LEVELS = 1.6  # If any sample point's background changes by more, all of it is predicted anew.
EXPOSURE_RIDGE = 1e-3  # Squared levels. The first component is all but free.
COMPONENT_RIDGE = 0.1  # Squared levels. A faint component must not be stretched far beyond the window.
TONE_RIDGE = 8.0  # Squared levels. This keeps a change of exposure in R, where the window has it.
CROWDED = 0.75  # With under this share of the points free, their median may be on an object's advancing edge.
STEADY_SHARE = 0.2  # The light is then taken as steady if this share of them ...
STEADY_LIGHT = 0.04  # ... has changed by less than this share.


@kernel
def fit_light(
    basis: Components,
    coefficients: Coefficients,
    luma: Plane,
    background: Plane,
    sample_points: Indices,
    lit_rows: Indices,
    update_mask: CellMask,
    tone: Array,
) -> bool:
    """Update `coefficients` and the tone's first row, on the points that the last frame showed as background.

    Returns whether `background` is now in another light.
    """
    rank = len(coefficients)
    points = unmasked(sample_points, update_mask)
    if len(points) < FEWEST_POINTS:
        return False
    rows = np.concatenate((points, unmasked(lit_rows, update_mask)))
    features, seen = _features(basis, coefficients, luma, rows)
    is_crowded = len(points) < CROWDED * len(sample_points)
    step = _exposure_step(features, seen[: len(points)], coefficients, tone, is_crowded)

    # The parameters are the components' weights, then the offset, then the curve.
    fitted = zeros(rank + 2, np.float64)
    for component in range(rank):
        fitted[component] = coefficients[component] * step
    fitted[rank] = tone[0, OFFSET] * step / OFFSET_UNIT
    fitted[rank + 1] = tone[0, CURVE] * step * CURVE_UNIT
    prior = zeros(rank + 2, np.float64)
    prior[0] = fitted[0]
    ridge = zeros(rank + 2, np.float64)
    ridge[0] = EXPOSURE_RIDGE
    ridge[1:rank] = COMPONENT_RIDGE
    ridge[rank:] = TONE_RIDGE
    robust_fit(features, seen, fitted, prior, ridge, rounds=3, first_reach=0.0)

    # To a warm fit, a lamp that has just been switched looks like an object.
    if rank > 1 and len(points) > CROWDED * len(sample_points) / 2:
        outliers = _outlier_share(features, seen, fitted)
        if outliers > SWITCHED_SHARE:
            switched = fitted.copy()
            robust_fit(features, seen, switched, prior, ridge, rounds=5, first_reach=SWITCHED_REACH)
            if _outlier_share(features, seen, switched) < outliers - SWITCHED_SHARE:
                fitted = switched

    # The curve was fitted to the square of the model as it was before this change of exposure.
    change = fitted[0] / coefficients[0] if coefficients[0] > 0 and fitted[0] > 0 else 1.0
    for component in range(rank):
        coefficients[component] = fitted[component]
    tone[0, OFFSET] = fitted[rank] * OFFSET_UNIT
    tone[0, CURVE] = minimum(maximum(fitted[rank + 1] / CURVE_UNIT / change**2, -MOST_CURVE), MOST_CURVE)

    for row in rows:
        level = minimum(_toned(_model_at(basis, coefficients, row), tone), 255)
        if abs(level - background[row]) > DRIFT_LEVELS and basis[0, row] <= CLIPPED:
            return True
    return False


@inlined
def _model_at(basis: Components, coefficients: Coefficients, row: int) -> F:
    level = F(0)
    for component in range(len(coefficients)):
        level += basis[component, row] * coefficients[component]
    return level


@inlined
def _toned(level: F, tone: Array) -> float:
    return to_float(maximum(tone[0, OFFSET] + level + tone[0, CURVE] * level * level, 0))


@kernel
def _features(
    basis: Components, coefficients: Coefficients, luma: Plane, rows: Indices
) -> tuple[Array, Array]:
    """Return what each parameter multiplies at some rows, as parameters × rows; and the frame there."""
    rank = len(coefficients)
    features = empty((rank + 2, len(rows)), F)
    seen = empty(len(rows), F)
    for i, row in enumerate(rows):
        for component in range(rank):
            features[component, i] = basis[component, row]
        level = _model_at(features, coefficients, i)
        features[rank, i] = OFFSET_UNIT
        features[rank + 1, i] = level * level / CURVE_UNIT
        seen[i] = luma[row]
    return features, seen


@kernel
def _exposure_step(
    features: Array, seen: Array, coefficients: Coefficients, tone: Array, is_crowded: bool
) -> float:
    """Return the factor by which the whole frame has become brighter since the last fit."""
    ratios = empty(len(seen), F)
    unchanged = 0
    for i in range(len(seen)):
        ratios[i] = (seen[i] + BLACK) / (_toned(_model_at(features, coefficients, i), tone) + BLACK)
        unchanged += abs(ratios[i] - 1) < STEADY_LIGHT
    if is_crowded and unchanged > STEADY_SHARE * len(seen):
        return 1.0
    return median(ratios)


@kernel
def _outlier_share(features: Array, seen: Array, fitted: Array) -> float:
    """Smaller misfits count in part, by their square."""
    total = F(0)
    for i in range(len(seen)):
        misfit = seen[i]
        for parameter in range(len(fitted)):
            misfit -= F(fitted[parameter]) * features[parameter, i]
        total += minimum(misfit * misfit, OUTLIER_LEVELS * OUTLIER_LEVELS)
    return to_float(total / OUTLIER_LEVELS**2 / len(seen))


@kernel
def fit_colour(
    basis: Components,
    coefficients: Coefficients,
    chroma: Array,
    sample_points: Indices,
    update_mask: CellMask,
    tone: Array,
) -> None:
    """Update the white balance, which is the tone's second and third row."""
    cells = len(update_mask)
    points = unmasked(sample_points, update_mask)
    count = len(points)
    if count < FEWEST_POINTS:
        return
    features = empty((3, count), F)
    seen = empty(count, F)
    neutral = np.array([0.0, 0.0, 1.0])
    ridge = np.array([0.05, 1.0, 1.0])  # A tint is likelier than a change of saturation.
    for plane in range(1, 3):
        for i in range(count):
            features[0, i] = 1
            features[1, i] = _model_at(basis, coefficients, points[i])
            features[2, i] = _model_at(basis, coefficients, plane * cells + points[i])
            seen[i] = chroma[(plane - 1) * cells + points[i]]
        fitted = tone[plane].astype(np.float64)
        robust_fit(features, seen, fitted, neutral, ridge, rounds=2, first_reach=0.0)
        for parameter in range(3):
            tone[plane, parameter] = fitted[parameter]


@kernel
def predict(
    basis: Components,
    coefficients: Coefficients,
    tone: Array,
    luma: Plane,
    blocks: Blocks,
    stride: int,
    blackout: F,
    background: Planes,
) -> None:
    """Write the background's three planes: C U† times this frame's column of R, through the camera's tone.

    A cell is blacked out if it is under the level `blackout`, in the model and in the frame's `luma`.
    """
    cells = len(luma)
    length = basis.shape[1]
    chroma = signed(background)
    offset, _, curve = tone[0]
    u_offset, u_tint, u_gain = tone[1]
    v_offset, v_tint, v_gain = tone[2]
    for at in blocks:
        for plane in range(3):
            # The block below this one comes soon.
            fetch(basis, plane * cells + at + 2 * stride)
            fetch(basis, plane * cells + at + 3 * stride)
        first = read(basis, at, stride)
        y = first * coefficients[0]
        u = read(basis, cells + at, stride) * coefficients[0]
        v = read(basis, 2 * cells + at, stride) * coefficients[0]
        for component in range(1, len(coefficients)):
            place = component * length + at
            y = y + read(basis, place, stride) * coefficients[component]
            u = u + read(basis, place + cells, stride) * coefficients[component]
            v = v + read(basis, place + 2 * cells, stride) * coefficients[component]

        # A blackout is laid over the picture, so the tone's offsets do not reach it.
        seen = read(luma, at, stride)
        is_picture = 1 - (first < blackout) * (seen < blackout)
        u = is_picture * u_offset + u_tint * y + u_gain * u
        v = is_picture * v_offset + v_tint * y + v_gain * v
        y = y + is_picture * offset + curve * y * y
        if coefficients[0] > BRIGHTER:
            y, u, v = _clipped_by_the_sensor(y, u, v)
        write(background, at, stride, maximum(y, select(first > CLIPPED, seen, 0)))
        write(chroma, cells + at, stride, u)
        write(chroma, 2 * cells + at, stride, v)
    repeat_margin(background.reshape(3, -1, stride))


@inlined
def _clipped_by_the_sensor(y: Lanes, u: Lanes, v: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """A sensor clips each colour on its own, which changes a bright hue. The factors are BT.601's."""
    blue = minimum(y + 1.772 * u, 255)
    green = minimum(y - 0.344 * u - 0.714 * v, 255)
    red = minimum(y + 1.402 * v, 255)
    luma = luma_of(blue, green, red)
    return luma, (blue - luma) * 0.564, (red - luma) * 0.713
