"""The files that a run writes."""

from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Protocol

from ircur.adapters import drawing
from ircur.adapters.errors import UserError
from ircur.adapters.sinks.claiming import file_name
from ircur.adapters.sinks.picture_folder import PictureFolder
from ircur.adapters.sinks.video_writer import OTHER_VIDEO_SUFFIXES, SUFFIXES, VideoWriter
from ircur.adapters.sources.image_folder import SUFFIXES as PICTURE_SUFFIXES
from ircur.core.compiled import Array
from ircur.daemon.reader import Numbered
from ircur.stream.engine import Result


class Sink(Protocol):
    path: Path

    def write(self, picture: Array, seq: int, seconds: float, /) -> None: ...

    def close(self) -> None: ...


class Recorder:
    """Each sender to a source gets files of its own, with its name added."""

    def __init__(
        self,
        camera: str,
        source: Path,
        masks: Path | None,
        overlay: Path | None,
        overwrite: bool,
        fps: Callable[[], float],
    ) -> None:
        places = [path.resolve() for path in (source, masks, overlay) if path]
        if len(set(places)) < len(places):
            raise UserError("the source, --out and --overlay must be three different places")
        self._masks, self._overlay, self._overwrite, self._fps = masks, overlay, overwrite, fps
        self._open_sinks = ExitStack()
        self._sinks = {camera: self._open("")}
        self.written: dict[Path, None] = {}  # in order

    def write(self, numbered: Numbered, result: Result) -> None:
        if numbered.camera not in self._sinks:
            self._sinks[numbered.camera] = self._open(f"-{file_name(numbered.camera)}")
        masks, overlay = self._sinks[numbered.camera]
        if masks:
            masks.write(result.mask, numbered.seq, numbered.clock)
        if overlay:
            picture = drawing.overlay(numbered.frame.image, result.mask, result.boxes)
            overlay.write(picture, numbered.seq, numbered.clock)
        self.written |= {sink.path: None for sink in (masks, overlay) if sink}

    def close(self) -> None:
        self._open_sinks.close()

    def _open(self, sender: str) -> tuple[Sink | None, Sink | None]:
        masks: Sink | None = None
        if self._masks and self._masks.suffix.lower() in SUFFIXES + OTHER_VIDEO_SUFFIXES:
            masks = self._video(self._masks, sender)
        elif self._masks and self._masks.suffix.lower() in PICTURE_SUFFIXES:
            raise UserError("--out is for all the masks; give a folder, or a video's name such as masks.mkv")
        elif self._masks:
            masks = PictureFolder(self._masks / sender.removeprefix("-"), self._overwrite)
        return masks, self._video(self._overlay, sender) if self._overlay else None

    def _video(self, path: Path, sender: str) -> Sink:
        writer = VideoWriter(path.with_name(path.stem + sender + path.suffix), self._overwrite, self._fps)
        self._open_sinks.callback(writer.close)
        return writer
