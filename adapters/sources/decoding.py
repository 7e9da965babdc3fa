"""From FFmpeg's packets to frames, for files, devices and streams alike."""

import time
from collections.abc import Callable, Iterator
from typing import Any

import av
import numpy as np
from av.container import InputContainer
from av.sidedata.sidedata import SideDataContainer
from av.video.reformatter import ColorRange
from av.video.stream import VideoStream

from ircur.adapters.clips.packets import IN_MATROSKA, Tap
from ircur.adapters.sources.backlog import Backlog
from ircur.adapters.sources.hevc import without_sei
from ircur.adapters.sources.source import Description, Frame, SourceError
from ircur.core.compiled import Array
from ircur.stream.frames.checking import MAX_SIDE, YuvFrame

_PLANAR = {f"yuv{kind}{sampling}p" for kind in ("", "j") for sampling in (420, 422, 444)}
LONGEST_DAMAGE = 300  # frames; a stream that heals without key frames, or never, is trusted after them
PACKET_SECONDS = 10.0  # for which a device may keep saying that it has no frame yet
Packets = Iterator[Any]
Orientation = tuple[bool, int, int]
_UPRIGHT = False, 1, 1
Sift = Callable[[Packets, Any], Packets]  # the second argument is the decoder


def image_of(frame: av.VideoFrame, orientation: Orientation | None = None) -> Array | YuvFrame:
    """As a player shows it, and without a copy where the decoder gives 8-bit YUV."""
    name, (swapped, across, down) = frame.format.name, orientation or _orientation(frame)

    def upright(plane: Array) -> Array:
        return (plane.swapaxes(0, 1) if swapped else plane)[::down, ::across]

    if name in _PLANAR:
        y, u, v = map(_as_array, frame.planes)
        if (swapped, across, down) != _UPRIGHT:
            y, u, v = upright(y), upright(u), upright(v)
        return YuvFrame(y, u, v, "j" in name or frame.color_range == ColorRange.JPEG)
    wanted = "gray" if name == "gray" else "gray16le" if name.startswith("gray") else "bgr24"
    return upright(frame.to_ndarray(format=wanted))


def decode(
    container: InputContainer,
    description: Description,
    live: bool,
    mend: Callable[[Packets], Packets] | None = None,
    sift: Sift | None = None,
) -> Iterator[Frame]:
    """`mend` gets the packets of H.264 and H.265 first. `sift` chooses what is decoded, and how."""
    stream = video_of(container)
    decoder, rate = stream.codec_context, stream.average_rate or stream.guessed_rate
    description.codec, description.frames = decoder.name, stream.frames or None
    description.fps = float(rate) if rate and rate < 1000 else None
    aspect = float(stream.sample_aspect_ratio or 1)
    decoder.options = {"max_pixels": str(MAX_SIDE**2)}
    decoder.thread_count = 1 if live else 0
    packets = _packets(container, stream)
    if mend and decoder.name in ("h264", "hevc"):
        packets = mend(packets)
    tap = Tap(stream) if description.keeps_packets and decoder.codec.canonical_name in IN_MATROSKA else None
    if tap:
        packets = tap.passing(packets)
    backlog = Backlog()
    packets = sift(packets, decoder) if sift else backlog.shedding(packets) if live else packets
    if decoder.name == "hevc":  # it hides damage without marking the frame
        decoder.options["err_detect"] = "explode"
        packets = without_sei(packets, decoder)
    damage, shown, orientation = Damage(), None, _UPRIGHT
    for packet in packets:
        try:
            frames = decoder.decode(packet)
        except av.FFmpegError:
            damage.note()
            if shown and decoder.name == "mjpeg" and packet.size:  # no later frame would tell of it
                yield Frame(shown.image, None, damaged=True, packets=tap.take() if tap else None)
            continue
        for frame in frames:
            if max(frame.width, frame.height) > MAX_SIDE:
                raise SourceError(f"its frames exceed {MAX_SIDE}×{MAX_SIDE}; scale them down", mistake=True)
            if shown is None or frame.key_frame:
                orientation = _orientation(frame)
                description.pixel_aspect = 1 / aspect if orientation[0] else aspect
            shown = Frame(image_of(frame, orientation), frame.time, damage.reaches(frame, packet.is_corrupt))
            shown.packets, shown.lost_before = tap.take() if tap else None, backlog.take_shed()
            yield shown


class Damage:
    """It spreads to the frames predicted from a damaged one, until a clean key frame."""

    def __init__(self) -> None:
        self._spreading, self._since_clean = False, 0

    def note(self) -> None:
        self._spreading = True

    def reaches(self, frame: av.VideoFrame, incomplete: bool) -> bool:
        inherited = self._spreading and not frame.key_frame and self._since_clean < LONGEST_DAMAGE
        self._spreading = frame.is_corrupt or incomplete or inherited
        self._since_clean = self._since_clean + 1 if self._spreading else 0
        return self._spreading


def _packets(container: InputContainer, stream: VideoStream) -> Packets:
    """macOS's cameras do not wait for a frame, but say to try again."""
    latest = time.monotonic()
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
