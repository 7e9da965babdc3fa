"""A recording."""

import logging
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import av
import numpy as np
from av.video.stream import VideoStream

from ircur.adapters.media.containers import open_file
from ircur.adapters.media.packets import Packet, Tap, times_of
from ircur.adapters.sources.decoding import Packets, decode, demux, tap_for, video_of
from ircur.adapters.sources.files.restamping import Timing, read_ahead, restamped
from ircur.adapters.sources.files.skimming import skimmed
from ircur.adapters.sources.source import Description, Frame, Frames, SourceError

log = logging.getLogger(__name__)
SHORTFALL_SECONDS = 0.5  # The frames may end this long before the length that the file states.
_NO_IMAGE = np.zeros((0, 0), np.uint8)


class VideoFile:
    live = False

    def __init__(self, path: Path, fps: float | None = None, warns: bool = True, threads: int = 0) -> None:
        """`fps` is the user's, for a file without usable times. With no `threads`, FFmpeg chooses."""
        self._path = path
        self._fps = fps
        self._warns = warns
        self._threads = threads
        self.description = Description()
        self.flaw: str | None = None  # What is wrong with the file is known once it has been read to its end.
        self.doubt: str | None = None  # A doubt about its times is known once it is open.
        self.origin: float | None = None  # This is the first frame's own time, from which `seconds` count.
        self.lead_in = 0.0  # So many seconds before that frame cannot be decoded.
        self._end: float | None = None  # The packets so far end here, by the file's own times.

    def frames(self, wanted: Callable[[], float] | None = None) -> Frames:
        """`wanted` tells the `seconds` of the next frame that is needed; earlier ones may be left out."""
        count = 0
        flawed = False
        # Damaged frames wait here, since they keep their place unless they are the last.
        pending: list[Frame] = []
        with self._opened() as (stream, timing, packets):
            try:
                for frame in self._decoded(stream, timing, packets, wanted):
                    if frame.damaged:
                        flawed = True
                        pending.append(replace(frame, image=_NO_IMAGE))
                        continue
                    for each in pending:
                        yield replace(each, image=frame.image)
                    count += len(pending) + 1
                    pending.clear()
                    yield frame
            except av.FFmpegError:
                flawed = True
            if (flawed or self._ends_early(stream, timing, count)) and count and not self.flaw:
                self.flaw = f"{self._path} is cut short or damaged"
                if self._warns:
                    log.warning("%s; %d frames could be read", self.flaw, count)
        if not count:
            raise SourceError(f"{self._path} has no frame that can be decoded", mistake=True)

    def packets(self) -> Iterator[Packet]:
        """Timed by the `seconds` of their frames. Only the first frame is decoded."""
        with self._opened() as (stream, timing, packets):
            tap = Tap(stream, timing.has_display_times)
            if next(self._decoded(stream, timing, tap.passing(packets), None), None):
                yield from tap.take(self.origin)
                for _ in tap.passing(packets):
                    yield from tap.take(self.origin)

    @contextmanager
    def _opened(self) -> Iterator[tuple[VideoStream, Timing, Packets]]:
        try:
            container = open_file(self._path)
        except FileNotFoundError:
            raise SourceError(f"{self._path} does not exist; check the path", mistake=True) from None
        except av.FFmpegError as error:
            fix = "it is no video, or was cut off before its index was written"
            cause = error.strerror if isinstance(error, OSError) else fix
            raise SourceError(f"cannot read {self._path}: {cause}", mistake=True) from None
        with container:
            try:
                stream = video_of(container)
                timing, packets = restamped(stream, self._measured(demux(stream)), self._fps)
                if timing.is_crammed and not self._fps and not self.doubt:
                    self.doubt = (
                        f"the frames of {self._path} are crammed into a split second, so they are taken "
                        f"at {timing.fps:g} a second; give their true rate with --fps"
                    )
                    if self._warns:
                        log.warning("%s", self.doubt)
                yield stream, timing, read_ahead(packets) if self._path.is_file() else packets
            except SourceError as error:
                raise SourceError(f"cannot read {self._path}: {error}", mistake=True) from None

    def _decoded(
        self, stream: VideoStream, timing: Timing, packets: Packets, wanted: Callable[[], float] | None
    ) -> Iterator[Frame]:
        decoder = stream.codec_context
        self.origin = None
        seconds = -math.inf
        decoder.thread_count = self._threads
        self.description.fps = timing.fps
        tap = tap_for(stream, self.description, timing.has_display_times)
        packets = tap.passing(packets) if tap else packets
        if wanted:
            decoder.thread_type = "AUTO"
            packets = skimmed(
                packets,
                decoder,
                lambda: -math.inf if self.origin is None else self.origin + wanted(),
                by_frame=timing.has_display_times,
            )
        for frame in decode(stream, packets, self.description, tap, timing.has_display_times):
            if self.origin is None:
                self.origin = frame.source_time or 0.0
                self.lead_in = max(0.0, self.origin - timing.start)
            own = seconds + 1 / timing.fps if frame.source_time is None else frame.source_time - self.origin
            frame.seconds = seconds = round(max(own, seconds + 0.001, 0), 6)
            frame.source_time = frame.source_time if timing.has_times else None
            yield frame

    def _measured(self, packets: Packets) -> Packets:
        self._end = None
        for packet in packets:
            if known := [time for time in times_of(packet) if time is not None]:
                end = max(known) + float((packet.duration or 0) * packet.time_base)
                self._end = max(end, self._end or end)
            yield packet

    def _ends_early(self, stream: VideoStream, timing: Timing, count: int) -> bool:
        if stream.frames and count >= stream.frames:
            return False
        end = None
        if stream.container.format.name == "avi" and stream.time_base:
            # An AVI file's duration follows its size, so it would not show that the file is cut short.
            end = float(stream.frames * stream.time_base)
        elif stream.container.format.name in ("mpegts", "mpeg", "dhav"):
            # These formats state no length.
            return False
        elif stream.duration and stream.time_base:
            end = float((stream.duration + (stream.start_time or 0)) * stream.time_base)
        elif "DURATION" in stream.metadata:
            # Matroska states it as hours:minutes:seconds.
            parts = stream.metadata["DURATION"].split(":")[::-1]
            end = sum(float(part) * 60**place for place, part in enumerate(parts))
        slack = max(SHORTFALL_SECONDS, 3 / timing.fps)
        return end is not None and self._end is not None and self._end < end - slack
