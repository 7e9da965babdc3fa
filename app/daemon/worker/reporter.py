"""One camera's events, as the hub gets them: each with its id, its time, its label and its picture."""

import time
from collections import deque

from ircur.adapters.labelling.crops import crop_around
from ircur.adapters.labelling.deepstack import Prediction
from ircur.adapters.sources.source import Frame
from ircur.daemon import link
from ircur.daemon.worker.labeller import Labeller, Question
from ircur.daemon.worker.snapshots import Snapshots
from ircur.options import CameraOptions
from ircur.stream.engine import Result
from ircur.stream.events.detector import PICTURED_EVENTS, EventDetector
from ircur.stream.events.label_filter import LabelFilter
from ircur.stream.events.labels import Labels
from ircur.stream.events.motion import Event
from ircur.stream.objects.tracks import TrackedObject


class Reporter:
    def __init__(
        self, camera: str, options: CameraOptions, labeller: Labeller | None, pictures: bool
    ) -> None:
        self._camera, self._labeller = camera, labeller
        self.detector, self.labels = EventDetector(options), Labels[tuple[Frame, Result]]()
        self._filter = LabelFilter(self.labels, options, labeller is not None)
        self._snapshots = Snapshots() if pictures else None
        self._answers: deque[tuple[Event, Prediction | None, bool]] = deque()  # one at most for each crop

    @property
    def is_waiting(self) -> bool:
        """Whether `release` may have something to give before the next frame."""
        return self._filter.is_waiting or bool(self._answers)

    def configure(self, options: CameraOptions) -> None:
        self.detector.configure(options)
        self._filter.configure(options)

    def interrupt(self) -> None:
        """The camera is down, and the hub has announced the endings."""
        self.detector.interrupt()
        self._filter.clear()

    def update(self, frame: Frame, result: Result) -> tuple[list[Event], bytes | None]:
        """The events that may go out, and a better picture of the motion that was going on."""
        was_moving, better = self.detector.motion.active, None
        found = self.detector.update(frame.seconds, result)
        if was_moving and self._snapshots:
            has_ended = any(event["type"] == "motion_end" for event in found)
            better = self._snapshots.improve((frame.image, result), frame.seconds, has_ended)
        events = self.release([self._completed(event, frame, result) for event in found])
        if self._labeller:
            for each, seen in self.labels.worth_asking(result, (frame, result), self._filter.awaited()):
                self._labeller.ask(self._question(each, *seen))
        return events, better

    def release(self, new: list[Event]) -> list[Event]:
        labelled = []
        while self._answers:
            event, found, has_failed = self._answers.popleft()
            self.labels.answer(event["object"], found.label if found else None, has_failed)
            if found:
                labelled.append(event | {"label": found.label, "confidence": round(found.confidence, 3)})
        return labelled + self._filter.sift(new, time.monotonic())

    def endings(self) -> list[Event]:
        owed = self.detector.endings()
        return self._filter.endings(owed) if owed or self._filter.is_waiting else []

    def _question(self, each: TrackedObject, frame: Frame, result: Result) -> Question:
        event = self._completed({"type": "object_label", "object": each.id, "box": each.box}, frame, result)
        return Question(
            self._camera,
            crop_around(frame.image, each.box),
            self._filter.wanted,
            lambda found, has_failed: self._answers.append((event, found, has_failed)),
        )

    def _completed(self, event: Event, frame: Frame, result: Result) -> Event:
        event, now = link.stamped(event, frame.received_at) | {"seconds": frame.seconds}, frame.seconds
        if self._snapshots and event["type"] in PICTURED_EVENTS:
            event["snapshot"] = self._snapshots.take((frame.image, result), now, event)
            if event["type"] == "motion_start":
                self._snapshots.begin_motion(result, now)
        return event
