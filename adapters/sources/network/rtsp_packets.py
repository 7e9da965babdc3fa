"""What FFmpeg's RTSP reader leaves undone: marking losses, and keeping a key frame in one piece."""

from collections.abc import Iterable, Iterator
from typing import Any

import av
import av.logging

MOST_SLICES = 256


def listen_to_the_log() -> None:
    """Only log lines tell of a lost RTP packet, a redirect, or the status of a refusal."""
    av.logging.set_level(av.logging.INFO)
    av.logging.set_skip_repeated(False)


def mended(packets: Iterator[Any]) -> Iterator[Any]:
    return _whole_key_frames(_with_losses_marked(packets))


def _with_losses_marked(packets: Iterator[Any]) -> Iterator[Any]:
    """The H.265 decoder often does not notice the gap."""
    suspects = 0
    while True:
        with av.logging.Capture() as lines:
            packet = next(packets, None)
        if packet is None:
            return
        if any("RTP: missed" in text for _, _, text in lines):
            suspects = 2  # The gap may lie in this frame, or at the start of the next.
        if suspects:
            packet.is_corrupt = True
            suspects = suspects - 1
        yield packet


def _whole_key_frames(packets: Iterable[Any]) -> Iterator[Any]:
    """GStreamer repeats the parameter sets before each slice of a key frame, and FFmpeg then takes each
    slice for a frame. To add no delay, a key frame goes on once it has as many parts as any before it."""
    held: list[Any] = []
    parts = 0
    most = 0
    last = None
    for packet in packets:
        same_time = last is not None and packet.pts is not None and last.pts in (None, packet.pts)
        if not (same_time and packet.is_keyframe and parts < MOST_SLICES):
            most = max(most, parts)
            parts = 0
            if held:
                yield _joined(held)
        last = packet if packet.is_keyframe else None
        if not packet.is_keyframe:
            yield packet
            continue
        held.append(packet)
        parts += 1
        if parts == most:
            yield _joined(held)


def _joined(parts: list[Any]) -> Any:
    """Empties the list."""
    # A packet that is made of bytes would be read-only.
    whole = av.Packet(bytearray().join(map(bytes, parts)))
    whole.pts = parts[-1].pts
    whole.dts = parts[-1].dts
    whole.time_base = parts[-1].time_base
    whole.is_keyframe = True
    whole.is_corrupt = any(part.is_corrupt for part in parts)
    parts.clear()
    return whole
