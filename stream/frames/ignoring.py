"""The `ignore` setting as pixels and cells."""

from pathlib import Path

import cv2
import numpy as np

from ircur.core.arrays import Array
from ircur.stream.frames.arrays import Pixels
from ircur.stream.frames.layout import Layout
from ircur.stream.frames.picture_files import decode_picture, read_picture_file

_FRACTION_BITS = 4  # Corners are drawn to a sixteenth of a pixel.
Polygons = tuple[tuple[tuple[float, float], ...], ...]


def read_areas(ignore: Polygons | Path | Array | None) -> Polygons | Array | None:
    """Polygons as they are, and an image as 255 where it is ignored, else 0."""
    if isinstance(ignore, Path):
        return read_mask_image(ignore)
    if isinstance(ignore, np.ndarray):
        return _black_or_white(ignore)
    return ignore


def read_mask_image(path: Path) -> Array:
    """It is read-only, so that any number of cameras can share it."""
    try:
        mask = _black_or_white(decode_picture(read_picture_file(path), cv2.IMREAD_UNCHANGED))
    except OSError as error:
        raise ValueError(f"ignore: cannot read the mask image {path}: {error.strerror}") from None
    except ValueError as error:
        raise ValueError(f"ignore: {path}: {error}; save the mask as a PNG, white where ignored") from None
    mask.flags.writeable = False
    return mask


def _black_or_white(image: Array) -> Array:
    """White is whatever is opaque, and nearer to the image's brightest level than to black."""
    if image.ndim == 3:
        opaque = image[..., 3] > 0 if image.shape[2] == 4 else True
        image = image[..., :3].max(axis=2) * opaque
    return np.asarray(np.uint8(255) * (image > image.max() / 2))


class RegionOfInterest:
    """What is not ignored."""

    def __init__(self, areas: Polygons | Array | None, layout: Layout) -> None:
        self.cells = layout.plane(np.uint8)
        self.pixels: Pixels | None = None  # It is None where nothing is ignored.
        if areas is None:
            layout.inside(self.cells)[:] = 1
        else:
            self.pixels = ~_drawn(areas, *layout.frame)
            coverage = cv2.resize(self.pixels, layout.inner[::-1], interpolation=cv2.INTER_AREA)
            layout.inside(self.cells)[:] = coverage > 127
        self.indices = np.flatnonzero(self.cells)


def _drawn(areas: Polygons | Array, height: int, width: int) -> Pixels:
    if isinstance(areas, np.ndarray):
        return np.asarray(cv2.resize(areas, (width, height), interpolation=cv2.INTER_NEAREST_EXACT))
    ignored = np.zeros((height, width), np.uint8)
    # Each is drawn by itself, since overlaps would cancel in one call.
    for polygon in areas:
        corners = (np.array(polygon) * (width, height) - 0.5) * 2**_FRACTION_BITS
        cv2.fillPoly(ignored, [corners.round().astype(np.int32)], (255,), shift=_FRACTION_BITS)
    return ignored
