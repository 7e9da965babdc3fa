"""Which objects have stopped, and which have gone."""

from dataclasses import dataclass

from ircur.stream.events.types import Box, Event, ObjectStopped
from ircur.stream.events.views import shared_area
from ircur.stream.objects.following import OCCLUDED_SECONDS
from ircur.stream.objects.tracks import STILL_SECONDS, TrackedObject


@dataclass
class _Stay:
    seen_at: float
    moved_at: float
    has_stopped: bool = False


class Stops:
    def __init__(self) -> None:
        self.stopped_seconds: float | None = None  # With None, nothing ever counts as stopped.
        self._stays: dict[int, _Stay] = {}

    def update(self, objects: list[TrackedObject], now: float) -> list[Event]:
        events: list[Event] = []
        for each in objects:
            stay = self._stays.get(each.id) or self._stays.setdefault(each.id, _Stay(now, now))
            stay.seen_at = now
            if each.moving or self.stopped_seconds is None:
                stay.moved_at = now
                stay.has_stopped = False
            # An object counts as moving until it has been still for a while, so that time is added.
            elif not stay.has_stopped and now - stay.moved_at + STILL_SECONDS >= self.stopped_seconds:
                stay.has_stopped = True
                events.append(ObjectStopped(object=each.id, box=each.box))
        return events

    def take_gone(self, now: float) -> list[int]:
        """Forget the objects that have not been seen for longer than one may be hidden, and return them."""
        gone = [identity for identity, stay in self._stays.items() if now - stay.seen_at > OCCLUDED_SECONDS]
        for identity in gone:
            del self._stays[identity]
        return gone

    def moving_boxes(self, boxes: list[Box], objects: list[TrackedObject]) -> list[Box]:
        """Leave out each box in which all objects have stopped."""
        if not any(stay.has_stopped for stay in self._stays.values()):
            return boxes
        return [box for box in boxes if not self._has_stopped(box, objects)]

    def _has_stopped(self, box: Box, objects: list[TrackedObject]) -> bool:
        within = [each for each in objects if shared_area(box, each.box)]
        return bool(within) and all(self._stays[each.id].has_stopped for each in within)
