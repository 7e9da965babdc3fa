"""Scanning one video, or one folder of consecutive frames."""

from collections.abc import Callable, Iterator

from ircur.adapters.sources.files.image_folder import ImageFolder
from ircur.adapters.sources.files.video_file import VideoFile
from ircur.adapters.sources.source import Frame, SourceError
from ircur.scanning.collecting import Collector
from ircur.scanning.findings import Findings, HeatMap
from ircur.scanning.recordings import Progress, ScanOptions, Span
from ircur.stream.engine import Engine
from ircur.stream.events.pipeline import Moment
from ircur.stream.frames.empty_scene import AnotherShape
from ircur.stream.hindsight.lookahead import Timed, with_hindsight

Reading = VideoFile | ImageFolder


def scan_video(span: Span, options: ScanOptions, threads: int, progress: Progress) -> Findings:
    camera = options.camera
    findings = Findings(span.path)
    readings: list[Reading] = []  # Hindsight reads the opening first, and then the whole.

    def read(wanted: Callable[[], float]) -> Iterator[Timed]:
        reading = _reading_of(span, camera.given_fps, threads)
        readings.append(reading)
        for frame in reading.frames(wanted):
            assert isinstance(frame, Frame)
            if not frame.damaged:
                yield frame.seconds, frame.image

    engine = Engine(camera.settings())
    collector = Collector(findings, options)
    heat_map = HeatMap()
    goes_on = True
    try:
        for (seconds, image), result in with_hindsight(engine, read, skims=True):
            collector.add(Moment(image, result, engine.tick))
            if options.pictured:
                heat_map.add(image, result)
            goes_on = progress(seconds / span.seconds)
            if not goes_on:
                break
    except SourceError as error:
        findings.problems.append(str(error))
    except AnotherShape as error:
        findings.problems.append(f"cannot scan {span.path}: {error}")
    except Exception as error:
        # What was found before it still stands.
        findings.problems.append(f"cannot scan all of {span.path}: {type(error).__name__}: {error}")

    if readings and isinstance(readings[0], VideoFile):
        findings.lead_in = readings[0].lead_in
        if readings[0].doubt:
            findings.notes.append(readings[0].doubt)
    collector.end()
    findings.problems += _flaws_of(readings)
    findings.is_complete = goes_on and not findings.problems
    findings.heat_map = heat_map.jpeg()
    if findings.seconds > 0:
        findings.lines = list(camera.lines)
    for sighting in findings.sightings:
        first = round(sighting.start * camera.fps)
        last = round(sighting.end * camera.fps)
        sighting.files = list(span.stills[first : last + 1])
    return findings


def _reading_of(span: Span, fps: float | None, threads: int) -> Reading:
    if span.stills:
        return ImageFolder(span.path, fps, warns=False, pictures=span.stills)
    return VideoFile(span.path, fps, warns=False, threads=threads)


def _flaws_of(readings: list[Reading]) -> list[str]:
    """The rehearsal sees only the opening, and the scan itself may have been stopped early."""
    flaws = []
    for reading in readings:
        if isinstance(reading, ImageFolder):
            flaws += [f"cannot read {path}: {cause}" for path, cause in reading.unreadable.items()]
        elif reading.flaw:
            flaws.append(f"{reading.flaw}; what could be read of it was scanned")
    return list(dict.fromkeys(flaws))
