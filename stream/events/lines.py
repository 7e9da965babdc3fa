"""Who crosses which line."""

import math
from dataclasses import dataclass

from ircur.stream.events.footing import Point, foot, margin
from ircur.stream.events.motion import Event
from ircur.stream.events.options import Points
from ircur.stream.events.views import is_at_the_edge
from ircur.stream.objects.tracks import TrackedObject

DIRECTIONS = "forward", "backward"
UNSURE_SECONDS = 0.09  # until which an object's course is not known
TURNING_SECONDS = (
    0.6  # nothing crosses, gets clear and is back so soon: its box has gone over to the next one
)
UNSEEN_SECONDS = 0.3  # for which what comes in at the frame's edge may have been too little to see


@dataclass
class _Approach:
    point: Point  # in fractions of the frame
    is_before: bool  # the side that it counts as being on
    is_clear: bool = True  # it has been well away from the line since it last crossed
    passed_between: bool = False  # the line's ends, when it last changed sides
    crossed_at: float = -math.inf  # its age then


class Line:
    """A crossing is told at once, and the next only when the object has been clear of the line."""

    def __init__(self, name: str, points: Points) -> None:
        self.name, self.points = name, points
        self._approaches: dict[int, _Approach] = {}

    def update(self, each: TrackedObject, size: Point) -> list[Event]:
        x, y = foot(each.box)
        if each.id not in self._approaches:  # it may have crossed before it was proven, or even seen
            if each.age < UNSURE_SECONDS:
                return []
            back = each.age + UNSEEN_SECONDS * is_at_the_edge(each.box, size) if each.age < 1 else 0
            first = (x - back * each.velocity[0]) / size[0], (y - back * each.velocity[1]) / size[1]
            self._approaches[each.id] = _Approach(first, self._place(first, size)[1] > 0)
        approach, point = self._approaches[each.id], (x / size[0], y / size[1])
        (was_along, was_aside), (along, aside) = self._place(approach.point, size), self._place(point, size)
        ahead = (x + each.velocity[0]) / size[0], (y + each.velocity[1]) / size[1]
        if (aside - was_aside) * (self._place(ahead, size)[1] - aside) < 0:
            return []  # against its own motion: the box has only lost or gained a part
        approach.point, is_clear = point, abs(aside) > margin(each.box, size)
        if (was_aside > 0) != (aside > 0):
            at = was_along + (along - was_along) * was_aside / (was_aside - aside)
            approach.passed_between = -1e-9 <= at <= 1 + 1e-9
        if (aside > 0) == approach.is_before or not (approach.is_clear or is_clear):
            approach.is_clear |= is_clear
            return []
        approach.is_before, approach.is_clear = aside > 0, is_clear
        is_a_jump = each.age - approach.crossed_at < TURNING_SECONDS
        approach.crossed_at = -math.inf if is_a_jump else each.age
        direction = DIRECTIONS[approach.is_before]
        crossing = {
            "type": "line_cross",
            "line": self.name,
            "object": each.id,
            "box": each.box,
            "direction": direction,
        }
        return [crossing] if approach.passed_between and not is_a_jump else []

    def lose(self, identity: int) -> None:
        self._approaches.pop(identity, None)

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


def told_totals(totals: dict[str, dict[str, int]]) -> list[str]:
    return [
        f"{line}: {', '.join(f'{count} {way}' for way, count in ways.items())}"
        for line, ways in totals.items()
    ]
