"""Masks and boxes in the pixels of the frame that was given."""

import cv2
import numpy as np

from ircur.core.arrays import Array
from ircur.core.kernels.decorators import inlined, kernel
from ircur.core.kernels.intrinsics import empty, maximum, minimum, to_float, to_int
from ircur.stream.background.model import Background
from ircur.stream.foreground import labels
from ircur.stream.foreground.outline import HALFWAY, enlarge
from ircur.stream.frames.arrays import Blobs, CellMask, FloatPlane, Pixels, Plane, Warp
from ircur.stream.frames.averaging import repeat_margin
from ircur.stream.frames.layout import MARGIN, Layout
from ircur.stream.frames.memory import untouched
from ircur.stream.frames.reduction import ReducedFrame
from ircur.stream.frames.shift import Shift

SHADOW = 127  # A shadow has this value in a mask, as in OpenCV.
_UNMOVED = np.eye(2, 3)


class Painter:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._soft = layout.plane(np.uint8)
        self._detail = untouched(layout.detail, np.uint8)
        self._shade = untouched(layout.frame, np.uint8)
        self._no_texture = untouched(layout.detail, np.float32)

    def paint(
        self,
        mask: Pixels,
        *,
        cells: CellMask,
        belief: Plane,
        frame: ReducedFrame,
        background: Background,
        noise: FloatPlane,
    ) -> None:
        """Draw the cells that are 1 into an empty mask. `noise` is the luma's."""
        layout = self._layout
        soft = self._softened(cells, belief, frame.shift)
        detail = mask
        if layout.detail != layout.frame:
            detail = self._detail
            detail.fill(0)
        if layout.factor == 1:
            cv2.threshold(layout.inside(soft), HALFWAY, 255, cv2.THRESH_BINARY, dst=detail)
        else:
            # The pixels of a frame that was shaken do not lie on the model's.
            texture = background.texture if frame.shift is None else None
            enlarge(
                soft=soft,
                stride=layout.stride,
                factor=layout.factor,
                luma=frame.luma,
                background=background.luma,
                noise=noise,
                rows=frame.rows,
                luma_table=frame.luma_table,
                texture=self._no_texture if texture is None else texture.levels,
                uses_pixels=texture is not None,
                mask=detail,
            )
        if detail is not mask:
            cv2.resize(detail, layout.frame[::-1], dst=mask, interpolation=cv2.INTER_LINEAR)
            cv2.threshold(mask, HALFWAY, 255, cv2.THRESH_BINARY, dst=mask)

    def add_shadows(self, mask: Pixels, verdict: labels.Verdict, shift: Shift | None) -> None:
        """A light that darkens is a shadow too, though nothing in view casts it."""
        is_shade = (verdict.labels == labels.LIGHT) & (verdict.difference < 0)
        cells = ((verdict.labels == labels.SHADOW) | is_shade).view(np.uint8)
        soft = self._layout.inside(self._softened(cells, cells * 255, shift))
        cv2.resize(soft, self._layout.frame[::-1], dst=self._shade, interpolation=cv2.INTER_LINEAR)
        cv2.threshold(self._shade, HALFWAY, SHADOW, cv2.THRESH_BINARY, dst=self._shade)
        cv2.max(mask, self._shade, dst=mask)

    def boxes(self, mask: Pixels, blobs: Blobs, shift: Shift | None) -> list[list[int]]:
        """Return [x, y, w, h] of each blob, drawn tight around its pixels in the mask."""
        cell_height, cell_width = self._layout.cell_size
        boxes: list[list[int]] = _tight_boxes(
            blobs=blobs,
            warp=_UNMOVED if shift is None else shift.warp,
            # An outline that was placed on pixels, or warped, may reach into the next cell.
            slack=int(self._layout.factor > 1 or shift is not None),
            cell_height=cell_height,
            cell_width=cell_width,
            mask=mask,
        ).tolist()
        return boxes

    def _softened(self, cells: CellMask, belief: Plane, shift: Shift | None) -> Plane:
        """Return a plane that is above `HALFWAY` in those cells, and lies as the frame does."""
        _soften(cells, belief, self._layout.stride, self._soft)
        return self._soft if shift is None else shift.to_frame(self._soft)


@kernel
def _soften(cells: CellMask, belief: Plane, stride: int, soft: Plane) -> None:
    """The belief places an outline within a cell, unless the blobs have overruled it there."""
    for i in range(len(cells)):
        agrees = cells[i] == (belief[i] > HALFWAY)
        soft[i] = belief[i] if agrees else 255 * cells[i]
    repeat_margin(soft.reshape(1, -1, stride))


@kernel
def _tight_boxes(
    blobs: Blobs, warp: Warp, slack: int, cell_height: float, cell_width: float, mask: Pixels
) -> Array:
    """A blob that has no pixel in the mask gets no box."""
    height, width = mask.shape
    boxes = empty((len(blobs), 4), np.int64)
    count = 0
    for blob in blobs:
        first_x, first_y = _warped(warp, blob["left"], blob["top"])
        last_x, last_y = _warped(warp, blob["right"], blob["bottom"])
        left = maximum(0, to_int((first_x - MARGIN - slack) * cell_width))
        top = maximum(0, to_int((first_y - MARGIN - slack) * cell_height))
        right = minimum(width, round((last_x - MARGIN + slack) * cell_width))
        bottom = minimum(height, round((last_y - MARGIN + slack) * cell_height))
        while top < bottom and _is_blank(mask, left, top, right, top + 1):
            top += 1
        if top >= bottom:
            continue
        while _is_blank(mask, left, bottom - 1, right, bottom):
            bottom -= 1
        while _is_blank(mask, left, top, left + 1, bottom):
            left += 1
        while _is_blank(mask, right - 1, top, right, bottom):
            right -= 1
        for field, value in enumerate((left, top, right - left, bottom - top)):
            boxes[count, field] = value
        count += 1
    return boxes[:count]


@inlined
def _warped(warp: Warp, x: int, y: int) -> tuple[float, float]:
    across = warp[0, 0] * x + warp[0, 1] * y + warp[0, 2]
    down = warp[1, 0] * x + warp[1, 1] * y + warp[1, 2]
    return to_float(across), to_float(down)


@kernel
def _is_blank(mask: Pixels, left: int, top: int, right: int, bottom: int) -> bool:
    for y in range(top, bottom):
        for x in range(left, right):
            if mask[y, x]:
                return False
    return True
