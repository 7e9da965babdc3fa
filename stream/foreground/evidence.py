"""How unlike the background each cell looks, measured against that cell's own noise.

Levels are grey levels of 255. Evidence is a difference divided by its threshold, so 1 is undecided, and a
cell's score is its evidence less 1. A threshold is a floor plus a multiple of the cell's noise.

Planes are flat and of small integers, so that a step is one long vectorised loop that stays in the cache.
"""

from typing import NamedTuple

import numpy as np

from ircur.core.compiled import Array, inlined, kernel
from ircur.stream.frames.arrays import (
    CellMask,
    Column,
    Differences,
    NoiseLevels,
    Plane,
    Planes,
    Residual,
    Scores,
)
from ircur.stream.frames.layout import MARGIN, Layout

F = np.float32
I16 = np.int16
ZERO, ONE = F(0), F(1)
LUMA, CHROMA, EDGE, MEAN_LUMA, MEAN_CHROMA = range(5)  # the kinds of difference
KINDS = 5
SCORE_UNIT = F(64)  # one unit of evidence
NEVER = -1000  # the score of a cell that is not watched
CHROMA_STEPS = F(2)  # in one level of a chroma difference
GAIN_STEPS = F(512)  # in a doubling of brightness
NOISE_UNIT = F(1 / 256)  # of a difference
FULL_CONTRAST, LEAST_FLOOR = (
    100.0,
    0.5,
)  # in a flatter scene, dark or hazy, the floors fall, down to this share
BLACK = F(8)  # levels added to both sides of a ratio, so that it stays calm in the dark


class Thresholds(NamedTuple):
    luma_floor: F = F(7)  # levels; what compression does to a still picture
    chroma_floor: F = F(6)  # levels
    edge_floor: F = F(9)  # levels across two cells
    mean_luma_floor: F = F(10)  # levels, over 5×5 cells, where leaves and water average out
    mean_chroma_floor: F = F(4)  # likewise
    noise: F = F(2.8)  # times the mean difference
    mean_noise: F = F(3.2)  # the same for the means over 5×5 cells
    brightness: F = F(0.5)  # floors rise by this share from mid-grey to white, as errors of light do
    own_share: F = F(2)  # a neighbourhood speaks for a cell up to this multiple of the cell's own difference
    rim: F = F(0.35)  # a cell under this share of its neighbour's difference is only the object's blur
    colour_rim: F = F(0.7)  # the same for chroma, which cameras blur more
    darkest_light: F = F(0.55)  # between these multiples of the background, ...
    brightest_light: F = F(1.35)
    light_evidence: F = F(0.9)  # ... brightness alone counts no more than this: it may be shade or sun
    ripple: F = F(0.3)  # added to that for each level of fine-grained noise: shade barely shows on water
    ripple_floor: F = F(4)  # levels; up to here, such noise is the sensor's
    most_evidence: F = F(2.5)  # so that a few extreme cells cannot outweigh their surroundings
    persistence: F = F(0.15)  # evidence for having been foreground in the last frame


USUAL_THRESHOLDS = Thresholds()


def thresholds_for(sensitivity: float) -> Thresholds:
    """Floors double at sensitivity 0 and halve at 1; the noise's multiples move half as far, and so
    does the weight of what may be shade."""
    scale = 2 ** (1 - 2 * sensitivity)
    factors = {name: scale for name in Thresholds._fields if name.endswith("floor")}
    factors |= {"noise": scale**0.5, "mean_noise": scale**0.5, "light_evidence": scale**-0.5}
    return USUAL_THRESHOLDS._replace(
        **{name: F(getattr(USUAL_THRESHOLDS, name) * factor) for name, factor in factors.items()}
    )


class Evidence:
    def __init__(self, layout: Layout) -> None:
        self._stride = layout.grid[1]
        self._sums = layout.plane(I16, 4)
        self.residual = layout.plane(I16, 3)  # luma, and the part of chroma that light does not explain
        self.gain = layout.plane(I16)  # frame over background, less 1
        self.differences = layout.plane(np.uint8, KINDS)
        self.scores = layout.plane(I16)  # evidence less 1
        self.changed = layout.plane(np.uint8)  # brighter or darker, whatever the cause

    def measure(self, frame: Column, background: Planes) -> None:
        _subtract(frame, background, self.residual, self.gain)
        _differences(self.residual, self.gain, background, self._stride, self._sums, self.differences)

    def score(
        self,
        background: Planes,
        noise: NoiseLevels,
        noise_factor: float,
        contrast: float,
        previous: CellMask,
        watched: CellMask,
        t: Thresholds,
    ) -> None:
        """`noise_factor` is how much noisier than usual this whole frame is."""
        given = self.differences, self.residual[0], background, noise, previous, watched
        _score(
            *given,
            self._stride,
            F(noise_factor) * NOISE_UNIT,
            F(min(max(contrast / FULL_CONTRAST, LEAST_FLOOR), 1)),
            t,
            self.scores,
            self.changed,
        )


@inlined
def _byte(value: F) -> np.int32:
    return np.int32(min(value + F(0.5), F(255)))


@inlined
def _length(x: F, y: F) -> F:
    return F(np.sqrt(x * x + y * y))


