"""How well the model fits a frame as a whole, from the probes and the landmarks."""

from typing import NamedTuple

import numpy as np

from ircur.core.compiled import Array, inlined, kernel
from ircur.stream.background.prediction import Background
from ircur.stream.background.robust_fit import median, uncovered
from ircur.stream.foreground.evidence import CHROMA, CHROMA_STEPS, EDGE, LUMA, NOISE_UNIT

F = np.float32
FOREIGN_LEVELS = 12  # beyond three times its noise, a probe is foreign
GREY_SPREAD = 0.7  # levels of colour that are only noise


class Survey(NamedTuple):
    foreign: float  # share of the probes
    lost: float  # share of the background's edges; a quarter stay in place by chance, in any picture
    unrest: float  # this frame's noise over the usual noise
    brightness: float  # of the predicted background, in levels
    colour: float  # how far the frame's colours spread, over the model's
    covered: float  # share of the probes under the last foreground
    aligned: float  # share of the background's edges in foreign places that the frame still has


def survey(
    differences: Array, noise: Array, frame: Array, background: Background, covered: Array, stride: int
) -> Survey:
    places = background.probes, background.aligner.landmarks
    usual = background.model.basis[0, len(covered) : 3 * len(covered)]
    return Survey(*_survey(differences, noise, frame, usual, background.luma, covered, *places, stride))


@kernel
def colour_spread(chroma: Array, probes: Array) -> float:
    """The median distance from the median colour, which a tinted grey picture lacks as well."""
    distances, values = np.zeros(len(probes), F), np.empty(len(probes), F)
    for start in (0, len(chroma) // 2):
        for i in range(len(probes)):
            values[i] = chroma[start + probes[i]]
        middle = F(median(values))
        for i in range(len(probes)):
            distances[i] += abs(values[i] - middle)
    return median(distances) + GREY_SPREAD


@inlined
def _is_foreign(differences: Array, noise: Array, cell: int) -> bool:
    by_luma = differences[LUMA, cell] - 3 * NOISE_UNIT * noise[LUMA, cell]
    by_colour = (differences[CHROMA, cell] - 3 * NOISE_UNIT * noise[CHROMA, cell]) / CHROMA_STEPS
    return bool(max(by_luma, by_colour) > FOREIGN_LEVELS)


@inlined
def _gradient(luma: Array, cell: int, stride: int) -> tuple[F, F]:
    return F(luma[cell + 1]) - F(luma[cell - 1]), F(luma[cell + stride]) - F(luma[cell - stride])


@kernel
def _survey(
    differences: Array,
    noise: Array,
    frame: Array,
    usual_chroma: Array,
    B: Array,
    covered: Array,
    probes: Array,
    landmarks: Array,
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
    unrest = min(max(1.0, 2 * lower / max(count, 1)), 6.0)
    foreign = hidden = lost = tested = aligned = 0
    for cell in probes:
        foreign += _is_foreign(differences, noise, cell)
        hidden += covered[cell] != 0
    for cell in landmarks:
        (x, y), (seen_x, seen_y) = _gradient(B, cell, stride), _gradient(frame, cell, stride)
        in_place = bool(x * seen_x + y * seen_y > abs(x * seen_y - y * seen_x))  # within 45 degrees
        changed = differences[EDGE, cell] > (abs(x) + abs(y)) / 3 + 2 * NOISE_UNIT * noise[EDGE, cell]
        lost += changed or not in_place
        if _is_foreign(differences, noise, cell):
            tested, aligned = tested + 1, aligned + in_place
    chroma = frame[len(B) : 3 * len(B)].view(np.int8)
    shares = foreign / len(probes), lost / max(len(landmarks), 24)
    free = uncovered(probes, covered)
    colour = colour_spread(chroma, free) / colour_spread(usual_chroma, free)
    return (
        shares[0],
        shares[1],
        unrest,
        brightness / len(probes),
        colour,
        hidden / len(probes),
        aligned / max(tested, 12),
    )
