"""Every change to aiortc's and aioice's internals. The browser tests hold them to account."""

import queue
import threading
from typing import Any

import aioice.ice
import aiortc.codecs.vpx
import aiortc.rtcrtpreceiver

MOST_UNDECODED = 60  # frames
_decoder_worker = aiortc.rtcrtpreceiver.decoder_worker
_host_addresses = aioice.ice.get_host_addresses


class _EncodedFrames:
    """The decoder's queue, bounded, and without Chromium's empty padding frames, which flush it for good."""

    def __init__(self, frames: "queue.Queue[Any]", needs_key_frame: threading.Event) -> None:
        self._frames, self._needs_key_frame = frames, needs_key_frame

    def get(self) -> Any:
        while (task := self._frames.get()) is not None:
            if self._frames.qsize() > MOST_UNDECODED:
                self._needs_key_frame.set()
            elif task[1].data:
                break
        return task


def _decode(loop: Any, encoded: Any, decoded: Any, needs_key_frame: threading.Event) -> None:
    frames: Any = _EncodedFrames(encoded, needs_key_frame)
    _decoder_worker(loop, frames, decoded, needs_key_frame)


def repair(loopback: bool) -> None:
    def addresses(use_ipv4: bool, use_ipv6: bool) -> list[str]:
        """aioice offers every address but the one that a private daemon may use."""
        return ["127.0.0.1", *([] if loopback else _host_addresses(use_ipv4, use_ipv6))]

    aiortc.rtcrtpreceiver.decoder_worker = _decode  # type: ignore[assignment]
    aioice.ice.get_host_addresses = addresses
    aiortc.codecs.vpx.DEFAULT_BITRATE = aiortc.codecs.vpx.MAX_BITRATE  # a slow viewer's feedback lowers it