@kernel
def _subtract(frame: Column, background: Planes, residual: Residual, gain: Residual) -> None:
    cells, dy = len(gain), residual[0]
    for i in range(cells):
        difference = F(frame[i]) - F(background[i])
        dy[i] = np.int32(difference)
        gain[i] = np.int32(difference * GAIN_STEPS / (F(background[i]) + BLACK))
    for plane in range(1, 3):
        # Light scales chroma as it scales luma, or less: only the rest is a change of colour.
        seen, expected, unexplained = frame[plane * cells :], background[plane * cells :], residual[plane]
        for i in range(cells):
            usual = F(np.int8(expected[i]))
            difference, lit = F(np.int8(seen[i])) - usual, usual * min(F(gain[i]) / GAIN_STEPS, F(0.5))
            unexplained[i] = np.int32(
                CHROMA_STEPS * (difference - min(max(difference, min(lit, ZERO)), max(lit, ZERO)))
            )


@kernel
def _differences(residual: Residual, gain: Residual, B: Plane, stride: int, sums: Array, out: Array) -> None:
    cells = len(gain)
    for plane in range(3):  # sums over 5×5 cells
        a, column, centred = residual[plane], sums[3], sums[plane, 2 * stride + 2 :]
        b, c, d, e = a[stride:], a[2 * stride :], a[3 * stride :], a[4 * stride :]
        for i in range(cells - 4 * stride):
            column[i] = a[i] + b[i] + c[i] + d[i] + e[i]
        for i in range(cells - 4 * stride - 4):
            centred[i] = column[i] + column[i + 1] + column[i + 2] + column[i + 3] + column[i + 4]
    for planes, luma, chroma, scale in (
        (residual, LUMA, CHROMA, ONE),
        (sums, MEAN_LUMA, MEAN_CHROMA, F(1 / 25)),
    ):
        y, u, v, brightness, colour = planes[0], planes[1], planes[2], out[luma], out[chroma]
        for i in range(cells):
            brightness[i] = _byte(abs(F(y[i])) * scale)
            colour[i] = _byte(_length(F(u[i]), F(v[i])) * scale)
    # Edges of the gain: light leaves the background's own edges out of it.
    left, right, down = gain[stride - 1 :], gain[stride + 1 :], gain[2 * stride :]
    B_left, B_right, B_down, edge = B[stride - 1 :], B[stride + 1 :], B[2 * stride :], out[EDGE, stride:]
    for i in range(cells - 2 * stride):
        across = (F(right[i]) - F(left[i])) * (F(min(B_left[i], B_right[i])) + BLACK)
        along = (F(down[i]) - F(gain[i])) * (F(min(B[i], B_down[i])) + BLACK)
        edge[i] = _byte(_length(across, along) / GAIN_STEPS)


@kernel
def _score(
    D: Differences,
    residual: Residual,
    background: Planes,
    N: NoiseLevels,
    previous: CellMask,
    watched: CellMask,
    stride: int,
    unit: F,
    floor_scale: F,
    t: Thresholds,
    scores: Scores,
    changed: CellMask,
) -> None:
    o = MARGIN * stride
    dl, dc, de, dml, dmc = D[LUMA, o:], D[CHROMA, o:], D[EDGE, o:], D[MEAN_LUMA, o:], D[MEAN_CHROMA, o:]
    nl, nc, ne, nml, nmc = N[LUMA, o:], N[CHROMA, o:], N[EDGE, o:], N[MEAN_LUMA, o:], N[MEAN_CHROMA, o:]
    up, left, right, down = D[LUMA, o - stride :], D[LUMA, o - 1 :], D[LUMA, o + 1 :], D[LUMA, o + stride :]
    dy, B, was, seen = residual[o:], background[o:], previous[o:], watched[o:]
    out, differs = scores[o:], changed[o:]
    noise, mean_noise = t.noise * unit, t.mean_noise * unit
    scores[:o] = scores[-o:] = NEVER
    for i in range(len(scores) - 2 * o):
        luma, colour, mean_colour, expected = F(dl[i]), F(dc[i]), F(dmc[i]), F(B[i])
        floor = floor_scale * (ONE + t.brightness * (expected / F(128) - ONE))
        per_level = ONE / (t.luma_floor * floor + noise * F(nl[i]))
        mean = min(F(dml[i]), t.own_share * luma) / (t.mean_luma_floor * floor + mean_noise * F(nml[i]))
        brightness = max(luma * per_level, mean)
        level = expected + F(dy[i])
        beyond_light = max(t.darkest_light * expected - level, level - t.brightest_light * expected, ZERO)
        ripple = max(NOISE_UNIT * (F(nl[i]) - F(nml[i])) - t.ripple_floor, ZERO)
        z = min(brightness, t.light_evidence + beyond_light * per_level + t.ripple * ripple)
        z = max(z, min(F(de[i]), t.own_share * luma) / (t.edge_floor * floor + noise * F(ne[i])))
        floor *= CHROMA_STEPS
        hue = colour / (t.chroma_floor * floor + noise * F(nc[i]))
        hue = max(
            hue,
            min(mean_colour, t.own_share * colour) / (t.mean_chroma_floor * floor + mean_noise * F(nmc[i])),
        )
        z = max(z, min(hue, F(0.5)) if colour < t.colour_rim * mean_colour else hue)
        nearby = max(max(F(up[i]), F(down[i])), max(F(left[i]), F(right[i])))
        z = min(z, F(0.5)) if luma + colour / CHROMA_STEPS < t.rim * nearby else z
        z = min(z, t.most_evidence) - ONE + t.persistence * F(was[i])
        out[i] = np.int32(z * SCORE_UNIT) if seen[i] else NEVER
        differs[i] = (brightness > ONE) & (seen[i] != 0)
