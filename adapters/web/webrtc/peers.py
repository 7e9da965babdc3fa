"""WebRTC connections: viewers of a camera, and publishers to one."""

import asyncio
import time
from collections.abc import Callable, Coroutine
from contextlib import suppress
from fractions import Fraction
from typing import Any

import av
import numpy as np
from aiortc import MediaStreamTrack, RTCConfiguration, RTCIceServer, RTCPeerConnection, RTCSessionDescription
from aiortc.mediastreams import MediaStreamError

from ircur.adapters.sources.decoding import image_of
from ircur.adapters.sources.source import Frame
from ircur.adapters.web.daemon import Daemon, UnknownCamera
from ircur.adapters.web.options import WebOptions
from ircur.adapters.web.replies import Refusal
from ircur.adapters.web.webrtc.aiortc_repairs import is_damaged, repair
from ircur.adapters.web.webrtc.offers import checked_offer
from ircur.stream.frames.checking import MAX_SIDE

CONNECT_SECONDS = 15.0  # An offer that has not connected after this long counts as abandoned.
SILENT_SECONDS = 3.0  # A publisher that has been silent this long gives way to a new one.
VIEWER_FPS = 25
_RTP_TICK = Fraction(1, 90_000)


class Peer:
    publishes = False
    login = ""  # This is the cookie that it was opened with.

    def __init__(self, options: WebOptions, daemon: Daemon, camera: str, offer: str) -> None:
        repair(options.is_private)
        self._offer = checked_offer(offer, "sendonly" if self.publishes else "recvonly", options.is_private)
        servers = [RTCIceServer(**server.for_peer()) for server in options.ice_servers]
        # The servers are always a list, since with None aiortc would use a public one.
        self._connection = RTCPeerConnection(RTCConfiguration(iceServers=servers))
        self._daemon = daemon
        self.camera = camera
        self._tasks: list[asyncio.Task[None]] = []
        self._closing: asyncio.Task[None] | None = None
        self._heard_at = time.monotonic()
        self.when_closed: Callable[[], object] = lambda: None

    @property
    def silent(self) -> bool:
        return time.monotonic() - self._heard_at > SILENT_SECONDS

    async def answer(self) -> str:
        connection = self._connection
        self._start(self._close_when_gone())
        try:
            await connection.setRemoteDescription(RTCSessionDescription(self._offer, "offer"))
            self._attach()
            await connection.setLocalDescription(await connection.createAnswer())
        except Exception as error:
            # aiortc tells of a bad offer in many ways.
            await self.close()
            raise Refusal(
                400, f"the offer cannot be used: {str(error)[:200] or 'it is incomplete'}"
            ) from None
        return connection.localDescription.sdp

    async def close(self) -> None:
        self._closing = self._closing or asyncio.create_task(self._close())
        await asyncio.shield(self._closing)

    def _attach(self) -> None:
        raise NotImplementedError

    def _start(self, work: Coroutine[Any, Any, None]) -> None:
        self._tasks.append(asyncio.create_task(work))

    async def _close(self) -> None:
        self.when_closed()
        for task in self._tasks:
            task.cancel()
        await self._connection.close()

    async def _close_when_gone(self) -> None:
        """ICE's consent checks notice within about 30 s that a connected peer has vanished."""
        deadline = time.monotonic() + CONNECT_SECONDS
        with suppress(UnknownCamera):
            while (state := self._connection.connectionState) not in ("failed", "closed"):
                self._daemon.details(self.camera)
                if state != "connected" and time.monotonic() > deadline:
                    break
                await asyncio.sleep(0.5)
        await self.close()


class _View(MediaStreamTrack):
    """A picture is drawn only when the encoder asks for one, so a slow viewer just gets fewer."""

    kind = "video"

    def __init__(self, daemon: Daemon, camera: str, view: str) -> None:
        super().__init__()
        self._daemon = daemon
        self._camera = camera
        self._view = view
        self._started = time.monotonic()
        self._sent_at = 0.0

    async def recv(self) -> av.VideoFrame:
        await asyncio.sleep(self._sent_at + 1 / VIEWER_FPS - time.monotonic())
        try:
            while (
                picture := await self._daemon.picture(self._camera, self._view, self._sent_at > 0)
            ) is None:
                await asyncio.sleep(0.25)
        except UnknownCamera:
            raise MediaStreamError from None
        self._sent_at = time.monotonic()
        height, width = picture.shape[:2]
        # H.264 needs an even width and height.
        even = np.pad(picture, ((0, height % 2), (0, width % 2), (0, 0)), "edge")
        frame = av.VideoFrame.from_ndarray(even, "bgr24")
        frame.pts = round((self._sent_at - self._started) / _RTP_TICK)
        frame.time_base = _RTP_TICK
        return frame


class Viewer(Peer):
    def __init__(self, options: WebOptions, daemon: Daemon, camera: str, offer: str, view: str) -> None:
        super().__init__(options, daemon, camera, offer)
        self._view = view

    def _attach(self) -> None:
        self._connection.addTrack(_View(self._daemon, self.camera, self._view))
        for transceiver in self._connection.getTransceivers():
            transceiver.direction = "sendonly" if transceiver.kind == "video" else "inactive"


class Publisher(Peer):
    publishes = True
    _has_sent = False

    def _attach(self) -> None:
        for receiver in self._connection.getReceivers():
            if receiver.track and receiver.track.kind == "video":
                # Audio is not even decoded.
                self._start(self._drain(receiver.track))

    async def _drain(self, track: MediaStreamTrack) -> None:
        with suppress(MediaStreamError, UnknownCamera):
            while True:
                frame = await track.recv()
                if isinstance(frame, av.VideoFrame) and max(frame.width, frame.height) <= MAX_SIDE:
                    self._heard_at = time.monotonic()
                    self._has_sent = True
                    self._daemon.push(self.camera, Frame(image_of(frame), frame.time, is_damaged(frame)))

    async def _close(self) -> None:
        if self._has_sent and not self.silent:
            with suppress(UnknownCamera):
                self._daemon.push(self.camera, None)
        await super()._close()
