"""Who is in which zone."""

from dataclasses import dataclass

import numpy as np

from ircur.core.arrays import Array
from ircur.core.kernels.decorators import kernel
from ircur.core.kernels.intrinsics import maximum
from ircur.stream.events.footing import Point, foot, margin
from ircur.stream.events.motion import Event
from ircur.stream.events.options import Points, renamed
from ircur.stream.objects.tracks import TrackedObject

OUTSIDE_SECONDS = 5.0  # just outside a zone, after which an object has left it after all
OUTSIDE, NEAR, INSIDE = range(3)


@dataclass
class _Visit:
    entered: float
    last_inside: float
    box: list[int]
    is_told: bool = False


class Zones:
    """Leaving is told only once it is clear, so an object on the edge gives one event."""

    def __init__(self, zones: dict[str, Points]) -> None:
        self._zones: dict[str, Points] = {}
        self._visits: dict[int, dict[str, _Visit]] = {}  # by object, and then by zone
        self.configure(zones)

    def configure(self, zones: dict[str, Points], entering_seconds: float = 0) -> list[Event]:
        """Whoever is in a zone that is moved or deleted leaves it. A new name changes nothing."""
        kept = {name: name for name, points in self._zones.items() if zones.get(name) == points}
        kept |= renamed(self._zones, zones)
        left = [event for event in self.exits() if event["zone"] not in kept]
        self._visits = {
            identity: {kept[name]: visit for name, visit in visits.items() if name in kept}
            for identity, visits in self._visits.items()
        }
        self._zones, self._names, self._entering_seconds = zones, list(zones), entering_seconds
        rings = [corner for points in zones.values() for corner in (*points, points[0])]
        self._corners = np.array(rings, np.float64).reshape(-1, 2)
        self._starts = np.cumsum([0, *(len(points) + 1 for points in zones.values())], dtype=np.int64)
        self._size: Point | None = None
        return left

    def around(self, box: list[int], size: Point) -> list[str]:
        """For a single picture, which has no objects."""
        return [self._names[zone] for zone in np.flatnonzero(self._places([box], size)[0] == INSIDE)]

    def update(self, objects: list[TrackedObject], size: Point, now: float) -> list[Event]:
        if not (objects and self._names):
            return []
        events = []
        for each, places in zip(
            objects, self._places([each.box for each in objects], size).tolist(), strict=True
        ):
            visits = self._visits.setdefault(each.id, {})
            for name, place in zip(self._names, places, strict=True):
                if visit := visits.get(name):
                    visit.box, visit.last_inside = each.box, now if place == INSIDE else visit.last_inside
                    if place == OUTSIDE or now - visit.last_inside > OUTSIDE_SECONDS:
                        events += _exits(each.id, {name: visits.pop(name)})
                if place != INSIDE:
                    continue
                visit = visit or visits.setdefault(name, _Visit(now, now, each.box))
                if not visit.is_told and now - visit.entered >= self._entering_seconds - 1e-6:
                    visit.is_told = True
                    events.append({"type": "zone_enter", "zone": name, "object": each.id, "box": each.box})
        return events

    def lose(self, identity: int) -> list[Event]:
        return _exits(identity, self._visits.pop(identity, {}))

    def exits(self) -> list[Event]:
        """Those that are still owed."""
        return [event for identity, visits in self._visits.items() for event in _exits(identity, visits)]

    def _places(self, boxes: list[list[int]], size: Point) -> Array:
        if size != self._size:
            self._size, self._pixels = size, np.ascontiguousarray((self._corners * size).T, np.float32)
            rings = np.split(self._pixels, self._starts[1:], axis=1)[:-1]
            self._bounds = np.array([[*ring.min(1), *ring.max(1)] for ring in rings], np.float32).reshape(
                -1, 4
            )
        feet = np.array([(*foot(box), margin(box, size)) for box in boxes], np.float32)
        places = np.zeros((len(boxes), len(self._names)), np.uint8)
        locate(self._pixels[0], self._pixels[1], self._starts, self._bounds, feet, places)
        return places


def _exits(identity: int, visits: dict[str, _Visit]) -> list[Event]:
    return [
        {
            "type": "zone_exit",
            "zone": zone,
            "object": identity,
            "box": visit.box,
            "duration": round(visit.last_inside - visit.entered, 3),
        }
        for zone, visit in visits.items()
        if visit.is_told
    ]


@kernel
def locate(xs: Array, ys: Array, starts: Array, bounds: Array, feet: Array, places: Array) -> None:
    """Each foot is inside each ring or on its edge, within its margin of it, or outside."""
    zero, one = np.float32(0), np.float32(1)
    for zone in range(len(bounds)):
        ring_x, ring_y = xs[starts[zone] : starts[zone + 1]], ys[starts[zone] : starts[zone + 1]]
        for each in range(len(feet)):
            x, y, reach = feet[each, 0], feet[each, 1], feet[each, 2]
            if (
                maximum(bounds[zone, 0] - x, bounds[zone, 1] - y, x - bounds[zone, 2], y - bounds[zone, 3])
                > reach
            ):
                continue
            crossings = touching = near = np.int32(0)
            for edge in range(len(ring_x) - 1):
                ax, ay, bx, by = (
                    ring_x[edge] - x,
                    ring_y[edge] - y,
                    ring_x[edge + 1] - x,
                    ring_y[edge + 1] - y,
                )
                dx, dy = bx - ax, by - ay
                crossings = np.int32(crossings + (((ay > 0) != (by > 0)) & ((ax * dy > ay * dx) == (dy > 0))))
                along = -(ax * dx + ay * dy) / (dx * dx + dy * dy + np.float32(1e-12))
                along = zero if along < zero else one if along > one else along
                squared = (ax + along * dx) * (ax + along * dx) + (ay + along * dy) * (ay + along * dy)
                touching = np.int32(touching + (squared < np.float32(1e-5)))
                near = np.int32(near + (squared <= reach * reach))
            places[each, zone] = INSIDE if crossings & 1 or touching else NEAR if near else OUTSIDE
