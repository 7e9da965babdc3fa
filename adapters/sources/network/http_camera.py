"""An HTTP camera: a stream such as MJPEG, one picture for each request, or an HLS playlist."""

import io
import time
import zlib
from collections import OrderedDict
from collections.abc import Generator
from contextlib import closing

import av

from ircur.adapters.media.containers import open_input
from ircur.adapters.sources.decoding import decode_live, is_untimed, video_of
from ircur.adapters.sources.network import causes
from ircur.adapters.sources.network.http_client import Download, HttpClient
from ircur.adapters.sources.options import SourceOptions
from ircur.adapters.sources.pacing import Metronome, with_steps
from ircur.adapters.sources.source import Description, Frame, Frames, Skipped, SourceError, luma_of

POLLING_FPS = 5.0  # This rate of snapshots is enough for people, and no burden to a camera.
SEGMENT_SECONDS = 10.0  # A playlist may go this long without a new segment, beyond `timeout_seconds`.
# So many frames of a playlist are remembered, which is more than the three segments that a reader goes back.
REMEMBERED_FRAMES = 4096
_OPTIONS = {
    "protocol_whitelist": "none",
    # The probe lasts only so many microseconds, since its frames then arrive as a burst.
    "analyzeduration": "300000",
    "fpsprobesize": "0",
}
_PLAYLIST = b"#EXTM3U"


class HttpCamera:
    live = True

    def __init__(self, options: SourceOptions) -> None:
        self._options = options
        self._client = HttpClient(options)
        self._played: OrderedDict[tuple[float | None, int], None] = OrderedDict()
        self.description = Description()

    def frames(self) -> Frames:
        options = self._options
        while True:
            due = time.monotonic() + 1 / (options.max_fps or POLLING_FPS)
            with closing(Download(self._client, options.address)) as download:
                is_playlist = download.peek(len(_PLAYLIST)).startswith(_PLAYLIST)
                yield from self._playlist(download) if is_playlist else self._stream(download)
            while (left := due - time.monotonic()) > 0:
                time.sleep(min(left, 0.25))
                yield None

    def _stream(self, download: Download) -> Frames:
        """Ends without an error if the reply was a single picture."""
        options = self._options
        count = 0
        untimed = False
        try:
            with open_input(download, options=_OPTIONS) as container:
                untimed = is_untimed(video_of(container))
                for frame in decode_live(container, self.description):
                    if untimed:
                        frame.source_time = self.description.fps = None
                    count += 1
                    yield frame
        except av.FFmpegError:
            pass
        if count == 0 and download.content_type.startswith("image/") and not download.broken:
            yield Skipped("the picture cannot be decoded")
        elif count == 0:
            raise causes.failure(options, ValueError())
        elif count > 1 or not untimed or download.broken:
            raise SourceError(
                f"{options.shown} {'stopped sending' if download.broken else 'closed the connection'}"
            )

    def _playlist(self, download: Download) -> Frames:
        """Segments come in bursts, and a new reader begins a few of them back."""
        metronome = Metronome(most_lag=SEGMENT_SECONDS)
        with closing(self._segments(download)) as frames:
            for step, frame in with_steps(frames, lambda: self.description.fps or POLLING_FPS):
                key = frame.source_time, zlib.crc32(luma_of(frame.image)[::16].tobytes())
                if key in self._played:
                    yield None
                    continue
                self._played[key] = None
                if len(self._played) > REMEMBERED_FRAMES:
                    self._played.popitem(last=False)
                metronome.wait(step)
                yield Frame(frame.image, frame.source_time, frame.damaged, packets=frame.packets)

    def _segments(self, download: Download) -> Generator[Frame, None, None]:
        options = self._options
        problem = SourceError(f"{options.shown} has no further segment in its playlist")

        def fetch(url: str, _flags: int, wishes: dict[str, str]) -> Download | io.BytesIO:
            nonlocal problem
            start = int(wishes.get("offset", 0))
            stop = int(wishes.get("end_offset", 0))
            try:
                return Download(self._client, url, start, stop or None)
            except SourceError as error:
                problem = problem if problem.mistake else error
                return io.BytesIO()

        patience = options.timeout_seconds + SEGMENT_SECONDS
        chosen = _OPTIONS | {"http_persistent": "0", "http_multiple": "0"}
        try:
            with open_input(
                download, format="hls", options=chosen, io_open=fetch, timeout=patience
            ) as container:
                for frame in decode_live(container, self.description):
                    if problem.mistake:
                        break
                    yield frame
        except av.FFmpegError:
            pass
        except SourceError as error:
            # FFmpeg has found no video, which the camera's refusal explains better.
            problem = problem if problem.mistake else error
        raise problem
