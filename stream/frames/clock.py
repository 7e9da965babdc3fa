"""The time between frames, from timestamps that may jump, repeat or run backwards."""

import math

import numpy as np

LONGEST_STEP = 10.0  # seconds that one frame may count for
JUMP = 4  # a step this many times the usual one is a gap in the clock, not in the scene


class Clock:
    def __init__(self) -> None:
        self.last = math.nan
        self.steps = np.zeros(5)
        self.count = 0
        self.is_trusted = False  # where frames are left out on purpose, no step is a jump

    def step(self, timestamp: float | None, fps: float) -> float:
        """Seconds since the frame before."""
        now = math.nan if timestamp is None else timestamp
        step, self.last = round(now - self.last, 6), now  # rounding errors must not decide what is due
        if timestamp is None:
            return min(1 / fps, LONGEST_STEP)
        recent = sorted(self.steps[: self.count].tolist())
        usual = recent[(len(recent) - 1) // 2] if recent else 1 / fps
        if 0 < step < math.inf:
            self.steps[self.count % len(self.steps)] = step
            self.count += 1
        return min(
            max(step if 0 < step <= (math.inf if self.is_trusted else JUMP * usual) else usual, 1e-4),
            LONGEST_STEP,
        )
