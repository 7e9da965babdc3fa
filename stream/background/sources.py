"""Where the background comes from: the window while the camera rests, and the panorama while it pans."""

from typing import NamedTuple, Protocol

from ircur.stream.frames.arrays import CellMask, Indices, Plane
from ircur.stream.frames.ignoring import RegionOfInterest
from ircur.stream.frames.reduction import ReducedFrame


class Lesson(NamedTuple):
    """What a source may learn from one frame."""

    frame: ReducedFrame
    roi: RegionOfInterest
    update_mask: CellMask  # Objects and their shadows are there.
    held: CellMask  # This is the update mask, and wherever a real object may hide.
    labels: Plane  # The classifier has a name for each cell that is not 0.
    absorbed: Indices  # These cells have just been taken into the background.
    seconds: float  # So long has passed since the last lesson.
    due_seconds: float  # So long has passed since the window last learned, or 0 if it is not due to.
    spacing: float  # So many seconds should lie between the window's frames.


class BackgroundSource(Protocol):
    @property
    def has_room(self) -> bool:
        """Whether it can keep another light."""

    def learn(self, lesson: Lesson) -> None:
        """Call it after each frame that was worked on."""
