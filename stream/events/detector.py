"""All the events of one camera's objects."""

from collections import deque
from dataclasses import dataclass

from ircur.stream.engine import Result
from ircur.stream.events.lines import Line
from ircur.stream.events.motion import Event, Motion
from ircur.stream.events.options import EventOptions, renamed
from ircur.stream.events.tampering import TamperEvents
from ircur.stream.events.views import size_of
from ircur.stream.events.zones import Zones
from ircur.stream.frames.clock import JUMP, PAUSE_SECONDS
from ircur.stream.objects.following import OCCLUDED_SECONDS
from ircur.stream.objects.tracks import STILL_SECONDS, TrackedObject
from ircur.stream.settings import Settings

LAPSE_SECONDS = 5.0  # between frames, from which on a passer-by may well be in only one
PICTURED_EVENTS = {
    "motion_start",
    "zone_enter",
    "line_cross",
    "object_stopped",
    "object_label",
    "tamper_start",
}


@dataclass
class _Stay:
    seen: float
    moved: float
    stopped: bool = False


class EventDetector:
    def __init__(self, options: EventOptions) -> None:
        self.motion = Motion(options.motion_seconds, options.quiet_seconds)
        self.now, self._tampering = 0.0, TamperEvents()
        self._steps, self._usual_step = deque[float](maxlen=5), 0.0
        self._stays: dict[int, _Stay] = {}
        self._zones, self._lines = Zones({}), list[Line]()
        self._owed: list[Event] = []
        self.configure(options)

    def configure(self, options: EventOptions) -> None:
        self._stopped_seconds = options.stopped_seconds
        self._patience = (options.tamper_seconds if isinstance(options, Settings) else 0) or 0
        self._owed += self._zones.configure(options.zones, options.zone_seconds)
        names = renamed({line.name: line.points for line in self._lines}, options.lines)
        for line in self._lines:
            line.name = names.get(line.name, line.name)
        known = {(line.name, line.points): line for line in self._lines}
        self._lines = [known.get(each) or Line(*each) for each in options.lines.items()]

    def advance(self, seconds: float) -> list[Event]:
        """To a frame's time on the timeline. Nobody knows what happened in a pause, so it ends everything."""
        step = seconds - self.now
        if step <= 0:
            return []
        is_pause = bool(self._steps) and step > max(PAUSE_SECONDS, JUMP * self._usual_step)
        self._steps.append(step)
        self._usual_step = sorted(self._steps)[len(self._steps) // 2]
        ended = []
        if is_pause:
            self._tampering.note_a_pause(self.now, seconds)
            ended = self.interrupt()
        self.now = seconds
        return ended

    def update(self, seconds: float, result: Result) -> list[Event]:
        ended = self.advance(seconds)
        events, self._owed = self._owed, []
        size = size_of(result)
        events += [event for each in result.objects for event in self._stop(each)]
        events += self._zones.update(result.objects, size, self.now)
        events += [
            event for each in result.objects for line in self._lines for event in line.update(each, size)
        ]
        for identity in [key for key, stay in self._stays.items() if self.now - stay.seen > OCCLUDED_SECONDS]:
            events += self._lose(identity)
        boxes = result.boxes
        if any(stay.stopped for stay in self._stays.values()):
            boxes = [box for box in boxes if self._is_motion(box, result.objects)]
        if change := self.motion.update(self.now, boxes, at_once=self._usual_step >= LAPSE_SECONDS):
            events.insert(0 if self.motion.active else len(events), change)
        return ended + self._tampering.update(self.now, result.tampering, self._patience) + events

    def endings(self) -> list[Event]:
        """What would end if the camera were lost now. A `motion_end` still needs its reason."""
        events = [*self._owed, *self._zones.exits(), *self._tampering.endings(self.now)]
        return [*events, *filter(None, [self.motion.ending("")])]

    def interrupt(self) -> list[Event]:
        """End all that is going on."""
        events, self._owed = self._owed, []
        events += [event for identity in list(self._stays) for event in self._lose(identity)]
        events += self._tampering.update(self.now, None, 0)
        return [*events, *filter(None, [self.motion.end("quiet")])]

    def _lose(self, identity: int) -> list[Event]:
        del self._stays[identity]
        for line in self._lines:
            line.lose(identity)
        return self._zones.lose(identity)

    def _stop(self, each: TrackedObject) -> list[Event]:
        if (stay := self._stays.get(each.id)) is None:
            stay = self._stays[each.id] = _Stay(self.now, self.now)
        stay.seen = self.now
        if each.moving or self._stopped_seconds is None:
            stay.moved, stay.stopped = self.now, False
        elif not stay.stopped and self.now - stay.moved + STILL_SECONDS >= self._stopped_seconds:
            stay.stopped = True
            return [{"type": "object_stopped", "object": each.id, "box": each.box}]
        return []

    def _is_motion(self, box: list[int], objects: list[TrackedObject]) -> bool:
        """Unless all that is in it has stopped."""
        x, y, width, height = box
        within = [
            self._stays[each.id].stopped
            for each in objects
            if x - each.box[2] < each.box[0] < x + width and y - each.box[3] < each.box[1] < y + height
        ]
        return not (within and all(within))
