"""How much each cell differs from the background when nothing is there."""

from typing import NamedTuple

import numpy as np

from ircur.core.compiled import Array, kernel
from ircur.stream.foreground.evidence import (
    CHROMA_STEPS,
    KINDS,
    MEAN_CHROMA,
    NOISE_UNIT,
    USUAL_THRESHOLDS,
    Evidence,
)
from ircur.stream.frames.arrays import CellMask, Differences, NoiseLevels, Residual, Spans
from ircur.stream.frames.layout import Layout

F = np.float32
FIRST_GUESS = 2  # levels; also the least that noise may grow by
SIGN_LEVELS = F(4)  # a smaller residual has no sign
KNOWN_SAMPLES = 1000  # what the noise of a kept scene or a checkpoint counts for
FASTEST = 0.15  # per sample: at a low frame rate, a few samples would tell the noise badly
FLUTTER_RATE = F(0.06)  # per sample


class Learning(NamedTuple):
    seconds: F = F(2)  # memory
    growth: F = F(2)  # a difference counts up to this multiple of the noise, so that objects teach little
    steady: F = F(0.25)  # a residual that has changed by less than this share of itself is no noise
    flutter: F = F(0.15)  # share of samples with a change of sign that marks leaves or water


LEARNING = Learning()


class Noise:
    def __init__(self, layout: Layout) -> None:
        self.levels = layout.plane(np.uint16, KINDS)
        self.flutter = layout.plane(np.uint8)
        self.last = layout.plane(np.int16)
        self.samples = 0
        self._learning = layout.plane(np.uint8)

    @property
    def is_known(self) -> bool:
        return self.samples >= KNOWN_SAMPLES

    def restart(self, known: NoiseLevels | None) -> None:
        self.levels[:] = FIRST_GUESS / NOISE_UNIT if known is None else known
        self.flutter[:] = self.last[:] = 0
        self.samples = 0 if known is None else KNOWN_SAMPLES

    def learn(
        self, evidence: Evidence, covered: CellMask, spans: Spans, seconds: float, everywhere: bool
    ) -> None:
        """Learn away from foreground, and under it where a known colour keeps flipping its residual."""
        self.samples += 1
        rate = max(min(seconds / float(LEARNING.seconds), FASTEST), 1 / (self.samples + 2))
        given = evidence.residual, evidence.differences, covered, spans, everywhere, rate
        _learn(*given, self.last, self.flutter, self._learning, self.levels)


@kernel
def _follow_residual(
    residual: Residual, spans: Spans, last: Residual, flutter: Array, unsteady: CellMask
) -> None:
    """`last` is the latest residual with a sign. One that holds steady is an object or ghost, not noise."""
    for s in range(len(spans)):
        for i in range(spans[s, 0], spans[s, 1]):
            now, before = F(residual[i]), F(last[i])
            signed = abs(now) > SIGN_LEVELS
            flipped = signed & (now * before < 0)
            flutter[i] = np.int32(F(flutter[i]) + FLUTTER_RATE * (F(255) * F(flipped) - F(flutter[i])))
            unsteady[i] = ~signed | (abs(now - before) >= LEARNING.steady * abs(now))
            last[i] = np.int32(now if signed else before)


@kernel
def _learn(
    residual: Residual,
    differences: Differences,
    covered: CellMask,
    spans: Spans,
    everywhere: bool,
    rate: float,
    last: Residual,
    flutter: Array,
    learning: CellMask,
    levels: NoiseLevels,
) -> None:
    t, colour_floor = LEARNING, USUAL_THRESHOLDS.mean_chroma_floor * CHROMA_STEPS
    _follow_residual(residual[0], spans, last, flutter, learning)
    for s in range(len(spans)):
        for i in range(spans[s, 0], spans[s, 1]):
            usual_colour = colour_floor + t.growth * NOISE_UNIT * F(levels[MEAN_CHROMA, i])
            fluttering = (F(flutter[i]) > t.flutter * F(255)) & (
                F(differences[MEAN_CHROMA, i]) < usual_colour
            )
            learning[i] = (covered[i] == 0) | ((learning[i] != 0) & (everywhere | fluttering))
        for kind in range(KINDS):
            for i in range(spans[s, 0], spans[s, 1]):
                level = F(levels[kind, i])
                most = t.growth * level + F(FIRST_GUESS) / NOISE_UNIT
                counted = min(F(differences[kind, i]) / NOISE_UNIT, most)
                levels[kind, i] = np.int32(level + F(rate) * F(learning[i]) * (counted - level) + F(0.5))
