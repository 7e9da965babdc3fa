"""From boxes in single frames to one event for each passer-by."""

from ircur.stream.events.types import Box, Event, MotionEnd, MotionStart

ROUNDING_SECONDS = 1e-6  # A sum of steps may fall short of a round time by so much.


class Motion:
    """One stretch of boxes at a time.

    Attributes:
        first, last: when boxes were first and last there. `first` is None while all is quiet.
        active: whether the motion's start has been told.
    """

    def __init__(self, least_seconds: float, quiet_seconds: float) -> None:
        self._least_seconds = least_seconds
        self._quiet_seconds = quiet_seconds
        self._now = 0.0
        self._seen_seconds = 0.0
        self.first: float | None = None
        self.last = 0.0
        self.active = False

    def update(self, now: float, boxes: list[Box], at_once: bool = False) -> Event | None:
        """`now` never runs backwards. With `at_once`, a single frame is enough."""
        before = self._now
        self._now = now
        if not boxes:
            return self.end("quiet") if now - self.last >= self._quiet_seconds else None
        if self.first is None:
            self.first = now
        elif self.last == before:
            self._seen_seconds += now - before
        self.last = now
        has_lasted = at_once or self._seen_seconds >= self._least_seconds - ROUNDING_SECONDS
        if self.active or not has_lasted:
            return None
        self.active = True
        return MotionStart(boxes=boxes)

    def ending(self, reason: str) -> MotionEnd | None:
        """Return the event that is still owed, if any."""
        if not self.active or self.first is None:
            return None
        return MotionEnd(duration=round(self.last - self.first, 3), reason=reason)

    def end(self, reason: str) -> MotionEnd | None:
        event = self.ending(reason)
        self.first = None
        self._seen_seconds = 0.0
        self.active = False
        return event
