"""Scanning the stills of one folder, as one camera's sequence."""

from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import datetime, tzinfo
from itertools import pairwise
from pathlib import Path

import cv2

from ircur.adapters.sources.files.image_folder import natural_order
from ircur.adapters.sources.files.named_times import times_in_path
from ircur.adapters.sources.files.stills import read_still, taken_at
from ircur.adapters.sources.files.time_of_day import doubt_about, told
from ircur.core.arrays import Array
from ircur.scanning.findings import Findings, HeatMap, Sighting, picture_of
from ircur.scanning.labelling import labeller_for
from ircur.scanning.recordings import Progress, ScanOptions, Span
from ircur.scanning.video import scan_video
from ircur.stream.engine import Result
from ircur.stream.events.stills import StillEvents
from ircur.stream.hindsight.stills import judge_stills

FEWEST = 3  # It takes so many pictures to know a background.
BLOCK = 16  # So many are judged together, against up to twice as many.
MOST_KINDS = 8  # Pictures of so many sizes and lights may wait for their blocks at once.
GREY_LEVELS = 3  # A picture whose chroma varies by less than this is infrared.
SLOWER = 2  # By their own times, frames may be so many times slower than --fps says.
BURST_SECONDS = 10.0  # Pictures with something in them are one event, unless they lie further apart.


@dataclass
class _Still:
    path: Path
    seconds: float
    taken_at: datetime | None
    sighting: Sighting | None = None


def scan_pictures(span: Span, options: ScanOptions, progress: Progress) -> Findings:
    """They are the frames of a video if the user gives their rate, unless their own times say otherwise."""
    stills = _in_order(span.stills, options.time_zone)
    fps = options.camera.given_fps
    steps = [
        later.seconds - still.seconds
        for still, later in pairwise(stills)
        if still.taken_at and later.taken_at
    ]
    if fps and sum(steps) <= SLOWER * (len(steps) / fps + 1):
        frames = replace(span, stills=tuple(each.path for each in stills), seconds=len(stills) / fps)
        findings = scan_video(frames, options, threads=1, progress=progress)
        for sighting in findings.sightings:
            start = stills[0].taken_at
            sighting.recorded_at = start and told(start, sighting.start, options.time_zone)
        return findings
    findings = _StillsScan(span.path, stills, options).run(progress)
    if fps:
        findings.notes.append(f"--fps is not used for {span.path}: its pictures' own times lie further apart")
    elif options.camera.lines:
        findings.notes.append(
            f"no line is counted in {span.path}, whose pictures are taken singly; "
            "if they are consecutive frames, give their rate with --fps"
        )
    return findings


