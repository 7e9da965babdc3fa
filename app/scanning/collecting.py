"""Gathering a video's events into one sighting for each motion."""

import bisect

from ircur.adapters import drawing
from ircur.scanning.findings import Findings, Sighting, picture_of
from ircur.scanning.labelling import labeller_for
from ircur.scanning.recordings import ScanOptions
from ircur.stream.events.pipeline import EventPipeline, Moment
from ircur.stream.events.types import (
    Event,
    EventMessage,
    LineCross,
    MotionEnd,
    MotionStart,
    ObjectLabel,
    TamperEnd,
    TamperStart,
    ThingEvent,
)
from ircur.stream.events.views import BETTER, prominence

MOST_DETAILS = 1000  # A sighting lists so many. Beyond them, only the first of each kind is kept.
AROUND_SECONDS = 3.0  # A thing was put down or taken in a motion if that was so near to it in time.
_KIND = "type", "zone", "line", "direction", "label"  # Details that agree in these fields are of one kind.


class Collector:
    def __init__(self, findings: Findings, options: ScanOptions) -> None:
        self._findings = findings
        self._options = options
        self._events = EventPipeline(
            options.camera,
            labeller=labeller_for(options, findings),
            clock=lambda: findings.seconds,
            context_of=self._context_of,
        )
        self._motion = self._events.finder.motion
        self._latest: Moment | None = None
        self._sighting: Sighting | None = None  # It is made at the first box, and listed once that is motion.
        self._best_prominence = 0.0
        self._late_kinds: set[tuple[object, ...]] = set()  # These have a detail beyond a sighting's limit.

    def add(self, moment: Moment) -> None:
        self._latest = moment
        self._findings.seconds = now = moment.tick.time
        events = self._events.update(moment)
        if self._motion.first is not None and self._motion.last == now:
            self._extend_the_sighting(moment)
        for event in events:
            self._note(event)

    def end(self) -> None:
        for event in self._events.endings(self._latest):
            self._note(event)
        if left_out := sum(each.details_left_out for each in self._findings.sightings):
            self._findings.notes.append(
                f"{left_out} details of {self._findings.path} are left out, since an event lists "
                f"{MOST_DETAILS}; its zones, lines, labels and counts are whole"
            )

    def _present_sighting(self) -> Sighting:
        """An exit may come after its motion's end, so while all is quiet this is the last one listed."""
        start = self._motion.first
        if start is None:
            listed = self._findings.sightings
            return listed[-1] if listed else Sighting(self._findings.path, 0, 0)
        if self._sighting is None or self._sighting.start != start:
            self._sighting = Sighting(self._findings.path, start, end=start)
            self._best_prominence = 0.0
        return self._sighting

    def _extend_the_sighting(self, moment: Moment) -> None:
        sighting = self._present_sighting()
        sighting.end = moment.tick.time
        worth = prominence(moment.result)
        if worth > BETTER * self._best_prominence:
            self._best_prominence = worth
            sighting.boxes = moment.result.boxes
            if self._options.pictured:
                sighting.picture = picture_of(moment.image, moment.result, self._options.camera)

    def _context_of(self, event: Event, moment: Moment) -> EventMessage:
        time = self._events.finder.now if event.happened_at is None else event.happened_at
        return {"time": round(time, 3), "sighting": self._present_sighting()}

    def _note(self, event: Event) -> None:
        findings = self._findings
        time = event.context["time"]
        sighting = event.context.pop("sighting")
        if isinstance(event, MotionStart):
            findings.sightings.append(sighting)
        elif isinstance(event, TamperEnd):
            findings.tampering.append((max(time - event.duration, 0), time, event.kind))
        elif isinstance(event, ThingEvent):
            self._add_thing(event)
        elif not isinstance(event, MotionEnd | TamperStart):
            self._add_detail(sighting, event.message())
        if isinstance(event, LineCross):
            findings.crossings.append((time, event.line, event.direction))
        if isinstance(event, ObjectLabel):
            self._fill_in(event, sighting)

    def _add_thing(self, event: ThingEvent) -> None:
        """It belongs to the motion in which it was put down or taken, or else is an event of its own."""
        when = max(event.change.since, 0)
        sightings = self._findings.sightings
        around = (
            each
            for each in reversed(sightings)
            if each.start - AROUND_SECONDS <= when <= each.end + AROUND_SECONDS
        )
        sighting = next(around, None)
        if sighting is None:
            sighting = Sighting(self._findings.path, when, when, boxes=[event.box])
            bisect.insort(sightings, sighting, key=lambda each: each.start)
        detail = event.message() | {event.time_field: when}
        self._add_detail(sighting, detail)
        if self._options.pictured:
            sighting.comparisons.append((detail, drawing.jpeg(drawing.before_and_after(event.change))))

    def _add_detail(self, sighting: Sighting, detail: EventMessage) -> None:
        if len(sighting.details) >= MOST_DETAILS:
            kind = (sighting.start, *map(detail.get, _KIND))
            if kind in self._late_kinds:
                sighting.details_left_out += 1
                return
            self._late_kinds.add(kind)
        sighting.details.append(detail)

    def _fill_in(self, recognised: ObjectLabel, sighting: Sighting) -> None:
        """Label an object's details from before it was recognised."""
        for each in (*self._findings.sightings[-1:], sighting):
            for detail in each.details:
                if detail.get("object") == recognised.object:
                    detail["label"] = recognised.label
