"""From a camera's results to its events. The daemon and a scan each give it a labeller and a clock."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from ircur.stream.engine import Result
from ircur.stream.events.finder import EventFinder
from ircur.stream.events.label_filter import LabelFilter
from ircur.stream.events.labeller import Answer, Image, Labeller
from ircur.stream.events.labels import Labels
from ircur.stream.events.options import EventOptions
from ircur.stream.events.types import Event, EventMessage, ObjectLabel, SceneChange
from ircur.stream.frames.clock import Tick
from ircur.stream.objects.tracked import TrackedObject


class Moment(NamedTuple):
    """A frame, with what it holds."""

    image: Image
    result: Result
    tick: Tick
    received_at: float = math.nan  # This is the Unix time at which a live frame arrived.


class EventPipeline:
    """Finds events, gives them their labels, and lets those pass that are wanted.

    Args:
        context_of: returns what is to be added to an event. It is called when that happens, while the event
            itself may come out later.
        clock: tells the seconds by which an event's wait for its label is measured.
    """

    def __init__(
        self,
        options: EventOptions,
        *,
        labeller: Labeller | None,
        clock: Callable[[], float],
        context_of: Callable[[Event, Moment], EventMessage],
    ) -> None:
        self.finder = EventFinder(options)
        self._labeller = labeller
        self._clock = clock
        self._context_of = context_of
        self._labels = Labels[Moment]()
        self._filter = LabelFilter(self._labels, options, has_detector=labeller is not None)
        self._answers: deque[tuple[ObjectLabel, Answer]] = deque()  # There is one at most for each crop.

    @property
    def is_waiting(self) -> bool:
        """Whether `release` may have something to give before the next frame."""
        return self._filter.is_waiting or bool(self._answers)

    def label_of(self, identity: int) -> str | None:
        return self._labels.of(identity).label

    def configure(self, options: EventOptions) -> None:
        self.finder.configure(options)
        self._filter.configure(options)

    def update(self, moment: Moment, has_scene_changed: bool = False) -> list[Event]:
        """Go on to a frame, and return the events that may go out."""
        found = []
        if moment.tick.has_paused:
            found += self._with_context(self.finder.pause(until=moment.tick.time), moment)
        if has_scene_changed:
            found += self._with_context([SceneChange()], moment)
        found += self._with_context(self.finder.update(moment.tick, moment.result), moment)
        events = self._released(found)
        if self._labeller is not None:
            for each, seen in self._labels.worth_asking(moment.result, moment, self._filter.awaited()):
                self._ask(self._labeller, each, seen)
            if self._answers:
                events += self.release()
        return events

    def release(self) -> list[Event]:
        """Return the events that have got their label, or have waited long enough for it."""
        return self._released([])

    def endings(self, latest: Moment | None = None) -> list[Event]:
        """Return what would go out if no further frame or answer came. It changes nothing.

        The events that this ends get a context only if the `latest` frame is given.
        """
        owed = self.finder.endings()
        if latest is not None:
            owed = self._with_context(owed, latest)
        return self._filter.endings(owed) if owed or self._filter.is_waiting else []

    def interrupt(self) -> None:
        """The camera is down, and the endings have been told."""
        self.finder.interrupt()
        self._filter.clear()

    def _with_context(self, events: list[Event], moment: Moment) -> list[Event]:
        for event in events:
            event.context = self._context_of(event, moment)
        return events

    def _released(self, new: list[Event]) -> list[Event]:
        labelled: list[Event] = []
        while self._answers:
            event, answer = self._answers.popleft()
            self._labels.answer(event.object, answer.label, answer.has_failed)
            if answer.label is not None:
                labelled.append(replace(event, label=answer.label, confidence=round(answer.confidence, 3)))
        return labelled + self._filter.sift(new, self._clock())

    def _ask(self, labeller: Labeller, each: TrackedObject, seen: Moment) -> None:
        """The event is made now, so that it has the time and the picture of the crop."""
        event = ObjectLabel(object=each.id, box=each.box, confidence=0.0)
        self._with_context([event], seen)
        labeller(
            seen.image, each.box, self._filter.wanted, lambda answer: self._answers.append((event, answer))
        )
