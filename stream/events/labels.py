"""What a detector has said of each object, and which objects are worth showing to it."""

import math
from collections import OrderedDict
from collections.abc import Collection
from dataclasses import dataclass
from typing import Generic, TypeVar

from ircur.stream.engine import Result
from ircur.stream.events.footing import Point
from ircur.stream.events.views import is_at_the_edge, shared_area, size_of, visible_area
from ircur.stream.objects.tracks import TrackedObject

MOST_CROPS = 3  # of one object
ENTERING_SECONDS = 0.7  # for which an object at the frame's edge is given time to come into view
APART_SECONDS = 0.4  # between two crops of one object
GROWTH = 1.0, 1.3, 1.6  # by which each crop's view must beat the one before
MOST_REMEMBERED = 1024  # objects; a parked one may be unseen for minutes
Picture = TypeVar("Picture")  # whatever the caller cuts a crop from


@dataclass
class Inquiry:
    """Into one object."""

    label: str | None = None
    crops: int = 0
    view: float = 0.0  # of the latest crop, in pixels that show the object alone
    age: float = -math.inf  # the object's, at that crop
    is_open: bool = False  # that crop has no answer yet
    has_failed: bool = False  # the latest answer was an error
    was_answered: bool = False

    def open(self, each: TrackedObject, view: float) -> None:
        self.crops, self.view, self.age, self.is_open = self.crops + 1, view, each.age, True


class Labels(Generic[Picture]):
    def __init__(self) -> None:
        self._inquiries: OrderedDict[int, Inquiry] = OrderedDict()
        self._entering: list[tuple[TrackedObject, Picture]] = []  # in the frame before

    def of(self, identity: int) -> Inquiry:
        return self._inquiries.get(identity) or Inquiry()

    def worth_asking(
        self, result: Result, picture: Picture, awaited: Collection[int] | None
    ) -> list[tuple[TrackedObject, Picture]]:
        """Each needs an `answer`. Where events may wait for a label, a last crop is for the `awaited`."""
        size, present = size_of(result), {each.id for each in result.objects}
        chosen = [gone for gone in self._entering if gone[0].id not in present]  # it will show no more
        for each, _ in chosen:
            self.of(each.id).open(each, visible_area(each.box, size))
        self._entering = []
        for each in result.objects:
            inquiry = self._inquiries.setdefault(each.id, Inquiry())
            self._inquiries.move_to_end(each.id)
            allowed = MOST_CROPS - (awaited is not None and each.id not in awaited)
            if inquiry.label or inquiry.is_open or inquiry.crops >= allowed:
                continue
            if not inquiry.crops and each.age < ENTERING_SECONDS and is_at_the_edge(each.box, size):
                self._entering.append((each, picture))
            elif each.age - inquiry.age >= APART_SECONDS:
                view = _view_of(each, result.objects, size)
                if inquiry.has_failed or view >= GROWTH[inquiry.crops] * inquiry.view:
                    inquiry.open(each, view)
                    chosen.append((each, picture))
        while len(self._inquiries) > MOST_REMEMBERED:
            self._inquiries.popitem(last=False)
        return chosen

    def answer(self, identity: int, label: str | None, has_failed: bool) -> None:
        inquiry = self.of(identity)
        inquiry.label, inquiry.has_failed, inquiry.is_open = label, has_failed, False
        inquiry.was_answered |= not has_failed


def _view_of(each: TrackedObject, objects: list[TrackedObject], size: Point) -> float:
    hidden = max((shared_area(each.box, other.box) for other in objects if other is not each), default=0)
    return visible_area(each.box, size) * (1 - 0.5 * hidden / max(each.box[2] * each.box[3], 1))
