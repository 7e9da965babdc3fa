"""RTSP and HTTP cameras. FFmpeg's errors repeat the URL with its password, so none of their text is used."""

import ssl

import av

from ircur.adapters.sources.decoding import decode
from ircur.adapters.sources.options import SourceOptions
from ircur.adapters.sources.source import Description, Frames, SourceError

OPEN_SECONDS = 6.0
_UNTIMED = ("mpjpeg", "mjpeg", "jpeg_pipe")  # for these, FFmpeg makes up 25 frames a second


class NetworkStream:
    live = True

    def __init__(self, options: SourceOptions) -> None:
        self._options = options
        self.description = Description()

    def frames(self) -> Frames:
        options, opened = self._options, False
        # A frozen read fails after twice its time-out.
        timeouts = max(OPEN_SECONDS, options.timeout_seconds), options.timeout_seconds / 2 + 0.25
        try:
            with av.open(
                options.url(), options=self._ffmpeg_options(), timeout=timeouts, metadata_errors="ignore"
            ) as container:
                opened = True
                untimed = container.format.name in _UNTIMED
                for frame in decode(container, self.description, live=True):
                    if untimed:
                        frame.source_time = self.description.fps = None
                    yield frame
            failure = SourceError(f"{options.shown} closed the connection")
        except (av.FFmpegError, UnicodeError) as error:
            failure = self._explained(error, opened)
        raise failure  # outside the handler, so that the original is not even its context

    def _ffmpeg_options(self) -> dict[str, str]:
        options = self._options
        chosen = {
            "protocol_whitelist": "rtsp,rtsps,rtp,udp,tcp,tls,http,https",
            "rtsp_transport": options.transport,
            "allowed_media_types": "video",
            "max_redirects": "0",
            "analyzeduration": "300000",  # microseconds of frames that would otherwise arrive as a burst
            "fpsprobesize": "0",
            "tls_verify": str(int(options.verify_tls)),
        }
        if options.transport == "tcp":  # cameras drop packets there too, and only a queue counts them
            chosen["reorder_queue_size"] = "2"
        if options.verify_tls and (authorities := options.ca_file or ssl.get_default_verify_paths().cafile):
            chosen["ca_file"] = str(authorities)
        return chosen

    def _explained(self, error: Exception, opened: bool) -> SourceError:
        place = self._options.shown
        if isinstance(error, av.HTTPUnauthorizedError | av.HTTPForbiddenError):
            password = self._options.password.get_secret_value() if self._options.password else ""
            stray = ", whose outer spaces count" if password != password.strip() else ""
            return SourceError(
                f"{place} refused the login; check the username and password{stray}", login=True
            )
        if isinstance(error, av.HTTPNotFoundError):
            return SourceError(
                f"{place} has no stream at that path; check the path in the camera's manual", mistake=True
            )
        if opened:
            return SourceError(f"{place} stopped sending")
        if isinstance(error, ConnectionRefusedError):
            return SourceError(f"{place} refused the connection; check that the camera is on, and its port")
        if isinstance(error, av.ExitError | av.InvalidDataError | TimeoutError):
            return SourceError(
                f"{place} does not answer with video; check the address, and that the camera is on"
            )
        cause = error.strerror if isinstance(error, av.FFmpegError) else "its answer is not text"
        hint = "check the address"
        if place.startswith(("rtsps", "https")) and self._options.verify_tls:
            hint += "; if the camera has its own certificate, give it as ca_file, or set verify_tls = false"
        return SourceError(f"cannot open {place} ({cause}); {hint}")
