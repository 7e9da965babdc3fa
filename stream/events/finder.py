"""The rules that find events in one camera's results, before any label is known."""

import math

from ircur.stream.engine import Result
from ircur.stream.events.lines import Line
from ircur.stream.events.motion import Motion
from ircur.stream.events.options import EventOptions, renamed
from ircur.stream.events.stops import Stops
from ircur.stream.events.tampering import TamperEvents
from ircur.stream.events.types import Event
from ircur.stream.events.views import size_of
from ircur.stream.events.zones import Zones
from ircur.stream.frames.clock import Tick
from ircur.stream.settings import Settings

LAPSE_SECONDS = 5.0  # With so long between frames, a passer-by may well be in only one.


class EventFinder:
    """`now` is the time of the latest frame, and never runs backwards."""

    def __init__(self, options: EventOptions) -> None:
        self.now = 0.0
        self.motion = Motion(options.motion_seconds, options.quiet_seconds)
        self._tampering = TamperEvents()
        self._stops = Stops()
        self._zones = Zones({})
        self._lines: list[Line] = []
        self._owed: list[Event] = []  # These are the exits from zones that have been moved or deleted.
        self.configure(options)

    def configure(self, options: EventOptions) -> None:
        self._stops.stopped_seconds = options.stopped_seconds
        self._tamper_seconds = (options.tamper_seconds if isinstance(options, Settings) else 0) or 0
        self._owed += self._zones.configure(options.zones, options.zone_seconds)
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
        self._tampering.note_a_pause(self.now, until)
        return self.interrupt()

    def update(self, tick: Tick, result: Result) -> list[Event]:
        self.now = now = max(self.now, tick.time)
        size = size_of(result)
        events = self._take_owed()
        events += self._stops.update(result.objects, now)
        events += self._zones.update(result.objects, size, now)
        for each in result.objects:
            for line in self._lines:
                events += line.update(each, size)
        events += self._lose(self._stops.take_gone(now))

        boxes = self._stops.moving_boxes(result.boxes, result.objects)
        change = self.motion.update(now, boxes, at_once=tick.usual_step >= LAPSE_SECONDS)
        if change is not None:
            # A motion's start comes before the events of its objects, and its end after them.
            events.insert(0 if self.motion.active else len(events), change)
        return self._tampering.update(now, result.tampering, self._tamper_seconds) + events

    def endings(self) -> list[Event]:
        """Return what would end if the camera were lost now. A motion's end still needs its reason."""
        events = [*self._owed, *self._zones.exits(), *self._tampering.endings(self.now)]
        if ending := self.motion.ending(reason=""):
            events.append(ending)
        return events

    def interrupt(self) -> list[Event]:
        """End all that is going on."""
        events = self._take_owed()
        events += self._lose(self._stops.take_gone(math.inf))
        events += self._tampering.update(self.now, kind=None, patience=0)
        if ending := self.motion.end("quiet"):
            events.append(ending)
        return events

    def _take_owed(self) -> list[Event]:
        owed = self._owed
        self._owed = []
        return owed

    def _lose(self, identities: list[int]) -> list[Event]:
        events: list[Event] = []
        for identity in identities:
            for line in self._lines:
                line.lose(identity)
            events += self._zones.lose(identity)
        return events
