"""How well the model fits a frame as a whole, from the probes and the landmarks."""

import numpy as np

from ircur.core.compiled import Array, inlined, kernel
from ircur.stream.background.kept_scenes import colour_spread
from ircur.stream.background.prediction import Background
from ircur.stream.background.robust_fit import median, uncovered
from ircur.stream.background.scene_change import FrameStatistics
from ircur.stream.background.shake import gradient
from ircur.stream.foreground.evidence import CHROMA, CHROMA_STEPS, EDGE, LUMA, NOISE_UNIT
from ircur.stream.frames.arrays import CellMask, Column, Differences, Indices, NoiseLevels, Plane
from ircur.stream.frames.reduction import ReducedFrame

F = np.float32
OUTLIER_LEVELS = 12  # beyond three times its noise, a probe is outlying


def frame_statistics(
    differences: Differences,
    noise: NoiseLevels,
    reduced: ReducedFrame,
    background: Background,
    covered: CellMask,
) -> FrameStatistics:
    places = background.probes, background.aligner.landmarks, reduced.layout.grid[1]
    usual = background.window.basis[0, len(covered) : 3 * len(covered)]
    return FrameStatistics(
        *_measure(differences, noise, reduced.column, usual, background.luma, covered, *places)
    )


@inlined
def _is_outlier(differences: Differences, noise: NoiseLevels, cell: int) -> bool:
    by_luma = differences[LUMA, cell] - 3 * NOISE_UNIT * noise[LUMA, cell]
    by_colour = (differences[CHROMA, cell] - 3 * NOISE_UNIT * noise[CHROMA, cell]) / CHROMA_STEPS
    return bool(max(by_luma, by_colour) > OUTLIER_LEVELS)


@kernel
def _measure(
    differences: Differences,
    noise: NoiseLevels,
    frame: Column,
    usual_chroma: Array,
    B: Plane,
    covered: CellMask,
    probes: Indices,
    landmarks: Indices,
    stride: int,
) -> tuple[float, float, float, float, float, float, float]:
    ratios, brightness = np.empty(len(probes), F), 0.0
    for i, cell in enumerate(probes):
        ratios[i] = min(differences[EDGE, cell] / (NOISE_UNIT * noise[EDGE, cell] + 0.5), 16)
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
        outliers += _is_outlier(differences, noise, cell)
        hidden += covered[cell] != 0
    for cell in landmarks:
        (x, y), (seen_x, seen_y) = gradient(B, cell, stride), gradient(frame, cell, stride)
        in_place = bool(x * seen_x + y * seen_y > abs(x * seen_y - y * seen_x))  # within 45 degrees
        changed = differences[EDGE, cell] > (abs(x) + abs(y)) / 3 + 2 * NOISE_UNIT * noise[EDGE, cell]
        lost += changed or not in_place
        if _is_outlier(differences, noise, cell):
            tested, aligned = tested + 1, aligned + in_place
    chroma = frame[len(B) : 3 * len(B)].view(np.int8)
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
