"""Giving events their object's label, and letting only those of the wanted labels pass."""

import copy
import itertools
import math
from typing import Any

from ircur.stream.events.labels import MOST_CROPS, Labels
from ircur.stream.events.motion import Event
from ircur.stream.events.options import EventOptions, renamed

WAITING_SECONDS = 1.9  # for a label; with a turn of the caller's loop, that is within 2 s
MOST_WAITING = 1000  # events; beyond them, the oldest wait no longer
_Visit = tuple[str, int]  # a zone and an object


class LabelFilter:
    """An object that the detector did not recognise is not wanted. One that it could not be asked about is.

    An exit passes if its entry has. The events of an object that was not recognised are put by, and still
    pass if a later crop shows that it is wanted.
    """

    def __init__(self, labels: Labels[Any], options: EventOptions, has_detector: bool) -> None:
        self._labels, self._options, self._has_detector = labels, options, has_detector
        self._waiting: list[tuple[float, Event]] = []  # each with its deadline
        self._entered: set[_Visit] = set()
        self._put_by: dict[int, list[Event]] = {}  # By object.

    @property
    def wanted(self) -> tuple[str, ...]:
        return self._options.labels if self._has_detector else ()

    @property
    def is_waiting(self) -> bool:
        return bool(self._waiting)

    def awaited(self) -> set[int] | None:
        """The objects whose label would decide an event; None where no label ever does."""
        if not self.wanted:
            return None
        return {event["object"] for _, event in self._waiting} | self._put_by.keys()

    def configure(self, options: EventOptions) -> None:
        names, self._options = renamed(self._options.zones, options.zones), options
        for event in (*itertools.chain(*self._put_by.values()), *(event for _, event in self._waiting)):
            if event.get("zone") in names:
                event["zone"] = names[event["zone"]]
        self._entered = {(names.get(zone, zone), identity) for zone, identity in self._entered}

    def sift(self, events: list[Event], now: float) -> list[Event]:
        """What may go out `now`, of these and of earlier ones. Any clock will do."""
        if not self.wanted:
            return [self._labelled(event) for event in events]
        queue = [(now, event) for event in self._review_put_by()]
        queue += [*self._waiting, *((now + WAITING_SECONDS, event) for event in events)]
        passed, held, self._waiting = [], set[int](), []
        for place, (deadline, event) in enumerate(queue):
            is_due = now >= deadline or len(queue) - place > MOST_WAITING
            verdict = None if event.get("object") in held else self._verdict(event, is_due)
            if verdict is None:
                held.add(event["object"])
                self._waiting.append((deadline, event))
            elif self._note(event, verdict):
                passed.append(self._labelled(event))
        return passed

    def endings(self, owed: list[Event]) -> list[Event]:
        """What would go out if the camera were lost now, and no further answer came."""
        if not self.wanted:
            return self.sift(owed, math.inf)
        twin = copy.copy(self)
        twin._entered = set(self._entered)
        twin._put_by = {identity: list(events) for identity, events in self._put_by.items()}
        return twin.sift(owed, math.inf)

    def clear(self) -> None:
        self._waiting, self._entered, self._put_by = [], set(), {}

    def _review_put_by(self) -> list[Event]:
        """Returns the events of objects that have turned out to be wanted, and forgets the hopeless ones."""
        released = []
        for identity, events in list(self._put_by.items()):
            inquiry = self._labels.of(identity)
            if self._is_let_in(identity):
                released += self._put_by.pop(identity)
            elif inquiry.label:
                del self._put_by[identity]
            elif not self._labels.may_yet_tell(identity):
                # Someone who is hidden for a moment is still in their zone, and may be seen again.
                types = [event["type"] for event in events]
                is_in_a_zone = types.count("zone_enter") > types.count("zone_exit")
                if not is_in_a_zone or inquiry.crops >= MOST_CROPS:
                    del self._put_by[identity]
        return released

    def _verdict(self, event: Event, is_due: bool) -> bool | None:
        """None is to wait."""
        if "object" not in event:
            return True
        if event["type"] == "zone_exit":
            return _visit_of(event) in self._entered
        inquiry = self._labels.of(event["object"])
        if inquiry.label or inquiry.has_failed:
            return self._is_let_in(event["object"])
        if is_due or event["object"] in self._put_by:
            return not inquiry.was_answered
        return None

    def _is_let_in(self, identity: int) -> bool:
        inquiry = self._labels.of(identity)
        return inquiry.label.casefold() in self.wanted if inquiry.label else inquiry.has_failed

    def _note(self, event: Event, passes: bool) -> bool:
        if event["type"] == "zone_exit":
            self._entered.discard(_visit_of(event))
        elif event["type"] == "zone_enter" and passes:
            self._entered.add(_visit_of(event))
        if not passes and not self._labels.of(event["object"]).label:
            self._put_by.setdefault(event["object"], []).append(event)
        return passes

    def _labelled(self, event: Event) -> Event:
        return event | {"label": self._labels.of(event["object"]).label} if "object" in event else event


def _visit_of(event: Event) -> _Visit:
    return event["zone"], event["object"]
