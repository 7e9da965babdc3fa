"""How well the model fits a frame as a whole, from the probes and the landmarks."""

import numpy as np

from ircur.core.compiled import Array, kernel
from ircur.stream.background.kept_scenes import colour_spread
from ircur.stream.background.prediction import Background
from ircur.stream.background.robust_fit import median, uncovered
from ircur.stream.background.scene_change import FrameStatistics
from ircur.stream.background.shake import gradient
from ircur.stream.foreground.evidence import (
    CHROMA,
    CHROMA_STEPS,
    EDGE,
    LUMA,
    NOISE_UNIT,
    gain_at,
    gain_step,
    unexplained_at,
)
from ircur.stream.frames.arrays import CellMask, Column, Indices, NoiseLevels, Planes
from ircur.stream.frames.reduction import ReducedFrame

F = np.float32
U = np.uintp
OUTLIER_LEVELS = 12  # beyond three times its noise, a probe is outlying


def frame_statistics(
    noise: NoiseLevels,
    reduced: ReducedFrame,
    background: Background,
    covered: CellMask,
) -> FrameStatistics:
    places = background.probes, background.aligner.landmarks, reduced.layout.grid[1]
    usual = background.window.basis[0, len(covered) : 3 * len(covered)]
    return FrameStatistics(*_measure(noise, reduced.column, usual, background.planes, covered, *places))


@kernel
def _is_outlier(frame: Column, B: Planes, noise: NoiseLevels, cell: int) -> bool:
    gain, cells = gain_at(frame, B, U(cell)), len(B) // 3
    u, v = (
        unexplained_at(frame, B, U(cell + cells), gain),
        unexplained_at(frame, B, U(cell + 2 * cells), gain),
    )
    luma, colour = abs(F(frame[cell]) - F(B[cell])), np.sqrt(F(u * u + v * v))
    if max(luma, colour / CHROMA_STEPS) <= OUTLIER_LEVELS:
        return False
    by_colour = (colour - 3 * NOISE_UNIT * noise[CHROMA, cell]) / CHROMA_STEPS
    return bool(max(luma - 3 * NOISE_UNIT * noise[LUMA, cell], by_colour) > OUTLIER_LEVELS)


@kernel
def _edge(frame: Column, B: Planes, cell: int, stride: int) -> F:
    total = F(0)
    for way in (1, stride):
        before, after = U(max(cell - way, 0)), U(cell + way)
        total += gain_step(B, before, after, gain_at(frame, B, after) - gain_at(frame, B, before)) ** 2
    return F(np.rint(np.sqrt(total)))


@kernel
def _measure(
    noise: NoiseLevels,
    frame: Column,
    usual_chroma: Array,
    B: Planes,
    covered: CellMask,
    probes: Indices,
    landmarks: Indices,
    stride: int,
) -> tuple[float, float, float, float, float, float, float]:
    ratios, brightness = np.empty(len(probes), F), 0.0
    for i, cell in enumerate(probes):
        ratios[i] = min(_edge(frame, B, cell, stride) / (NOISE_UNIT * noise[EDGE, cell] + 0.5), 16)
        brightness += B[cell]
    # The lower quartile, nearly: objects may cover half the probes.
    middle = F(median(ratios))
    lower, count = 0.0, 0
    for ratio in ratios:
        lower += float(ratio) if ratio <= middle else 0
        count += bool(ratio <= middle)
    noise_factor = min(max(1.0, 2 * lower / max(count, 1)), 6.0)
    outliers = hidden = lost = tested = aligned = 0
    for cell in probes:
        outliers += _is_outlier(frame, B, noise, cell)
        hidden += covered[cell] != 0
    for cell in landmarks:
        (x, y), (seen_x, seen_y) = gradient(B, cell, stride), gradient(frame, cell, stride)
        in_place = bool(x * seen_x + y * seen_y > abs(x * seen_y - y * seen_x))  # within 45 degrees
        changed = _edge(frame, B, cell, stride) > (abs(x) + abs(y)) / 3 + 2 * NOISE_UNIT * noise[EDGE, cell]
        lost += changed or not in_place
        if _is_outlier(frame, B, noise, cell):
            tested, aligned = tested + 1, aligned + in_place
    chroma = frame[len(covered) : len(B)].view(np.int8)
    shares = outliers / len(probes), lost / max(len(landmarks), 24)
    free = uncovered(probes, covered)
    colour = colour_spread(chroma, free) / colour_spread(usual_chroma, free)
    return (
        shares[0],
        shares[1],
        noise_factor,
        brightness / len(probes),
        colour,
        hidden / len(probes),
        aligned / max(tested, 12),
    )
