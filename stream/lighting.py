"""Each frame's own background: its column of R, and the camera's tone and white balance."""

import numpy as np

from ircur.core.compiled import Array, inlined, kernel
from ircur.core.sweep import TILE
from ircur.stream.fitting import median, robust_fit

F = np.float32
CLIPPED = F(248)  # grey levels; a brighter background may really be any brighter
NEUTRAL_TONE = np.array([[0, 1, 0], [0, 0, 1], [0, 0, 1]], F)
TONE_RIDGE = 8.0  # squared levels; keeps a change of exposure in the coefficients, where the window has it
# A change of light need not reach everything: the sky stays bright when a cloud shades the ground. A cell
# that has followed under this share of a change of so many levels is predicted without it.
UNLIT_SHARE, UNLIT_LEVELS = F(0.35), F(6)
FEWEST_PROBES = 64


@kernel
def fit_light(
    basis: Array,
    coefficients: Array,
    luma: Array,
    chroma: Array,
    candidates: Array,
    covered: Array,
    tone: Array,
) -> None:
    """Update `coefficients` and `tone` from the probes that the last frame showed as background.

    For the model's luma m and chroma c, tone[0] weighs (1, m, m²) and tone[1:] weigh (1, m, c).
    """
    probes, count = np.empty_like(candidates), 0
    for cell in candidates:
        probes[count] = cell
        count += covered[cell] == 0
    if count < FEWEST_PROBES:
        probes, count = candidates, len(candidates)
    rank, cells = len(coefficients), len(luma)
    features, seen = np.empty((rank + 2, count), F), np.empty(count, F)
    ratios = np.empty(count, F)
    for i in range(count):
        m = F(0)
        for r in range(rank):
            features[r, i] = basis[r, probes[i]]
            m += features[r, i] * coefficients[r]
        seen[i] = luma[probes[i]]
        features[rank, i], features[rank + 1, i] = 128, m * m / 256
        ratios[i] = (seen[i] + 4) / (max(tone[0, 0] + m + tone[0, 2] * m * m, 0) + 4)
    step = median(ratios)
    fitted, prior, ridge = np.zeros(rank + 2), np.zeros(rank + 2), np.full(rank + 2, 1e-3)
    for r in range(rank):
        fitted[r] = prior[r] = coefficients[r] * step
    fitted[rank], fitted[rank + 1] = tone[0, 0] * step / 128, tone[0, 2] * step * 256
    ridge[rank:] = TONE_RIDGE
    robust_fit(features, seen, fitted, prior, ridge, 3)
    change = fitted[0] / coefficients[0] if coefficients[0] > 0 and fitted[0] > 0 else 1.0
    for r in range(rank):
        coefficients[r] = fitted[r]
    tone[0, 0], tone[0, 2] = fitted[rank] * 128, fitted[rank + 1] / 256 / change**2

    features = np.empty((3, count), F)
    for plane in range(1, 3):
        for i in range(count):
            m = c = F(0)
            for r in range(rank):
                m += basis[r, probes[i]] * coefficients[r]
                c += basis[r, plane * cells + probes[i]] * coefficients[r]
            features[0, i], features[1, i], features[2, i] = 1, m, c
            seen[i] = chroma[(plane - 1) * cells + probes[i]]
        fitted = tone[plane].astype(np.float64)
        robust_fit(features, seen, fitted, np.array([0.0, 0.0, 1.0]), np.array([0.05, 1.0, 1.0]), 2)
        for k in range(3):
            tone[plane, k] = fitted[k]


@inlined
def _rounded(value: F, low: float, high: float) -> np.int32:
    return np.int32(min(max(value, F(low)), F(high)) + F(256.5))


@kernel
def predict(basis: Array, coefficients: Array, tone: Array, luma: Array, background: Array) -> None:
    """The background's three planes: C U† times this frame's column, through the camera's tone."""
    cells = len(luma)
    Y, C, unlit = np.empty(TILE, F), np.empty(TILE, F), np.empty(TILE, np.bool_)
    for first in range(0, cells, TILE):
        count = min(TILE, cells - first)
        for plane in range(3):
            model, start = C if plane else Y, plane * cells + first
            component, weight, out = basis[0, start:], coefficients[0], background[start:]
            for i in range(count):
                model[i] = component[i] * weight
            for r in range(1, len(coefficients)):
                further, weight = basis[r, start:], coefficients[r]
                for i in range(count):
                    model[i] += further[i] * weight
            a, b, c = tone[plane, 0], tone[plane, 1], tone[plane, 2]
            if plane:
                for i in range(count):
                    level = component[i] if unlit[i] else a + b * Y[i] + c * C[i]
                    out[i] = _rounded(level, -128, 127)
            else:
                seen = luma[first:]
                for i in range(count):
                    level, usual, now = a + Y[i] + c * Y[i] * Y[i], component[i], F(seen[i])
                    level = max(level, now) if usual > CLIPPED else level
                    unlit[i] = (abs(now - usual) < UNLIT_SHARE * abs(level - usual)) & (
                        abs(level - usual) > UNLIT_LEVELS
                    )
                    out[i] = _rounded(usual if unlit[i] else level, 0, 255)
