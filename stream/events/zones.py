"""Who is in which zone."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ircur.core.arrays import Array
from ircur.core.kernels.decorators import inlined, kernel
from ircur.core.kernels.intrinsics import maximum, minimum
from ircur.stream.events.footing import Point, margin
from ircur.stream.events.motion import LATEST_CONFIRMATION, ROUNDING_SECONDS
from ircur.stream.events.options import Points, renamed
from ircur.stream.events.types import Box, Event, ZoneEnter, ZoneExit
from ircur.stream.objects.tracked import TrackedObject

OUTSIDE_SECONDS = 5.0  # An object that has been just outside a zone for so long has left it after all.
# An object's foot is in one of these places.
OUTSIDE = 0
NEAR = 1  # It is outside, but by no more than it wanders.
INSIDE = 2
F = np.float32


@dataclass
class _Visit:
    entered: float
    last_inside: float
    box: Box
    is_inside: bool = True  # If not, it was just outside when it was last among the objects.
    is_told: bool = False


class Zones:
    """Leaving is told only once it is clear, so an object on the edge gives one event.

    Attributes:
        knows_the_empty_scene: whether the user has given it. What is there from the start is then a visitor.
    """

    def __init__(self, zones: dict[str, Points]) -> None:
        self.knows_the_empty_scene = False
        self._zones: dict[str, Points] = {}
        self._visits: dict[int, dict[str, _Visit]] = {}  # The keys are an object, and then a zone.
        self.configure(zones)

    def configure(self, zones: dict[str, Points], entering_seconds: float = 0) -> list[ZoneExit]:
        """Whoever is in a zone that is moved or deleted leaves it. A new name changes nothing."""
        kept = {name: name for name, points in self._zones.items() if zones.get(name) == points}
        kept |= renamed(self._zones, zones)
        left = [event for event in self.exits("departed") if event.zone not in kept]
        self._visits = {
            identity: {kept[name]: visit for name, visit in visits.items() if name in kept}
            for identity, visits in self._visits.items()
        }
        self._zones = zones
        self._names = list(zones)
        self._entering_seconds = entering_seconds
        # Each zone is a ring that ends with its first corner, and the rings lie one after another.
        rings = [corner for points in zones.values() for corner in (*points, points[0])]
        self._corners = np.array(rings, np.float64).reshape(-1, 2)
        self._starts = np.cumsum([0, *(len(points) + 1 for points in zones.values())], dtype=np.int64)
        self._size: Point | None = None
        return left

    @property
    def has_any(self) -> bool:
        return bool(self._names)

    def around(self, foot: Point, size: Point) -> list[str]:
        """Return the zones that hold a point."""
        (places,) = self._places([(*foot, 0)], size)
        return [self._names[zone] for zone in np.flatnonzero(places == INSIDE)]

    def update(self, objects: list[TrackedObject], feet: list[Point], size: Point, now: float) -> list[Event]:
        """An object that is not among them stays where it was."""
        if not (objects and self._names):
            return []
        events: list[Event] = []
        reaches = [(*foot, margin(each.box, size)) for each, foot in zip(objects, feet, strict=True)]
        for each, places in zip(objects, self._places(reaches, size).tolist(), strict=True):
            if each.state == "abandoned" or (each.state == "dormant" and not self._is_a_visitor(each)):
                continue
            visits = self._visits.setdefault(each.id, {})
            for zone, place in zip(self._names, places, strict=True):
                if place == INSIDE or zone in visits:
                    events += self._follow(each, visits, zone, place, now)
        return events

    def lose(self, identity: int, reason: str, last_seen: float | None = None) -> list[ZoneExit]:
        """An object in the background may have been seen there since it was last among the objects."""
        visits = self._visits.pop(identity, {})
        for visit in visits.values():
            if last_seen is not None and visit.is_inside:
                visit.last_inside = max(visit.last_inside, last_seen)
        return _exits(identity, visits, reason)

    def exits(self, reason: str) -> list[ZoneExit]:
        """Return those that are still owed."""
        return [
            event for identity, visits in self._visits.items() for event in _exits(identity, visits, reason)
        ]

    def lose_all(self, reason: str) -> list[ZoneExit]:
        exits = self.exits(reason)
        self._visits.clear()
        return exits

    def _is_a_visitor(self, dormant: TrackedObject) -> bool:
        """One that a checkpoint has kept is older, and is no news."""
        is_new = dormant.age <= LATEST_CONFIRMATION or dormant.id in self._visits
        return self.knows_the_empty_scene and is_new

    def _follow(
        self, each: TrackedObject, visits: dict[str, _Visit], zone: str, place: int, now: float
    ) -> Sequence[Event]:
        """Bring an object's visit to a zone up to date, or begin it."""
        visit = visits.get(zone) or visits.setdefault(zone, _Visit(now, now, each.box))
        visit.box = each.box
        visit.is_inside = place == INSIDE
        if place != INSIDE:
            has_left = place == OUTSIDE or now - visit.last_inside > OUTSIDE_SECONDS
            return _exits(each.id, {zone: visits.pop(zone)}, "departed") if has_left else []
        visit.last_inside = now
        if visit.is_told or now - visit.entered < self._entering_seconds - ROUNDING_SECONDS:
            return []
        visit.is_told = True
        return [ZoneEnter(zone=zone, object=each.id, box=each.box)]

    def _places(self, feet: list[tuple[float, float, float]], size: Point) -> Array:
        """Return the place of each foot against each zone, as feet × zones. A foot is x, y and its margin."""
        if size != self._size:
            self._size = size
            self._xs, self._ys = np.ascontiguousarray((self._corners * size).T, F)
            rings = np.split(self._corners * size, self._starts[1:])[:-1]
            self._bounds = np.array([[*ring.min(axis=0), *ring.max(axis=0)] for ring in rings], F).reshape(
                -1, 4
            )
        places = np.zeros((len(feet), len(self._names)), np.uint8)
        locate(self._xs, self._ys, self._starts, self._bounds, np.array(feet, F), places)
        return places


