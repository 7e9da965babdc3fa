"""The events of a scan as a table, as JSON and as CSV."""

import json
from pathlib import Path
from typing import Any

from ircur.adapters.sinks.spreadsheet import spreadsheet
from ircur.scanning.findings import Findings, Sighting
from ircur.stream.events.types import EventMessage, ObjectAbandoned, ObjectRemoved

_THINGS = ObjectAbandoned.type, ObjectRemoved.type


def shown(path: Path | str) -> str:
    """Without what would steer a terminal, or is no text at all."""
    return "".join(
        each if each.isprintable() else each.encode("unicode_escape").decode() for each in str(path)
    )


def counted(count: int, thing: str) -> str:
    return f"{count} {thing}{'' if count == 1 else 's'}"


def clock(seconds: float) -> str:
    minutes, tenths = divmod(round(seconds * 10), 600)
    return f"{minutes // 60}:{minutes % 60:02}:{tenths / 10:04.1f}"


def time_of_day(sighting: Sighting) -> str:
    return f"{sighting.recorded_at:%Y-%m-%d %H:%M:%S}" if sighting.recorded_at else ""


def places(sighting: Sighting, kind: str) -> list[str]:
    """Return the names of its zones, its lines or its labels."""
    names = {each[kind] for each in sighting.details if each.get(kind)}
    return sorted(names.union(*(each.get(f"{kind}s", ()) for each in sighting.details)))


def what(sighting: Sighting) -> list[str]:
    """Return whether something was `abandoned` in it, and whether something was `removed`."""
    return sorted(
        {each["type"].removeprefix("object_") for each in sighting.details if each["type"] in _THINGS}
    )


def told_thing(detail: EventMessage) -> str:
    """Return what has happened to a thing, in words."""
    x, y, width, height = detail["box"]
    where = f"at {x + width // 2}, {y + height // 2}" + "".join(f" in {zone}" for zone in detail["zones"])
    thing = detail["label"] or "something"
    if detail["type"] == ObjectAbandoned.type:
        return f"{thing} was abandoned {where}; it was put down at {clock(detail['since'])}"
    return f"{thing} was removed {where}; it was last seen at {clock(detail['last_seen'])}"


def things(found: Findings) -> list[str]:
    return [
        told_thing(each)
        for sighting in found.sightings
        for each in sighting.details
        if each["type"] in _THINGS
    ]


def table(sightings: list[Sighting]) -> str:
    rows = [("file", "start", "end", "duration", "time of day", "zones and lines", "labels", "what")]
    rows += [
        (
            shown(each.file),
            clock(each.start),
            clock(each.end),
            f"{each.end - each.start:.1f} s",
            time_of_day(each),
            ", ".join(places(each, "zone") + places(each, "line")),
            ", ".join(places(each, "label")),
            ", ".join(what(each)),
        )
        for each in sightings
    ]
    columns = [column for column in zip(*rows, strict=True) if any(column[1:])]
    widths = [max(map(len, column)) for column in columns]
    padded = ([cell.ljust(width) for cell in column] for column, width in zip(columns, widths, strict=True))
    return "\n".join("  ".join(row).rstrip() for row in zip(*padded, strict=True))


def stretches(found: Findings) -> list[str]:
    """Those in which the camera was tampered with."""
    return [f"{kind} from {clock(start)} to {clock(end)}" for start, end, kind in found.tampering]


def as_json(findings: list[Findings], problems: list[str], is_complete: bool) -> bytes:
    events = [_record(each) for found in findings for each in found.sightings]
    tampering = [
        {"file": str(found.path), "kind": kind, "start": round(start, 3), "end": round(end, 3)}
        for found in findings
        for start, end, kind in found.tampering
    ]
    whole = {"events": events, "tampering": tampering, "problems": problems, "complete": is_complete}
    return json.dumps(whole, indent=2).encode() + b"\n"


def as_csv(sightings: list[Sighting], has_labels: bool) -> bytes:
    names = (
        "file",
        "start",
        "end",
        "duration",
        "time",
        "zones",
        "lines",
        "clips",
        *["labels"] * has_labels,
        "what",
    )
    return spreadsheet([names, *([record[name] for name in names] for record in map(_record, sightings))])


def _record(sighting: Sighting) -> dict[str, Any]:
    return {
        "file": str(sighting.file),
        "start": round(sighting.start, 3),
        "end": round(sighting.end, 3),
        "duration": round(sighting.end - sighting.start, 3),
        "time": sighting.recorded_at and sighting.recorded_at.isoformat(timespec="seconds"),
        "zones": places(sighting, "zone"),
        "lines": places(sighting, "line"),
        "labels": places(sighting, "label"),
        "what": what(sighting),
        "boxes": sighting.boxes,
        "details": sighting.details,
        "details_left_out": sighting.details_left_out,
        "files": [str(path) for path in sighting.files],
        "clips": [str(path) for path in sighting.clips],
    }