class _StillsScan:
    def __init__(self, folder: Path, stills: list[_Still], options: ScanOptions) -> None:
        self._options = options
        self._stills = stills
        self._findings = Findings(folder)
        self._heat = HeatMap()
        self._events = StillEvents(options.camera, labeller_for(options, self._findings))
        # Each picture waits with its still and its scale, among those of its size and light.
        self._waiting = defaultdict[tuple[int, ...], list[tuple[_Still, Array, float]]](list)
        self._is_dated = any(still.taken_at for still in stills)

    def run(self, progress: Progress) -> Findings:
        findings = self._findings
        goes_on = True
        for number, still in enumerate(self._stills):
            goes_on = progress(number / len(self._stills))
            if not goes_on:
                break
            self._read(still)
        for block in self._waiting.values():
            self._judge(block)
        findings.seconds = self._stills[-1].seconds
        findings.heat_map = self._heat.jpeg()
        findings.is_complete = goes_on and not findings.problems
        self._join_bursts()
        self._note_a_doubtful_date()
        return findings

    def _note_a_doubtful_date(self) -> None:
        """The first stands for the whole folder."""
        undated = (still.path for still in self._stills if not still.taken_at)
        doubts = (doubt_about(path, times_in_path(path, is_video=False)) for path in undated)
        if doubt := next(filter(None, doubts), None):
            self._findings.notes.append(doubt)

    def _read(self, still: _Still) -> None:
        try:
            picture, scale = read_still(still.path)
        except (OSError, ValueError) as error:
            self._findings.problems.append(f"cannot read {still.path}: {getattr(error, 'strerror', error)}")
            return
        if self._is_dated and not still.taken_at:
            self._findings.notes.append(
                f"{still.path} has no time, so it is put beside its neighbour by name"
            )
        chroma = cv2.cvtColor(picture[::8, ::8], cv2.COLOR_BGR2YCrCb)[..., 1:]
        is_grey = abs(chroma - chroma.mean(axis=(0, 1))).mean() < GREY_LEVELS
        block = self._waiting[*picture.shape, is_grey]
        block.append((still, picture, scale))
        if len(block) >= 2 * BLOCK:  # Half of it stays, so that the last block is never small.
            self._judge(block, BLOCK)
            del block[:BLOCK]
        if len(self._waiting) > MOST_KINDS:
            self._judge(self._waiting.pop(min(self._waiting, key=lambda kind: len(self._waiting[kind]))))

    def _judge(self, block: list[tuple[_Still, Array, float]], count: int | None = None) -> None:
        """The first `count` pictures, or all. The others still help to show the background."""
        if len(block) < FEWEST:
            why = f"it takes {FEWEST} pictures of one size and light in a folder to know the background"
            self._findings.notes += [f"{still.path} is not judged: {why}" for still, _, _ in block]
            return
        results = judge_stills([picture for _, picture, _ in block], self._options.camera.settings())
        for (still, picture, scale), result in zip(block[:count], results, strict=False):
            self._heat.add(picture, result)
            if result.boxes:
                still.sighting = self._sighting(still, picture, scale, result)

    def _sighting(self, still: _Still, picture: Array, scale: float, result: Result) -> Sighting:
        boxes = [[round(number * scale) for number in box] for box in result.boxes]
        details = []
        for event in self._events.of(picture, result):
            detail = event.message() | {"box": boxes[event.object], "time": still.seconds}
            del detail["object"]  # A lone picture has no objects that could be met again.
            details.append(detail)
        moment = still.taken_at and told(still.taken_at, 0, self._options.time_zone)
        sighting = Sighting(
            still.path, still.seconds, still.seconds, moment, boxes, details, files=[still.path]
        )
        if self._options.pictured:
            sighting.picture = picture_of(picture, result, self._options.camera)
        return sighting

    def _join_bursts(self) -> None:
        sightings = self._findings.sightings
        before = None
        for still in self._stills:
            if still.sighting and before and still.seconds - before.seconds <= BURST_SECONDS:
                joined = sightings[-1]
                joined.end = still.seconds
                joined.files = [*joined.files, still.path]
                joined.details += still.sighting.details
            elif still.sighting:
                sightings.append(replace(still.sighting))
            before = still if still.sighting else None


def _in_order(paths: tuple[Path, ...], zone: tzinfo | None) -> list[_Still]:
    """By time. A picture without one stays after its neighbour by name, and counts as a second later."""
    dated = [
        (path, taken_at(path, zone)) for path in sorted(paths, key=lambda path: natural_order(path.name))
    ]
    latest = next((moment for _, moment in dated if moment), datetime.min)
    places = {}
    for path, moment in dated:
        places[path] = latest = moment or latest
    stills: list[_Still] = []
    first: tuple[float, datetime] | None = None
    for path, moment in sorted(dated, key=lambda each: places[each[0]]):
        seconds = stills[-1].seconds + 1 if stills else 0.0
        if moment:
            first = first or (seconds, moment)
            seconds = first[0] + (moment - first[1]).total_seconds()
        stills.append(_Still(path, max(seconds, stills[-1].seconds if stills else 0), moment))
    return stills
