"""The public background subtractor."""

import threading
from os import PathLike
from pathlib import Path
from typing import Unpack

from ircur.core.compiled import Array
from ircur.stream import checkpoint
from ircur.stream.engine import Engine, Result
from ircur.stream.picture import YuvFrame
from ircur.stream.settings import SettingKeywords, Settings, checked_settings


class Subtractor:
    """Frames of one fixed camera in, foreground masks out. It stands in for OpenCV's subtractors.

    Each field of `Settings` is an optional keyword. A frame is grey, BGR or BGRA, of uint8, uint16 or
    float, or a `YuvFrame`. A bad frame raises ValueError or TypeError and leaves the model as it was.
    """

    def __init__(self, **settings: Unpack[SettingKeywords]) -> None:
        self._engine = Engine(checked_settings(dict(settings)))
        self._lock = threading.Lock()

    @property
    def settings(self) -> Settings:
        return self._engine.settings

    def apply(self, image: Array | YuvFrame, fgmask: Array | None = None, learningRate: float = -1) -> Array:
        """The frame's mask, written into `fgmask` if that fits.

        A `learningRate` of 0 freezes the model, 1 restarts it, and a negative one is automatic. One in
        between makes it remember about 1 / learningRate frames, in place of `hold_seconds`.
        """
        if isinstance(fgmask, float | int):
            raise TypeError("the second argument is fgmask, an array; write learningRate=... for a rate")
        with self._lock:
            return self._engine.mask(image, None, learningRate, None, fgmask)

    def process(self, frame: Array | YuvFrame, timestamp: float | None = None) -> Result:
        """The frame's mask, boxes and state. `timestamp` is in seconds; without it, `fps` is the clock."""
        with self._lock:
            return self._engine.process(frame, timestamp)

    def getBackgroundImage(self) -> Array | None:
        """The latest frame's background in that frame's size and type, grey or BGR; None before any frame."""
        with self._lock:
            return self._engine.background_image()

    def save(self, path: str | PathLike[str]) -> None:
        """Write the settings and the model, replacing `path` atomically."""
        with self._lock:
            checkpoint.write(Path(path), *self._engine.contents(whole=True))

    @classmethod
    def load(cls, path: str | PathLike[str]) -> "Subtractor":
        """A subtractor whose masks are those that the saved one would have given.

        Raises:
            CheckpointError: for a file that is cut short, damaged, foreign or from a newer release.
        """
        subtractor = cls()
        subtractor._engine = Engine.load(Path(path))
        return subtractor
