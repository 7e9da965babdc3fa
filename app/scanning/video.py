"""Scanning one video, or one folder of consecutive frames."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress

import av

from ircur.adapters.media.containers import open_file
from ircur.adapters.sources.files.image_folder import ImageFolder
from ircur.adapters.sources.files.time_of_day import Start, start_of, told
from ircur.adapters.sources.files.video_file import VideoFile
from ircur.adapters.sources.source import Frame, SourceError
from ircur.core.arrays import Array
from ircur.scanning.findings import Findings, HeatMap, Sighting, picture_of
from ircur.scanning.jobs import Job, Progress, ScanOptions
from ircur.scanning.labelling import Labeller
from ircur.stream.engine import Engine, Result
from ircur.stream.events.detector import EventDetector
from ircur.stream.events.label_filter import LabelFilter
from ircur.stream.events.labels import Labels
from ircur.stream.events.motion import Event
from ircur.stream.events.views import BETTER, prominence
from ircur.stream.frames.checking import YuvFrame
from ircur.stream.hindsight.lookahead import Timed, with_hindsight

MOST_DETAILS = 1000  # Of one event. Beyond them, only the first of each kind is kept.
_KIND = "type", "zone", "line", "direction", "label"


def scan_video(job: Job, wishes: ScanOptions, threads: int, progress: Progress) -> Findings:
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

    duration, start = (len(job.stills) / options.fps, Start(None)) if job.stills else _header_of(job, wishes)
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
    except Exception as error:
        # What was found before it still stands.
        findings.problems.append(f"cannot scan all of {job.path}: {type(error).__name__}: {error}")
    collector.end()
    findings.lines = list(options.lines) * (findings.seconds > 0)
    findings.problems += _flaws_of(readings)
    findings.notes += filter(None, [start.doubt])
    lead_in = 0.0
    if readings and isinstance(readings[0], VideoFile):
        findings.notes += filter(None, [readings[0].doubt])
        lead_in = readings[0].lead_in
    if left_out := sum(each.details_left_out for each in findings.sightings):
        findings.notes.append(
            f"{left_out} details of {job.path} are left out, since an event lists {MOST_DETAILS}; "
            "its zones, lines, labels and counts are whole"
        )
    for sighting in findings.sightings:
        first, last = (round(seconds * options.fps) for seconds in (sighting.start, sighting.end))
        sighting.files = list(job.stills[first : last + 1])
        sighting.recorded_at = start.moment and told(start.moment, lead_in + sighting.start, start.zone)
    findings.heat_map = heat.jpeg()
    return findings


def _flaws_of(readings: list[VideoFile | ImageFolder]) -> list[str]:
    """The rehearsal sees only the opening, and the scan itself may have been stopped early."""
    flaws = []
    for reading in readings:
        if isinstance(reading, ImageFolder):
            flaws += [f"cannot read {path}: {cause}" for path, cause in reading.unreadable.items()]
        elif reading.flaw:
            flaws.append(f"{reading.flaw}; what could be read of it was scanned")
    return list(dict.fromkeys(flaws))


class _Collector:
    """Gathers the events into one sighting for each motion."""

    def __init__(self, findings: Findings, wishes: ScanOptions) -> None:
        self._findings, self._wishes = findings, wishes
        options, detector = wishes.options, wishes.detector
        self._events, self._labels = EventDetector(options), Labels[Array | YuvFrame]()
        self._filter = LabelFilter(self._labels, options, detector is not None)
        self._labeller = detector and Labeller(detector, options.labels, findings)
        self._next = Sighting(findings.path, 0, 0)  # filled from the first box on
        self._best = 0.0
        self._late_kinds: set[tuple[object, ...]] = set()  # Of the details beyond an event's limit.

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
                self._fill_in(each.id, found.label)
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
        return event | {"time": round(self._findings.seconds, 3), "sighting": sighting}

    def _detail(self, event: Event) -> None:
        sighting = event.pop("sighting")
        if len(sighting.details) >= MOST_DETAILS:
            kind = (id(sighting), *map(event.get, _KIND))
            if kind in self._late_kinds:
                sighting.details_left_out += 1
                return
            self._late_kinds.add(kind)
        sighting.details.append(event)

    def _fill_in(self, identity: int, label: str) -> None:
        """Label an object's details from before it was recognised."""
        for sighting in (*self._findings.sightings[-1:], self._next):
            for detail in sighting.details:
                if detail["object"] == identity:
                    detail["label"] = label


def _header_of(job: Job, wishes: ScanOptions) -> tuple[float, Start]:
    """The length that it states, for the progress alone; and when it began."""
    with suppress(av.FFmpegError, ValueError, OSError, OverflowError), open_file(job.path) as container:
        length = (container.duration or 0) / av.time_base or math.inf
        return length, start_of(container, job.path, wishes.time_zone)
    return math.inf, Start(None)
