"""Scanning one video, or one folder of consecutive frames."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import datetime

import av

from ircur.adapters import drawing
from ircur.adapters.containers import open_file
from ircur.adapters.sources.files.image_folder import ImageFolder
from ircur.adapters.sources.files.time_of_day import start_of, told
from ircur.adapters.sources.files.video_file import VideoFile
from ircur.adapters.sources.source import Frame, SourceError
from ircur.scan.findings import Findings, HeatMap, Sighting, picture_of
from ircur.scan.jobs import Job, Progress, Wishes
from ircur.stream.engine import Engine, Result
from ircur.stream.events.detector import EventDetector
from ircur.stream.events.motion import Event
from ircur.stream.hindsight.lookahead import Timed, with_hindsight

MOST_DETAILS = 1000  # of one event
BETTER = 1.2  # times the foreground, for a frame to replace an event's picture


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
        self._events, self._trails = EventDetector(wishes.options), drawing.Trails()
        self._next = Sighting(findings.path, 0, 0)  # filled from the first box on
        self._best = 0.0

    def add(self, timed: Timed, result: Result) -> None:
        (seconds, image), motion = timed, self._events.motion
        self._note(self._events.advance(seconds))
        self._findings.seconds, sighting = seconds, self._next
        events = self._events.update(seconds, result)
        self._trails.follow(result.objects)
        if motion.first is not None and motion.last == seconds:
            sighting.start, sighting.end = motion.first, seconds
            if result.foreground_fraction > BETTER * self._best:
                self._best, sighting.boxes = result.foreground_fraction, result.boxes
                if self._wishes.pictured:
                    sighting.picture = picture_of(image, result, self._wishes.options, self._trails)
        self._note(events)

    def end(self) -> None:
        self._note(self._events.endings())

    def _note(self, events: list[Event]) -> None:
        sightings, is_quiet = self._findings.sightings, self._events.motion.first is None
        for event in events:
            if event["type"] == "line_cross":
                self._findings.crossings.append((self._findings.seconds, event["line"], event["direction"]))
            if event["type"] == "tamper_end":
                end = self._findings.seconds
                self._findings.tampering.append((max(end - event["duration"], 0), end, event["kind"]))
            elif event["type"] == "motion_start":
                sightings.append(self._next)
            elif event["type"] not in ("motion_end", "tamper_start"):  # an exit may come after the end
                details = sightings[-1].details if is_quiet and sightings else self._next.details
                details += [event | {"time": round(self._findings.seconds, 3)}][: MOST_DETAILS - len(details)]
        if is_quiet and self._best:
            self._next, self._best = Sighting(self._findings.path, 0, 0), 0.0


def _header_of(job: Job, wishes: Wishes) -> tuple[float, datetime | None]:
    """The length that it states, for the progress alone; and when it began."""
    with suppress(av.FFmpegError, ValueError, OSError, OverflowError), open_file(job.path) as container:
        return (container.duration or 0) / av.time_base or math.inf, start_of(
            container, job.path, wishes.time_zone
        )
    return math.inf, None
