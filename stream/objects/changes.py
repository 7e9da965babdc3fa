"""What the registry tells of an object, beside where it is."""

from dataclasses import dataclass, field
from typing import Literal

from ircur.core.arrays import Array

Kind = Literal["stopped", "abandoned", "removed", "departed", "lost"]


@dataclass(frozen=True)
class ObjectChange:
    """A turn in an object's life. Each object ends with one that is `removed`, `departed` or `lost`.

    Attributes:
        kind: `stopped`, `abandoned`, `removed`, `departed` (by the frame's edge) or `lost` (in mid-view).
        id: the object's. It is None for something removed that was part of the background.
        box: [x, y, w, h] in the frame's pixels, where it is or last was.
        since: on the clock of the timestamps, when it last moved, was put down, or was last seen.
        by: the id of whoever has left it or taken it, if that is known.
        was_seen_to_arrive: false for what was there from the start.
        before, after: for something abandoned or removed, two BGR pictures of the same part of the frame.
        view: that part, as [x, y, w, h] in the frame's pixels.
    """

    kind: Kind
    id: int | None
    box: list[int]
    since: float
    by: int | None = None
    was_seen_to_arrive: bool = True
    before: Array | None = field(default=None, compare=False, repr=False)
    after: Array | None = field(default=None, compare=False, repr=False)
    view: list[int] | None = None

    @property
    def is_an_end(self) -> bool:
        return self.kind in ("removed", "departed", "lost")