def _exits(identity: int, visits: dict[str, _Visit], reason: str) -> list[ZoneExit]:
    return [
        ZoneExit(
            zone=zone,
            object=identity,
            box=visit.box,
            duration=round(visit.last_inside - visit.entered, 3),
            reason=reason,
            happened_at=visit.last_inside,
        )
        for zone, visit in visits.items()
        if visit.is_told
    ]


@kernel
def locate(xs: Array, ys: Array, starts: Array, bounds: Array, feet: Array, places: Array) -> None:
    """Fill in `places`. A foot is x, y and its margin, and a zone's bounds are left, top, right and bottom.

    OpenCV's `pointPolygonTest` needs a call for each pair, and takes five times as long for 20 × 8.
    """
    for zone in range(len(bounds)):
        ring_xs = xs[starts[zone] : starts[zone + 1]]
        ring_ys = ys[starts[zone] : starts[zone + 1]]
        left, top, right, bottom = bounds[zone]
        for each in range(len(feet)):
            x, y, reach = feet[each]
            if maximum(left - x, top - y, x - right, y - bottom) <= reach:
                places[each, zone] = _place_against(ring_xs, ring_ys, x, y, reach)


@inlined
def _place_against(xs: Array, ys: Array, x: F, y: F, reach: F) -> int:
    """A point is inside a ring if it is on an edge, or a ray to its right crosses an odd number of them."""
    crossings = touching = near = np.int32(0)
    for edge in range(len(xs) - 1):
        # The point is the origin.
        start_x = xs[edge] - x
        start_y = ys[edge] - y
        end_y = ys[edge + 1] - y
        across = xs[edge + 1] - x - start_x
        down = end_y - start_y
        spans_the_ray = (start_y > 0) != (end_y > 0)
        is_to_the_right = (start_x * down > start_y * across) == (down > 0)
        crossings = np.int32(crossings + (spans_the_ray & is_to_the_right))

        along = -(start_x * across + start_y * down) / (across * across + down * down + F(1e-12))
        along = minimum(maximum(along, F(0)), F(1))
        nearest_x = start_x + along * across
        nearest_y = start_y + along * down
        squared_distance = nearest_x * nearest_x + nearest_y * nearest_y
        touching = np.int32(touching + (squared_distance < F(1e-5)))
        near = np.int32(near + (squared_distance <= reach * reach))
    if crossings & 1 or touching:
        return INSIDE
    return NEAR if near else OUTSIDE
