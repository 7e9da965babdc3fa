"""Frames as BGR pictures, with masks and boxes drawn on them."""

from collections import deque

import cv2
import numpy as np

from ircur.core.arrays import Array
from ircur.stream.engine import Result
from ircur.stream.events.footing import foot_of_a_box
from ircur.stream.events.options import EventOptions
from ircur.stream.frames.checking import YuvFrame
from ircur.stream.objects.changes import ObjectChange
from ircur.stream.objects.tracked import TrackedObject

# These colours are BGR.
TINT = 90, 230, 40  # The mask is green.
BOX = 40, 220, 255  # Boxes are yellow.
PLACE = 255, 200, 80  # Zones and lines are blue.
TRAIL_SECONDS = 2.0  # An object's trail shows so long, ...
TRAIL_POINTS = 120  # ... in at most so many points.


def fitted_size(height: int, width: int, longest: int | None) -> tuple[int, int]:
    """Width and height, as OpenCV takes them."""
    scale = min(1, longest / max(height, width)) if longest else 1
    return max(1, round(width * scale)), max(1, round(height * scale))


def to_bgr(image: Array | YuvFrame, longest: int | None = None) -> Array:
    """A new uint8 picture, no longer than `longest`."""
    if isinstance(image, YuvFrame):
        size = fitted_size(image.y.shape[0], image.y.shape[1], longest)
        planes = cv2.merge([cv2.resize(plane, size) for plane in (image.y, image.v, image.u)])
        if not image.full_range:
            luma = 255 / 219
            chroma = 255 / 224
            stretch = np.column_stack(
                [np.diag([luma, chroma, chroma]), (-16 * luma, *[128 - 128 * chroma] * 2)]
            )
            planes = cv2.transform(planes, stretch)
        return cv2.cvtColor(planes, cv2.COLOR_YCrCb2BGR)
    if image.dtype != np.uint8:
        values = np.nan_to_num(image.astype(np.float32), posinf=0, neginf=0)
        image = ((values - values.min()) * (255 / (np.ptp(values) or 1))).astype(np.uint8)
    image = cv2.resize(image, fitted_size(image.shape[0], image.shape[1], longest))
    return (
        cv2.cvtColor(image, cv2.COLOR_GRAY2BGR) if image.ndim == 2 else np.ascontiguousarray(image[..., :3])
    )


class Trails:
    """Where each object in view has lately been."""

    def __init__(self) -> None:
        self.points: dict[int, deque[tuple[float, float, float]]] = {}  # Each point is a time, x and y.

    def follow(self, objects: list[TrackedObject]) -> None:
        self.points = {each.id: self.points.get(each.id) or deque(maxlen=TRAIL_POINTS) for each in objects}
        for each in objects:
            trail = self.points[each.id]
            trail.append((each.age, *foot_of_a_box(each.box, "feet")))
            while trail[0][0] < each.age - TRAIL_SECONDS:
                trail.popleft()


def overlay(
    image: Array | YuvFrame, result: Result, longest: int | None = None, trails: Trails | None = None
) -> Array:
    picture = to_bgr(image, longest)
    mask = result.mask
    height, width = picture.shape[:2]
    scale = width / mask.shape[1]
    thickness = max(1, round(width / 500))
    small = cv2.resize(mask, (width, height), interpolation=cv2.INTER_NEAREST)
    tinted = cv2.transform(picture, np.column_stack([0.55 * np.eye(3), 0.45 * np.array(TINT)]))
    cv2.copyTo(tinted, (small == 255).view(np.uint8), picture)
    for box in result.boxes:
        x, y, w, h = (round(number * scale) for number in box)
        cv2.rectangle(picture, (x - 2, y - 2), (x + w + 1, y + h + 1), BOX, thickness)
    for each in result.objects:
        if trails and each.id in trails.points:
            points = (np.array(trails.points[each.id])[:, 1:] * scale).astype(np.int32)
            cv2.polylines(picture, [points], False, BOX, thickness, cv2.LINE_AA)
        _label(picture, str(each.id), each.box[0] * scale, each.box[1] * scale - 5, BOX)
    return picture


def boxed(image: Array | YuvFrame, result: Result, longest: int) -> Array:
    """The true picture. Each thin box stands a little off its object, so as to hide none of it."""
    picture = to_bgr(image, longest)
    scale = picture.shape[1] / result.mask.shape[1]
    for box in result.boxes:
        x, y, w, h = (round(number * scale) for number in box)
        cv2.rectangle(picture, (x - 2, y - 2), (x + w + 1, y + h + 1), BOX, 1)
    return picture


def before_and_after(change: ObjectChange) -> Array:
    """The two pictures of something abandoned or removed, side by side, with a box around its place."""
    assert change.before is not None and change.after is not None and change.view is not None
    left, top, width, _ = change.view
    halves = []
    for name, picture in (("before", change.before), ("after", change.after)):
        half = cv2.resize(picture, change.before.shape[1::-1])
        scale = half.shape[1] / width
        x, y, w, h = (round(number * scale) for number in np.subtract(change.box, (left, top, 0, 0)).tolist())
        cv2.rectangle(half, (x - 3, y - 3), (x + w + 2, y + h + 2), BOX, 1)
        _label(half, name, 4, 0, BOX)
        halves.append(half)
    return np.hstack(halves)


def draw_places(picture: Array, options: EventOptions) -> None:
    """Zones, and lines with an arrow that points forward."""
    size = picture.shape[1::-1]
    thickness = max(1, round(picture.shape[1] / 500))
    for name, fractions in (*options.zones.items(), *options.lines.items()):
        points = np.multiply(fractions, size)
        cv2.polylines(picture, [points.astype(np.int32)], True, PLACE, thickness, cv2.LINE_AA)
        if len(points) == 2:
            (dx, dy) = points[1] - points[0]
            middle = points.mean(axis=0)
            tip = middle + np.array([dy, -dx]) * 0.04 * size[0] / np.hypot(dx, dy)
            cv2.arrowedLine(
                picture,
                middle.astype(int).tolist(),
                tip.astype(int).tolist(),
                PLACE,
                thickness,
                tipLength=0.4,
            )
        _label(picture, name.encode("ascii", "replace").decode(), points[0, 0] + 4, points[0, 1] - 5, PLACE)


def _label(picture: Array, text: str, x: float, y: float, colour: tuple[int, int, int]) -> None:
    size = max(0.35, picture.shape[1] / 1400)
    (width, height), _ = cv2.getTextSize(text, cv2.FONT_HERSHEY_SIMPLEX, size, 1)
    left = max(min(round(x), picture.shape[1] - width), 0)
    bottom = max(round(y), height + 2)
    cv2.rectangle(picture, (left - 2, bottom - height - 2), (left + width + 1, bottom + 2), colour, -1)
    cv2.putText(picture, text, (left, bottom), cv2.FONT_HERSHEY_SIMPLEX, size, (0, 0, 0), 1, cv2.LINE_AA)


def with_square_pixels(picture: Array, pixel_aspect: float) -> Array:
    """One side is shrunk, so that a limit of size still holds."""
    if pixel_aspect == 1:
        return picture
    height, width = picture.shape[:2]
    size = max(1, round(width * min(pixel_aspect, 1))), max(1, round(height / max(pixel_aspect, 1)))
    return cv2.resize(picture, size, interpolation=cv2.INTER_AREA)


def jpeg(picture: Array) -> bytes:
    return cv2.imencode(".jpg", picture, [cv2.IMWRITE_JPEG_QUALITY, 85])[1].tobytes()
