"""Pictures of a place with its surroundings, as the frame shows it and as the background has it."""

import cv2
import numpy as np

from ircur.stream.background.model import Background
from ircur.stream.frames.arrays import Pixels, Planes
from ircur.stream.frames.colours import picture_of
from ircur.stream.frames.layout import MARGIN, Layout
from ircur.stream.frames.reduction import ReducedFrame
from ircur.stream.objects.imprints import Area, area_around
from ircur.stream.objects.places import Place

SURROUNDINGS = 3.0  # A close-up has this multiple of the place's width and height, ...
LEAST_VIEW = 0.4  # ... and at least this share of the frame's.
PICTURE_SIDE = 480  # It has so many pixels along its longer side.


def view_around(place: Place) -> Place:
    """Return the part of the frame that a close-up shows. It has the frame's shape."""
    share = min(max(SURROUNDINGS * place.width, SURROUNDINGS * place.height, LEAST_VIEW), 1)
    left = min(max(place.left + (place.width - share) / 2, 0), 1 - share)
    top = min(max(place.top + (place.height - share) / 2, 0), 1 - share)
    return Place(left, top, share, share)


def of_the_frame(view: Place, frame: ReducedFrame) -> bytes:
    return close_up(view, frame.layout, frame.column, pixels_of(frame))


def of_the_background(view: Place, background: Background, layout: Layout) -> bytes:
    if background.texture is None:
        return close_up(view, layout, background.planes, pixels=None)
    wanted = layout.plane(np.uint8)
    wanted.reshape(layout.grid)[_area_of(view, layout)] = 1
    pixels = np.empty(layout.detail, np.uint8)
    background.texture.cover(wanted, background.luma, pixels)
    return close_up(view, layout, background.planes, pixels)


def pixels_of(frame: ReducedFrame) -> Pixels | None:
    """Return a copy of its luma, if that is finer than the cells."""
    if frame.layout.factor == 1:
        return None
    pixels = np.empty(frame.layout.detail, np.uint8)
    frame.write_detail(pixels)
    return pixels


def close_up(view: Place, layout: Layout, planes: Planes, pixels: Pixels | None) -> bytes:
    """Return a JPEG with the colours of some planes, and the luma of `pixels` if they are given."""
    rows, columns = _area_of(view, layout)
    luma, u, v = planes[: 3 * layout.cells].reshape(3, *layout.grid)[:, rows, columns]
    if pixels is not None:
        down, across = (
            slice((cells.start - MARGIN) * layout.factor, (cells.stop - MARGIN) * layout.factor)
            for cells in (rows, columns)
        )
        luma = pixels[down, across]
    height, width = (max(round(side * PICTURE_SIDE / max(layout.frame)), 1) for side in layout.frame)
    return cv2.imencode(".jpg", picture_of(luma, u, v, (height, width)))[1].tobytes()


def _area_of(view: Place, layout: Layout) -> Area:
    return area_around(view.in_cells(layout), reach=0, grid=layout.grid)
