"""A frame reduced to the planes of one window column."""

import cv2
import numpy as np

from ircur.core.arrays import Array
from ircur.stream.frames.arrays import Column, Indices, Pixels
from ircur.stream.frames.averaging import average_bgr, average_thirds, average_yuv_thirds, repeat_margin
from ircur.stream.frames.checking import YuvFrame
from ircur.stream.frames.colours import CHROMA_TABLES, LUMA_TABLES
from ircur.stream.frames.layout import MARGIN, Layout
from ircur.stream.frames.shift import Shift


class ReducedFrame:
    """Holds the current frame. Its detail is converted only where something asks for it.

    Attributes:
        column: the whole frame, of which `planes`, `luma`, `chroma` and `detail` are views.
        rows: the frame as it was given, at the detail's size, with each pixel's channels side by side.
        luma_table: makes `rows` full range, if they are grey.
        shift: where the frame lay against the model, if its planes have been steadied.
    """

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.column = np.zeros(layout.length, np.uint8)
        self.planes = self.column[: 3 * layout.cells].reshape(3, *layout.grid)
        self.luma, self.chroma, detail = layout.split(self.column)
        self.detail = detail.reshape(-1, layout.detail[1])
        self.rows: Pixels = self.detail
        self.luma_table = LUMA_TABLES[True]
        self.shift: Shift | None = None
        self._frame: Array | YuvFrame = self.detail
        self._scaled_frame: Pixels = self.detail
        self._chroma_shape = (layout.detail[0] + 1) // 2, (layout.detail[1] + 1) // 2
        self._buffers: dict[tuple[str, tuple[int, ...]], Array] = {}

    def load(self, frame: Pixels | YuvFrame) -> None:
        """Take a uint8 frame of the layout's size: grey, BGR, BGRA or YUV."""
        self._frame = frame
        self.shift = None
        if isinstance(frame, YuvFrame):
            self._load_yuv(frame)
        elif frame.ndim == 2:
            self._load_grey(frame)
        else:
            self._load_bgr(frame)

    def release(self) -> None:
        """Let go of the frame. It is the caller's, who may unmap it."""
        self._frame = self._scaled_frame = self.rows = self.detail

    def unsteadied(self) -> Column:
        """Undo any steadying, and return the whole column as the camera gave it."""
        self.load(self._frame)
        if self.layout.factor > 1:
            self.write_detail(self.detail)
        return self.column

    def write_detail(self, target: Pixels, cells: Indices | None = None) -> None:
        """Write the frame's luma into `target`, lying on the model. With `cells`, only theirs is needed."""
        if self.shift is None:
            self._write_luma(target, slice(None) if cells is None else self._rows_of(cells))
            return
        shifted = self._buffer("shifted", target.shape)
        self._write_luma(shifted, slice(None))
        cv2.warpAffine(
            shifted,
            self.shift.detail_warp,
            dsize=target.shape[::-1],
            dst=target,
            flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP,
            borderMode=cv2.BORDER_REPLICATE,
        )

    def _rows_of(self, cells: Indices) -> slice:
        """Return the rows of the detail that hold some cells, which are in rising order."""
        layout = self.layout
        top = cells[0] // layout.stride - MARGIN
        bottom = cells[-1] // layout.stride - MARGIN
        first_row = max(0, min(top, layout.inner[0] - 1)) * layout.factor
        # The last row of cells also takes the pixels that are left over, so one more is included.
        return slice(first_row, max(1, bottom + 2) * layout.factor)

    def _write_luma(self, target: Pixels, rows: slice) -> None:
        if self._scaled_frame.ndim == 3:
            cv2.cvtColor(self._scaled_frame[rows], cv2.COLOR_BGR2GRAY, dst=target[rows])
        else:
            cv2.LUT(self._scaled_frame[rows], self.luma_table, dst=target[rows])

    def _load_yuv(self, frame: YuvFrame) -> None:
        self._hold(self._scaled(frame.y))
        self.luma_table = LUMA_TABLES[frame.full_range]
        if self.layout.factor == 3 and frame.u.shape == frame.v.shape == self._chroma_shape:
            u = _read_only(np.ascontiguousarray(frame.u))
            v = _read_only(np.ascontiguousarray(frame.v))
            average_yuv_thirds(self.rows, u, v, frame.full_range, self.planes)
            return
        self._load_plane(0, self._scaled_frame, self.luma_table)
        self._load_plane(1, frame.u, CHROMA_TABLES[frame.full_range])
        self._load_plane(2, frame.v, CHROMA_TABLES[frame.full_range])
        repeat_margin(self.planes)

    def _load_grey(self, frame: Pixels) -> None:
        self._hold(self._scaled(frame))
        self.luma_table = LUMA_TABLES[True]
        self._load_plane(0, self._scaled_frame, self.luma_table)
        self.chroma[:] = 0
        repeat_margin(self.planes)

    def _load_bgr(self, frame: Pixels) -> None:
        scaled = self._scaled(frame)
        if frame.shape[2] == 4:
            without_alpha = self._buffer("bgr", (*self.layout.detail, 3))
            scaled = np.asarray(cv2.cvtColor(scaled, cv2.COLOR_BGRA2BGR, dst=without_alpha))
        self._hold(scaled)
        average_bgr(self.rows, self.layout.factor, self.planes)

    def _hold(self, scaled: Pixels) -> None:
        self._scaled_frame = scaled
        self.rows = _read_only(scaled.reshape(len(scaled), -1))

    def _buffer(self, purpose: str, shape: tuple[int, ...]) -> Pixels:
        if (purpose, shape) not in self._buffers:
            self._buffers[purpose, shape] = np.empty(shape, np.uint8)
        return self._buffers[purpose, shape]

    def _scaled(self, image: Pixels) -> Pixels:
        """Return an image at the detail's size, and contiguous."""
        if not image.flags.c_contiguous:
            packed = self._buffer("packed", image.shape)
            packed[:] = image
            image = packed
        if image.shape[:2] == self.layout.detail:
            return image
        return self._resized(image, self.layout.detail, "scaled", cv2.INTER_AREA)

    def _resized(self, image: Pixels, size: tuple[int, int], purpose: str, interpolation: int) -> Pixels:
        target = self._buffer(purpose, size + image.shape[2:])
        return np.asarray(cv2.resize(image, size[::-1], dst=target, interpolation=interpolation))

    def _load_plane(self, index: int, pixels: Pixels, table: Array) -> None:
        """Average a plane of any size to the cells, and put them through a table of levels."""
        layout = self.layout
        rows, columns = layout.inner
        # The pixels that are left over beyond the last whole cell are cut off.
        height = max(1, round(pixels.shape[0] * rows * layout.factor / layout.detail[0]))
        width = max(1, round(pixels.shape[1] * columns * layout.factor / layout.detail[1]))
        uncut = pixels
        pixels = pixels[:height, :width]
        # Halving is OpenCV's one vectorised case of INTER_AREA.
        while height >= 2 * rows and height % (2 * rows) == 0 and width % 2 == 0:
            height //= 2
            width //= 2
            uncut = pixels = self._resized(pixels, (height, width), "half", cv2.INTER_AREA)
        if pixels.shape == (3 * rows, 3 * columns):
            pixels = self._buffer("cells", layout.inner)
            average_thirds(_read_only(np.ascontiguousarray(uncut)), pixels)
        elif pixels.shape != layout.inner:
            interpolation = cv2.INTER_AREA if height >= 2 * rows else cv2.INTER_LINEAR
            pixels = self._resized(pixels, layout.inner, "cells", interpolation)
        cv2.LUT(pixels, table, dst=layout.inside(self.planes[index]))


def _read_only(image: Pixels) -> Pixels:
    """Return a read-only view, so that one compiled kernel serves read-only frames too."""
    view = image.view()
    view.setflags(write=False)
    return view
