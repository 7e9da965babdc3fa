"""Frames that the HTTP port receives, over WHIP, and hands on."""

import queue

from ircur.adapters.sources.source import Description, Frame, Frames, SourceError


class Pushed:
    live = True

    def __init__(self) -> None:
        self._queue: queue.Queue[Frame | None] = queue.Queue(2)
        self.description = Description("WebRTC")

    def push(self, frame: Frame | None) -> bool:
        """None says that the publisher has gone. Returns whether there was room."""
        try:
            self._queue.put(frame, timeout=0.5)
        except queue.Full:
            return False
        return True

    def frames(self) -> Frames:
        while True:
            try:
                frame = self._queue.get(timeout=0.25)
            except queue.Empty:
                yield None
                continue
            if frame is None:
                raise SourceError("the publisher has left")
            yield frame
