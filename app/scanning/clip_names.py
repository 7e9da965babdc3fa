"""The names of a scan's clips. Each tells which recording it was cut from, so that a later scan knows it."""

import hashlib
import os
import re
from collections import defaultdict
from pathlib import Path

from ircur.scanning.recordings import Recording

LONGEST_STEM = 150  # Bytes of the recording's own name.
MARK_DIGITS = 12  # A card has files of one name in many folders, so a digest of the path tells them apart.
LEAST_MARK_DIGITS = 6  # Clips that users have stored may have only so many.
_CLIP = re.compile(r"(?P<origin>.*-[0-9a-f]+)-\d+h\d\dm\d\d\.\d{3}s(\.(mp4|mkv|nut))?", re.DOTALL)


class ClipNames:
    """For one recording. No two are the same, even for events that begin at the same moment."""

    def __init__(self, recording: Recording) -> None:
        self._origin = origins_of(recording)[0]
        self._taken: set[int] = set()

    def stem(self, start: float) -> str:
        milliseconds = round(1000 * max(start, 0))
        while milliseconds in self._taken:
            milliseconds += 1
        self._taken.add(milliseconds)
        minutes, seconds = divmod(milliseconds / 1000, 60)
        return f"{self._origin}-{minutes // 60:02.0f}h{minutes % 60:02.0f}m{seconds:06.3f}s"


def origins_of(recording: Recording) -> list[str]:
    """How the names of its clips may begin."""
    real = recording.path.resolve()
    name = real.name if recording.stills else recording.path.stem
    short = name.encode(errors="replace")[:LONGEST_STEM].decode(errors="ignore")
    digest = hashlib.sha256(bytes(real)).hexdigest()
    return [f"{short}-{digest[:digits]}" for digits in (MARK_DIGITS, LEAST_MARK_DIGITS)]


def origin_in(name: str) -> str | None:
    """None unless it is named like a clip, or like a folder of an event's pictures."""
    named = _CLIP.fullmatch(name)
    return named["origin"] if named else None


def clips_by_origin(folder: Path) -> dict[str, list[Path]]:
    clips = defaultdict(list)
    for name in os.listdir(folder):  # noqa: PTH208
        if origin := origin_in(name):
            clips[origin].append(folder / name)
    return dict(clips)
