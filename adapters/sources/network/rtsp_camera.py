"""An RTSP camera."""

import math
import re
import ssl
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path
from urllib.parse import quote

import av
import av.logging
from av.container import InputContainer

from ircur.adapters.media.containers import open_input
from ircur.adapters.sources.decoding import decode_live
from ircur.adapters.sources.network import causes, rtsp_packets
from ircur.adapters.sources.network.connecting import Connector, host_of
from ircur.adapters.sources.network.login import Login
from ircur.adapters.sources.network.rtsp_probe import final_address
from ircur.adapters.sources.options import SourceOptions
from ircur.adapters.sources.source import Description, Frames, SourceError
from ircur.adapters.tls_client import certificates

# FFmpeg cuts `username:password` off after so many bytes, counted when it is percent-encoded.
LONGEST_LOGIN = 127
LOGIN_LIMIT = (
    f"takes a login of at most {LONGEST_LOGIN} bytes, of which each symbol counts for three; "
    "choose a shorter password"
)


def ffmpeg_login(options: SourceOptions) -> str:
    return ":".join(quote(part, safe="") for part in options.login())


class RtspCamera:
    live = True

    def __init__(self, options: SourceOptions) -> None:
        self._options = options
        self._connector = Connector(options)
        self._read_seconds = options.timeout_seconds + 0.25
        self.description = Description()

    def frames(self) -> Frames:
        place = self._options.shown
        # The first key frame may be long in coming.
        longest_pause = math.inf
        try:
            with self._open() as container:
                asked = time.monotonic()
                failure = SourceError(f"{place} closed the connection")
                for frame in decode_live(container, self.description, rtsp_packets.mended):
                    # At a time-out FFmpeg hands over what it had held back, which is no sign of life.
                    if frame.arrival - asked > longest_pause:
                        failure = SourceError(f"{place} stopped sending")
                        break
                    yield frame
                    asked = time.monotonic()
                    longest_pause = self._read_seconds
        except av.FFmpegError:
            failure = SourceError(f"{place} stopped sending")
        raise failure  # It is raised outside the handler, so that the original error is not even its context.

    def _open(self) -> InputContainer:
        options = self._options
        login = Login(*self._options.login())
        address = final_address(options, self._connector, login)
        pair = ffmpeg_login(options)
        url = address.replace("://", f"://{pair}@", 1) if any(options.login()) else address
        timeouts = self._connector.open_seconds, self._read_seconds
        rtsp_packets.listen_to_the_log()
        with ExitStack() as stack, av.logging.Capture() as lines:
            try:
                container = open_input(url, options=self._ffmpeg_options(stack), timeout=timeouts)
            except (av.FFmpegError, UnicodeError) as error:
                container = None
                problem = self._explained(error, login, len(pair))
        log = "".join(text for _, _, text in lines)
        for status, target in re.findall(r"Status (\d+): Redirecting to (\S*)", log):
            if host_of(target) != host_of(address):
                # The camera has sent FFmpeg to another host than it named to us.
                if container:
                    container.close()
                raise causes.redirect(options, int(status), target)
        if container:
            return container
        # The status is read from the log, since the error itself has lost most of them.
        found = re.search(r"method \w+ failed: (\d{3})", log)
        raise causes.refusal(options, int(found[1])) if found and not problem.mistake else problem

    def _ffmpeg_options(self, stack: ExitStack) -> dict[str, str]:
        options = self._options
        chosen = {
            "protocol_whitelist": "rtsp,rtsps,rtp,udp,tcp,tls",
            "rtsp_transport": options.transport,
            "allowed_media_types": "video",
            # The probe lasts only so many microseconds, since its frames then arrive as a burst.
            "analyzeduration": "300000",
            "fpsprobesize": "0",
            "tls_verify": str(int(options.verify_tls)),
        }
        if options.transport == "tcp":
            # Cameras drop packets over TCP too, and FFmpeg counts them only if it has a queue.
            chosen["reorder_queue_size"] = "2"
        if options.verify_tls and (authorities := options.ca_file or ssl.get_default_verify_paths().cafile):
            chosen["ca_file"] = str(authorities)
        if options.ca_file and options.ca_file.read_bytes() != (
            clean := certificates(options.ca_file).encode()
        ):
            copy = Path(stack.enter_context(tempfile.TemporaryDirectory()), "ca.pem")
            copy.write_bytes(clean)
            chosen["ca_file"] = str(copy)
        return chosen

    def _explained(self, error: Exception, login: Login, login_bytes: int) -> SourceError:
        options = self._options
        if not isinstance(error, av.HTTPUnauthorizedError):
            return causes.failure(options, error)
        # The camera has just accepted this login from us, so the fault is FFmpeg's.
        if login_bytes > LONGEST_LOGIN:
            limit = LOGIN_LIMIT
        elif others := sorted(login.algorithms & {"SHA-256", "SHA-512-256"}):
            limit = f"cannot answer its {others[0]} digest; set the camera's digest algorithm to MD5 alone"
        else:
            return causes.refusal(options, 401)
        return SourceError(
            f"the login for {options.shown} is right, but FFmpeg's RTSP reader {limit}", login=True
        )
