"""A camera whose sensor has hung goes on sending its last picture."""

import cv2
import numpy as np

from ircur.adapters.sources.source import Frame, luma_of
from ircur.core.arrays import Array

SAMPLES = 64  # So many pixels are sampled along each side.
JUDGING_SECONDS = 0.9  # Samples are judged in runs, which cost little more than one. A run spans so long, ...
MOST_UNJUDGED = 16  # ... or so many frames.
# Encoding one picture again and again changes it, though less than a live sensor's noise does.
MEAN_CHANGE = 0.4  # That is at most so many grey levels on average, ...
LARGEST_CHANGE = 16  # ... and so many in any one pixel.
LONE_FRAMES = 6  # A change with no other within so many frames is a key frame, which a hung picture has too.
# A key frame or a clock moves less than this share of the samples far from the unchanged picture.
NEW_SHARE = 0.02


class Repetition:
    def __init__(self) -> None:
        self._sample: Array | None = None
        self._unchanged: Array | None = None
        self._changed_at = 0.0
        self._frames_alike = 0
        self._seconds = 0.0
        self._unjudged: list[tuple[Array, float]] = []

    def unchanged_seconds(self, frame: Frame) -> float:
        """As of the latest run."""
        luma = luma_of(frame.image)
        sample = luma[:: -(-len(luma) // SAMPLES), :: -(-luma.shape[1] // SAMPLES)]
        self._unjudged.append((sample.copy(), frame.arrival))
        if frame.arrival - self._unjudged[0][1] >= JUDGING_SECONDS or len(self._unjudged) >= MOST_UNJUDGED:
            for each in self._unjudged:
                self._seconds = self._judged(*each)
            self._unjudged.clear()
        return self._seconds

    def _judged(self, sample: Array, arrival: float) -> float:
        slack = sample.dtype == np.uint8  # Other types come without an encoder, and in unknown units.
        sample = sample if slack else sample.astype(np.float32)
        before = self._sample
        self._sample = sample
        if (
            before is None
            or self._unchanged is None
            or (before.shape, before.dtype) != (sample.shape, sample.dtype)
        ):
            has_changed = True
        else:
            is_alike = (
                cv2.norm(sample, before, cv2.NORM_L1) <= slack * MEAN_CHANGE * sample.size
                and cv2.norm(sample, before, cv2.NORM_INF) <= slack * LARGEST_CHANGE
            )
            has_changed = (not is_alike and self._frames_alike < LONE_FRAMES) or bool(
                np.count_nonzero(cv2.absdiff(sample, self._unchanged) > slack * LARGEST_CHANGE)
                > NEW_SHARE * sample.size
            )
            self._frames_alike = self._frames_alike + 1 if is_alike else 0
        if has_changed:
            self._changed_at = arrival
            self._unchanged = sample
        return arrival - self._changed_at
