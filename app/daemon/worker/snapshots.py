"""The pictures of one camera's events."""

import math

from ircur.adapters import drawing
from ircur.core.arrays import Array
from ircur.stream.engine import Result
from ircur.stream.events.motion import Event
from ircur.stream.events.views import BETTER, prominence, shared_area
from ircur.stream.frames.checking import YuvFrame

SNAPSHOT_SIZE = 640
SHARING_SECONDS = 0.3  # events that come closer together share a picture
SAME_PLACE = 0.7  # of an object's box
REPLACING_SECONDS = 1.0  # between two pictures of one motion
Moment = tuple[Array | YuvFrame, Result]


class Snapshots:
    def __init__(self) -> None:
        self._latest, self._taken_at, self._shown = b"", -math.inf, dict[int, list[int]]()
        self._best, self._replaced_at = 0.0, -math.inf
        self._better: Moment | None = None

    def take(self, moment: Moment, now: float, event: Event) -> bytes:
        """An earlier picture will do only if it shows the event's object about where that is now."""
        age, shown = now - self._taken_at, self._shown.get(event.get("object", -1))
        is_shown = (
            shown and shared_area(shown, event["box"]) >= SAME_PLACE * event["box"][2] * event["box"][3]
        )
        if age and not (0 < age < SHARING_SECONDS and is_shown):
            self._latest, self._taken_at = _jpeg(moment), now
            self._shown = {each.id: each.box for each in moment[1].objects}
        return self._latest

    def begin_motion(self, result: Result, now: float) -> None:
        self._best, self._replaced_at, self._better = prominence(result), now, None

    def improve(self, moment: Moment, now: float, has_ended: bool) -> bytes | None:
        """For each later frame of a motion. Gives a better picture than the last, now and then."""
        if not has_ended and (worth := prominence(moment[1])) > BETTER * self._best:
            self._best, self._better = worth, moment
        if self._better is None or (now - self._replaced_at < REPLACING_SECONDS and not has_ended):
            return None
        better, self._better, self._replaced_at = self._better, None, now
        return _jpeg(better)


def _jpeg(moment: Moment) -> bytes:
    return drawing.jpeg(drawing.boxed(*moment, SNAPSHOT_SIZE))
