"""Zones and lines. An object is where the middle of its box's lower edge is: on the ground."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from ircur.stream.events.motion import Event
from ircur.stream.events.options import Points
from ircur.stream.objects.tracks import TrackedObject

OUTSIDE_SECONDS = 5.0  # just outside a zone, after which an object has left it after all
Point = tuple[float, float]


def foot(each: TrackedObject) -> Point:
    x, y, width, height = each.box
    return x + width / 2, y + height


def zones_around(box: list[int], size: tuple[int, ...], zones: dict[str, Points]) -> list[str]:
    """For a single picture, which has no objects."""
    each = TrackedObject(0, box, (0, 0), False, 0)
    return [name for name, points in zones.items() if Zone(name, points).update(each, (size[0], size[1]), 0)]


def _margin(each: TrackedObject, size: Point) -> float:
    """Pixels that an object's foot wanders by while it lingers."""
    return max(0.02 * size[0], min(0.4 * min(each.box[2:]), 0.05 * size[0]))


@dataclass
class _Visit:
    entered: float
    last_inside: float
    box: list[int]


class Zone:
    """Entering is told at once, and leaving once it is clear, so an object on the edge gives one event."""

    def __init__(self, name: str, points: Points) -> None:
        self.name, self.points = name, points
        self._visits: dict[int, _Visit] = {}

    def update(self, each: TrackedObject, size: Point, now: float) -> list[Event]:
        depth = cv2.pointPolygonTest(np.multiply(self.points, size).astype(np.float32), foot(each), True)
        visit = self._visits.get(each.id)
        if visit is None:
            if depth < 0:
                return []
            self._visits[each.id] = _Visit(now, now, each.box)
            return [{"type": "zone_enter", "zone": self.name, "object": each.id, "box": each.box}]
        visit.box, visit.last_inside = each.box, now if depth >= 0 else visit.last_inside
        has_left = depth < -_margin(each, size) or now - visit.last_inside > OUTSIDE_SECONDS
        return self.lose(each.id) if has_left else []

    def lose(self, identity: int) -> list[Event]:
        return [self._exit(identity, self._visits.pop(identity))] if identity in self._visits else []

    def exits(self) -> list[Event]:
        """Those that are still owed."""
        return [self._exit(*pair) for pair in self._visits.items()]

    def _exit(self, identity: int, visit: _Visit) -> Event:
        duration = round(visit.last_inside - visit.entered, 3)
        return {
            "type": "zone_exit",
            "zone": self.name,
            "object": identity,
            "box": visit.box,
            "duration": duration,
        }


@dataclass
class _Approach:
    point: Point  # in fractions of the frame
    is_before: bool  # the side that it counts as being on
    is_clear: bool = True  # it has been well away from the line since it last crossed
    passed_between: bool = False  # the line's ends, when it last changed sides


class Line:
    """A crossing is told at once, and the next only when the object has been clear of the line."""

    def __init__(self, name: str, points: Points) -> None:
        self.name, self.points = name, points
        self._approaches: dict[int, _Approach] = {}

    def update(self, each: TrackedObject, size: Point, _now: float) -> list[Event]:
        x, y = foot(each)
        if each.id not in self._approaches:  # a fast object may have crossed before it was confirmed
            back = each.age if each.age < 1 else 0
            first = (x - back * each.velocity[0]) / size[0], (y - back * each.velocity[1]) / size[1]
            self._approaches[each.id] = _Approach(first, self._place(first, size)[1] > 0)
        approach, point = self._approaches[each.id], (x / size[0], y / size[1])
        (was_along, was_aside), (along, aside) = self._place(approach.point, size), self._place(point, size)
        approach.point, is_clear = point, abs(aside) > _margin(each, size)
        if (was_aside > 0) != (aside > 0):
            at = was_along + (along - was_along) * was_aside / (was_aside - aside)
            approach.passed_between = -1e-9 <= at <= 1 + 1e-9
        if (aside > 0) == approach.is_before or not (approach.is_clear or is_clear):
            approach.is_clear |= is_clear
            return []
        approach.is_before, approach.is_clear = aside > 0, is_clear
        direction = "backward" if approach.is_before else "forward"
        crossing = {
            "type": "line_cross",
            "line": self.name,
            "object": each.id,
            "box": each.box,
            "direction": direction,
        }
        return [crossing] if approach.passed_between else []

    def lose(self, identity: int) -> list[Event]:
        self._approaches.pop(identity, None)
        return []

    def _place(self, point: Point, size: Point) -> Point:
        """How far along the line, from 0 to 1; and the pixels before it, or beyond it if negative."""
        (x0, y0), (x1, y1) = self.points
        dx, dy, x, y = (
            (x1 - x0) * size[0],
            (y1 - y0) * size[1],
            (point[0] - x0) * size[0],
            (point[1] - y0) * size[1],
        )
        length = max(math.hypot(dx, dy), 1e-9)
        return (x * dx + y * dy) / length**2, (y * dx - x * dy) / length
