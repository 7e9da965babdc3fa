"""The rules that find events in one camera's results, before any label is known."""

from ircur.stream.engine import Result
from ircur.stream.events.footing import Point, foot, foot_of_a_box
from ircur.stream.events.lines import Line
from ircur.stream.events.motion import Motion
from ircur.stream.events.options import EventOptions, renamed
from ircur.stream.events.tampering import TamperEvents
from ircur.stream.events.types import Box, Event, LineCross, ObjectAbandoned, ObjectRemoved, ObjectStopped
from ircur.stream.events.views import size_of
from ircur.stream.events.zones import Zones
from ircur.stream.frames.clock import Tick
from ircur.stream.objects.changes import ObjectChange
from ircur.stream.objects.registry import Registry


class EventFinder:
    """`now` is the time of the latest frame, and never runs backwards."""

    def __init__(self, options: EventOptions) -> None:
        self.now = 0.0
        self.motion = Motion(options.motion_seconds, options.quiet_seconds)
        self.tampering = TamperEvents()
        self._zones = Zones({})
        self._lines: list[Line] = []
        self._owed: list[Event] = []  # These are the exits from zones that have been moved or deleted.
        self.configure(options)

    def configure(self, options: EventOptions) -> None:
        self._anchor = options.anchor
        self._tamper_seconds = options.tamper_seconds or 0
        if options.tamper_seconds is None:
            self.tampering.accept()
        self._owed += self._zones.configure(options.zones, options.zone_seconds)
        self._zones.knows_the_empty_scene = options.background is not None
        # A line that has kept its points keeps who was about to cross it, under any name.
        new_names = renamed({line.name: line.points for line in self._lines}, options.lines)
        for line in self._lines:
            line.name = new_names.get(line.name, line.name)
        known = {(line.name, line.points): line for line in self._lines}
        self._lines = [
            known.get((name, points)) or Line(name, points) for name, points in options.lines.items()
        ]

    def pause(self, until: float) -> list[Event]:
        """Nobody knows what has happened since the latest frame, so everything ends with that one."""
        self.tampering.note_a_pause(self.now, until)
        return self.interrupt()

    def update(self, tick: Tick, result: Result) -> list[Event]:
        self.now = now = max(self.now, tick.time)
        size = size_of(result)
        events = self._take_owed()
        if result.objects and (self._lines or self._zones.has_any):
            feet = [foot(each, self._anchor) for each in result.objects]
            events += self._zones.update(result.objects, feet, size, now)
            for each, point in zip(result.objects, feet, strict=True):
                for line in self._lines:
                    events += line.update(each, point, result)
        for change in result.changes:
            events += self._events_of(change, size)

        has_crossed = any(isinstance(event, LineCross) for event in events)
        change_of_motion = self.motion.update(now, result, tick.usual_step, has_crossed)
        if change_of_motion is not None:
            # A motion's start comes before the events of its objects, and its end after them.
            events.insert(0 if self.motion.active else len(events), change_of_motion)
        return self.tampering.update(now, result.tampering, self._tamper_seconds) + events

    def count_abandoned(self, registry: Registry, result: Result) -> int:
        """Return how many things lie abandoned where that is told, even from before a restart."""
        return sum(
            self._is_watched(life.place.in_pixels(result.mask.shape), size_of(result))
            for life in registry.resting.values()
            if life.state == "abandoned"
        )

    def endings(self) -> list[Event]:
        """Return what would end if the camera were lost now. Those with an empty `reason` still need one."""
        events = [*self._owed, *self._zones.exits(reason=""), *self.tampering.endings(self.now, reason="")]
        if ending := self.motion.ending(reason=""):
            events.append(ending)
        return events

    def interrupt(self) -> list[Event]:
        """End all that is going on."""
        events = self._take_owed()
        events += self._zones.lose_all("lost")
        self._lines = [Line(line.name, line.points) for line in self._lines]
        events += self.tampering.interrupt(self.now)
        if ending := self.motion.end("quiet"):
            events.append(ending)
        return events

    def _take_owed(self) -> list[Event]:
        owed = self._owed
        self._owed = []
        return owed

    def _events_of(self, change: ObjectChange, size: Point) -> list[Event]:
        identity = change.id
        if change.kind == "stopped" and identity is not None:
            return [ObjectStopped(object=identity, box=change.box)]
        events: list[Event] = []
        if change.kind in ("abandoned", "removed") and self._is_watched(change.box, size):
            told = ObjectAbandoned if change.kind == "abandoned" else ObjectRemoved
            events.append(
                told(
                    object=identity if change.was_seen_to_arrive else None,
                    box=change.box,
                    zones=self._zones_around(change.box, size),
                    by=change.by,
                    change=change,
                )
            )
        if identity is not None:
            for line in self._lines:
                line.lose(identity)
            reason = "departed" if change.kind == "removed" else change.kind
            last_seen = self.now if change.kind == "abandoned" else min(change.since, self.now)
            events += self._zones.lose(identity, reason, last_seen)
        return events

    def _zones_around(self, box: Box, size: Point) -> list[str]:
        return self._zones.around(foot_of_a_box(box, self._anchor), size) if self._zones.has_any else []

    def _is_watched(self, box: Box, size: Point) -> bool:
        """On a camera with zones, it is told only inside one that something is abandoned or removed."""
        return not self._zones.has_any or bool(self._zones_around(box, size))
