"""How many crossed each line, in each interval of each video."""

import errno
from collections import Counter

from ircur.adapters.sinks.spreadsheet import spreadsheet
from ircur.scanning.findings import Findings
from ircur.stream.events.lines import DIRECTIONS

MOST_ROWS = 1_000_000  # A spreadsheet takes no more.


def by_interval(found: Findings, line: str, interval: float) -> list[tuple[float, dict[str, int]]]:
    """Each interval's start, with its count for each direction."""
    counts = Counter(
        (int(seconds // interval), way) for seconds, name, way in found.crossings if name == line
    )
    return [
        (round(place * interval, 3), {way: counts[place, way] for way in DIRECTIONS})
        for place in range(int(found.seconds // interval) + 1)
    ]


def totals(findings: list[Findings]) -> dict[str, dict[str, int]]:
    counts = Counter((line, way) for found in findings for _, line, way in found.crossings)
    return {
        line: {way: counts[line, way] for way in DIRECTIONS} for found in findings for line in found.lines
    }


def as_csv(findings: list[Findings], interval: float) -> bytes:
    if (
        sum(len(DIRECTIONS) * len(found.lines) * (found.seconds // interval + 1) for found in findings)
        > MOST_ROWS
    ):
        raise OSError(errno.EFBIG, f"it would have over {MOST_ROWS:,} rows; give a longer --interval")
    rows = [
        (str(found.path), f"{start:.10g}", line, way, count)
        for found in findings
        for line in found.lines
        for start, counts in by_interval(found, line, interval)
        for way, count in counts.items()
    ]
    return spreadsheet([("file", "start", "line", "direction", "count"), *rows])
