"""The objects of a frame, as users get them."""

import math
from dataclasses import dataclass, fields
from typing import Any

import cv2
import numpy as np

from ircur.core.arrays import Array
from ircur.core.kernels.decorators import kernel
from ircur.core.kernels.intrinsics import empty, maximum, minimum
from ircur.stream.frames.arrays import Pixels
from ircur.stream.frames.layout import MARGIN, Layout
from ircur.stream.objects.confirmation import has_passed
from ircur.stream.objects.geometry import AXES
from ircur.stream.objects.records import STILL_SECONDS, Tracks, is_shown
from ircur.stream.objects.registry import Registry, State
from ircur.stream.objects.silhouettes import FOREGROUND, Silhouettes


class _Outlined:
    """These are slots, so that `vars` of an object has only its plain fields."""

    __slots__ = "_moments", "_number", "_silhouettes"
    _silhouettes: Silhouettes
    _number: int
    _moments: dict[str, float]


@dataclass(frozen=True)
class TrackedObject(_Outlined):
    """Something that is followed from frame to frame.

    `mask`, `centroid`, `area` and `angle` take time only if they are read.

    Attributes:
        id: never used twice by one subtractor.
        box: [x, y, w, h] in the frame's pixels. It is an estimate while the object is partly hidden.
        velocity: (x, y) in pixels a second.
        moving: false while nothing of it moves.
        age: real seconds since it was first seen.
        state: `moving`; `stopped` after `stopped_seconds` without motion; `abandoned`; or `dormant`, if it
            has lain there since the start.
        travelled: whether it has come a good way by itself.
    """

    id: int
    box: list[int]
    velocity: tuple[float, float]
    moving: bool
    age: float
    state: State = "moving"
    travelled: bool = False

    @property
    def mask(self) -> Pixels:
        """uint8 of its box's size, with 255 on its own pixels. No pixel belongs to two objects."""
        if not hasattr(self, "_silhouettes"):
            # The caller has made this object, so all that is known of it is its box.
            return np.full((self.box[3], self.box[2]), FOREGROUND, np.uint8)
        return self._silhouettes.masks[self._number]

    @property
    def area(self) -> int:
        """The count of its mask's pixels."""
        return round(self._moment("m00"))

    @property
    def centroid(self) -> tuple[float, float]:
        """The mean (x, y) of those pixels in the frame, or its box's middle while it is wholly hidden."""
        x, y, width, height = self.box
        if not self.area:
            return x + (width - 1) / 2, y + (height - 1) / 2
        return x + self._moment("m10") / self.area, y + self._moment("m01") / self.area

    @property
    def angle(self) -> float:
        """That of its long axis, in degrees from the x axis towards the y axis, from 0 to under 180."""
        doubled = math.atan2(2 * self._moment("mu11"), self._moment("mu20") - self._moment("mu02"))
        return round(math.degrees(doubled) / 2, 6) % 180

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle cannot fill the slots of a frozen class by itself."""
        plain = [getattr(self, each.name) for each in fields(self)]
        if not hasattr(self, "_silhouettes"):
            return TrackedObject, tuple(plain)
        return _outlined, (self._silhouettes, self._number, *plain)

    def _moment(self, name: str) -> float:
        if not hasattr(self, "_moments"):
            object.__setattr__(self, "_moments", cv2.moments(self.mask, binaryImage=True))
        return self._moments[name]


def _outlined(silhouettes: Silhouettes, number: int, *plain: Any) -> TrackedObject:
    each = TrackedObject(*plain)
    object.__setattr__(each, "_silhouettes", silhouettes)
    object.__setattr__(each, "_number", number)
    return each


def objects_of(
    tracks: Tracks, registry: Registry, mask: Pixels, layout: Layout, shift: tuple[float, float], now: float
) -> list[TrackedObject]:
    """Return those seen in the latest frame, which lay `shift` cells away from the model."""
    facts, boxes = _shown(tracks, layout.cells, layout.frame[::-1], layout.cell_size[::-1], shift)
    silhouettes = Silhouettes(mask, boxes)
    objects = []
    for number, (row, box) in enumerate(zip(facts.tolist(), boxes.tolist(), strict=True)):
        identity, moving, travelled, across, down = row
        life = registry.lives[identity]
        velocity = across / 10, down / 10
        age = round(now - life.first_seen, 3)
        is_moving = bool(moving) and life.state == "moving"
        objects.append(
            _outlined(
                silhouettes, number, identity, box, velocity, is_moving, age, life.state, bool(travelled)
            )
        )
    return objects


@kernel
def _shown(
    tracks: Tracks,
    cells: int,
    sides: tuple[int, int],
    cell_size: tuple[float, float],
    shift: tuple[float, float],
) -> tuple[Array, Array]:
    """Return two rows of integers for each object, which Python unpacks much sooner than records.

    One has the id, whether it moves, whether it has travelled, and the velocity in tenths. One is its box.
    """
    facts = empty((len(tracks), 5), np.int64)
    boxes = empty((len(tracks), 4), np.int64)
    count = 0
    for track in tracks:
        if not is_shown(track):
            continue
        facts[count, 0] = track["id"]
        facts[count, 1] = track["still"] < STILL_SECONDS
        facts[count, 2] = has_passed(track, cells)
        for axis in AXES:
            facts[count, 3 + axis] = round(track["velocity"][axis] * cell_size[axis] * 10)
            # A box has at least one pixel, inside the frame.
            middle = track["middle"][axis] + shift[axis] - MARGIN
            half = track["size"][axis] / 2
            start = minimum(maximum(round((middle - half) * cell_size[axis]), 0), sides[axis] - 1)
            end = minimum(round((middle + half) * cell_size[axis]), sides[axis])
            boxes[count, axis] = start
            boxes[count, 2 + axis] = maximum(end - start, 1)
        count += 1
    return facts[:count], boxes[:count]
