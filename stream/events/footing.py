"""Where an object touches the ground: the middle of its box's lower edge, or from above its centroid."""

from ircur.stream.events.types import Box
from ircur.stream.objects.tracked import TrackedObject
from ircur.stream.settings import Anchor

Point = tuple[float, float]
WANDER = 0.4  # The foot of an object that lingers wanders by this share of its shorter side, ...
LEAST_WANDER = 0.02  # ... but by at least this share of the frame's width, ...
MOST_WANDER = 0.05  # ... and by at most this share.


def foot(each: TrackedObject, anchor: Anchor) -> Point:
    return each.centroid if anchor == "centroid" else foot_of_a_box(each.box, anchor)


def foot_of_a_box(box: Box, anchor: Anchor) -> Point:
    x, y, width, height = box
    return x + width / 2, y + (height / 2 if anchor == "centroid" else height)


def margin(box: Box, size: Point) -> float:
    """Return the pixels that an object's foot wanders by, in a frame of this width and height."""
    _, _, width, height = box
    frame_width, _ = size
    return max(LEAST_WANDER * frame_width, min(WANDER * min(width, height), MOST_WANDER * frame_width))
