"""An object is where the middle of its box's lower edge is: on the ground."""

from ircur.stream.events.types import Box

Point = tuple[float, float]
WANDER = 0.4  # The foot of an object that lingers wanders by this share of its shorter side, ...
LEAST_WANDER = 0.02  # ... but by at least this share of the frame's width, ...
MOST_WANDER = 0.05  # ... and by at most this share.


def foot(box: Box) -> Point:
    x, y, width, height = box
    return x + width / 2, y + height


def margin(box: Box, size: Point) -> float:
    """Return the pixels that an object's foot wanders by, in a frame of this width and height."""
    _, _, width, height = box
    frame_width, _ = size
    return max(LEAST_WANDER * frame_width, min(WANDER * min(width, height), MOST_WANDER * frame_width))
