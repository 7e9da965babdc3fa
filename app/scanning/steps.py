"""The steps of one recording's scan: probe it, cut it into spans, scan those, merge, and cut clips."""

from collections.abc import Callable, Generator
from functools import partial
from typing import Any

from ircur.adapters.sources.files.time_of_day import told
from ircur.scanning.cutting import save_clips
from ircur.scanning.findings import Findings
from ircur.scanning.listing import places
from ircur.scanning.pictures import scan_pictures
from ircur.scanning.probing import Probe, probe
from ircur.scanning.progress import tell_progress
from ircur.scanning.recordings import Recording, ScanOptions, Span
from ircur.scanning.video import scan_video

# Each call that opens a file is yielded, so that another process can make it. Its result is sent back.
Steps = Generator[Callable[[], Any], Any, Findings]


class StepFailed(Exception):
    """It is thrown into the steps, with the cause as its message."""


def steps_of(recording: Recording, options: ScanOptions, threads: int) -> Steps:
    """One strange file must not cost a night's scan, so a failure becomes a problem in the findings."""
    try:
        probed = yield partial(probe, recording, options.time_zone)
        # So far a recording is one file, and a file is one span.
        span = Span(recording.path, recording.stills, probed.seconds)
        found: Findings = yield partial(scan_span, span, options, threads)
    except StepFailed as failure:
        return Findings(recording.path, problems=[f"cannot scan {recording.path}: {failure}"])
    found = merged(found, probed, options)
    if options.clips:
        try:
            found = yield partial(save_clips, recording, options, found)
        except StepFailed as failure:
            found.problems.append(f"cannot write the clips of {recording.path}: {failure}")
    return found


def scan_span(span: Span, options: ScanOptions, threads: int) -> Findings:
    """Its times count from the span's first frame."""
    if span.stills:
        return scan_pictures(span, options, tell_progress)
    return scan_video(span, options, threads, tell_progress)


def merged(found: Findings, probed: Probe, options: ScanOptions) -> Findings:
    """Make a span's findings those of its recording: with times of day, and only the wanted events."""
    start = probed.start
    if start.doubt:
        found.notes.insert(0, start.doubt)
    if start.moment:
        for sighting in found.sightings:
            sighting.recorded_at = told(start.moment, found.lead_in + sighting.start, start.zone)
    if options.only_places:
        found.sightings = [each for each in found.sightings if places(each, "zone") or places(each, "line")]
    return found
