"""What FFmpeg's RTSP reader leaves undone: marking losses, and keeping a key frame in one piece."""

from collections.abc import Iterable, Iterator
from typing import Any

import av
import av.logging

MOST_SLICES = 256


def mended(packets: Iterator[Any]) -> Iterator[Any]:
    return _whole_key_frames(_with_losses_marked(packets))


def _with_losses_marked(packets: Iterator[Any]) -> Iterator[Any]:
    """Only a log line tells of a lost RTP packet, and the H.265 decoder often does not notice the gap."""
    av.logging.set_level(av.logging.WARNING)
    av.logging.set_skip_repeated(False)
    suspects = 0
    while True:
        with av.logging.Capture() as lines:
            packet = next(packets, None)
        if packet is None:
            return
        if any("RTP: missed" in text for _, _, text in lines):
            suspects = 2  # the gap may lie at the start of the next frame
        if suspects:
            packet.is_corrupt, suspects = True, suspects - 1
        yield packet


def _whole_key_frames(packets: Iterable[Any]) -> Iterator[Any]:
    """GStreamer repeats the parameter sets before each slice of a key frame, and FFmpeg then takes each
    slice for a frame. Joining them costs a frame's delay, so it stops if the first key frames come whole."""
    held: list[Any] = []
    trials = 2
    for packet in packets:
        continues = bool(held) and packet.is_keyframe and packet.pts is not None
        if held and not (continues and held[-1].pts in (None, packet.pts) and len(held) < MOST_SLICES):
            trials = 2 if len(held) > 1 else trials - 1
            whole = av.Packet(b"".join(map(bytes, held)))
            whole.pts, whole.time_base = held[-1].pts, held[-1].time_base
            whole.is_corrupt = any(part.is_corrupt for part in held)
            held = []
            yield whole
        if packet.is_keyframe and trials:
            held.append(packet)
        else:
            yield packet
