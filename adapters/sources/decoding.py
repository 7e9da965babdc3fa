"""From FFmpeg's packets to frames, for files, devices and streams alike."""

import re
import time
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any, cast

import av
import numpy as np
from av.container import InputContainer
from av.sidedata.sidedata import SideDataContainer
from av.video.reformatter import ColorRange
from av.video.stream import VideoStream

from ircur.adapters.media.packets import IN_MATROSKA, MOST_UNDECODED, Tap, times_of
from ircur.adapters.sources.backlog import Backlog
from ircur.adapters.sources.damage import Damage
from ircur.adapters.sources.hevc import without_sei
from ircur.adapters.sources.source import Description, Frame, SourceError
from ircur.core.arrays import Array
from ircur.stream.frames.checking import MAX_SIDE, YuvFrame

_PLANAR = {f"yuv{kind}{sampling}p" for kind in ("", "j") for sampling in (420, 422, 444)}
_NO_TIMESTAMPS = 0x80  # This is FFmpeg's flag AVFMT_NOTIMESTAMPS.
_PICTURES = re.compile(r"mpjpeg|image2|\w+_pipe")  # These formats are series of pictures.
PACKET_SECONDS = 10.0  # A device may keep saying for this long that it has no frame yet.
Packets = Iterator[Any]
Orientation = tuple[bool, int, int]
_UPRIGHT = False, 1, 1


def image_of(frame: av.VideoFrame, orientation: Orientation | None = None) -> Array | YuvFrame:
    """As a player shows it, and without a copy where the decoder gives 8-bit YUV."""
    name = frame.format.name
    (swapped, across, down) = orientation or _orientation(frame)

    def upright(plane: Array) -> Array:
        return (plane.swapaxes(0, 1) if swapped else plane)[::down, ::across]

    if name in _PLANAR:
        y, u, v = map(_as_array, frame.planes)
        if (swapped, across, down) != _UPRIGHT:
            y = upright(y)
            u = upright(u)
            v = upright(v)
        return YuvFrame(y, u, v, "j" in name or frame.color_range == ColorRange.JPEG)
    wanted = "gray" if name == "gray" else "gray16le" if name.startswith("gray") else "bgr24"
    return upright(frame.to_ndarray(format=wanted))


def decode_live(
    container: InputContainer, description: Description, mend: Callable[[Packets], Packets] | None = None
) -> Iterator[Frame]:
    """`mend` gets the packets of H.264 and H.265 first."""
    stream = video_of(container)
    decoder = stream.codec_context
    rate = stream.average_rate or stream.guessed_rate
    decoder.thread_count = 1
    description.fps = float(rate) if rate and rate < 1000 else None
    packets = demux(stream)
    tap = tap_for(stream, description)
    backlog = Backlog()
    if mend and decoder.name in ("h264", "hevc"):
        packets = mend(packets)
    for frame in decode(stream, backlog.shedding(tap.passing(packets) if tap else packets), description, tap):
        frame.lost_before = backlog.take_shed()
        yield frame


def decode(
    stream: VideoStream,
    packets: Packets,
    description: Description,
    tap: Tap | None,
    has_display_times: bool = True,
) -> Iterator[Frame]:
    """Each frame takes along the packets that have passed `tap`."""
    decoder = stream.codec_context
    aspect = float(stream.sample_aspect_ratio or 1)
    description.codec = decoder.name
    description.frames = stream.frames or None
    decoder.options = {"max_pixels": str(MAX_SIDE**2)}
    if decoder.name == "hevc":
        # This decoder hides damage without marking the frame.
        decoder.options["err_detect"] = "explode"
        packets = without_sei(packets, decoder)
    damage = Damage(stream.container.format.name in ("mpegts", "hls"))
    shown = None
    orientation = _UPRIGHT
    # Without display times, frames take these times in turn.
    free_times = deque[float](maxlen=MOST_UNDECODED)
    for packet in packets:
        damage.note_packet(packet)
        if not has_display_times and packet.size and not packet.is_discard:
            free_times.append(times_of(packet)[0] or 0.0)
        try:
            frames = decoder.decode(packet)
        except av.FFmpegError:
            damage.note_failure()
            if shown and decoder.name == "mjpeg" and packet.size:
                # No later frame would tell of this damage.
                own = times_of(packet)[0]
                yield Frame(shown.image, own, damaged=True, packets=tap.take(own) if tap else None)
            continue
        for frame in frames:
            if max(frame.width, frame.height) > MAX_SIDE:
                raise SourceError(f"its frames exceed {MAX_SIDE}×{MAX_SIDE}; scale them down", mistake=True)
            if shown is None or frame.key_frame:
                orientation = _orientation(frame)
                description.pixel_aspect = 1 / aspect if orientation[0] else aspect
            while frame.key_frame and len(free_times) > 1 and free_times[0] < (frame.time or 0) - 1e-6:
                free_times.popleft()  # The packet of this time gave no frame.
            own = free_times.popleft() if free_times else frame.time
            shown = Frame(image_of(frame, orientation), own, damage.reaches(frame))
            shown.packets = tap.take(own) if tap else None
            yield shown


def tap_for(stream: VideoStream, description: Description, has_display_times: bool = True) -> Tap | None:
    is_wanted = description.keeps_packets and stream.codec_context.codec.canonical_name in IN_MATROSKA
    return Tap(stream, has_display_times) if is_wanted else None


def is_untimed(stream: VideoStream) -> bool:
    """Whether it is of a format without times. For some, FFmpeg makes up 25 frames a second."""
    kind = stream.container.format
    return bool(kind.flags & _NO_TIMESTAMPS or _PICTURES.fullmatch(kind.name))


def demux(stream: VideoStream) -> Packets:
    """macOS's cameras do not wait for a frame, but say to try again."""
    latest = time.monotonic()
    container = cast(InputContainer, stream.container)
    while True:
        try:
            for packet in container.demux(stream):
                yield packet
                latest = time.monotonic()
            return
        except BlockingIOError:
            if time.monotonic() - latest > PACKET_SECONDS:
                raise
            time.sleep(0.005)


def _orientation(frame: av.VideoFrame) -> Orientation:
    """Whether rows and columns change places, and then which way each runs: a turn, a mirror or both."""
    # `frame.side_data` would tie the frame into a cycle, and its memory would wait for the collector.
    matrix = SideDataContainer(frame).get("DISPLAYMATRIX")  # type: ignore[call-arg]
    if matrix is None:
        return _UPRIGHT
    a, b, _, c, d = np.frombuffer(matrix, np.int32)[:5].tolist()
    swapped = abs(b) > abs(a)
    across, down = (c, b) if swapped else (a, d)
    return swapped, -1 if across < 0 else 1, -1 if down < 0 else 1


def _as_array(plane: Any) -> Array:
    return np.ndarray((plane.height, plane.width), np.uint8, plane, strides=(plane.line_size, 1))


def video_of(container: InputContainer) -> VideoStream:
    for stream in container.streams.video:
        if stream.codec_context is not None and not stream.disposition.attached_pic & stream.disposition:
            return stream
    raise SourceError("it has no video that FFmpeg can decode", mistake=True)
