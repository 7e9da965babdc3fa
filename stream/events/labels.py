"""What a detector has said of each object, and which objects are worth showing to it."""

import math
from collections import OrderedDict
from collections.abc import Collection
from dataclasses import dataclass
from typing import Generic, TypeVar

from ircur.stream.engine import Result
from ircur.stream.events.footing import Point
from ircur.stream.events.views import is_at_the_edge, shared_area, size_of, visible_area
from ircur.stream.objects.tracked import TrackedObject

USUAL_CROPS = 3  # An object without a label gets so many, on a camera without `labels`.
UNAWAITED_CROPS = 2  # On a camera with them, it gets so many while no event depends on its label.
# So many seconds lie before each further crop. Only an object whose label is awaited gets them all.
PAUSES = 0.4, 0.4, 1.0, 2.0, 4.0, 8.0, 16.0, 32.0
MOST_CROPS = len(PAUSES) + 1
ENTERING_SECONDS = 0.7  # An object at the frame's edge is given this long to come into view.
# A detector overlooks someone in one frame and finds them in the next, however alike the two are. So the
# second crop needs only this share of the first one's view, and the third this multiple of the second one's.
GROWTH = 0.8, 1.3
HIDDEN_WORTH = 0.5  # A part of a box that another one overlaps counts for this share.
MOST_REMEMBERED = 1024  # So many objects are remembered, since a parked one may be unseen for minutes.
Picture = TypeVar("Picture")  # This is whatever the caller cuts a crop from.


@dataclass
class Inquiry:
    """What is known of one object."""

    label: str | None = None
    crops: int = 0
    view: float = 0.0  # So many pixels of the latest crop show the object alone.
    age: float = -math.inf  # The object had this age then.
    is_open: bool = False  # That crop has no answer yet.
    has_failed: bool = False  # The latest answer was an error.
    was_answered: bool = False

    def open(self, each: TrackedObject, view: float) -> None:
        self.crops += 1
        self.view = view
        self.age = each.age
        self.is_open = True


class Labels(Generic[Picture]):
    def __init__(self) -> None:
        self._inquiries: OrderedDict[int, Inquiry] = OrderedDict()
        # The last view of each unlabelled object, unless that was sent. It serves if the object goes.
        self._spare_views: dict[int, tuple[TrackedObject, Picture]] = {}

    def of(self, identity: int) -> Inquiry:
        return self._inquiries.get(identity) or Inquiry()

    def may_yet_tell(self, identity: int) -> bool:
        """Whether another answer may come, even if the object is not seen again."""
        return self.of(identity).is_open or identity in self._spare_views

    def worth_asking(
        self, result: Result, picture: Picture, awaited: Collection[int] | None
    ) -> list[tuple[TrackedObject, Picture]]:
        """Each needs an `answer`. `awaited` has the objects whose label would decide an event."""
        size = size_of(result)
        chosen = self._last_views(result, awaited or ())
        for each in result.objects:
            inquiry = self._inquiries.setdefault(each.id, Inquiry())
            self._inquiries.move_to_end(each.id)
            self._spare_views.pop(each.id, None)
            if inquiry.label or inquiry.crops >= MOST_CROPS:
                continue
            if _is_due(inquiry, each, result, awaited):
                inquiry.open(each, _view_of(each, result.objects, size))
                chosen.append((each, picture))
            else:
                self._spare_views[each.id] = each, picture
        while len(self._inquiries) > MOST_REMEMBERED:
            self._inquiries.popitem(last=False)
        return chosen

    def _last_views(self, result: Result, awaited: Collection[int]) -> list[tuple[TrackedObject, Picture]]:
        """Of objects that have gone before they were shown at all, or before a needed label came."""
        chosen = []
        for identity in self._spare_views.keys() - {each.id for each in result.objects}:
            inquiry = self.of(identity)
            if inquiry.is_open:
                continue
            each, picture = self._spare_views.pop(identity)
            if not inquiry.label and (not inquiry.crops or identity in awaited):
                inquiry.open(each, visible_area(each.box, size_of(result)))
                chosen.append((each, picture))
        return chosen

    def answer(self, identity: int, label: str | None, has_failed: bool) -> None:
        inquiry = self.of(identity)
        inquiry.label = label
        inquiry.has_failed = has_failed
        inquiry.is_open = False
        inquiry.was_answered |= not has_failed


def _is_due(inquiry: Inquiry, each: TrackedObject, result: Result, awaited: Collection[int] | None) -> bool:
    size = size_of(result)
    if not inquiry.crops:
        return each.age >= ENTERING_SECONDS or not is_at_the_edge(each.box, size)
    if inquiry.is_open or each.age - inquiry.age < PAUSES[inquiry.crops - 1]:
        return False
    if awaited and each.id in awaited:
        return True
    if inquiry.crops >= (USUAL_CROPS if awaited is None else UNAWAITED_CROPS):
        return False
    return (
        inquiry.has_failed or _view_of(each, result.objects, size) >= GROWTH[inquiry.crops - 1] * inquiry.view
    )


def _view_of(each: TrackedObject, objects: list[TrackedObject], size: Point) -> float:
    hidden = max((shared_area(each.box, other.box) for other in objects if other is not each), default=0)
    return visible_area(each.box, size) * (
        1 - (1 - HIDDEN_WORTH) * hidden / max(each.box[2] * each.box[3], 1)
    )
