"""Video files: lossless for masks, H.264 for pictures."""

from contextlib import suppress
from fractions import Fraction
from pathlib import Path

import av
import cv2
from av.container import OutputContainer
from av.video.reformatter import ColorRange

from ircur.adapters.errors import UserError
from ircur.adapters.media.containers import has_a_picture
from ircur.adapters.sinks.streamed_file import StreamedFile
from ircur.adapters.sources.source import Description
from ircur.core.arrays import Array

_FORMATS = {".mkv": "matroska", ".mp4": "mp4", ".mov": "mov", ".avi": "avi"}
SUFFIXES = tuple(_FORMATS)
OTHER_VIDEO_SUFFIXES = (".webm", ".ts", ".gif", ".mpg", ".mpeg", ".m4v", ".wmv", ".flv")
_TICK = Fraction(1, 1000)
_FINE_AVI_RATE = Fraction(120)


class VideoWriter:
    """Grey pictures are kept exactly. Every frame is scaled to the first one's size."""

    def __init__(
        self, path: Path, overwrite: bool, source: Description, fps: float = 25, live: bool = False
    ) -> None:
        """`source` is read at the first frame. `fps` stands in for a rate that it does not state."""
        if path.suffix.lower() not in SUFFIXES:
            raise UserError(f"cannot write {path.name} as a video; end its name in {', '.join(SUFFIXES)}")
        self._output = StreamedFile(path, overwrite, is_usable=has_a_picture)
        self.path = path
        self._source = source
        self._fps = fps
        self._live = live
        self._container: OutputContainer | None = None
        self._is_sound = True
        self._first_seconds = 0.0
        self._ticks = -1

    def write(self, picture: Array, _seq: int, seconds: float) -> None:
        with self._output.writing():
            self._encode(picture, seconds)

    def close(self) -> None:
        with self._output.writing():
            self._end_the_video()
            self._output.finish()

    def abandon(self) -> None:
        with suppress(OSError, av.FFmpegError):
            self._end_the_video()
        self._output.abandon()

    def _encode(self, picture: Array, seconds: float) -> None:
        if self._container is None:
            self._container = self._open(picture)
            self._first_seconds = seconds
        stream = self._container.streams.video[0]
        encoder = stream.codec_context
        if picture.shape[:2] != (encoder.height, encoder.width):
            picture = cv2.resize(picture, (encoder.width, encoder.height), interpolation=cv2.INTER_NEAREST)
        frame = av.VideoFrame.from_ndarray(picture, format="gray" if picture.ndim == 2 else "bgr24")
        frame.time_base = encoder.time_base
        timed = round((seconds - self._first_seconds) / float(encoder.time_base))
        frame.pts = self._ticks = max(self._ticks + 1, timed)
        self._mux(self._container, frame)

    def _end_the_video(self) -> None:
        if (container := self._container) is not None:
            self._container = None
            with container:
                if self._is_sound:
                    self._mux(container, None)

    def _mux(self, container: OutputContainer, frame: av.VideoFrame | None) -> None:
        """None flushes the encoder."""
        # A muxer that has failed once may crash at its next packet.
        self._is_sound = False
        container.mux(container.streams.video[0].encode(frame))
        self._is_sound = True

    def _open(self, picture: Array) -> OutputContainer:
        suffix = self.path.suffix.lower()
        container = av.open(f"file:{self._output.begin()}", "w", _FORMATS[suffix])
        rate = Fraction(self._source.fps or self._fps).limit_denominator(1001) or Fraction(1, 1000)
        if suffix == ".avi" and self._live:
            # AVI has one rate only, and leaves the places between frames empty.
            rate = max(rate, _FINE_AVI_RATE)
        height, width = picture.shape[:2]
        if picture.ndim == 3:
            stream = container.add_stream("libx264", rate, {"preset": "veryfast", "crf": "20", "bf": "0"})
            stream.codec_context.pix_fmt = "yuv444p" if height % 2 or width % 2 else "yuv420p"
        else:
            # Only H.264 keeps the pixels' shape in its own stream.
            if suffix in (".mkv", ".avi") and self._source.pixel_aspect == 1:
                stream = container.add_stream("ffv1", rate)
            else:
                stream = container.add_stream("libx264", rate, {"preset": "veryfast", "qp": "0"})
            stream.codec_context.pix_fmt = "gray"
            stream.codec_context.color_range = ColorRange.JPEG
        encoder = stream.codec_context
        encoder.height = height
        encoder.width = width
        encoder.sample_aspect_ratio = Fraction(self._source.pixel_aspect).limit_denominator(1000)
        encoder.time_base = 1 / rate if suffix == ".avi" else _TICK
        return container
