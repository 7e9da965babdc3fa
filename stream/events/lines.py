"""Who crosses which line."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from ircur.stream.engine import Result
from ircur.stream.events.footing import Point, margin
from ircur.stream.events.options import Points
from ircur.stream.events.types import Event, LineCross
from ircur.stream.events.views import is_at_the_edge, shared_area, size_of
from ircur.stream.objects.tracked import TrackedObject

FORWARD = "forward"
BACKWARD = "backward"
DIRECTIONS = FORWARD, BACKWARD
UNSURE_SECONDS = 0.09  # A younger object's course is not known.
YOUNG_SECONDS = 2.0  # The course of an object under this age is traced back to where it was first seen.
UNSEEN_SECONDS = 0.3  # What comes in at the frame's edge, or parts from another, was there so long before.
TURNING_SECONDS = 0.6  # Nothing crosses, gets clear and is back so soon. Its box has gone over to another.
_ROUNDING = 1e-9


class _Place(NamedTuple):
    along: float  # This goes from 0 at the line's first point to 1 at its second.
    aside: float  # This is the pixels before the line, or beyond it if negative.


@dataclass
class _Approach:
    point: Point  # This is the object's last place, in fractions of the frame.
    is_before: bool  # This is the side that it counts as being on.
    is_clear: bool = True  # It has been well away from the line since it last crossed.
    passed_between: bool = False  # When it last changed sides, that was between the line's ends.
    crossed_at: float = -math.inf  # This was its age at the last crossing.


class Line:
    """A crossing is told at once, and the next only when the object has been clear of the line."""

    def __init__(self, name: str, points: Points) -> None:
        self.name = name
        self.points = points
        self._approaches: dict[int, _Approach] = {}
        self._newcomers: set[int] = set()  # These were seen while their course was not known.

    def update(self, each: TrackedObject, foot: Point, result: Result) -> list[Event]:
        size = size_of(result)
        approach = self._approaches.get(each.id)
        if approach is None:
            if each.age < UNSURE_SECONDS:
                self._newcomers.add(each.id)
                return []
            approach = self._approaches[each.id] = self._first_approach(each, foot, result)

        point = _point_of(each, foot, size, seconds_ahead=0)
        before = self._place(approach.point, size)
        now = self._place(point, size)
        soon = self._place(_point_of(each, foot, size, seconds_ahead=1), size)
        if (now.aside - before.aside) * (soon.aside - now.aside) < 0:
            return []  # This is against its own motion, so the box has only lost or gained a part.
        approach.point = point
        is_before = now.aside > 0
        if is_before != (before.aside > 0):
            crossing = before.along + (now.along - before.along) * before.aside / (before.aside - now.aside)
            approach.passed_between = -_ROUNDING <= crossing <= 1 + _ROUNDING

        is_clear = abs(now.aside) > margin(each.box, size)
        if is_before == approach.is_before or not (approach.is_clear or is_clear):
            approach.is_clear |= is_clear
            return []
        approach.is_before = is_before
        approach.is_clear = is_clear
        is_a_jump = each.age - approach.crossed_at < TURNING_SECONDS
        approach.crossed_at = -math.inf if is_a_jump else each.age
        if is_a_jump or not approach.passed_between:
            return []
        direction = BACKWARD if is_before else FORWARD
        return [LineCross(line=self.name, object=each.id, box=each.box, direction=direction)]

    def lose(self, identity: int) -> None:
        self._approaches.pop(identity, None)
        self._newcomers.discard(identity)

    def _first_approach(self, each: TrackedObject, foot: Point, result: Result) -> _Approach:
        """An object may have crossed before its track was confirmed, or even before it was seen."""
        size = size_of(result)
        seconds = 0.0
        if each.age < YOUNG_SECONDS or each.id in self._newcomers:
            was_unseen = is_at_the_edge(each.box, size) or _is_beside_another(each, result.objects)
            seconds = each.age + (UNSEEN_SECONDS if was_unseen else 0)
        first = _point_of(each, foot, size, seconds_ahead=-seconds)
        return _Approach(first, is_before=self._place(first, size).aside > 0)

    def _place(self, point: Point, size: Point) -> _Place:
        (start_x, start_y), (end_x, end_y) = self.points
        width, height = size
        line_x = (end_x - start_x) * width
        line_y = (end_y - start_y) * height
        x = (point[0] - start_x) * width
        y = (point[1] - start_y) * height
        length = max(math.hypot(line_x, line_y), _ROUNDING)
        return _Place(along=(x * line_x + y * line_y) / length**2, aside=(y * line_x - x * line_y) / length)


def _is_beside_another(each: TrackedObject, objects: list[TrackedObject]) -> bool:
    x, y, width, height = each.box
    around = [x - width // 2, y - height // 2, 2 * width, 2 * height]
    return any(other.age > each.age and shared_area(around, other.box) for other in objects)


def _point_of(each: TrackedObject, foot: Point, size: Point, seconds_ahead: float) -> Point:
    """Return where an object's foot will be at its present velocity, in fractions of the frame."""
    x, y = foot
    across, down = each.velocity
    return (x + seconds_ahead * across) / size[0], (y + seconds_ahead * down) / size[1]


def told_totals(totals: dict[str, dict[str, int]]) -> list[str]:
    """Return a line of text for each line's counts."""
    texts = []
    for line, counts in totals.items():
        ways = ", ".join(f"{count} {direction}" for direction, count in counts.items())
        texts.append(f"{line}: {ways}")
    return texts
