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
    Spans,
)
from ircur.stream.frames.layout import MARGIN, Layout

F = np.float32
I16 = np.int16
U = np.uintp
ZERO, ONE = F(0), F(1)
LUMA, CHROMA, EDGE, MEAN_LUMA, MEAN_CHROMA = range(5)  # the kinds of difference
KINDS = 5
CHUNK = 2048  # cells whose sums stay in the first cache
SCORE_UNIT = F(64)  # one unit of evidence
NEVER = -1000  # the score of a cell that is not watched
QUIET = -56  # and of one outside the active tiles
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


def sensitivity_scale(sensitivity: float) -> float:
    """Floors double at sensitivity 0 and halve at 1; the noise's multiples move half as far, and so
    does the weight of what may be shade."""
    return float(2 ** (1 - 2 * sensitivity))


def floor_scale(contrast: float) -> float:
    return min(max(contrast / FULL_CONTRAST, LEAST_FLOOR), 1.0)


class Evidence:
    """Outside the spans that it is given, there is no difference and the score is QUIET."""

    def __init__(self, layout: Layout) -> None:
        self._stride = layout.grid[1]
        self._sums = np.zeros((4, CHUNK + 4), I16)
        self._measured = np.array([[0, layout.cells]], U)
        self.residual = layout.plane(I16, 3)  # luma, and the part of chroma that light does not explain
        self.gain = layout.plane(I16)  # frame over background, less 1
        self.differences = layout.plane(np.uint8, KINDS)
        self.scores = layout.plane(I16)  # evidence less 1
        self.changed = layout.plane(np.uint8)  # brighter or darker, whatever the cause

    def measure(self, frame: Column, background: Planes, spans: Spans) -> None:
        planes = self.residual, self.gain, self.differences
        _measure(frame, background, self._measured, spans, self._stride, self._sums, *planes)
        self._measured = spans

    def score(
        self,
        background: Planes,
        noise: NoiseLevels,
        noise_factor: float,
        contrast: float,
        previous: CellMask,
        watched: CellMask,
        spans: Spans,
        scale: float,
    ) -> None:
        """`noise_factor` is how much noisier than usual this whole frame is. `scale` is the sensitivity's."""
        given = self.differences, self.residual, background, noise, previous, watched, spans, self._stride
        _score(*given, noise_factor, floor_scale(contrast) * scale, scale, self.scores, self.changed)


@inlined
def _byte(value: F) -> np.int32:
    return np.int32(min(value + F(0.5), F(255)))


@inlined
def _length(x: F, y: F) -> F:
    return F(np.sqrt(x * x + y * y))


@inlined
def gain_at(frame: Column, background: Planes, i: int | np.uintp) -> np.int32:
    return np.int32((F(frame[i]) - F(background[i])) * GAIN_STEPS / (F(background[i]) + BLACK))


@inlined
def unexplained_at(frame: Column, background: Planes, i: np.uintp, gain: np.int32) -> np.int32:
    """Light scales chroma as it scales luma, or less: only the rest is a change of colour."""
    usual = F(np.int8(background[i]))
    difference, lit = F(np.int8(frame[i])) - usual, usual * min(F(gain) / GAIN_STEPS, F(0.5))
    return np.int32(CHROMA_STEPS * (difference - min(max(difference, min(lit, ZERO)), max(lit, ZERO))))


@inlined
def gain_step(B: Plane, before: np.uintp, after: np.uintp, change: np.int32) -> F:
    """An edge of the gain, in levels: light leaves the background's own edges out of it."""
    return F(change) * (F(min(B[before], B[after])) + BLACK) / GAIN_STEPS


@kernel
def _measure(
    frame: Column,
    background: Planes,
    last_spans: Spans,
    spans: Spans,
    stride: int,
    sums: Array,
    residual: Residual,
    gain: Residual,
    out: Differences,
) -> None:
    cells = U(len(gain))
    if not (len(spans) and spans[0, 1] - spans[0, 0] == cells):
        for s in range(len(last_spans)):
            start, stop = last_spans[s, 0], last_spans[s, 1]
            for i in range(start, stop):
                gain[i] = residual[0, i] = residual[1, i] = residual[2, i] = 0
            for kind in range(KINDS):
                for i in range(start, stop):
                    out[kind, i] = 0
    for s in range(len(spans)):
        start, stop = spans[s, 0], spans[s, 1]
        for i in range(start, stop):
            residual[0, i] = I16(frame[i]) - I16(background[i])
            gain[i] = gain_at(frame, background, i)
        for plane in range(U(1), U(3)):
            for i in range(start, stop):
                residual[plane, i] = unexplained_at(frame, background, plane * cells + i, gain[i])
    _differences(residual, gain, background, spans, U(stride), sums, out)


