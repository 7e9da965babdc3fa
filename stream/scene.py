"""Telling a new scene from a large object, and finding it again among the scenes seen before."""

from typing import NamedTuple

import numpy as np

from ircur.core.compiled import Array, kernel
from ircur.stream.background import Background
from ircur.stream.evidence import CHROMA, CHROMA_STEPS, EDGE, KINDS, LUMA, NOISE_UNIT
from ircur.stream.fitting import median, robust_fit, uncovered
from ircur.stream.layout import Layout

F = np.float32
FOREIGN_LEVELS = 12  # beyond three times its noise, a probe is foreign
FOREIGN_SHARE = 0.6  # of the picture, or of its edges: more than this at once is a new scene
SUDDEN_SHARE = 0.4  # above what has lately been foreign; an object covers the view more slowly
FULL_SHARE, FULL_SECONDS = 0.85, 0.6  # however it came about, a mask this full says nothing
LIGHT_STEP = 2.3  # exposure changes by up to a stop at once; lights change by more
COLOUR_STEP = 3  # infrared has no colour
GREY_SPREAD = 0.7  # levels of colour that are only noise
RECENT_SECONDS = 0.5
CONFIRMING_FRAMES, CONFIRMING_SECONDS = 2, 0.07  # a flash or a damaged frame is over sooner
KEPT_SCENES = 2  # lights and infrared switch back
MATCHING_SHARE = 0.55  # of the probes, for a kept scene to be the one in view


class Survey(NamedTuple):
    foreign: float  # share of the probes
    lost: float  # share of the background's edges
    unrest: float  # this frame's noise over the usual noise
    brightness: float  # of the predicted background, in levels
    colour: float  # how far the frame's colours spread, over the model's


class SceneWatch:
    STATE = ("recent", "doubt_frames", "doubt_seconds", "full_seconds", "kept", "kept_noise", "kept_count")

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self.recent = np.zeros(len(Survey._fields))
        self.doubt_frames, self.doubt_seconds, self.full_seconds = 0, 0.0, 0.0
        self.kept = np.zeros((KEPT_SCENES, layout.length), np.uint8)
        self.kept_noise = np.zeros((KEPT_SCENES, KINDS, layout.cells), np.uint16)
        self.kept_count = 0

    def restart(self, brightness: float) -> None:
        self.recent[:] = Survey(foreign=0, lost=0, unrest=1, brightness=brightness, colour=1)
        self.doubt_frames, self.doubt_seconds, self.full_seconds = 0, 0.0, 0.0

    def in_doubt(self, now: Survey, seconds: float, patient: bool) -> bool:
        """Whether this frame looks like another scene than the recent ones. Never, while `patient`."""
        before = Survey(*self.recent.tolist())
        self.full_seconds = self.full_seconds + seconds if now.foreign > FULL_SHARE else 0.0
        if not patient and (
            now.foreign > max(FOREIGN_SHARE, before.foreign + SUDDEN_SHARE)
            or now.lost > max(FOREIGN_SHARE, before.lost + SUDDEN_SHARE)
            or _apart(now.brightness + 2, before.brightness + 2, LIGHT_STEP)
            or _apart(now.colour, before.colour, COLOUR_STEP)
            or self.full_seconds > FULL_SECONDS
        ):
            self.doubt_frames += 1
            self.doubt_seconds += seconds
            return True
        self.doubt_frames, self.doubt_seconds = 0, 0.0
        rate = min(0.5, seconds / RECENT_SECONDS)
        self.recent[:] = [old + rate * (new - old) for old, new in zip(before, now, strict=True)]
        return False

    @property
    def changed(self) -> bool:
        return self.doubt_frames >= CONFIRMING_FRAMES and self.doubt_seconds >= CONFIRMING_SECONDS

    def keep(self, column: Array, noise: Array) -> None:
        slot = self.kept_count % KEPT_SCENES
        self.kept[slot], self.kept_noise[slot] = column, noise
        self.kept_count += 1

    def recall(self, frame: Array, probes: Array) -> tuple[Array, Array] | None:
        """A copy of the kept scene that the frame shows, with its noise."""
        shares = [self.likeness(column, frame, probes) for column in self.kept[: self.kept_count]]
        if not shares or max(shares) < MATCHING_SHARE:
            return None
        best = int(np.argmax(shares))
        return self.kept[best].copy(), self.kept_noise[best].copy()

    def likeness(self, column: Array, frame: Array, probes: Array) -> float:
        """The share of the probes on which a scene fits the frame, given a change of exposure."""
        (luma, chroma, _), (seen, seen_chroma, _) = self._layout.split(column), self._layout.split(frame)
        if _apart(_colour_spread(chroma, probes), _colour_spread(seen_chroma, probes), COLOUR_STEP):
            return 0.0
        known, seen = luma[probes].astype(F), seen[probes].astype(F)
        gain = median((seen + 4) / (known + 4))
        if _apart(gain, 1, LIGHT_STEP):
            return 0.0
        features, fitted = np.array([known, known * known / 256], F), np.array([gain, 0.0])
        robust_fit(features, seen, fitted, fitted.copy(), np.ones(2), 4)
        misfit = np.abs((fitted @ features).clip(0, 255) - seen)
        return float(np.mean(misfit < 2 + seen.std() / 4))


