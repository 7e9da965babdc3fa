"""Every change to aiortc's and aioice's internals. The browser tests hold them to account."""

import asyncio
import copy
import queue
import threading
from typing import Any

import aioice.ice
import aiortc.codecs
import aiortc.codecs.vpx
import aiortc.rtcrtpreceiver
import aiortc.rtp
import av
from aiortc.jitterbuffer import JitterBuffer

from ircur.adapters.sources.damage import Damage

MOST_UNDECODED = 60  # At most so many frames wait for the decoder.
# A key frame is asked for again after so many damaged frames, since a request may be lost too.
KEY_FRAME_REQUESTS = 15
# These are the profiles Main, High, Constrained High and High 4:4:4.
_MORE_H264_PROFILES = ("4d001f", "64001f", "640c1f", "f4001f")
_host_addresses = aioice.ice.get_host_addresses


class _MarkingJitterBuffer(JitterBuffer):
    """aiortc drops an incomplete frame, and decodes those that were predicted from it as if it had come."""

    _lost = False

    def smart_remove(self, count: int) -> bool:
        self._lost = True
        return super().smart_remove(count)

    def _remove_frames(self, keep: int) -> list[Any]:
        frames: list[Any] = super()._remove_frames(keep)
        if frames:
            frames[0].follows_loss = self._lost
            self._lost = False
        return frames


def is_damaged(frame: av.VideoFrame) -> bool:
    return bool(frame.opaque)


def _decode(loop: Any, encoded: "queue.Queue[Any]", decoded: Any, needs_key_frame: threading.Event) -> None:
    """In place of aiortc's: bounded, marking damage, and not flushed for good by Chromium's empty padding."""
    decoder = None
    name = None
    damage = Damage()
    damaged_frames = 0
    while (task := encoded.get()) is not None:
        codec, packet = task
        if codec.mimeType.startswith("audio"):
            continue
        if decoder is None or codec.name != name:
            decoder = aiortc.codecs.get_decoder(codec)
            name = codec.name
        lost = getattr(packet, "follows_loss", False)
        try:
            skipped = encoded.qsize() > MOST_UNDECODED
            frames: list[Any] = decoder.decode(packet) if packet.data and not skipped else []
        except av.FFmpegError:
            frames = []
            skipped = True
        if lost or skipped:
            damage.note_failure()
            needs_key_frame.set()
        for frame in frames:
            # libvpx does not mark key frames. In VP8's frame tag, the lowest bit is clear for one.
            if name == "VP8" and not packet.data[0] & 1:
                frame.key_frame = True
            frame.opaque = damage.reaches(frame) or None
            damaged_frames = damaged_frames + 1 if frame.opaque else 0
            if damaged_frames % KEY_FRAME_REQUESTS == 1:
                needs_key_frame.set()
            asyncio.run_coroutine_threadsafe(decoded.put(frame), loop)
    asyncio.run_coroutine_threadsafe(decoded.put(None), loop)


def _offer_more_profiles() -> None:
    """FFmpeg decodes them all, and the baseline that we send is a part of each."""
    codecs = aiortc.codecs.CODECS["video"]
    # Browsers give these the numbers from 35 on, which aiortc would answer with clashing ones of its own.
    aiortc.rtp.DYNAMIC_PAYLOAD_TYPES = [*range(35, 64), *range(96, 128)]  # type: ignore[assignment]
    for profile in _MORE_H264_PROFILES:
        codec, resending = copy.deepcopy(codecs[-2:])
        codec.parameters["profile-level-id"] = profile
        codec.payloadType = resending.parameters["apt"] = (codecs[-1].payloadType or 0) + 1
        resending.payloadType = codec.payloadType + 1
        codecs += codec, resending


def repair(loopback: bool) -> None:
    def addresses(use_ipv4: bool, use_ipv6: bool) -> list[str]:
        """aioice leaves out the one that a private daemon may use. Simple peers try only the first."""
        return [*([] if loopback else _host_addresses(use_ipv4, use_ipv6)), "127.0.0.1"]

    if aiortc.rtcrtpreceiver.decoder_worker is not _decode:
        _offer_more_profiles()
    aiortc.rtcrtpreceiver.decoder_worker = _decode  # type: ignore[assignment]
    aiortc.rtcrtpreceiver.JitterBuffer = _MarkingJitterBuffer  # type: ignore[attr-defined]
    aioice.ice.get_host_addresses = addresses
    # It starts at the highest rate, and a slow viewer's feedback lowers it.
    aiortc.codecs.vpx.DEFAULT_BITRATE = aiortc.codecs.vpx.MAX_BITRATE
