"""Objects in MOTChallenge's text format."""

from contextlib import suppress
from pathlib import Path
from typing import TextIO

from ircur.adapters.sinks.streamed_file import StreamedFile
from ircur.stream.objects.tracked import TrackedObject

_LINE_BUFFERED = 1


class TrackFile:
    def __init__(self, path: Path, overwrite: bool) -> None:
        self.path = path
        self._output = StreamedFile(path, overwrite, is_usable=lambda written: written.stat().st_size > 0)
        self._file: TextIO | None = None

    def write(self, objects: list[TrackedObject], seq: int) -> None:
        with self._output.writing():
            if self._file is None:
                self._file = self._output.begin().open("w", _LINE_BUFFERED, "ascii")
            for each in objects:
                x, y, width, height = each.box
                # The format counts frames and pixels from 1.
                self._file.write(f"{seq + 1},{each.id},{x + 1},{y + 1},{width},{height},1,-1,-1,-1\n")

    def close(self) -> None:
        if self._file:
            with self._output.writing():
                self._file.close()
                self._output.finish()

    def abandon(self) -> None:
        if self._file:
            with suppress(OSError):
                self._file.close()
        self._output.abandon()
