"""Frames as BGR pictures, with masks and boxes drawn on them."""

import cv2
import numpy as np

from ircur.core.compiled import Array
from ircur.stream.frames.checking import YuvFrame

TINT, BOX = (90, 230, 40), (40, 220, 255)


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
            luma, chroma = 255 / 219, 255 / 224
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


def overlay(
    image: Array | YuvFrame, mask: Array, boxes: list[list[int]], longest: int | None = None
) -> Array:
    picture = to_bgr(image, longest)
    height, width = picture.shape[:2]
    small = cv2.resize(mask, (width, height), interpolation=cv2.INTER_NEAREST)
    tinted = cv2.transform(picture, np.column_stack([0.55 * np.eye(3), 0.45 * np.array(TINT)]))
    cv2.copyTo(tinted, (small == 255).view(np.uint8), picture)
    for box in boxes:
        x, y, w, h = (round(number * width / mask.shape[1]) for number in box)
        cv2.rectangle(picture, (x - 2, y - 2), (x + w + 1, y + h + 1), BOX, max(1, round(width / 500)))
    return picture


def with_square_pixels(picture: Array, pixel_aspect: float) -> Array:
    """One side is shrunk, so that a limit of size still holds."""
    if pixel_aspect == 1:
        return picture
    height, width = picture.shape[:2]
    size = max(1, round(width * min(pixel_aspect, 1))), max(1, round(height / max(pixel_aspect, 1)))
    return cv2.resize(picture, size, interpolation=cv2.INTER_AREA)


def jpeg(picture: Array) -> bytes:
    return cv2.imencode(".jpg", picture, [cv2.IMWRITE_JPEG_QUALITY, 85])[1].tobytes()
