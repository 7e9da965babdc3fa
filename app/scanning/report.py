"""The events of a scan as one page, which needs no network. `report.html.jinja` lays it out."""

import base64
import hashlib
import math
import os
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

from ircur.scanning.counts import by_interval, totals
from ircur.scanning.findings import Findings, Sighting
from ircur.scanning.listing import clock, places, shown, stretches, time_of_day, told_thing, what
from ircur.stream.events.lines import told_totals

# A short video gets shorter intervals than were asked for, so that its chart has about this many.
FEWEST_BARS = 24
# A long video gets longer intervals, so that each bar stays wide enough to see.
MOST_BARS = 400


class _Chart(NamedTuple):
    """The crossings of one line over time."""

    total: str  # The totals, in words.
    interval: float  # The seconds that a row covers.
    rows: list[tuple[float, dict[str, int]]]  # Each interval's start, and its count for each direction.
    highest: int  # The count that fills the chart's height.


def report(
    findings: list[Findings], problems: list[str], summary: str, folder: Path, interval: float
) -> bytes:
    """The page, whose links lead from `folder`. Its charts count crossings in `interval` seconds."""
    import jinja2  # Only a scan with a report loads it.

    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters.update(
        address=lambda path: _address(path, folder),
        base64=_base64,
        chart=lambda found, line: _chart(found, line, interval),
        clock=clock,
        facts=_facts,
        shown=shown,
        stretches=stretches,
        told_thing=told_thing,
    )
    script = _resource("report.js")
    page = environment.from_string(_resource("report.html.jinja")).render(
        findings=findings,
        problems=problems,
        summary=summary,
        has_videos=any(each.clips and not each.files for found in findings for each in found.sightings),
        script=script,
        script_digest=hashlib.sha256(script.encode()).digest(),
    )
    return page.encode()


def _resource(name: str) -> str:
    return files("ircur.scanning").joinpath(name).read_text("utf-8")


def _base64(data: bytes | None) -> str:
    return base64.b64encode(data or b"").decode()


def _chart(found: Findings, line: str, interval: float) -> _Chart:
    interval = min(interval, math.ceil(found.seconds / FEWEST_BARS))
    interval = max(interval, math.ceil(found.seconds / MOST_BARS))
    rows = by_interval(found, line, interval)
    highest = max(1, *(count for _, counts in rows for count in counts.values()))
    (total,) = told_totals({line: totals([found])[line]})
    return _Chart(total=total, interval=interval, rows=rows, highest=highest)


def _facts(sighting: Sighting) -> list[str]:
    """What an event's caption says before its links."""
    when = clock(sighting.start)
    seconds = sighting.end - sighting.start
    if seconds:
        when += f" for {seconds:.1f} s"
    names = [name for kind in ("label", "zone", "line") for name in places(sighting, kind)]
    return [fact for fact in (when, time_of_day(sighting), *names, *what(sighting)) if fact]


def _address(path: Path, folder: Path) -> str:
    """The URL of a file, for a page in `folder`."""
    try:
        relative = Path(os.path.relpath(path.resolve(), folder.resolve()))
    except ValueError:  # The file is on another drive.
        return path.resolve().as_uri()
    return "./" + quote(os.fsencode(relative.as_posix()))
