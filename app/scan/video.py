"""Scanning one video, or one folder of consecutive frames."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import datetime

import av

from ircur.adapters.containers import open_file
from ircur.adapters.sources.files.image_folder import ImageFolder
from ircur.adapters.sources.files.time_of_day import start_of, told
from ircur.adapters.sources.files.video_file import VideoFile
from ircur.adapters.sources.source import Frame, SourceError
from ircur.core.compiled import Array
from ircur.scan.findings import Findings, HeatMap, Sighting, picture_of
from ircur.scan.jobs import Job, Progress, Wishes
from ircur.scan.labelling import Labeller
from ircur.stream.engine import Engine, Result
from ircur.stream.events.detector import EventDetector
from ircur.stream.events.label_filter import LabelFilter
from ircur.stream.events.labels import Labels
from ircur.stream.events.motion import Event
from ircur.stream.events.views import BETTER, prominence
from ircur.stream.frames.checking import YuvFrame
from ircur.stream.hindsight.lookahead import Timed, with_hindsight

MOST_DETAILS = 1000  # of one event


def scan_video(job: Job, wishes: Wishes, threads: int, progress: Progress) -> Findings:
    findings, readings, options = Findings(job.path), list[VideoFile | ImageFolder](), wishes.options

    def read(wanted: Callable[[], float]) -> Iterator[Timed]:
        readings.append(
            ImageFolder(job.path, options.given_fps, warns=False, pictures=job.stills)
            if job.stills
            else VideoFile(job.path, options.given_fps, warns=False, threads=threads)
        )
        for frame in readings[-1].frames(wanted):
            assert isinstance(frame, Frame)
            if not frame.damaged:
                yield frame.seconds, frame.image

    duration, began_at = (len(job.stills) / options.fps, None) if job.stills else _header_of(job, wishes)
    collector, heat = _Collector(findings, wishes), HeatMap()
    try:
        for timed, result in with_hindsight(Engine(options.settings()), read, skims=True):
            collector.add(timed, result)
            if wishes.pictured:
                heat.add(timed[1], result)
            if not progress(timed[0] / duration):
                break
    except SourceError as error:
        findings.problems.append(str(error))
    collector.end()
    findings.lines = list(options.lines) * (findings.seconds > 0)
    source, lead_in = readings[0], 0.0
    if isinstance(source, VideoFile):
        findings.problems += [f"{source.flaw}; what could be read of it was scanned"] * bool(source.flaw)
        findings.notes += filter(None, [source.doubt])
        lead_in = source.lead_in
    else:
        findings.problems += [f"cannot read {path}: {cause}" for path, cause in source.unreadable.items()]
    for sighting in findings.sightings:
        first, last = (round(seconds * options.fps) for seconds in (sighting.start, sighting.end))
        sighting.files = list(job.stills[first : last + 1])
        sighting.recorded_at = began_at and told(began_at, lead_in + sighting.start, wishes.time_zone)
    findings.heat_map = heat.jpeg()
    return findings


class _Collector:
    """Gathers the events into one sighting for each motion."""

    def __init__(self, findings: Findings, wishes: Wishes) -> None:
        self._findings, self._wishes = findings, wishes
        options, detector = wishes.options, wishes.detector
        self._events, self._labels = EventDetector(options), Labels[Array | YuvFrame]()
        self._filter = LabelFilter(self._labels, options, detector is not None)
        self._labeller = detector and Labeller(detector, options.labels, findings)
        self._next = Sighting(findings.path, 0, 0)  # filled from the first box on
        self._best = 0.0

    def add(self, timed: Timed, result: Result) -> None:
        (seconds, image), motion = timed, self._events.motion
        self._note(self._events.advance(seconds))
        self._findings.seconds, sighting = seconds, self._next
        events = self._events.update(seconds, result)
        if motion.first is not None and motion.last == seconds:
            sighting.start, sighting.end = motion.first, seconds
            if (worth := prominence(result)) > BETTER * self._best:
                self._best, sighting.boxes = worth, result.boxes
                if self._wishes.pictured:
                    sighting.picture = picture_of(image, result, self._wishes.options)
        self._note(events)
        if self._labeller:
            self._label(self._labeller, image, result)

    def end(self) -> None:
        self._note(self._events.endings(), is_last=True)

    def _label(self, labeller: Labeller, image: Array | YuvFrame, result: Result) -> None:
        for each, seen in self._labels.worth_asking(result, image, self._filter.awaited()):
            found, has_failed = labeller.ask(seen, each.box)
            self._labels.answer(each.id, found.label if found else None, has_failed)
            if found:
                event = {"type": "object_label", "object": each.id, "box": each.box, "label": found.label}
                self._detail(self._placed(event | {"confidence": round(found.confidence, 3)}))
        self._note([])

    def _note(self, events: list[Event], is_last: bool = False) -> None:
        findings, about_objects = self._findings, []
        for event in events:
            if event["type"] == "tamper_end":
                start = max(findings.seconds - event["duration"], 0)
                findings.tampering.append((start, findings.seconds, event["kind"]))
            elif event["type"] == "motion_start":
                findings.sightings.append(self._next)
            elif "object" in event:
                about_objects.append(self._placed(event))
        for event in self._filter.sift(about_objects, math.inf if is_last else findings.seconds):
            if event["type"] == "line_cross":
                findings.crossings.append((event["time"], event["line"], event["direction"]))
            self._detail(event)
        if self._events.motion.first is None and self._best:
            self._next, self._best = Sighting(findings.path, 0, 0), 0.0

    def _placed(self, event: Event) -> Event:
        """With its time, and the details that it belongs to. An exit may come after the motion's end."""
        sightings, is_quiet = self._findings.sightings, self._events.motion.first is None
        sighting = sightings[-1] if is_quiet and sightings else self._next
        return event | {"time": round(self._findings.seconds, 3), "details": sighting.details}

    def _detail(self, event: Event) -> None:
        details = event.pop("details")
        details += [event][: MOST_DETAILS - len(details)]


def _header_of(job: Job, wishes: Wishes) -> tuple[float, datetime | None]:
    """The length that it states, for the progress alone; and when it began."""
    with suppress(av.FFmpegError, ValueError, OSError, OverflowError), open_file(job.path) as container:
        return (container.duration or 0) / av.time_base or math.inf, start_of(
            container, job.path, wishes.time_zone
        )
    return math.inf, None
