"""The time of each frame and the step to it, from timestamps that may jump, repeat or run backwards."""

import math
from typing import NamedTuple

import numpy as np

SHORTEST_STEP = 1e-4  # Seconds. Rates are divided by a step, so none may be 0.
LONGEST_STEP = 10.0  # One frame counts for at most so many seconds.
PAUSE_SECONDS = 10.0  # A jump that is longer than this is a pause, in which nobody knows what happened.
JUMP = 4  # A step this many times the usual one is a gap in the clock, not in the scene.
LONGEST_GAP = 7 * 86_400  # A jump of more seconds than this is a clock that has been set.
RECENT_STEPS = 5  # The usual step is the median of so many.


class Tick(NamedTuple):
    """When a frame was taken."""

    time: float  # The frame's timestamp in seconds, or the sum of the steps where there is none.
    step: float  # The seconds for which the scene has gone on since the frame before, without any gap.
    has_paused: bool = False  # Whether frames were missing for long, just before this one.
    usual_step: float = 0.0  # The seconds that have lately lain between two frames.
    elapsed: float = 0.0  # The real seconds since the first frame, with every gap. It never runs backwards.


class Clock:
    def __init__(self) -> None:
        self.last = math.nan  # This is the latest timestamp.
        self.steps = np.zeros(RECENT_STEPS)
        self.count = 0
        self.is_trusted = False  # Where frames are left out on purpose, no step is a jump.
        self.elapsed = 0.0
        self._time = 0.0

    def tick(self, timestamp: float | None, fps: float) -> Tick:
        """Go on to the next frame. `fps` gives the step where the timestamps cannot."""
        if timestamp is None:
            self.last = math.nan
            step = min(1 / fps, LONGEST_STEP)
            self._time += step
            self.elapsed += 1 / fps
            return Tick(self._time, step, False, step, self.elapsed)

        # The difference is rounded, since rounding errors must not decide what is due.
        elapsed = round(timestamp - self.last, 6)
        self.last = timestamp
        usual = self._usual_step(fps)
        if 0 < elapsed < math.inf:
            self.steps[self.count % RECENT_STEPS] = elapsed
            self.count += 1

        longest = math.inf if self.is_trusted else JUMP * usual
        step = elapsed if 0 < elapsed <= longest else usual
        step = min(max(step, SHORTEST_STEP), LONGEST_STEP)
        self._time = timestamp if math.isfinite(timestamp) else self._time + step
        has_paused = elapsed > max(PAUSE_SECONDS, JUMP * usual)
        self.elapsed += elapsed if 0 < elapsed <= max(LONGEST_GAP, JUMP * usual) else step
        return Tick(
            self._time, step, has_paused, self._usual_step(fps) if has_paused else usual, self.elapsed
        )

    def _usual_step(self, fps: float) -> float:
        recent = sorted(self.steps[: self.count].tolist())
        return float(recent[(len(recent) - 1) // 2]) if recent else 1 / fps
