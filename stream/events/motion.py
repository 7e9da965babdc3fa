"""From boxes in single frames to one event for each passer-by."""

import math

from ircur.stream.engine import Result
from ircur.stream.events.types import Box, Event, MotionEnd, MotionStart
from ircur.stream.events.views import shared_area

ROUNDING_SECONDS = 1e-6  # A sum of steps may fall short of a round time by so much.
# This is the default of `motion_seconds`. Whatever has crossed the view counts as so long.
USUAL_SECONDS = 0.3
LAPSE_SECONDS = 5.0  # With so long between frames, one is enough for any `motion_seconds`.
LATEST_CONFIRMATION = 2.0  # A motion is dated from its objects' first sighting, if that lies no further back.


class Motion:
    """One stretch of boxes at a time.

    Attributes:
        first, last: when its objects were first and last seen to move. `first` is None while all is quiet.
        active: whether the motion's start has been told.
    """

    def __init__(self, least_seconds: float, quiet_seconds: float) -> None:
        self._least_seconds = least_seconds
        self._quiet_seconds = quiet_seconds
        self._now = 0.0
        self._seen_seconds = 0.0
        self._ended_at = -math.inf
        self.first: float | None = None
        self.last = 0.0
        self.active = False

    def update(
        self, now: float, result: Result, usual_step: float, has_crossed: bool = False
    ) -> Event | None:
        """`now` never runs backwards. A lone frame stands for the `usual_step` to the next.

        `has_crossed` tells that an object has crossed a line with this frame.
        """
        before = self._now
        self._now = now
        boxes = _moving_boxes(result)
        if not boxes:
            return (
                self.end("quiet")
                if self.first is not None and now - self.last >= self._quiet_seconds
                else None
            )
        if self.first is None:
            ages = [each.age for each in result.objects if each.age <= LATEST_CONFIRMATION]
            self.first = min(max(now - max(ages, default=0), self._ended_at), now)
        elif self.last == before:
            self._seen_seconds += now - before
        self.last = now
        if self.active or not self._has_lasted(result, usual_step, has_crossed):
            return None
        self.active = True
        return MotionStart(boxes=boxes, happened_at=self.first)

    def ending(self, reason: str) -> MotionEnd | None:
        """Return the event that is still owed, if any."""
        if not self.active or self.first is None:
            return None
        return MotionEnd(duration=round(self.last - self.first, 3), reason=reason)

    def end(self, reason: str) -> MotionEnd | None:
        event = self.ending(reason)
        self.first = None
        self._seen_seconds = 0.0
        self._ended_at = self._now
        self.active = False
        return event

    def _has_lasted(self, result: Result, usual_step: float, has_crossed: bool) -> bool:
        has_passed = has_crossed or any(
            each.travelled and each.age <= LATEST_CONFIRMATION for each in result.objects
        )
        seconds = max(self._seen_seconds, usual_step, USUAL_SECONDS if has_passed else 0)
        return seconds >= self._least_seconds - ROUNDING_SECONDS or usual_step >= LAPSE_SECONDS


def _moving_boxes(result: Result) -> list[Box]:
    """Return those that touch a moving object. Others hold a stopped one, or a loose part of one."""
    moving = [each.box for each in result.objects if each.state == "moving"]
    if len(moving) == len(result.objects):
        return result.boxes if moving else []
    return [box for box in result.boxes if any(shared_area(box, other) for other in moving)]
