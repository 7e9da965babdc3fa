"""One camera's events, as the hub gets them: each with its id, its time and its picture."""

import functools
import time

from ircur.daemon import link
from ircur.daemon.worker.labeller import LabellingThreads
from ircur.daemon.worker.snapshots import Snapshots
from ircur.options import CameraOptions
from ircur.stream.events.pipeline import EventPipeline, Moment
from ircur.stream.events.types import Event, EventMessage, MotionEnd, ThingEvent


class Reporter:
    def __init__(
        self, camera: str, options: CameraOptions, labelling: LabellingThreads | None, pictures: bool
    ) -> None:
        self._snapshots = Snapshots() if pictures else None
        self.events = EventPipeline(
            options,
            labeller=functools.partial(labelling.ask, camera) if labelling else None,
            clock=time.monotonic,
            context_of=self._context_of,
        )
        self._last_picture: bytes | None = None

    def update(self, moment: Moment, has_scene_changed: bool) -> tuple[list[EventMessage], bytes | None]:
        """Return the events that may go out, and a better picture of the motion that was going on."""
        was_moving = self.events.finder.motion.active
        self._last_picture = None
        events = self.events.update(moment, has_scene_changed)
        better = self._last_picture
        if self._snapshots and was_moving and not any(isinstance(event, MotionEnd) for event in events):
            better = self._snapshots.improve(moment)
        return [event.message() for event in events], better

    def release(self) -> list[EventMessage]:
        return [event.message() for event in self.events.release()]

    def endings(self) -> list[EventMessage]:
        """The hub gives these their ids and times, if it comes to tell them."""
        return [event.message() for event in self.events.endings()]

    def _context_of(self, event: Event, moment: Moment) -> EventMessage:
        now = moment.tick.time
        seconds = now if event.happened_at is None else min(event.happened_at, now)
        context = link.stamp(moment.received_at - (now - seconds)) | {"seconds": seconds}
        if isinstance(event, ThingEvent):
            context[event.time_field] = round(moment.received_at - (now - event.change.since), 3)
        if self._snapshots and isinstance(event, MotionEnd):
            # It must be taken now, since after a pause the next motion may start with the same frame.
            self._last_picture = self._snapshots.take_better(moment)
        if self._snapshots and event.is_pictured:
            context["snapshot"] = self._snapshots.take(moment, event)
        return context