@kernel
def _differences(
    residual: Residual, gain: Residual, B: Plane, spans: Spans, row: np.uintp, sums: Array, out: Differences
) -> None:
    one, two = U(1), U(2)
    for s in range(len(spans)):
        stop = min(spans[s, 1], U(len(gain)) - two * row - two)
        for first in range(max(spans[s, 0], two * row + two), stop, U(CHUNK)):
            count = min(U(CHUNK), stop - first)
            for plane in range(3):  # sums over 5×5 cells
                for k in range(count):
                    sums[3, k + two] = _down(residual, plane, first + k, row)
                for k in range(two):
                    sums[3, k] = _down(residual, plane, first + k - two, row)
                    sums[3, count + two + k] = _down(residual, plane, first + count + k, row)
                for k in range(count):
                    sums[plane, k] = (
                        sums[3, k]
                        + sums[3, k + one]
                        + sums[3, k + two]
                        + sums[3, k + U(3)]
                        + sums[3, k + U(4)]
                    )
            for k in range(count):
                out[MEAN_LUMA, first + k] = _byte(abs(F(sums[0, k])) * F(1 / 25))
                out[MEAN_CHROMA, first + k] = _byte(_length(F(sums[1, k]), F(sums[2, k])) * F(1 / 25))
            for i in range(first, first + count):
                out[LUMA, i] = abs(residual[0, i])
                out[CHROMA, i] = _byte(_length(F(residual[1, i]), F(residual[2, i])))
            for i in range(first, first + count):
                across = gain_step(B, i - one, i + one, np.int32(gain[i + one] - gain[i - one]))
                along = gain_step(B, i - row, i + row, np.int32(gain[i + row] - gain[i - row]))
                out[EDGE, i] = _byte(_length(across, along))


@inlined
def _down(a: Residual, plane: int, i: int | np.uintp, row: np.uintp) -> I16:
    return I16(
        a[plane, i - row - row]
        + a[plane, i - row]
        + a[plane, i]
        + a[plane, i + row]
        + a[plane, i + row + row]
    )


@kernel
def _score(
    D: Differences,
    residual: Residual,
    background: Planes,
    N: NoiseLevels,
    previous: CellMask,
    watched: CellMask,
    spans: Spans,
    stride: int,
    noise_factor: float,
    floors: float,
    scale: float,
    scores: Scores,
    changed: CellMask,
) -> None:
    t, row, margin, root = USUAL_THRESHOLDS, U(stride), U(MARGIN * stride), F(np.sqrt(scale))
    unit, ripple_floor = F(noise_factor) * NOISE_UNIT * root, t.ripple_floor * F(scale)
    light_evidence = t.light_evidence / root
    noise, mean_noise = t.noise * unit, t.mean_noise * unit
    for i in range(len(scores)):
        scores[i], changed[i] = QUIET if watched[i] else NEVER, 0
    for s in range(len(spans)):
        for i in range(max(spans[s, 0], margin), min(spans[s, 1], U(len(scores)) - margin)):
            luma, colour, mean_colour, expected = (
                F(D[LUMA, i]),
                F(D[CHROMA, i]),
                F(D[MEAN_CHROMA, i]),
                F(background[i]),
            )
            floor = F(floors) * (ONE + t.brightness * (expected / F(128) - ONE))
            per_level = ONE / (t.luma_floor * floor + noise * F(N[LUMA, i]))
            mean = min(F(D[MEAN_LUMA, i]), t.own_share * luma) / (
                t.mean_luma_floor * floor + mean_noise * F(N[MEAN_LUMA, i])
            )
            brightness = max(luma * per_level, mean)
            level = expected + F(residual[0, i])
            beyond_light = max(t.darkest_light * expected - level, level - t.brightest_light * expected, ZERO)
            ripple = max(NOISE_UNIT * (F(N[LUMA, i]) - F(N[MEAN_LUMA, i])) - ripple_floor, ZERO)
            z = min(brightness, light_evidence + beyond_light * per_level + t.ripple * ripple)
            z = max(
                z, min(F(D[EDGE, i]), t.own_share * luma) / (t.edge_floor * floor + noise * F(N[EDGE, i]))
            )
            floor *= CHROMA_STEPS
            hue = colour / (t.chroma_floor * floor + noise * F(N[CHROMA, i]))
            hue = max(
                hue,
                min(mean_colour, t.own_share * colour)
                / (t.mean_chroma_floor * floor + mean_noise * F(N[MEAN_CHROMA, i])),
            )
            z = max(z, min(hue, F(0.5)) if colour < t.colour_rim * mean_colour else hue)
            nearby = max(
                max(F(D[LUMA, i - row]), F(D[LUMA, i + row])), max(F(D[LUMA, i - U(1)]), F(D[LUMA, i + U(1)]))
            )
            z = min(z, F(0.5)) if luma + colour / CHROMA_STEPS < t.rim * nearby else z
            z = min(z, t.most_evidence) - ONE + t.persistence * F(previous[i])
            scores[i] = np.int32(z * SCORE_UNIT) if watched[i] else NEVER
            changed[i] = (brightness > ONE) & (watched[i] != 0)
