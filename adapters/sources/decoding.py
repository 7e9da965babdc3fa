"""From FFmpeg's packets to frames, for files, devices and streams alike."""

from collections.abc import Iterator

import av
import numpy as np
from av.container import InputContainer
from av.video.reformatter import ColorRange

from ircur.adapters.sources.source import Description, Frame, SourceError
from ircur.core.compiled import Array
from ircur.stream.picture import YuvFrame
from ircur.stream.settings import MAX_SIDE

_PLANAR = {f"yuv{kind}{sampling}p" for kind in ("", "j") for sampling in (420, 422, 444)}
LONGEST_DAMAGE = 300  # frames; a stream that heals without key frames is trusted again after them


def image_of(frame: av.VideoFrame) -> Array | YuvFrame:
    """Upright, and without a copy where the decoder gives 8-bit YUV."""
    name, turns = frame.format.name, round(frame.rotation / 90) % 4
    if name in _PLANAR:
        y, u, v = (
            np.rot90(
                np.ndarray((plane.height, plane.width), np.uint8, plane, strides=(plane.line_size, 1)), turns
            )
            for plane in frame.planes
        )
        return YuvFrame(y, u, v, "j" in name or frame.color_range == ColorRange.JPEG)
    wanted = "gray" if name == "gray" else "gray16le" if name.startswith("gray") else "bgr24"
    return np.rot90(frame.to_ndarray(format=wanted), turns)


def decode(container: InputContainer, description: Description, live: bool) -> Iterator[Frame]:
    """Damage spreads to the frames predicted from a damaged one, so all are marked until a clean key frame."""
    videos = [
        stream
        for stream in container.streams.video
        if not stream.disposition.attached_pic & stream.disposition
    ]
    if not videos or videos[0].codec_context is None:
        raise SourceError("it has no video that FFmpeg can decode", mistake=True)
    stream = videos[0]
    rate = stream.average_rate or stream.guessed_rate
    description.codec, description.frames = stream.codec_context.name, stream.frames or None
    description.fps = float(rate) if rate and rate < 1000 else None
    stream.codec_context.options = {"max_pixels": str(MAX_SIDE**2)}
    if stream.codec_context.name == "hevc":  # it hides damage without marking the frame
        stream.codec_context.options["err_detect"] = "explode"
    stream.codec_context.thread_count = 1 if live else 0
    damaged = 0
    for packet in container.demux(stream):
        try:
            frames = packet.decode()
        except av.FFmpegError:
            damaged = LONGEST_DAMAGE
            continue
        for frame in frames:
            assert isinstance(frame, av.VideoFrame)
            if frame.is_corrupt or packet.is_corrupt:
                damaged = LONGEST_DAMAGE
            else:
                damaged = 0 if frame.key_frame else max(0, damaged - 1)
            if max(frame.width, frame.height) > MAX_SIDE:
                raise SourceError(
                    f"its frames are larger than {MAX_SIDE}×{MAX_SIDE}; scale them down", mistake=True
                )
            yield Frame(image_of(frame), frame.time, damaged > 0)
