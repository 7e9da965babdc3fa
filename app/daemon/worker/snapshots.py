"""The pictures of one camera's events."""

import math

from ircur.adapters import drawing
from ircur.stream.events.pipeline import Moment
from ircur.stream.events.types import Box, Event, MotionStart, ObjectEvent, ThingEvent
from ircur.stream.events.views import BETTER, prominence, shared_area

SNAPSHOT_SIZE = 640  # A picture has at most so many pixels along its longer side.
SHARING_SECONDS = 0.3  # Events that come closer together may share a picture, ...
SAME_PLACE = 0.7  # ... if this share of the object's box was in the same place then.
REPLACING_SECONDS = 1.0  # So long lies between two pictures of one motion.


class Snapshots:
    def __init__(self) -> None:
        self._latest = b""
        self._taken_at = -math.inf
        self._shown_boxes: dict[int, Box] = {}
        self._best_prominence = 0.0
        self._replaced_at = -math.inf
        self._better: Moment | None = None

    def take(self, moment: Moment, event: Event) -> bytes:
        """An earlier picture will do only if it shows the event's object about where that is now."""
        if isinstance(event, ThingEvent):
            return drawing.jpeg(drawing.before_and_after(event.change))
        now = moment.tick.time
        age = now - self._taken_at
        if age != 0 and not (0 < age < SHARING_SECONDS and self._shows(event)):
            self._latest = _jpeg(moment)
            self._taken_at = now
            self._shown_boxes = {each.id: each.box for each in moment.result.objects}
        if isinstance(event, MotionStart):
            self._best_prominence = prominence(moment.result)
            self._replaced_at = now
            self._better = None
        return self._latest

    def improve(self, moment: Moment) -> bytes | None:
        """Call it for each later frame of a motion. Now and then it returns a better picture."""
        worth = prominence(moment.result)
        if worth > BETTER * self._best_prominence:
            self._best_prominence = worth
            self._better = moment
        if moment.tick.time - self._replaced_at < REPLACING_SECONDS:
            return None
        return self.take_better(moment)

    def take_better(self, now: Moment) -> bytes | None:
        """Return the best picture of the motion, unless that has been given already."""
        better = self._better
        if better is None:
            return None
        self._better = None
        self._replaced_at = now.tick.time
        return _jpeg(better)

    def _shows(self, event: Event) -> bool:
        if not isinstance(event, ObjectEvent) or event.object not in self._shown_boxes:
            return False
        _, _, width, height = event.box
        return shared_area(self._shown_boxes[event.object], event.box) >= SAME_PLACE * width * height


def _jpeg(moment: Moment) -> bytes:
    return drawing.jpeg(drawing.boxed(moment.image, moment.result, SNAPSHOT_SIZE))
