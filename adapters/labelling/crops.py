"""The piece of a frame that a detector is shown, and which of its predictions is the object."""

from collections.abc import Collection
from typing import NamedTuple

from ircur.adapters import drawing
from ircur.adapters.labelling.deepstack import Prediction, detect
from ircur.adapters.labelling.options import DetectorOptions
from ircur.adapters.sources.source import luma_of
from ircur.core.arrays import Array
from ircur.stream.events.views import shared_area
from ircur.stream.frames.checking import YuvFrame

# A crop's side is this many times its object's longer one, since detectors need some surroundings.
CONTEXT = 2.0
SHORTEST_SIDE = 96  # A crop's side spans at least so many of the frame's pixels.
LONGEST_SIDE = 640  # A larger crop is scaled down to so many pixels before it is sent.
# A prediction is of the object if they share this much of the smaller of their two boxes.
LEAST_OVERLAP = 0.4
# A wanted label wins if it fits this share as well as the best one, so a rider goes before the bicycle.
NEARLY = 0.5


class Crop(NamedTuple):
    picture: Array
    box: list[int]  # This is the object's box in that picture.


def crop_around(image: Array | YuvFrame, box: list[int]) -> Crop:
    """A square where the frame has room for one. It is a copy."""
    height, width = luma_of(image).shape
    side = max(round(CONTEXT * max(box[2:])), SHORTEST_SIDE)
    (left, right) = _span(box[0], box[2], side, width)
    (top, bottom) = _span(box[1], box[3], side, height)

    def cut(plane: Array) -> Array:
        down = plane.shape[0] / height
        across = plane.shape[1] / width
        first_row = int(top * down)
        first_column = int(left * across)
        return plane[
            first_row : max(round(bottom * down), first_row + 1),
            first_column : max(round(right * across), first_column + 1),
        ]

    piece = (
        image._replace(y=cut(image.y), u=cut(image.u), v=cut(image.v))
        if isinstance(image, YuvFrame)
        else cut(image)
    )
    picture = drawing.to_bgr(piece, LONGEST_SIDE)
    scale = picture.shape[1] / (right - left)
    return Crop(picture, [round(each * scale) for each in (box[0] - left, box[1] - top, *box[2:])])


def identify(options: DetectorOptions, crop: Crop, wanted: Collection[str]) -> Prediction | None:
    """None if nothing was recognised there. Raises DetectorError."""
    return best_match(detect(options, drawing.jpeg(crop.picture)), crop.box, wanted)


def best_match(predictions: list[Prediction], box: list[int], wanted: Collection[str]) -> Prediction | None:
    """A crop may also show a parked car or a neighbour, so the box's fit counts as well as the confidence."""
    fits = []
    for each in predictions:
        shared = shared_area(each.box, box)
        areas = (each.box[2] * each.box[3], box[2] * box[3])
        if shared and shared >= LEAST_OVERLAP * min(areas):
            fits.append((each.confidence * shared / (sum(areas) - shared), each))
    fits.sort(reverse=True)
    preferred = [fit for fit in fits if fit[1].label.casefold() in wanted and fit[0] >= NEARLY * fits[0][0]]
    return (preferred or fits)[0][1] if fits else None


def _span(start: int, length: int, side: int, whole: int) -> tuple[int, int]:
    """It begins on an even pixel, as the planes of colour do."""
    first = max(min(start + (length - side) // 2, whole - side), 0) // 2 * 2
    return first, min(first + side + 1, whole)
