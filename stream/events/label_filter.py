"""Giving events their object's label, and letting only those of the wanted labels pass."""

import copy
import itertools
import math
from dataclasses import replace
from typing import Any

from ircur.stream.events.labels import MOST_CROPS, Labels
from ircur.stream.events.options import EventOptions, renamed
from ircur.stream.events.types import Event, ObjectEvent, ThingEvent, ZoneEnter, ZoneExit

WAITING_SECONDS = 1.9  # An event waits so long for its label. With a turn of the caller's loop, that is 2 s.
MOST_WAITING = 1000  # Beyond so many events, the oldest wait no longer.
_Visit = tuple[str, int]  # This is a zone and an object.


class LabelFilter:
    """An object that the detector did not recognise is not wanted. One that it could not be asked about is.

    An exit passes if its entry has. The events of an object that was not recognised are put by, and still
    pass if a later crop shows that it is wanted.
    """

    def __init__(self, labels: Labels[Any], options: EventOptions, has_detector: bool) -> None:
        self._labels = labels
        self._options = options
        self._has_detector = has_detector
        self._waiting: list[tuple[float, ObjectEvent]] = []  # Each has its deadline.
        self._entered: set[_Visit] = set()
        self._put_by: dict[int, list[ObjectEvent]] = {}  # The keys are objects.

    @property
    def wanted(self) -> tuple[str, ...]:
        return self._options.labels if self._has_detector else ()

    @property
    def is_waiting(self) -> bool:
        return bool(self._waiting)

    def awaited(self) -> set[int] | None:
        """Return the objects whose label would decide an event, or None where no label ever does."""
        if not self.wanted:
            return None
        return {event.object for _, event in self._waiting} | self._put_by.keys()

    def configure(self, options: EventOptions) -> None:
        new_names = renamed(self._options.zones, options.zones)
        self._options = options
        for event in itertools.chain(*self._put_by.values(), (event for _, event in self._waiting)):
            if isinstance(event, ZoneEnter | ZoneExit):
                event.zone = new_names.get(event.zone, event.zone)
        self._entered = {(new_names.get(zone, zone), identity) for zone, identity in self._entered}

    def sift(self, events: list[Event], now: float) -> list[Event]:
        """Return what may go out `now`, of these events and of earlier ones. Any clock will do."""
        if not self.wanted:
            return [self._labelled(event) for event in events]
        queue: list[tuple[float, Event]] = [(now, event) for event in self._review_put_by()]
        queue += self._waiting
        queue += [(now + WAITING_SECONDS, event) for event in events]
        self._waiting = []
        passed = []
        held_objects: set[int] = set()  # An object's events keep their order.
        for place, (deadline, event) in enumerate(queue):
            if not isinstance(event, ObjectEvent):
                passed.append(self._labelled(event))
                continue
            is_due = now >= deadline or len(queue) - place > MOST_WAITING
            passes = None if event.object in held_objects else self._passes(event, is_due)
            if passes is None:
                held_objects.add(event.object)
                self._waiting.append((deadline, event))
                continue
            self._note(event, passes)
            if passes:
                passed.append(self._labelled(event))
        return passed

    def endings(self, owed: list[Event]) -> list[Event]:
        """Return what would go out if the camera were lost now, and no further answer came."""
        if not self.wanted:
            return self.sift(owed, math.inf)
        twin = copy.copy(self)
        twin._entered = set(self._entered)
        twin._put_by = {identity: list(events) for identity, events in self._put_by.items()}
        return twin.sift(owed, math.inf)

    def clear(self) -> None:
        self._waiting = []
        self._entered = set()
        self._put_by = {}

    def _review_put_by(self) -> list[ObjectEvent]:
        """Return the events of objects that have turned out to be wanted, and forget the hopeless ones."""
        released = []
        for identity, events in list(self._put_by.items()):
            inquiry = self._labels.of(identity)
            if self._is_let_in(identity):
                released += self._put_by.pop(identity)
            elif inquiry.label:
                del self._put_by[identity]
            elif not self._labels.may_yet_tell(identity):
                # Someone who is hidden for a moment is still in their zone, and may be seen again.
                types = [type(event) for event in events]
                is_in_a_zone = types.count(ZoneEnter) > types.count(ZoneExit)
                if not is_in_a_zone or inquiry.crops >= MOST_CROPS:
                    del self._put_by[identity]
        return released

    def _passes(self, event: ObjectEvent, is_due: bool) -> bool | None:
        """Return None if the event is to wait."""
        if isinstance(event, ZoneExit):
            return (event.zone, event.object) in self._entered
        inquiry = self._labels.of(event.object)
        if inquiry.label or inquiry.has_failed:
            return self._is_let_in(event.object)
        if is_due or event.object in self._put_by:
            return not inquiry.was_answered
        return None

    def _is_let_in(self, identity: int) -> bool:
        inquiry = self._labels.of(identity)
        return inquiry.label.casefold() in self.wanted if inquiry.label else inquiry.has_failed

    def _note(self, event: ObjectEvent, passes: bool) -> None:
        if isinstance(event, ZoneExit):
            self._entered.discard((event.zone, event.object))
        elif isinstance(event, ZoneEnter) and passes:
            self._entered.add((event.zone, event.object))
        if not passes and not self._labels.of(event.object).label:
            self._put_by.setdefault(event.object, []).append(event)

    def _labelled(self, event: Event) -> Event:
        if isinstance(event, ObjectEvent | ThingEvent) and event.object is not None:
            return replace(event, label=self._labels.of(event.object).label)
        return event