def survey(
    differences: Array, noise: Array, chroma: Array, background: Background, covered: Array, stride: int
) -> Survey:
    places = background.probes, background.aligner.landmarks
    usual = background.model.basis[0, len(covered) : 3 * len(covered)]
    return Survey(*_survey(differences, noise, chroma, usual, background.luma, covered, *places, stride))


def _apart(first: float, second: float, ratio: float) -> bool:
    return max(first, second) > ratio * min(first, second)


@kernel
def _colour_spread(chroma: Array, probes: Array) -> float:
    """The median distance from the median colour, which a tinted grey picture lacks as well."""
    distances, values = np.zeros(len(probes), F), np.empty(len(probes), F)
    for start in (0, len(chroma) // 2):
        for i in range(len(probes)):
            values[i] = chroma[start + probes[i]]
        middle = F(median(values))
        for i in range(len(probes)):
            distances[i] += abs(values[i] - middle)
    return median(distances) + GREY_SPREAD


@kernel
def _survey(
    differences: Array,
    noise: Array,
    chroma: Array,
    usual_chroma: Array,
    B: Array,
    covered: Array,
    probes: Array,
    landmarks: Array,
    stride: int,
) -> tuple[float, float, float, float, float]:
    ratios, brightness = np.empty(len(probes), F), 0.0
    for i, cell in enumerate(probes):
        ratios[i] = min(differences[EDGE, cell] / (NOISE_UNIT * noise[EDGE, cell] + 0.5), 16)
        brightness += B[cell]
    # The lower quartile, nearly: objects may cover half the probes.
    middle = F(median(ratios))
    lower, count = 0.0, 0
    for ratio in ratios:
        lower += ratio if ratio <= middle else 0
        count += ratio <= middle
    unrest = min(max(1.0, 2 * lower / max(count, 1)), 6.0)
    foreign = lost = 0
    for cell in probes:
        by_luma = differences[LUMA, cell] > FOREIGN_LEVELS + 3 * NOISE_UNIT * noise[LUMA, cell]
        by_colour = (
            differences[CHROMA, cell] > FOREIGN_LEVELS * CHROMA_STEPS + 3 * NOISE_UNIT * noise[CHROMA, cell]
        )
        foreign += by_luma or by_colour
    for cell in landmarks:
        edge = abs(F(B[cell + 1]) - F(B[cell - 1])) + abs(F(B[cell + stride]) - F(B[cell - stride]))
        lost += differences[EDGE, cell] > edge / 3 + 2 * NOISE_UNIT * noise[EDGE, cell]
    shares = foreign / len(probes), lost / max(len(landmarks), 24)
    free = uncovered(probes, covered)
    colour = _colour_spread(chroma, free) / _colour_spread(usual_chroma, free)
    return shares[0], shares[1], unrest, brightness / len(probes), colour
