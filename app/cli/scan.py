"""`ircur scan`."""

import itertools
import os
import signal
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from ircur.adapters.errors import UserError
from ircur.adapters.labelling.options import DetectorOptions
from ircur.adapters.sinks.claiming import claim, refuse_inputs
from ircur.cli.borrowing import CameraFlag, ConfigFlag, with_borrowed
from ircur.cli.flags import files_named, given, with_flags
from ircur.cli.interrupts import INTERRUPTED, heard_stopping_signals
from ircur.cli.progress import Countdown, say
from ircur.configuration import camera_options, detector_options, load_detector
from ircur.core.atomic_files import sweep_drafts, write_whole
from ircur.options import CameraOptions
from ircur.stream.compiling.warming_up import needs_compiling, warm_up
from ircur.stream.events.lines import told_totals
from ircur.stream.events.options import EventOptions

LONGEST_INTERVAL = 31_622_400  # This is a year, in seconds.
MOST_NAMED = 20  # So many of the files that are neither video nor picture are named.


@with_flags(CameraOptions, EventOptions.model_fields)
def scan(
    paths: Annotated[
        list[Path], typer.Argument(metavar="PATH...", help="Videos, pictures, or folders of them.")
    ],
    json: Annotated[Path | None, typer.Option(metavar="FILE", help="List the events there, as JSON.")] = None,
    csv: Annotated[Path | None, typer.Option(metavar="FILE", help="Or for a spreadsheet.")] = None,
    clips: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A folder for a clip of each event.")
    ] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="A page with a picture of each event.")
    ] = None,
    counts: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="How many crossed each line, in each interval.")
    ] = None,
    interval: Annotated[float, typer.Option(metavar="SECONDS", help="The length of those intervals.")] = 900,
    only_places: Annotated[
        bool, typer.Option("--only-places", help="Keep only the events that touch a zone or a line.")
    ] = False,
    detector: Annotated[
        str | None,
        typer.Option(metavar="URL", help="A server with DeepStack's API, which labels each object."),
    ] = None,
    detector_key_file: Annotated[Path | None, typer.Option(metavar="FILE", help="Its API key.")] = None,
    config: ConfigFlag = None,
    camera: CameraFlag = None,
    time_zone: Annotated[
        str | None,
        typer.Option(metavar="ZONE", help="That of a camera which writes local time, such as Europe/Paris."),
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace existing output.")] = False,
    **flags: Any,
) -> None:
    """Find when something happened in recordings."""
    from ircur.adapters.sources.files.time_of_day import zone_named
    from ircur.scanning import counts as counting
    from ircur.scanning import listing
    from ircur.scanning.earlier_clips import delete_earlier_clips
    from ircur.scanning.inputs import find_inputs
    from ircur.scanning.listing import counted
    from ircur.scanning.recordings import ScanOptions
    from ircur.scanning.report import report as page
    from ircur.scanning.running import Scan

    options = camera_options(with_borrowed(given(flags), config, camera) | {"source": "demo:"}, Path())
    if not 1 <= interval <= LONGEST_INTERVAL:
        raise UserError(f"--interval must be from 1 to {LONGEST_INTERVAL} seconds")
    if counts and not options.lines:
        raise UserError("--counts needs a line to count at; give one with --line or --config")
    if only_places and not (options.zones or options.lines):
        raise UserError("--only-places needs a zone or a line; give one with --zone, --line or --config")
    server = _detector(detector, detector_key_file, config)
    if options.labels and not server:
        raise UserError("labels need a detector; give its URL with --detector")
    zone = None if time_zone is None else zone_named(time_zone)
    scan_options = ScanOptions(options, bool(report), clips, zone, only_places, server)
    inputs = find_inputs(paths)
    if not inputs.recordings:
        raise UserError(
            "; ".join(inputs.problems) or "there is no video and no picture there; check the path"
        )
    files = [path for path in (json, csv, counts, report) if path]
    scanned_files = (path for recording in inputs.recordings for path in recording.stills or [recording.path])
    refuse_inputs(files, itertools.chain(scanned_files, files_named(flags, config, detector_key_file)))
    _claim(files, clips, overwrite)
    if needs_compiling(options.ptz):
        warm_up(options.ptz)
    running = Scan(inputs.recordings, scan_options)
    for number in heard_stopping_signals():
        signal.signal(number, lambda *_: running.stop())
    with Countdown(sum(recording.size for recording in inputs.recordings)) as countdown:
        findings = list(running.findings(countdown.show))
    order = {recording.path: place for place, recording in enumerate(inputs.recordings)}
    findings.sort(key=lambda found: order[found.path])

    sightings = [each for found in findings for each in found.sightings]
    problems = inputs.problems + [each for found in findings for each in found.problems]
    notes = [each for found in findings for each in found.notes]
    stills = sum(len(recording.stills) for recording in inputs.recordings)
    videos = sum(not recording.stills for recording in inputs.recordings)
    scanned = (counted(count, kind) for count, kind in ((videos, "video"), (stills, "picture")) if count)
    summary = f"{counted(len(sightings), 'event')} in {' and '.join(scanned)}"
    summary += "; the scan was interrupted, so there may be more" if running.is_stopped else ""
    remarks = problems + notes
    notes += [f"{path} is left out: it is no video or picture" for path in inputs.others[:MOST_NAMED]]
    if len(inputs.others) > MOST_NAMED:
        notes.append(f"and so are {len(inputs.others) - MOST_NAMED} more such files")
    if inputs.clips:
        notes.append(
            f"left out {counted(len(inputs.clips), 'clip')} that an earlier scan cut from these videos"
        )
    if clips and overwrite:
        try:
            notes += delete_earlier_clips(clips, inputs, findings)
        except OSError as error:
            problems.append(f"cannot delete an earlier scan's clips from {clips}: {error.strerror}")
    outputs = {
        json: lambda: listing.as_json(findings, remarks, not running.is_stopped),
        csv: lambda: listing.as_csv(sightings, bool(server)),
        report: lambda: page(findings, remarks, summary, (report or Path()).parent, interval),
        counts: lambda: counting.as_csv(findings, interval),
    }
    # A scan that was stopped before it had found anything has nothing to put in an earlier file's place.
    is_empty = running.is_stopped and not sightings
    try:
        for line in (*notes, *(f"error: {each}" for each in problems)):
            say(listing.shown(line), sys.stderr)
        totals = told_totals(counting.totals(findings))
        remarkable = [
            listing.shown(f"{found.path}: {each}")
            for found in findings
            for each in (*listing.things(found), *listing.stretches(found))
        ]
        say("\n".join(filter(None, [listing.table(sightings), *remarkable, summary, *totals])), sys.stdout)
    finally:
        failures = {path: _write(path, contents, is_empty) for path, contents in outputs.items() if path}
    for path, failure in failures.items():
        say(failure or f"wrote {path}", sys.stderr if failure else sys.stdout)
    if clips and any(each.clips for each in sightings):
        say(f"wrote {clips}", sys.stdout)
    if running.is_stopped or problems or any(failures.values()):
        raise typer.Exit(INTERRUPTED if running.is_stopped else 1)


