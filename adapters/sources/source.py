"""What every source is."""

import time
from collections.abc import Generator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Protocol

from ircur.adapters.errors import UserError
from ircur.core.arrays import Array
from ircur.stream.frames.checking import YuvFrame

if TYPE_CHECKING:
    # The hub has frames too, and loads no decoder.
    from ircur.adapters.media.packets import Packet


@dataclass
class Frame:
    image: Array | YuvFrame
    source_time: float | None = None
    damaged: bool = False
    sender: str | None = None  # This names the sender, where several share one source.
    extra: dict[str, Any] = field(default_factory=dict)  # These fields are repeated in the mask's header.
    received_at: float = field(default_factory=lambda: time.time())
    arrival: float = field(default_factory=time.monotonic)
    # These are the packets since the frame before, timed from this one.
    packets: tuple["Packet", ...] | None = None
    seconds: float = 0.0  # This is its time on the timeline, which a recording or a camera's reader gives it.
    lost_before: int = 0  # There was no time to decode so many frames before it.


def luma_of(image: Array | YuvFrame) -> Array:
    """A plane of the frame's own size, without a copy. Of BGR, it is the green one."""
    return image.y if isinstance(image, YuvFrame) else image if image.ndim == 2 else image[..., 1]


@dataclass(frozen=True)
class Skipped:
    """A message that was no frame."""

    reason: str


@dataclass
class Description:
    """Filled in once the source is open."""

    codec: str = ""
    fps: float | None = None
    frames: int | None = None
    pixel_aspect: float = 1.0  # This is a pixel's width over its height, in the upright picture.
    keeps_packets: bool = False  # Whoever cuts clips sets this, before the source is opened.


class SourceError(UserError):
    """The source cannot be read now.

    `mistake` marks one that waiting is unlikely to mend, and `login` one that retries may make worse.
    """

    def __init__(self, message: str, *, mistake: bool = False, login: bool = False) -> None:
        super().__init__(message)
        self.mistake = mistake or login
        self.login = login


Frames = Generator[Frame | Skipped | None, None, None]


class Source(Protocol):
    live: bool  # A live source's frames come at their own pace, and are dropped when we fall behind.
    description: Description

    def frames(self) -> Frames:
        """Open, read, and close again. Yields None now and then while it waits, and raises SourceError.

        Only a recording ends without an error.
        """
        ...
