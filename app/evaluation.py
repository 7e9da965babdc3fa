"""Scoring subtractors by CDnet's rules."""

import itertools
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import cv2
import numpy as np

from ircur.adapters.labelled_video import FOREGROUND, SHADOW
from ircur.core.arrays import Array
from ircur.recording import Sink
from ircur.stream.engine import Engine
from ircur.stream.hindsight.lookahead import rehearse

Apply = Callable[[Array], Array]
# These colours are in OpenCV's order of blue, green and red.
HIT = (60, 200, 60)  # A hit is green.
MISS = (255, 140, 0)  # A miss is blue.
FALSE_ALARM = (40, 40, 255)  # A false alarm is red.


@dataclass
class Score:
    hits: int = 0
    misses: int = 0
    false_alarms: int = 0
    frames: int = 0
    seconds: float = 0.0

    def figures(self) -> dict[str, float]:
        return {
            "precision": self.hits / max(1, self.hits + self.false_alarms),
            "recall": self.hits / max(1, self.hits + self.misses),
            "f": 2 * self.hits / max(1, 2 * self.hits + self.misses + self.false_alarms),
            "ms_per_frame": 1e3 * self.seconds / max(1, self.frames),
        }


def peers() -> dict[str, Apply]:
    """With their defaults. Their shadows, at 127, count as background."""
    return {
        "MOG2": cv2.createBackgroundSubtractorMOG2().apply,
        "KNN": cv2.createBackgroundSubtractorKNN().apply,
    }


def with_hindsight(engine: Engine, frames: Callable[[], Iterable[tuple[Array, Array | None]]]) -> Apply:
    """For those same frames, in order."""
    step = 1 / engine.settings.fps
    numbers = itertools.count()
    rehearse(engine, lambda _: ((n * step, frame) for n, (frame, _) in enumerate(frames())))

    def apply(frame: Array) -> Array:
        return engine.mask(frame, next(numbers) * step, -1, None)

    return apply


def score(
    frames: Iterable[tuple[Array, Array | None]], methods: dict[str, Apply], video: Sink | None = None
) -> dict[str, Score]:
    """Each method gets each frame once, in order. The first one's errors are drawn into `video`."""
    scores = {name: Score() for name in methods}
    for index, (frame, labels) in enumerate(frames):
        for place, (name, apply) in enumerate(methods.items()):
            tally = scores[name]
            started = time.perf_counter()
            mask = apply(frame)
            tally.seconds += time.perf_counter() - started
            tally.frames += 1
            if labels is None:
                continue
            found = mask == FOREGROUND
            wanted = labels == FOREGROUND
            kinds = found & wanted, ~found & wanted, found & (labels <= SHADOW)
            hits, misses, false_alarms = (int(np.count_nonzero(kind)) for kind in kinds)
            tally.hits += hits
            tally.misses += misses
            tally.false_alarms += false_alarms
            if video and place == 0:
                picture = frame.copy()
                for kind, colour in zip(kinds, (HIT, MISS, FALSE_ALARM), strict=True):
                    picture[kind] = colour
                video.write(picture, index, index / 25)
    return scores
