"""Objects in MOTChallenge's text format."""

from pathlib import Path
from typing import TextIO

from ircur.adapters.sinks.claiming import claim
from ircur.stream.objects.tracks import TrackedObject


class TrackFile:
    def __init__(self, path: Path, overwrite: bool) -> None:
        claim(path, overwrite)
        self.path = path
        self._file: TextIO | None = (
            None  # until the first frame, so that a run that never starts loses nothing
        )

    def write(self, objects: list[TrackedObject], seq: int) -> None:
        self._file = self._file or self.path.open("w", 1, "ascii")
        for each in objects:
            x, y, width, height = each.box  # the format counts frames and pixels from 1
            self._file.write(f"{seq + 1},{each.id},{x + 1},{y + 1},{width},{height},1,-1,-1,-1\n")

    def close(self) -> None:
        if self._file:
            self._file.close()
