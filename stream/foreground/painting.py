"""Masks and boxes in the pixels of the frame that was given."""

import cv2
import numpy as np

from ircur.core.arrays import Array
from ircur.core.kernels.decorators import inlined, kernel
from ircur.core.kernels.intrinsics import empty, maximum, minimum, to_float, to_int
from ircur.stream.background.model import Background
from ircur.stream.camera.shake import Aligner
from ircur.stream.foreground import features
from ircur.stream.foreground.outline import enlarge
from ircur.stream.frames.arrays import Blobs, CellMask, FloatPlane, Pixels, Plane, Warp
from ircur.stream.frames.layout import MARGIN, Layout
from ircur.stream.frames.memory import untouched
from ircur.stream.frames.reduction import ReducedFrame, repeat_margin

SHADOW = 127  # as in OpenCV
_UNMOVED = np.eye(2, 3)


class Painter:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._soft = layout.plane(np.uint8)
        self._detail = untouched(layout.detail, np.uint8)
        self._shade = untouched(layout.frame, np.uint8)

    def paint(
        self,
        cells: CellMask,
        belief: Plane,
        reduced: ReducedFrame,
        background: Background,
        noise: FloatPlane,
        mask: Pixels,
    ) -> None:
        """Draw the cells that are 1 into an empty mask."""
        layout = self._layout
        soft = self._in_frame(cells, belief, background.aligner)
        detail = mask
        if layout.detail != layout.frame:
            detail = self._detail
            detail.fill(0)
        if layout.factor == 1:
            cv2.threshold(layout.inside(soft), 127, 255, cv2.THRESH_BINARY, detail)
        else:
            # The pixels of a camera that shakes or moves do not lie on the model's.
            is_sharp = not (background.aligner.shifted or background.is_passing)
            cell_planes = reduced.luma, background.luma, noise
            pixels = reduced.rows, reduced.levels, background.texture.levels
            enlarge(soft, layout.grid[1], layout.factor, cell_planes, pixels, is_sharp, detail)
        if detail is not mask:
            cv2.resize(detail, layout.frame[::-1], mask, interpolation=cv2.INTER_LINEAR)
            cv2.threshold(mask, 127, 255, cv2.THRESH_BINARY, mask)

    def add_shadows(self, verdict: features.Verdict, aligner: Aligner, mask: Pixels) -> None:
        """A light that darkens is one too, though nothing in view casts it."""
        is_shade = (verdict.labels == features.LIGHT) & (verdict.recent < 0)
        layout, cells = self._layout, ((verdict.labels == features.SHADOW) | is_shade).view(np.uint8)
        soft = layout.inside(self._in_frame(cells, cells * 255, aligner))
        cv2.resize(soft, layout.frame[::-1], self._shade, interpolation=cv2.INTER_LINEAR)
        cv2.threshold(self._shade, 127, SHADOW, cv2.THRESH_BINARY, self._shade)
        cv2.max(mask, self._shade, mask)

    def boxes(self, blobs: Blobs, aligner: Aligner, mask: Pixels) -> list[list[int]]:
        """[x, y, w, h] of each blob, drawn tight around its pixels."""
        slack = self._layout.factor > 1 or aligner.shifted  # the outline may reach into the next cell
        warp = aligner.warp if aligner.shifted else _UNMOVED
        boxes: list[list[int]] = _tight_boxes(blobs, warp, slack, *self._layout.cell_size, mask).tolist()
        return boxes

    def _in_frame(self, cells: CellMask, belief: Plane, aligner: Aligner) -> Plane:
        _soften(cells, belief, self._layout.grid[1], self._soft)
        return aligner.to_frame(self._soft) if aligner.shifted else self._soft


@kernel
def _tight_boxes(blobs: Blobs, warp: Warp, slack: bool, down: float, across: float, mask: Pixels) -> Array:
    boxes, count = empty((len(blobs), 4), np.int64), 0
    for blob in blobs:
        left = maximum(0, to_int((_warped(warp[0], blob[0], blob[1]) - MARGIN - slack) * across))
        top = maximum(0, to_int((_warped(warp[1], blob[0], blob[1]) - MARGIN - slack) * down))
        right = minimum(mask.shape[1], round((_warped(warp[0], blob[2], blob[3]) - MARGIN + slack) * across))
        bottom = minimum(mask.shape[0], round((_warped(warp[1], blob[2], blob[3]) - MARGIN + slack) * down))
        while top < bottom and _is_blank(mask, left, top, right, top + 1):
            top += 1
        if top < bottom:
            while _is_blank(mask, left, bottom - 1, right, bottom):
                bottom -= 1
            while _is_blank(mask, left, top, left + 1, bottom):
                left += 1
            while _is_blank(mask, right - 1, top, right, bottom):
                right -= 1
            box, count = boxes[count], count + 1
            box[0], box[1], box[2], box[3] = left, top, right - left, bottom - top
    return boxes[:count]


@inlined
def _warped(row: Array, x: int, y: int) -> float:
    return to_float(row[0] * x + row[1] * y + row[2])


@kernel
def _is_blank(mask: Pixels, left: int, top: int, right: int, bottom: int) -> bool:
    for y in range(top, bottom):
        for x in range(left, right):
            if mask[y, x]:
                return False
    return True


@kernel
def _soften(cells: CellMask, belief: Plane, stride: int, soft: Plane) -> None:
    """The belief places an outline within a cell. A blob that was dropped has none."""
    for i in range(len(cells)):
        soft[i] = belief[i] if cells[i] == (belief[i] > 127) else 255 * cells[i]
    repeat_margin(soft.reshape(1, -1, stride))
