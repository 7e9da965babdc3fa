"""The time between frames, from timestamps that may jump, repeat or run backwards."""

import math

import numpy as np

LONGEST_STEP = 10.0  # seconds that one frame may count for
PAUSE_SECONDS = 10.0  # A jump that is longer than this is a pause, in which nobody knows what happened.
JUMP = 4  # a step this many times the usual one is a gap in the clock, not in the scene


class Clock:
    def __init__(self) -> None:
        self.last = math.nan
        self.steps = np.zeros(5)
        self.count = 0
        self.has_paused = False  # Just before the latest frame.
        self.is_trusted = False  # where frames are left out on purpose, no step is a jump

    def step(self, timestamp: float | None, fps: float) -> float:
        """Seconds since the frame before."""
        now = math.nan if timestamp is None else timestamp
        step, self.last = round(now - self.last, 6), now  # rounding errors must not decide what is due
        self.has_paused = False
        if timestamp is None:
            return min(1 / fps, LONGEST_STEP)
        recent = sorted(self.steps[: self.count].tolist())
        usual = recent[(len(recent) - 1) // 2] if recent else 1 / fps
        self.has_paused = step > max(PAUSE_SECONDS, JUMP * usual)
        if 0 < step < math.inf:
            self.steps[self.count % len(self.steps)] = step
            self.count += 1
        return min(
            max(step if 0 < step <= (math.inf if self.is_trusted else JUMP * usual) else usual, 1e-4),
            LONGEST_STEP,
        )
