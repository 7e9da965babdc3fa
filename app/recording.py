"""The files that a run writes."""

from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from ircur.adapters import drawing
from ircur.adapters.errors import UserError
from ircur.adapters.sinks.claiming import file_name
from ircur.adapters.sinks.picture_folder import PictureFolder
from ircur.adapters.sinks.playback import Playback
from ircur.adapters.sinks.track_file import TrackFile
from ircur.adapters.sinks.video_writer import OTHER_VIDEO_SUFFIXES, SUFFIXES, VideoWriter
from ircur.adapters.sources.files.image_folder import SUFFIXES as PICTURE_SUFFIXES
from ircur.adapters.sources.source import Source
from ircur.core.compiled import Array
from ircur.daemon.worker.reader import Numbered
from ircur.options import CameraOptions
from ircur.stream.engine import Result


class Sink(Protocol):
    path: Path

    def write(self, picture: Array, seq: int, seconds: float, /) -> None: ...

    def close(self) -> None: ...


@dataclass(frozen=True)
class Outputs:
    masks: Path | None
    overlay: Path | None
    tracks: Path | None
    overwrite: bool


@dataclass(frozen=True)
class _Files:
    masks: Sink | None
    overlay: Sink | None
    tracks: TrackFile | None
    playback: Playback
    trails: drawing.Trails


class Recorder:
    """Each sender to a source gets files of its own, with its name added."""

    def __init__(self, camera: str, options: CameraOptions, source: Source, outputs: Outputs) -> None:
        paths = Path(options.shown), outputs.masks, outputs.overlay, outputs.tracks
        places = [path.resolve() for path in paths if path]
        if len(set(places)) < len(places):
            raise UserError("the source, --out, --overlay and --tracks must all be different places")
        self._options, self._source, self._outputs = options, source, outputs
        self._open_sinks = ExitStack()
        self._files = {camera: self._open("")}
        self.written: dict[Path, None] = {}  # in order

    def write(self, numbered: Numbered, result: Result) -> None:
        if numbered.camera not in self._files:
            self._files[numbered.camera] = self._open(f"-{file_name(numbered.camera)}")
        files, frame = self._files[numbered.camera], numbered.frame
        seconds = files.playback.seconds(frame, 1 / (self._source.description.fps or self._options.fps))
        if files.masks:
            files.masks.write(result.mask, numbered.seq, seconds)
        if files.overlay:
            files.trails.follow(result.objects)
            picture = drawing.overlay(frame.image, result, trails=files.trails)
            drawing.draw_places(picture, self._options)
            files.overlay.write(picture, numbered.seq, seconds)
        if files.tracks:
            files.tracks.write(result.objects, numbered.seq)
        self.written |= {sink.path: None for sink in (files.masks, files.overlay, files.tracks) if sink}

    def close(self) -> None:
        self._open_sinks.close()

    def _open(self, sender: str) -> _Files:
        outputs, tracks = self._outputs, None
        if outputs.tracks:
            tracks = self._open_sinks.enter_context(
                closing(TrackFile(_named(outputs.tracks, sender), outputs.overwrite))
            )
        masks = self._masks(outputs.masks, sender) if outputs.masks else None
        overlay = self._video(outputs.overlay, sender) if outputs.overlay else None
        return _Files(masks, overlay, tracks, Playback(self._source.live), drawing.Trails())

    def _masks(self, path: Path, sender: str) -> Sink:
        suffix = path.suffix.lower()
        if suffix in SUFFIXES + OTHER_VIDEO_SUFFIXES:
            return self._video(path, sender)
        if suffix in (".csv", ".json"):
            raise UserError(
                f"--out is for masks; for a list of events, use: ircur scan SOURCE --{suffix[1:]} FILE"
            )
        if suffix in PICTURE_SUFFIXES:
            raise UserError("--out is for all the masks; give a folder, or a video's name such as masks.mkv")
        return PictureFolder(path / sender.removeprefix("-"), self._outputs.overwrite)

    def _video(self, path: Path, sender: str) -> Sink:
        source = self._source
        writer = VideoWriter(
            _named(path, sender), self._outputs.overwrite, source.description, self._options.fps, source.live
        )
        return self._open_sinks.enter_context(closing(writer))


def _named(path: Path, sender: str) -> Path:
    return path.with_name(path.stem + sender + path.suffix)
