"""Telling a new scene from a large object."""

from typing import NamedTuple

import numpy as np

F = np.float32
OUTLIER_SHARE = 0.6  # of the picture: more than this at once is a new scene
SUDDEN_SHARE = 0.4  # above what have lately been outliers; an object covers the view more slowly
LOST_SHARE, SUDDEN_LOSS = 0.6, 0.35  # the same two for its edges, ...
LEAST_OUTLIER = 0.12  # ... with this share of outliers; a jolt, or waves, lose edges but little else
FULL_SHARE, FULLY_COVERED = 0.9, 0.98  # a mask this full says nothing; nor one whose guard covers so much
CROWDED_SHARE = 0.25  # of the last frame in foreground: what then grows over the view is that object, ...
CROWDED_SECONDS = 1.0  # ... unless it stays over OUTLIER_SHARE for this long
COVERED_AT_ONCE = 0.6  # no object comes over so much of the view from one frame to the next
GUARD_SHARE = 0.15  # of the picture, that the guard adds around much foreground
RELIT_SHARE, ALIGNED_SHARE = 0.45, 0.75  # so many outliers, with this share of their edges in place, is light
LIGHT_STEP = 2.3  # exposure changes by up to a stop at once; lights change by more
COLOUR_STEP = 3  # infrared has no colour
RECENT_SECONDS = 0.5


class FrameStatistics(NamedTuple):
    outliers: float  # share of the probes
    lost: float  # share of the background's edges; a quarter stay in place by chance, in any picture
    noise_factor: float  # this frame's noise over the usual noise
    brightness: float  # of the predicted background, in levels
    colour: float  # how far the frame's colours spread, over the model's
    covered: float  # share of the probes under the last foreground
    aligned: float  # share of the background's edges among outliers that the frame still has


_NOISE_FACTOR = FrameStatistics._fields.index("noise_factor")


class SceneChange:
    def __init__(self) -> None:
        self.recent = np.zeros(len(FrameStatistics._fields))
        self.full_seconds = self.covered = 0.0

    @property
    def noise_factor(self) -> float:
        return float(self.recent[_NOISE_FACTOR])

    def restart(self, brightness: float) -> None:
        self.recent[:] = FrameStatistics(
            outliers=0, lost=0, noise_factor=1, brightness=brightness, colour=1, covered=0, aligned=0
        )
        self.full_seconds = self.covered = 0.0

    def is_suspected(self, now: FrameStatistics, seconds: float, patient: bool) -> bool:
        """Whether this frame looks like another scene than the recent ones. Never, while `patient`."""
        before = FrameStatistics(*self.recent.tolist())
        lost = now.lost if now.outliers > LEAST_OUTLIER else 0.0
        filled = max(now.outliers, now.covered - GUARD_SHARE, lost)
        self.full_seconds = self.full_seconds + seconds if filled > OUTLIER_SHARE else 0.0
        sudden = now.covered < CROWDED_SHARE and (
            now.outliers > max(OUTLIER_SHARE, before.outliers + SUDDEN_SHARE)
            or lost > max(LOST_SHARE, before.lost + SUDDEN_LOSS)
            or apart(now.colour, before.colour, COLOUR_STEP)
        )
        sudden |= now.covered > min(self.covered + COVERED_AT_ONCE, FULLY_COVERED)
        relit = now.outliers > RELIT_SHARE and now.aligned > ALIGNED_SHARE
        relit |= apart(now.brightness + 2, before.brightness + 2, LIGHT_STEP)
        if not patient and (sudden or relit or self.full_seconds > CROWDED_SECONDS):
            return True
        self.covered = now.covered
        rate = min(0.5, seconds / RECENT_SECONDS)
        self.recent[:] = [old + rate * (new - old) for old, new in zip(before, now, strict=True)]
        return False


def apart(first: float, second: float, ratio: float) -> bool:
    return max(first, second) > ratio * min(first, second)
