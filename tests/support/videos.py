"""Generated recordings, as cameras and phones write them."""

from fractions import Fraction
from functools import cache

import av
import cv2
import numpy as np

from support.scenes import street


@cache
def _empty(size):
    return cv2.resize(street(), size, interpolation=cv2.INTER_AREA).astype(np.uint8)


def picture(seconds, size=(160, 120), traffic=True):
    """A red block crosses the lower half from 2 s to 4 s, and again every 5 s."""
    (width, height), frame, into = size, _empty(size).copy(), (seconds - 2) % 5
    if traffic and seconds >= 2 and into < 2:
        left = round(into * 0.4 * width)
        frame[height * 5 // 8 : height * 7 // 8, left : left + width // 8] = (40, 50, 190)
    return frame


def write_video(
    path,
    frames,
    codec="libx264",
    fps=10,
    pixels="yuv420p",
    times=None,
    rotation=0,
    mirror=False,
    aspect=1,
    audio=False,
    preset="ultrafast",
    key_seconds=1,
    b_frames=0,
    tags=None,
    x265="",
):
    """`times` are in milliseconds."""
    options = {
        "libx264": {"preset": preset},
        "libx265": {"preset": "ultrafast", "x265-params": f"log-level=none:{x265}".rstrip(":")},
    }
    fast_start = (
        {"movflags": "faststart" + "+use_metadata_tags" * any("." in key for key in tags or ())}
        if path.suffix == ".mp4"
        else {}
    )
    with av.open(f"file:{path}", "w", options=fast_start) as container:
        sound = container.add_stream("aac", 8000, layout="mono") if audio else None
        stream = container.add_stream(
            codec, fps, options.get(codec, {}) | {"g": str(key_seconds * fps), "bf": str(b_frames)}
        )
        container.metadata.update(tags or {})
        stream.codec_context.pix_fmt, stream.codec_context.time_base = (
            pixels,
            Fraction(1, 1000 if times else fps),
        )
        stream.codec_context.thread_count = 2  # two slices in each frame, on any machine
        if codec not in options:
            stream.codec_context.bit_rate = 2_000_000
        stream.codec_context.sample_aspect_ratio = Fraction(aspect)
        if rotation or mirror:
            stream.set_display_rotation(rotation, hflip=mirror)
        for index, image in enumerate(frames):
            if index == 0:
                stream.codec_context.height, stream.codec_context.width = image.shape[:2]
            frame = av.VideoFrame.from_ndarray(
                np.ascontiguousarray(image), "gray" if image.ndim == 2 else "bgr24"
            )
            frame.pts, frame.time_base = times[index] if times else index, stream.codec_context.time_base
            container.mux(stream.encode(frame))
            if sound:
                silence = av.AudioFrame.from_ndarray(np.zeros((1, 8000 // fps), np.float32), "fltp", "mono")
                silence.sample_rate, silence.pts = 8000, index * (8000 // fps)
                container.mux(sound.encode(silence))
        for each in container.streams:
            container.mux(each.encode())
    return path


def write_traffic(path, seconds=5, fps=10, size=(160, 120), traffic=True, **options):
    frames = (picture(index / fps, size, traffic) for index in range(seconds * fps))
    return write_video(path, frames, fps=fps, **options)


def read_video(path, pixels="bgr24"):
    with av.open(f"file:{path}") as container:
        return [frame.to_ndarray(format=pixels) for frame in container.decode(video=0)]
