"""How well a frame shows something: for the crop that a detector gets, and for a motion's snapshot."""

from ircur.stream.engine import Result
from ircur.stream.events.footing import Point

CUT_OFF = 0.5  # A box at the frame's edge has this worth, since a part of its object is likely to be missing.
BETTER = 1.2  # A frame replaces a motion's snapshot if it shows that so many times as well.


def size_of(result: Result) -> Point:
    return result.mask.shape[1], result.mask.shape[0]


def is_at_the_edge(box: list[int], size: Point) -> bool:
    left, top, width, height = box
    return min(left, top, size[0] - left - width, size[1] - top - height) <= 0


def visible_area(box: list[int], size: Point) -> float:
    return box[2] * box[3] * (CUT_OFF if is_at_the_edge(box, size) else 1.0)


def prominence(result: Result) -> float:
    size = size_of(result)
    return sum(visible_area(box, size) for box in result.boxes)


def shared_area(first: list[int], second: list[int]) -> int:
    width, height = (
        min(first[axis] + first[axis + 2], second[axis] + second[axis + 2]) - max(first[axis], second[axis])
        for axis in (0, 1)
    )
    return max(width, 0) * max(height, 0)
