"""Telling a new scene from a large object, and finding it again among the scenes seen before."""

from typing import NamedTuple

import numpy as np

from ircur.core.compiled import Array, inlined, kernel
from ircur.stream.background import Background
from ircur.stream.evidence import CHROMA, CHROMA_STEPS, EDGE, KINDS, LUMA, NOISE_UNIT
from ircur.stream.fitting import median, robust_fit, uncovered
from ircur.stream.layout import Layout

F = np.float32
FOREIGN_LEVELS = 12  # beyond three times its noise, a probe is foreign
FOREIGN_SHARE = 0.6  # of the picture, or of its edges: more than this at once is a new scene
SUDDEN_SHARE = 0.4  # above what has lately been foreign; an object covers the view more slowly
FULL_SHARE, FULL_SECONDS = 0.85, 0.6  # however it came about, a mask this full says nothing
CROWDED_SHARE = 0.25  # of the last frame in foreground: what then grows over the view is that object, ...
CROWDED_SECONDS = 1.2  # ... unless it stays over FOREIGN_SHARE for this long
RELIT_SHARE, ALIGNED_SHARE = 0.45, 0.75  # this much foreign, with this share of its edges in place, is light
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
    covered: float  # share of the probes under the last foreground
    aligned: float  # share of the background's edges in foreign places that the frame still has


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
        self.recent[:] = Survey(foreign=0, lost=0, unrest=1, brightness=brightness, colour=1, covered=0, aligned=0)
        self.doubt_frames, self.doubt_seconds, self.full_seconds = 0, 0.0, 0.0

    def in_doubt(self, now: Survey, seconds: float, patient: bool) -> bool:
        """Whether this frame looks like another scene than the recent ones. Never, while `patient`."""
        before = Survey(*self.recent.tolist())
        filled = max(now.foreign, now.covered - 0.15)  # the guard around foreground adds about so much
        pace = 1 if filled > FULL_SHARE else FULL_SECONDS / CROWDED_SECONDS
        self.full_seconds = self.full_seconds + pace * seconds if filled > FOREIGN_SHARE else 0.0
        sudden = now.covered < CROWDED_SHARE and (
            now.foreign > max(FOREIGN_SHARE, before.foreign + SUDDEN_SHARE)
            or now.lost > max(FOREIGN_SHARE, before.lost + SUDDEN_SHARE)
            or _apart(now.colour, before.colour, COLOUR_STEP)
        )
        relit = now.foreign > RELIT_SHARE and now.aligned > ALIGNED_SHARE
        relit |= _apart(now.brightness + 2, before.brightness + 2, LIGHT_STEP)
        if not patient and (sudden or relit or self.full_seconds > FULL_SECONDS):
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

    def recall(self, frame: Array, probes: Array, to_beat: float = 0) -> tuple[Array, Array] | None:
        """A copy of the kept scene that the frame shows, with its noise."""
        shares = [self.likeness(column, frame, probes) for column in self.kept[: self.kept_count]]
        if not shares or max(shares) < max(MATCHING_SHARE, to_beat):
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
    differences: Array, noise: Array, frame: Array, background: Background, covered: Array, stride: int
) -> Survey:
    places = background.probes, background.aligner.landmarks
    usual = background.model.basis[0, len(covered) : 3 * len(covered)]
    return Survey(*_survey(differences, noise, frame, usual, background.luma, covered, *places, stride))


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
        lower += ratio if ratio <= middle else 0
        count += ratio <= middle
    unrest = min(max(1.0, 2 * lower / max(count, 1)), 6.0)
    foreign = hidden = lost = tested = aligned = 0
    for cell in probes:
        foreign += _is_foreign(differences, noise, cell)
        hidden += covered[cell] != 0
    for cell in landmarks:
        (x, y), (seen_x, seen_y) = _gradient(B, cell, stride), _gradient(frame, cell, stride)
        lost += differences[EDGE, cell] > (abs(x) + abs(y)) / 3 + 2 * NOISE_UNIT * noise[EDGE, cell]
        if _is_foreign(differences, noise, cell):
            tested += 1
            aligned += x * seen_x + y * seen_y > abs(x * seen_y - y * seen_x)  # within 45 degrees
    chroma = frame[len(B) : 3 * len(B)].view(np.int8)
    shares = foreign / len(probes), lost / max(len(landmarks), 24)
    free = uncovered(probes, covered)
    colour = _colour_spread(chroma, free) / _colour_spread(usual_chroma, free)
    return shares[0], shares[1], unrest, brightness / len(probes), colour, hidden / len(probes), aligned / max(tested, 12)
