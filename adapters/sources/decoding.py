"""From FFmpeg's packets to frames, for files, devices and streams alike."""

from collections.abc import Iterator
from typing import Any

import av
import numpy as np
from av.container import InputContainer
from av.video.reformatter import ColorRange
from av.video.stream import VideoStream

from ircur.adapters.sources import rtsp_packets
from ircur.adapters.sources.source import Description, Frame, SourceError
from ircur.core.compiled import Array
from ircur.stream.picture import YuvFrame
from ircur.stream.settings import MAX_SIDE

_PLANAR = {f"yuv{kind}{sampling}p" for kind in ("", "j") for sampling in (420, 422, 444)}
LONGEST_DAMAGE = 300  # frames; a stream that heals without key frames, or never, is trusted after them


def image_of(frame: av.VideoFrame) -> Array | YuvFrame:
    """Upright, and without a copy where the decoder gives 8-bit YUV."""
    name, turns = frame.format.name, round(frame.rotation / 90) % 4
    if name in _PLANAR:
        y, u, v = (np.rot90(_as_array(plane), turns) for plane in frame.planes)
        return YuvFrame(y, u, v, "j" in name or frame.color_range == ColorRange.JPEG)
    wanted = "gray" if name == "gray" else "gray16le" if name.startswith("gray") else "bgr24"
    return np.rot90(frame.to_ndarray(format=wanted), turns)


def decode(container: InputContainer, description: Description, live: bool) -> Iterator[Frame]:
    """Damage spreads to frames predicted from a damaged one, so all are marked until a clean key frame."""
    stream = _video_of(container)
    decoder, rate = stream.codec_context, stream.average_rate or stream.guessed_rate
    description.codec, description.frames = decoder.name, stream.frames or None
    description.fps = float(rate) if rate and rate < 1000 else None
    decoder.options = {"max_pixels": str(MAX_SIDE**2)}
    if decoder.name == "hevc":  # it hides damage without marking the frame
        decoder.options["err_detect"] = "explode"
    decoder.thread_count = 1 if live else 0
    packets: Iterator[Any] = container.demux(stream)
    if container.format.name == "rtsp" and decoder.name in ("h264", "hevc"):
        packets = rtsp_packets.mended(packets)
    damaged, since_clean = False, 0
    for packet in packets:
        try:
            frames = decoder.decode(packet)
        except av.FFmpegError:
            damaged = True
            continue
        for frame in frames:
            corrupt = frame.is_corrupt or packet.is_corrupt
            damaged = corrupt or (damaged and not frame.key_frame and since_clean < LONGEST_DAMAGE)
            since_clean = since_clean + 1 if damaged else 0
            if max(frame.width, frame.height) > MAX_SIDE:
                raise SourceError(f"its frames exceed {MAX_SIDE}×{MAX_SIDE}; scale them down", mistake=True)
            yield Frame(image_of(frame), frame.time, damaged)


def _as_array(plane: Any) -> Array:
    return np.ndarray((plane.height, plane.width), np.uint8, plane, strides=(plane.line_size, 1))


def _video_of(container: InputContainer) -> VideoStream:
    for stream in container.streams.video:
        if stream.codec_context is not None and not stream.disposition.attached_pic & stream.disposition:
            return stream
    raise SourceError("it has no video that FFmpeg can decode", mistake=True)
