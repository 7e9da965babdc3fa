"""Telling a new scene from a large object, and finding it again among the scenes seen before."""

import numpy as np

from ircur.core.compiled import Array
from ircur.stream.background.robust_fit import median, robust_fit
from ircur.stream.foreground.evidence import KINDS
from ircur.stream.foreground.frame_statistics import Survey, colour_spread
from ircur.stream.frames.layout import Layout

F = np.float32
FOREIGN_SHARE = 0.6  # of the picture: more than this at once is a new scene
SUDDEN_SHARE = 0.4  # above what has lately been foreign; an object covers the view more slowly
LOST_SHARE, SUDDEN_LOSS = 0.6, 0.35  # the same two for its edges, ...
LEAST_FOREIGN = 0.12  # ... with this much foreign; a jolt, or waves, lose edges but little else
FULL_SHARE, FULLY_COVERED = 0.9, 0.98  # a mask this full says nothing; nor one whose guard covers so much
CROWDED_SHARE = 0.25  # of the last frame in foreground: what then grows over the view is that object, ...
CROWDED_SECONDS = 1.0  # ... unless it stays over FOREIGN_SHARE for this long
COVERED_AT_ONCE = 0.6  # no object comes over so much of the view from one frame to the next
GUARD_SHARE = 0.15  # of the picture, that the guard adds around much foreground
RELIT_SHARE, ALIGNED_SHARE = 0.45, 0.75  # this much foreign, with this share of its edges in place, is light
LIGHT_STEP = 2.3  # exposure changes by up to a stop at once; lights change by more
COLOUR_STEP = 3  # infrared has no colour
RECENT_SECONDS = 0.5
CONFIRMING_FRAMES, CONFIRMING_SECONDS = 2, 0.07  # a flash or a damaged frame is over sooner
KEPT_SCENES = 2  # lights and infrared switch back
MATCHING_SHARE = 0.55  # of the probes, for a kept scene to be the one in view


class SceneWatch:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self.recent = np.zeros(len(Survey._fields))
        self.doubt_frames, self.doubt_seconds, self.full_seconds = 0, 0.0, 0.0
        self.covered = 0.0
        self.kept = np.zeros((KEPT_SCENES, layout.length), np.uint8)
        self.kept_noise = np.zeros((KEPT_SCENES, KINDS, layout.cells), np.uint16)
        self.kept_count = 0

    def restart(self, brightness: float) -> None:
        self.recent[:] = Survey(
            foreign=0, lost=0, unrest=1, brightness=brightness, colour=1, covered=0, aligned=0
        )
        self.covered = 0.0
        self.doubt_frames, self.doubt_seconds, self.full_seconds = 0, 0.0, 0.0

    def in_doubt(self, now: Survey, seconds: float, patient: bool) -> bool:
        """Whether this frame looks like another scene than the recent ones. Never, while `patient`."""
        before = Survey(*self.recent.tolist())
        lost = now.lost if now.foreign > LEAST_FOREIGN else 0.0
        filled = max(now.foreign, now.covered - GUARD_SHARE, lost)
        self.full_seconds = self.full_seconds + seconds if filled > FOREIGN_SHARE else 0.0
        sudden = now.covered < CROWDED_SHARE and (
            now.foreign > max(FOREIGN_SHARE, before.foreign + SUDDEN_SHARE)
            or lost > max(LOST_SHARE, before.lost + SUDDEN_LOSS)
            or _apart(now.colour, before.colour, COLOUR_STEP)
        )
        sudden |= now.covered > min(self.covered + COVERED_AT_ONCE, FULLY_COVERED)
        relit = now.foreign > RELIT_SHARE and now.aligned > ALIGNED_SHARE
        relit |= _apart(now.brightness + 2, before.brightness + 2, LIGHT_STEP)
        if not patient and (sudden or relit or self.full_seconds > CROWDED_SECONDS):
            self.doubt_frames += 1
            self.doubt_seconds += seconds
            return True
        self.doubt_frames, self.doubt_seconds = 0, 0.0
        self.covered = now.covered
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
        if _apart(colour_spread(chroma, probes), colour_spread(seen_chroma, probes), COLOUR_STEP):
            return 0.0
        known, seen = luma[probes].astype(F), seen[probes].astype(F)
        gain = median((seen + 4) / (known + 4))
        if _apart(gain, 1, LIGHT_STEP):
            return 0.0
        features, fitted = np.array([known, known * known / 256], F), np.array([gain, 0.0])
        robust_fit(features, seen, fitted, fitted.copy(), np.ones(2), 4)
        misfit = np.abs((fitted @ features).clip(0, 255) - seen)
        return float(np.mean(misfit < 2 + seen.std() / 4))


def _apart(first: float, second: float, ratio: float) -> bool:
    return max(first, second) > ratio * min(first, second)
