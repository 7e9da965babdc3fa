"""Each frame's own background: its column of R, and the camera's tone and white balance."""

import numpy as np

from ircur.core.compiled import Array, inlined, kernel
from ircur.core.sweep import TILE
from ircur.stream.background.robust_fit import median, robust_fit, uncovered
from ircur.stream.frames.arrays import CellMask, Coefficients, Components, Indices, Plane, Planes, Spans

F = np.float32
U = np.uintp
CLIPPED = F(248)  # grey levels; a brighter background may really be any brighter
BRIGHTER = 1.05  # than the window; up to here, what clips now has clipped in the window too
NEUTRAL_TONE = np.array([[0, 1, 0], [0, 0, 1], [0, 0, 1]], F)
MOST_CURVE = (
    0.003  # per level; beyond it the curve would stand in for the picture, and the fit would run away
)
OUTLIER_LEVELS = F(12)
SWITCHED_SHARE = (
    0.02  # of the probes, that a fit from scratch must explain beyond the one from the last frame
)
DRIFT_LEVELS = 1.6  # at any probe, from which the whole background is predicted anew
COMPONENT_RIDGE = 0.1  # squared levels; a faint component must not be stretched far beyond the window
TONE_RIDGE = 8.0  # squared levels; keeps a change of exposure in the coefficients, where the window has it
# With under this share of the probes free, their median may be on an object that has just come over them.
# Then the light is taken as steady if a share of them is still within a few percent.
CROWDED, STEADY_SHARE, STEADY_LIGHT = 0.75, 0.2, 0.04


@kernel
def _features(
    basis: Components, coefficients: Coefficients, luma: Plane, rows: Indices
) -> tuple[Array, Array]:
    """At some rows: the components, an offset and the tone's curve; and the frame."""
    rank = len(coefficients)
    features, seen = np.empty((rank + 2, len(rows)), F), np.empty(len(rows), F)
    for i, row in enumerate(rows):
        m = F(0)
        for r in range(rank):
            features[r, i] = basis[r, row]
            m += features[r, i] * coefficients[r]
        features[rank, i], features[rank + 1, i], seen[i] = 128, m * m / 256, luma[row]
    return features, seen


@kernel
def _outliers(features: Array, seen: Array, fitted: Array) -> float:
    """Their share, counting smaller misfits in part."""
    misfit, total = seen.copy(), F(0)
    for a in range(len(fitted)):
        for i in range(len(seen)):
            misfit[i] -= F(fitted[a]) * features[a, i]
    for i in range(len(seen)):
        total += min(misfit[i] * misfit[i], OUTLIER_LEVELS**2)
    return float(total / OUTLIER_LEVELS**2 / len(seen))


@kernel
def fit_light(
    basis: Components,
    coefficients: Coefficients,
    luma: Plane,
    background: Plane,
    candidates: Indices,
    lit_rows: Indices,
    covered: CellMask,
    tone: Array,
) -> bool:
    """Update `coefficients` and tone[0] from the probes that the last frame showed as background.

    For the model's luma m, tone[0] weighs (1, m, m²). Returns whether `background` is in another light.
    """
    rank = len(coefficients)
    probes = uncovered(candidates, covered)
    count = len(probes)
    features, seen = _features(
        basis, coefficients, luma, np.concatenate((probes, uncovered(lit_rows, covered)))
    )
    ratios, unchanged = np.empty(count, F), 0
    for i in range(count):
        m = F(0)
        for r in range(rank):
            m += features[r, i] * coefficients[r]
        ratios[i] = (seen[i] + 4) / (max(tone[0, 0] + m + tone[0, 2] * m * m, 0) + 4)
        unchanged += abs(ratios[i] - 1) < STEADY_LIGHT
    step = 1.0 if count < CROWDED * len(candidates) and unchanged > STEADY_SHARE * count else median(ratios)
    fitted, prior, ridge = np.zeros(rank + 2), np.zeros(rank + 2), np.full(rank + 2, 1e-3)
    for r in range(rank):
        fitted[r] = prior[r] = coefficients[r] * step
    fitted[rank], fitted[rank + 1] = tone[0, 0] * step / 128, tone[0, 2] * step * 256
    ridge[1:rank], ridge[rank:], prior[1:rank] = COMPONENT_RIDGE, TONE_RIDGE, 0
    robust_fit(features, seen, fitted, prior, ridge, 3, 0.0)
    if rank > 1:  # a lamp that has just been switched looks like an object, and may lie under one's mask
        features, seen = _features(basis, coefficients, luma, np.concatenate((candidates, lit_rows)))
        misfit = _outliers(features, seen, fitted)
        if misfit > SWITCHED_SHARE:
            switched = fitted.copy()
            robust_fit(features, seen, switched, prior, ridge, 5, 300.0)
            if _outliers(features, seen, switched) < misfit - SWITCHED_SHARE:
                fitted = switched
    change = fitted[0] / coefficients[0] if coefficients[0] > 0 and fitted[0] > 0 else 1.0
    for r in range(rank):
        coefficients[r] = fitted[r]
    tone[0, 0], tone[0, 2] = (
        fitted[rank] * 128,
        min(max(fitted[rank + 1] / 256 / change**2, -MOST_CURVE), MOST_CURVE),
    )

    for rows in (probes, lit_rows):
        for row in rows:
            m = F(0)
            for r in range(rank):
                m += basis[r, row] * coefficients[r]
            level = _within(tone[0, 0] + m + tone[0, 2] * m * m, 0, 255)
            if abs(level - background[row]) > DRIFT_LEVELS and basis[0, row] <= CLIPPED:
                return True
    return False