def _detector(url: str | None, key_file: Path | None, config: Path | None) -> DetectorOptions | None:
    """The file's key never goes to the flag's server."""
    if url is not None:
        return detector_options({"url": url} | ({"api_key_file": key_file} if key_file else {}), Path())
    if key_file:
        raise UserError("--detector-key-file is for a server that --detector names; give that too")
    return load_detector(config) if config else None


def _write(path: Path, contents: Callable[[], bytes], spares_earlier: bool) -> str | None:
    """Returns why it was not written."""
    if spares_earlier and path.is_file():
        return f"{path} is kept as it was, since nothing was found before the interruption"
    try:
        write_whole(path, contents())
    except OSError as error:
        return f"error: cannot write {path}: {error.strerror}" + "; the earlier one is kept" * path.is_file()
    return None


def _claim(files: list[Path], clips: Path | None, overwrite: bool) -> None:
    """Before the work, so that none of it is lost to a wrong path."""
    from ircur.scanning.clip_names import origin_in

    places = [path.resolve() for path in (*files, *filter(None, [clips]))]
    if len(set(places)) < len(places):
        raise UserError("--json, --csv, --counts, --report and --clips must all be different places")
    for path in files:
        claim(path, overwrite)
    if clips and clips.is_dir() and not overwrite and any(clips.iterdir()):
        raise UserError(f"{clips} is not empty; choose another folder, or pass --overwrite")
    if clips:
        clips.mkdir(parents=True, exist_ok=True)
        sweep_drafts(clips, origin_in)
    for folder in {*(path.parent for path in files), *filter(None, [clips])}:
        if not os.access(folder, os.W_OK):
            raise UserError(f"cannot write in {folder}; choose another place")
