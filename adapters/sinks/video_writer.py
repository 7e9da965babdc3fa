"""Video files: lossless for masks, H.264 for pictures."""

from collections.abc import Callable
from fractions import Fraction
from pathlib import Path

import av
import cv2
from av.container import OutputContainer
from av.video.reformatter import ColorRange

from ircur.adapters.errors import UserError
from ircur.adapters.sinks.claiming import claim
from ircur.core.compiled import Array

SUFFIXES = (".mkv", ".mp4", ".mov", ".avi")
OTHER_VIDEO_SUFFIXES = (".webm", ".ts", ".gif", ".mpg", ".mpeg", ".m4v", ".wmv", ".flv")
_TICK = Fraction(1, 1000)


class VideoWriter:
    """Grey pictures are kept exactly. Every frame is scaled to the first one's size."""

    def __init__(self, path: Path, overwrite: bool, fps: Callable[[], float]) -> None:
        if path.suffix.lower() not in SUFFIXES:
            raise UserError(f"cannot write {path.name} as a video; end its name in {', '.join(SUFFIXES)}")
        claim(path, overwrite)
        self.path, self._fps = path, fps
        self._container: OutputContainer | None = None
        self._first_seconds, self._ticks = 0.0, -1

    def write(self, picture: Array, _seq: int, seconds: float) -> None:
        if self._container is None:
            self._container, self._first_seconds = self._open(picture), seconds
        stream = self._container.streams.video[0]
        if picture.shape[:2] != (stream.height, stream.width):
            picture = cv2.resize(picture, (stream.width, stream.height), interpolation=cv2.INTER_NEAREST)
        frame = av.VideoFrame.from_ndarray(picture, format="gray" if picture.ndim == 2 else "bgr24")
        frame.time_base = stream.codec_context.time_base
        timed = round((seconds - self._first_seconds) / _TICK) if frame.time_base == _TICK else 0
        frame.pts = self._ticks = max(self._ticks + 1, timed)
        self._container.mux(stream.encode(frame))

    def close(self) -> None:
        if (container := self._container) is not None:
            self._container = None
            with container:
                container.mux(container.streams.video[0].encode())

    def _open(self, picture: Array) -> OutputContainer:
        container, suffix = av.open(f"file:{self.path}", "w"), self.path.suffix.lower()
        rate, (height, width) = Fraction(self._fps()).limit_denominator(1001), picture.shape[:2]
        if picture.ndim == 3:
            stream = container.add_stream("libx264", rate, {"preset": "veryfast", "crf": "20", "bf": "0"})
            stream.pix_fmt = "yuv444p" if height % 2 or width % 2 else "yuv420p"
        else:
            if suffix in (".mkv", ".avi"):
                stream = container.add_stream("ffv1", rate)
            else:
                stream = container.add_stream("libx264", rate, {"preset": "veryfast", "qp": "0"})
            stream.pix_fmt, stream.codec_context.color_range = "gray", ColorRange.JPEG
        stream.height, stream.width = height, width
        stream.codec_context.time_base = 1 / rate if suffix == ".avi" else _TICK  # AVI has one rate only
        return container
