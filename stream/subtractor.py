"""The public background subtractor."""

import io
import threading
import warnings
from difflib import get_close_matches
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack, cast

import numpy as np

from ircur.core.arrays import Array
from ircur.stream.checkpoint import archive
from ircur.stream.drop_in.mog2 import HISTORY, VAR_THRESHOLD, Mog2Parameters
from ircur.stream.engine import Engine, Result
from ircur.stream.frames.checking import YuvFrame
from ircur.stream.settings import SettingKeywords, Settings, checked_settings

MISSPELLING = 0.9  # A name this like a setting's is a misspelling. Other attributes are the caller's own.


class Subtractor(Mog2Parameters):
    """Frames of one camera in, foreground masks out. It stands in for OpenCV's subtractors.

    Each field of `Settings` is an optional keyword. A frame is grey, BGR or BGRA, of uint8, uint16 or
    float, or a `YuvFrame`. A bad frame raises ValueError or TypeError and leaves the model as it was.
    """

    def __init__(self, **settings: Unpack[SettingKeywords]) -> None:
        super().__init__(Engine(checked_settings(dict(settings))))
        self._lock = threading.Lock()

    @property
    def settings(self) -> Settings:
        return self._engine.settings

    def configure(self, **changes: Unpack[SettingKeywords]) -> None:
        """Change some settings, as assigning to one does. An impossible value changes nothing.

        The model is kept, except that a new `rank`, `window_frames`, `max_size` or `ptz` makes it
        relearn.
        """
        checked = checked_settings(dict(changes))
        with self._lock:
            update = {name: getattr(checked, name) for name in changes}
            self._engine.configure(self.settings.model_copy(update=update))

    # A type checker that saw these would let any misspelt name pass.
    if not TYPE_CHECKING:

        def __getattr__(self, name):
            if name not in Settings.model_fields:
                raise AttributeError(f"'Subtractor' object has no attribute {name!r}", name=name, obj=self)
            return getattr(self.settings, name)

        def __setattr__(self, name, value):
            if name in Settings.model_fields:
                self.configure(**{name: value})
                return
            if name[:1] != "_" and (meant := get_close_matches(name, Settings.model_fields, 1, MISSPELLING)):
                warnings.warn(
                    f"{name} is no setting, and has no effect; did you mean {meant[0]}?", stacklevel=2
                )
            super().__setattr__(name, value)

    def clear(self) -> None:
        """Forget the model. The settings stay."""
        with self._lock:
            self._engine.clear()

    def apply(
        self,
        image: Array | YuvFrame,
        fgmask: Array | None = None,
        learningRate: float | None = -1,
        *more: Any,
        knownForegroundMask: Array | None = None,
    ) -> Array:
        """The frame's mask, written into `fgmask` if that fits.

        A `learningRate` of 0 freezes the model, 1 restarts it, and a negative one or None is automatic. One
        in between makes it remember about 1 / learningRate frames, in place of `hold_seconds`.

        Where `knownForegroundMask` is not zero, the mask is 255 and nothing is learned. As in OpenCV 5, it
        may also come second, if `fgmask` follows it.
        """
        if more or isinstance(learningRate, np.ndarray):
            if len(more) > 1:
                raise TypeError("apply takes at most an image, knownForegroundMask, fgmask and learningRate")
            knownForegroundMask = fgmask
            fgmask = cast(Any, learningRate)
            learningRate = more[0] if more else -1
        if isinstance(fgmask, float | int):
            problem = "the second argument is fgmask, an array; write learningRate=... for a rate"
            if not self._made_as_mog2:
                raise TypeError(problem)
            self._warn_once(f"{problem}; as in MOG2, this number is ignored")
        with self._lock:
            rate = -1 if learningRate is None else learningRate
            return self._engine.mask(
                image, timestamp=None, rate=rate, found=None, out=fgmask, known=knownForegroundMask
            )

    def process(self, frame: Array | YuvFrame, timestamp: float | None = None) -> Result:
        """The frame's mask, boxes and state. `timestamp` is in seconds; without it, `fps` is the clock."""
        with self._lock:
            return self._engine.process(frame, timestamp)

    def getBackgroundImage(
        self, backgroundImage: Array | None = None, *, dst: Array | None = None
    ) -> Array | None:
        """The latest frame's background in that frame's size and type, grey or BGR; None before any frame.

        It is written into the array that is given, under either name, if that fits.
        """
        with self._lock:
            image = self._engine.background_image()
        out = dst if backgroundImage is None else backgroundImage
        if image is None or not isinstance(out, np.ndarray) or not out.flags.writeable:
            return image
        if (out.shape, out.dtype) != (image.shape, image.dtype):
            return image
        out[...] = image
        return out

    def save(self, path: str | PathLike[str]) -> None:
        """Write the settings and the model, replacing `path` atomically."""
        with self._lock:
            archive.write(Path(path), *self._engine.contents(whole=True))

    @classmethod
    def load(cls, path: str | PathLike[str]) -> "Subtractor":
        """A subtractor whose masks are those that the saved one would have given.

        Raises:
            CheckpointError: for a file that is cut short, damaged, of another kind or from a newer release.
        """
        subtractor = cls()
        subtractor._engine = Engine.load(Path(path))
        return subtractor

    def __getstate__(self) -> dict[str, Any]:
        """For pickle and copies, even shallow ones. The model goes as a checkpoint, and lasts as one."""
        with self._lock, io.BytesIO() as file:
            archive.pack(file, *self._engine.contents(whole=True))
            own = {
                "_engine": file.getvalue(),
                "_lock": None,
                "_given": {**self._given},
                "_warned": {*self._warned},
            }
            return vars(self) | own

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _engine=Engine.load(state["_engine"]), _lock=threading.Lock())


def createBackgroundSubtractor(
    history: int = HISTORY,
    varThreshold: float = VAR_THRESHOLD,
    detectShadows: bool = True,
    **settings: Unpack[SettingKeywords],
) -> Subtractor:
    """In place of `cv2.createBackgroundSubtractorMOG2`, with its arguments and defaults.

    Any of our own settings may follow, such as the video's `fps`. They win over MOG2's.
    """
    subtractor = Subtractor(**settings)
    subtractor._take_arguments(history, varThreshold, detectShadows)
    subtractor.configure(**settings)
    return subtractor