@kernel
def fit_colour(
    basis: Components,
    coefficients: Coefficients,
    chroma: Array,
    candidates: Indices,
    covered: CellMask,
    tone: Array,
) -> None:
    """The white balance: for the model's luma m and chroma c, tone[1:] weigh (1, m, c)."""
    rank, cells, probes = len(coefficients), len(covered), uncovered(candidates, covered)
    count = len(probes)
    features, seen = np.empty((3, count), F), np.empty(count, F)
    for plane in range(1, 3):
        for i in range(count):
            m = c = F(0)
            for r in range(rank):
                m += basis[r, probes[i]] * coefficients[r]
                c += basis[r, plane * cells + probes[i]] * coefficients[r]
            features[0, i], features[1, i], features[2, i] = 1, m, c
            seen[i] = chroma[(plane - 1) * cells + probes[i]]
        fitted = tone[plane].astype(np.float64)
        robust_fit(features, seen, fitted, np.array([0.0, 0.0, 1.0]), np.array([0.05, 1.0, 1.0]), 2, 0.0)
        for k in range(3):
            tone[plane, k] = fitted[k]


@inlined
def _within(value: F, low: float, high: float) -> F:
    return min(max(value, F(low)), F(high))


@inlined
def _byte(value: F, low: float, high: float) -> np.int32:
    return np.int32(_within(value, low, high) + F(256.5))


@kernel
def predict(
    basis: Components, coefficients: Coefficients, tone: Array, luma: Plane, spans: Spans, background: Planes
) -> None:
    """The background's three planes: C U† times this frame's column, through the camera's tone."""
    cells, model = U(len(luma)), np.empty((3, TILE), F)
    Y, Cb, Cr = model[0], model[1], model[2]
    (offset, _, curve), (u0, u1, u2), (v0, v1, v2) = tone[0], tone[1], tone[2]
    for s in range(len(spans)):
        for first in range(spans[s, 0], spans[s, 1], U(TILE)):
            count = min(U(TILE), spans[s, 1] - first)
            for plane in range(U(3)):
                at, weight = plane * cells + first, coefficients[0]
                for i in range(count):
                    model[plane, i] = basis[0, at + i] * weight
                for r in range(1, len(coefficients)):
                    weight = coefficients[r]
                    for i in range(count):
                        model[plane, i] += basis[r, at + i] * weight
            for i in range(count):
                Cb[i], Cr[i] = u0 + u1 * Y[i] + u2 * Cb[i], v0 + v1 * Y[i] + v2 * Cr[i]
                Y[i] += offset + curve * Y[i] * Y[i]
            if coefficients[0] > BRIGHTER:
                _clip_channels(Y, Cb, Cr, count)
            for i in range(count):
                level = max(Y[i], F(luma[first + i]) if basis[0, first + i] > CLIPPED else F(0))
                background[first + i] = _byte(level, 0, 255)
            for plane in range(U(1), U(3)):
                for i in range(count):
                    background[plane * cells + first + i] = _byte(model[plane, i], -128, 127)


@kernel
def _clip_channels(Y: Array, U: Array, V: Array, count: np.uintp) -> None:
    """A sensor clips red, green and blue one by one, which changes a bright colour's hue."""
    for i in range(count):
        blue, red = min(Y[i] + F(1.772) * U[i], F(255)), min(Y[i] + F(1.402) * V[i], F(255))
        green = min(Y[i] - F(0.344) * U[i] - F(0.714) * V[i], F(255))
        Y[i] = F(0.114) * blue + F(0.587) * green + F(0.299) * red
        U[i], V[i] = (blue - Y[i]) * F(0.564), (red - Y[i]) * F(0.713)
