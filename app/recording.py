"""The files that a run writes."""

from collections import defaultdict
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Protocol

from ircur.adapters import drawing
from ircur.adapters.errors import UserError
from ircur.adapters.sinks.claiming import file_name
from ircur.adapters.sinks.picture_folder import PictureFolder
from ircur.adapters.sinks.playback import Playback
from ircur.adapters.sinks.video_writer import OTHER_VIDEO_SUFFIXES, SUFFIXES, VideoWriter
from ircur.adapters.sources.image_folder import SUFFIXES as PICTURE_SUFFIXES
from ircur.adapters.sources.source import Source
from ircur.core.compiled import Array
from ircur.daemon.worker.reader import Numbered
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
        frames: Source,
        fps: float,
    ) -> None:
        places = [path.resolve() for path in (source, masks, overlay) if path]
        if len(set(places)) < len(places):
            raise UserError("the source, --out and --overlay must be three different places")
        self._masks, self._overlay, self._overwrite, self._fps = masks, overlay, overwrite, fps
        self._frames, self._open_sinks = frames, ExitStack()
        self._playbacks: dict[str, Playback] = defaultdict(lambda: Playback(frames.live))
        self._sinks = {camera: self._open("")}
        self.written: dict[Path, None] = {}  # in order

    def write(self, numbered: Numbered, result: Result) -> None:
        if numbered.camera not in self._sinks:
            self._sinks[numbered.camera] = self._open(f"-{file_name(numbered.camera)}")
        masks, overlay = self._sinks[numbered.camera]
        usual_step = 1 / (self._frames.description.fps or self._fps)
        own = numbered.frame if self._frames.live else replace(numbered.frame, source_time=numbered.clock)
        seconds = self._playbacks[numbered.camera].seconds(own, usual_step)
        if masks:
            masks.write(result.mask, numbered.seq, seconds)
        if overlay:
            picture = drawing.overlay(numbered.frame.image, result.mask, result.boxes)
            overlay.write(picture, numbered.seq, seconds)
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
        path = path.with_name(path.stem + sender + path.suffix)
        writer = VideoWriter(path, self._overwrite, self._frames.description, self._fps, self._frames.live)
        self._open_sinks.callback(writer.close)
        return writer
