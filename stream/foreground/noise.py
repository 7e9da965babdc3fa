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
from ircur.stream.frames.arrays import CellMask, Differences, NoiseLevels, Residual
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

    def learn(self, evidence: Evidence, covered: CellMask, seconds: float, everywhere: bool) -> None:
        """Learn away from foreground, and under it where a known colour keeps flipping its residual."""
        self.samples += 1
        rate = F(max(min(seconds / float(LEARNING.seconds), FASTEST), 1 / (self.samples + 2)))
        _follow_residual(
            evidence.residual[0], FLUTTER_RATE, LEARNING.steady, self.last, self.flutter, self._learning
        )
        floor = USUAL_THRESHOLDS.mean_chroma_floor * CHROMA_STEPS
        given = evidence.differences, covered, self.flutter, everywhere, rate, floor
        _learn(*given, LEARNING, self._learning, self.levels)


@kernel
def _follow_residual(
    residual: Residual, rate: F, steady_share: F, last: Residual, flutter: Array, unsteady: CellMask
) -> None:
    """`last` is the latest residual with a sign. One that holds steady is an object or ghost, not noise."""
    for i in range(len(residual)):
        now, before = F(residual[i]), F(last[i])
        signed = abs(now) > SIGN_LEVELS
        flipped = signed & (now * before < 0)
        flutter[i] = np.int32(F(flutter[i]) + rate * (F(255) * F(flipped) - F(flutter[i])))
        unsteady[i] = ~signed | (abs(now - before) >= steady_share * abs(now))
        last[i] = residual[i] if signed else last[i]


@kernel
def _learn(
    differences: Differences,
    covered: CellMask,
    flutter: Array,
    everywhere: bool,
    rate: F,
    colour_floor: F,
    t: Learning,
    learning: CellMask,
    levels: NoiseLevels,
) -> None:
    colour, colour_noise = differences[MEAN_CHROMA], levels[MEAN_CHROMA]
    for i in range(len(covered)):
        familiar = F(colour[i]) < colour_floor + t.growth * NOISE_UNIT * F(colour_noise[i])
        fluttering = (F(flutter[i]) > t.flutter * F(255)) & familiar
        learning[i] = (covered[i] == 0) | ((learning[i] != 0) & (everywhere | fluttering))
    for kind in range(KINDS):
        difference, noise = differences[kind], levels[kind]
        for i in range(len(covered)):
            level = F(noise[i])
            counted = min(F(difference[i]) / NOISE_UNIT, t.growth * level + F(FIRST_GUESS) / NOISE_UNIT)
            noise[i] = np.int32(level + rate * F(learning[i]) * (counted - level) + F(0.5))
