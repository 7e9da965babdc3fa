"""From boxes in single frames to one event for each passer-by."""

from typing import Any

Event = dict[str, Any]
LONGEST_STEP = 10.0  # seconds; a larger one is a jump of the camera's clock


class Motion:
    def __init__(self, least_seconds: float, quiet_seconds: float) -> None:
        self._least, self._quiet = least_seconds, quiet_seconds
        self._clock: float | None = None
        self._now = self._seen = 0.0  # our own steady clock, and how long boxes have been there
        self._first: float | None = None
        self._last = 0.0
        self.active = False

    def update(self, clock: float, boxes: list[list[int]]) -> Event | None:
        step = 0.0 if self._clock is None else clock - self._clock
        step, self._clock = step if 0 <= step <= LONGEST_STEP else 0.0, clock
        unbroken = self._first is not None and self._last == self._now
        self._now += step
        if not boxes:
            return self.end("quiet") if self._now - self._last >= self._quiet else None
        self._first = self._now if self._first is None else self._first
        self._seen, self._last = self._seen + step * unbroken, self._now
        if self.active or self._seen < self._least - 1e-6:
            return None
        self.active = True
        return {"type": "motion_start", "boxes": boxes}

    def end(self, reason: str) -> Event | None:
        duration, was_active = self._last - (self._first or 0), self.active
        self._first, self._seen, self.active = None, 0.0, False
        return (
            {"type": "motion_end", "duration": round(duration, 3), "reason": reason} if was_active else None
        )
