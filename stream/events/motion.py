"""From boxes in single frames to one event for each passer-by."""

from typing import Any

Event = dict[str, Any]
EVENT_TYPES = (  # all but the daemon's `status`
    *("motion_start", "motion_end", "scene_change", "camera_down", "camera_up", "stream_end", "clip"),
    *(
        "zone_enter",
        "zone_exit",
        "line_cross",
        "object_stopped",
        "object_label",
        "tamper_start",
        "tamper_end",
    ),
)


class Motion:
    def __init__(self, least_seconds: float, quiet_seconds: float) -> None:
        self._least, self._quiet = least_seconds, quiet_seconds
        self._now = self._seen = 0.0  # the latest frame's time, and how long boxes have been there
        self.first: float | None = None  # when they were first and last there
        self.last = 0.0
        self.active = False

    def update(self, now: float, boxes: list[list[int]], at_once: bool = False) -> Event | None:
        """`now` never runs backwards. With `at_once`, a single frame is enough."""
        step, unbroken = now - self._now, self.first is not None and self.last == self._now
        self._now = now
        if not boxes:
            return self.end("quiet") if now - self.last >= self._quiet else None
        self.first = now if self.first is None else self.first
        self._seen, self.last = self._seen + step * unbroken, now
        if self.active or (self._seen < self._least - 1e-6 and not at_once):
            return None
        self.active = True
        return {"type": "motion_start", "boxes": boxes}

    def ending(self, reason: str) -> Event | None:
        """The event that is still owed, if any."""
        if not self.active:
            return None
        return {"type": "motion_end", "duration": round(self.last - (self.first or 0), 3), "reason": reason}

    def end(self, reason: str) -> Event | None:
        event = self.ending(reason)
        self.first, self._seen, self.active = None, 0.0, False
        return event
