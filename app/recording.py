"""The files that a run writes."""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from ircur.adapters import drawing
from ircur.adapters.errors import UserError
from ircur.adapters.sinks.claiming import file_name, refuse_inputs
from ircur.adapters.sinks.picture_folder import PictureFolder
from ircur.adapters.sinks.playback import Playback
from ircur.adapters.sinks.streamed_file import finishing
from ircur.adapters.sinks.track_file import TrackFile
from ircur.adapters.sinks.video_writer import OTHER_VIDEO_SUFFIXES, SUFFIXES, VideoWriter
from ircur.adapters.sources.files.image_folder import SUFFIXES as PICTURE_SUFFIXES
from ircur.adapters.sources.source import Source
from ircur.core.arrays import Array
from ircur.daemon.worker.reader import Numbered
from ircur.options import CameraOptions
from ircur.stream.engine import Result


class Sink(Protocol):
    path: Path

    def write(self, picture: Array, seq: int, seconds: float, /) -> None: ...


@dataclass(frozen=True)
class Outputs:
    masks: Path | None
    overlay: Path | None
    tracks: Path | None
    overwrite: bool
    other_inputs: tuple[Path, ...] = ()  # The configuration, keys and mask picture, which no output may be.


@dataclass(frozen=True)
class _Files:
    masks: Sink | None
    overlay: Sink | None
    tracks: TrackFile | None
    playback: Playback
    trails: drawing.Trails


class Recorder(ExitStack):
    """Each sender to a source gets files of its own, with its name added. Use it with `with`."""

    def __init__(self, camera: str, options: CameraOptions, source: Source, outputs: Outputs) -> None:
        super().__init__()
        paths = Path(options.shown), outputs.masks, outputs.overlay, outputs.tracks
        places = [path.resolve() for path in paths if path]
        if len(set(places)) < len(places):
            raise UserError("the source, --out, --overlay and --tracks must all be different places")
        self._options = options
        self._source = source
        self._outputs = outputs
        self._files = {camera: self._open("")}
        self.written: dict[Path, None] = {}  # The keys are the files that have been written, in order.

    def write(self, numbered: Numbered, result: Result) -> None:
        if numbered.camera not in self._files:
            self._files[numbered.camera] = self._open(f"-{file_name(numbered.camera)}")
        files = self._files[numbered.camera]
        frame = numbered.frame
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

    def _inputs(self) -> Iterator[Path]:
        yield from self._outputs.other_inputs
        if self._options.kind != "file":
            return
        source = Path(self._options.source)
        if source.is_dir():
            yield from source.iterdir()
        elif source.exists():
            yield source
        else:
            # FFmpeg reads a name such as frames/%06d.png as a sequence of files.
            yield from source.parent.glob(f"*{source.suffix}")

    def _open(self, sender: str) -> _Files:
        outputs = self._outputs
        tracks = self._tracks(_named(outputs.tracks, sender)) if outputs.tracks else None
        masks = self._masks(outputs.masks, sender) if outputs.masks else None
        overlay = self._video(_named(outputs.overlay, sender)) if outputs.overlay else None
        return _Files(masks, overlay, tracks, Playback(self._source.live), drawing.Trails())

    def _masks(self, path: Path, sender: str) -> Sink:
        suffix = path.suffix.lower()
        if suffix in SUFFIXES + OTHER_VIDEO_SUFFIXES:
            return self._video(_named(path, sender))
        if suffix in (".csv", ".json"):
            raise UserError(
                f"--out is for masks; for a list of events, use: ircur scan SOURCE --{suffix[1:]} FILE"
            )
        if suffix in PICTURE_SUFFIXES:
            raise UserError("--out is for all the masks; give a folder, or a video's name such as masks.mkv")
        folder = PictureFolder(path / sender.removeprefix("-"), self._outputs.overwrite)
        refuse_inputs(folder.earlier_masks, self._inputs())
        return folder

    def _video(self, path: Path) -> Sink:
        refuse_inputs([path], self._inputs())
        source = self._source
        writer = VideoWriter(
            path, self._outputs.overwrite, source.description, self._options.fps, source.live
        )
        return self.enter_context(finishing(writer))

    def _tracks(self, path: Path) -> TrackFile:
        refuse_inputs([path], self._inputs())
        return self.enter_context(finishing(TrackFile(path, self._outputs.overwrite)))


def _named(path: Path, sender: str) -> Path:
    return path.with_name(path.stem + sender + path.suffix)
