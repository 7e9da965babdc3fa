"""A frame reduced to the planes of one window column."""

import cv2
import numpy as np

from ircur.core.arrays import Array
from ircur.core.kernels.decorators import inlined, kernel
from ircur.core.kernels.intrinsics import empty, maximum, minimum, zeros
from ircur.core.kernels.lanes import LANES, signed, store
from ircur.core.kernels.summing import add_pixels, add_rows, load_fours
from ircur.stream.frames.arrays import Column, Pixels, Planes, Warp
from ircur.stream.frames.checking import YuvFrame
from ircur.stream.frames.layout import MARGIN, Layout

F = np.float32
U = np.uintp
_LEVELS = np.arange(256)
_LUMA_TABLES = {
    True: _LEVELS.astype(np.uint8),
    False: ((_LEVELS - 16) * 255 / 219).round().clip(0, 255).astype(np.uint8),
}
_CHROMA_TABLES = {
    full: ((_LEVELS - 128) * gain).round().clip(-128, 127).astype(np.int8).view(np.uint8)
    for full, gain in ((True, 1), (False, 255 / 224))
}


class ReducedFrame:
    """Holds the current frame. Its detail is converted only where something asks for it."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.column = np.zeros(layout.length, np.uint8)
        self.luma, self.chroma, detail = layout.split(self.column)
        self.planes = self.column[: 3 * layout.cells].reshape(3, *layout.grid)
        self.detail = detail.reshape(-1, layout.detail[1])
        self._buffers: dict[tuple[str, tuple[int, ...]], Array] = {}
        self._half_detail = (layout.detail[0] + 1) // 2, (layout.detail[1] + 1) // 2
        self._frame: Array | YuvFrame = self.detail
        self._source: Pixels = self.detail
        self.rows: Pixels = self.detail  # the frame at the detail's size, with a row's channels side by side
        self.levels = _LUMA_TABLES[True]  # makes grey rows full range

    def load(self, frame: Pixels | YuvFrame) -> None:
        """Take a uint8 frame of the layout's size: grey, BGR, BGRA or YUV."""
        self._frame = frame
        if isinstance(frame, YuvFrame):
            self._source, self.levels = self._scaled(frame.y), _LUMA_TABLES[frame.full_range]
            if self.layout.factor == 3 and frame.u.shape == frame.v.shape == self._half_detail:
                self.rows, u, v = (
                    _read_only(np.ascontiguousarray(each)) for each in (self._source, *frame[1:3])
                )
                _reduce_by_three(self.rows, u, v, frame.full_range, self.planes)
                return
            self._load_plane(0, self._source, self.levels)
            self._load_plane(1, frame.u, _CHROMA_TABLES[frame.full_range])
            self._load_plane(2, frame.v, _CHROMA_TABLES[frame.full_range])
        elif frame.ndim == 2:
            self._source, self.levels = self._scaled(frame), _LUMA_TABLES[True]
            self._load_plane(0, self._source, self.levels)
            self.chroma[:] = 0
        else:
            self._source = self._scaled(frame)
            if frame.shape[2] == 4:
                bgr = self._buffer("bgr", (*self.layout.detail, 3))
                self._source = np.asarray(cv2.cvtColor(self._source, cv2.COLOR_BGRA2BGR, bgr))
        self.rows = _read_only(self._source.reshape(len(self._source), -1))
        if self._source.ndim == 2:
            repeat_margin(self.planes)
        else:
            _reduce_bgr(self.rows, self.layout.factor, self.planes)

    def release(self) -> None:
        """The frame is the caller's, who may unmap it."""
        self._frame = self._source = self.rows = self.detail

    def show(self, column: Column) -> None:
        """Hold a column that is no camera's frame."""
        self.column[:] = column
        self._source, self.levels = self.detail.copy(), _LUMA_TABLES[True]

    def unsteadied(self) -> Column:
        """The whole column, as the camera gave it."""
        self.load(self._frame)
        if self.layout.factor > 1:
            self.write_detail(self.detail, None)
        return self.column

    def write_detail(
        self, target: Pixels, warp: Warp | None, first: int = 0, last: int | None = None
    ) -> None:
        """The frame's luma, moved onto the model by `warp`; at least from the `first` cell to the `last`."""
        luma, rows = target, slice(None)
        if warp is not None:
            luma = self._buffer("unwarped", target.shape)
        elif last is not None:
            top, bottom = (cell // self.layout.grid[1] - MARGIN for cell in (first, last))
            rows = slice(
                max(0, min(top, self.layout.inner[0] - 1)) * self.layout.factor,
                max(1, bottom + 2) * self.layout.factor,
            )
        if self._source.ndim == 3:
            cv2.cvtColor(self._source[rows], cv2.COLOR_BGR2GRAY, luma[rows])
        else:
            cv2.LUT(self._source[rows], self.levels, luma[rows])
        if warp is not None:
            flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
            cv2.warpAffine(luma, warp, target.shape[::-1], target, flags, cv2.BORDER_REPLICATE)

    def _buffer(self, purpose: str, shape: tuple[int, ...]) -> Pixels:
        if (purpose, shape) not in self._buffers:
            self._buffers[purpose, shape] = np.empty(shape, np.uint8)
        return self._buffers[purpose, shape]

    def _scaled(self, image: Pixels) -> Pixels:
        size = self.layout.detail
        if not image.flags.c_contiguous:
            packed = self._buffer("packed", image.shape)
            packed[:] = image
            image = packed
        if image.shape[:2] == size:
            return image
        scaled = self._buffer("scaled", size + image.shape[2:])
        return np.asarray(cv2.resize(image, size[::-1], scaled, interpolation=cv2.INTER_AREA))

    def _load_plane(self, index: int, plane: Pixels, table: Array) -> None:
        layout = self.layout
        height, width = (
            max(1, round(have * cells * layout.factor / detail))
            for have, cells, detail in zip(plane.shape, layout.inner, layout.detail, strict=True)
        )
        whole, plane = plane, plane[:height, :width]
        while height >= 2 * layout.inner[0] and not (height % (2 * layout.inner[0]) or width % 2):
            height, width = height // 2, width // 2  # halving is OpenCV's one vectorised case of INTER_AREA
            half = self._buffer("half", (height, width))
            whole = plane = np.asarray(cv2.resize(plane, (width, height), half, interpolation=cv2.INTER_AREA))
        if plane.shape == (3 * layout.inner[0], 3 * layout.inner[1]):
            plane = _thirds(_read_only(np.ascontiguousarray(whole)), self._buffer("cells", layout.inner))
        elif plane.shape != layout.inner:
            method = cv2.INTER_AREA if height >= 2 * layout.inner[0] else cv2.INTER_LINEAR
            plane = np.asarray(
                cv2.resize(
                    plane, layout.inner[::-1], self._buffer("cells", layout.inner), interpolation=method
                )
            )
        cv2.LUT(plane, table, layout.inside(self.planes[index]))


def _read_only(image: Pixels) -> Pixels:
    """One compiled kernel then serves read-only frames too."""
    view = image.view()
    view.flags.writeable = False
    return view


@inlined
def _add_three(plane: Pixels, first: int, second: int, third: int, sums: Array) -> None:
    for x in range(U(plane.shape[1])):
        sums[x] = np.uint16(plane[first, x]) + plane[second, x] + plane[third, x]


@inlined
def _mean_of_three(sums: Array, x: int) -> F:
    """Of the square whose rows `sums` has added."""
    return F(np.uint16(sums[U(3) * x] + sums[U(3) * x + U(1)] + sums[U(3) * x + U(2)])) * F(1 / 9)


@kernel
def _thirds(plane: Pixels, cells: Pixels) -> Pixels:
    """Average squares of three pixels."""
    down = empty(plane.shape[1], np.uint16)
    for y in range(len(cells)):
        add_rows(plane, 3 * y, 3, down)
        for x in range(U(cells.shape[1])):
            cells[y, x] = np.int32(_mean_of_three(down, x) + F(0.5))
    return cells


@kernel
def _reduce_by_three(luma: Pixels, u: Pixels, v: Pixels, full_range: bool, planes: Planes) -> None:
    """The usual camera stream, in one call. A cell holds one and a half of chroma's pixels each way."""
    height, width = planes.shape[1] - 2 * MARGIN, U(planes.shape[2] - 2 * MARGIN)
    black, gain, colour_gain = (F(0), F(1), F(1)) if full_range else (F(16), F(255 / 219), F(255 / 224))
    down, sums = zeros(luma.shape[1] + 3, np.uint16), empty(width + U(1), np.uint16)
    for y in range(height):
        add_rows(luma, 3 * y, 3, down)
        for x in range(width):
            level = (_mean_of_three(down, x) - black) * gain
            planes[0, y + MARGIN, x + U(MARGIN)] = np.int32(minimum(maximum(level, F(0)), F(255)) + F(0.5))
        for plane, chroma in ((1, u), (2, v)):
            _add_three(chroma, 3 * y // 2, (3 * y + 1) // 2, 3 * y // 2 + 1, down)
            for x in range((width + U(1)) // U(2)):
                first, middle, last = down[U(3) * x], down[U(3) * x + U(1)], down[U(3) * x + U(2)]
                sums[U(2) * x], sums[U(2) * x + U(1)] = first + first + middle, middle + last + last
            for x in range(width):
                level = (F(sums[x]) * F(1 / 9) - F(128)) * colour_gain
                planes[plane, y + MARGIN, x + U(MARGIN)] = np.int32(
                    minimum(maximum(level, F(-128)), F(127)) + F(256.5)
                )
    repeat_margin(planes)


@kernel
def _reduce_bgr(rows: Pixels, factor: int, planes: Planes) -> None:
    """Average squares of `factor` pixels, and convert them as JPEG does."""
    width, scale = planes.shape[2] - 2 * MARGIN, F(1 / factor**2)
    down = zeros(rows.shape[1] + 1, np.uint16)
    pixels, chroma, cells = zeros(4 * (width + LANES), np.uint16), signed(planes), planes.size // 3
    for y in range(planes.shape[1] - 2 * MARGIN):
        add_rows(rows, y * factor, factor, down)
        add_pixels(down, factor, width, pixels)
        for x in range(0, width, LANES):  # what runs over is written again
            (blue, green, red, _), at = (
                load_fours(pixels, 4 * x, 0),
                (y + MARGIN) * planes.shape[2] + MARGIN + x,
            )
            luma = 0.114 * blue + 0.587 * green + 0.299 * red
            store(planes, at, luma * scale)
            store(chroma, cells + at, (blue - luma) * (0.562 * scale))
            store(chroma, 2 * cells + at, (red - luma) * (0.711 * scale))
    repeat_margin(planes)


@kernel
def repeat_margin(planes: Planes) -> None:
    count, height, width = planes.shape
    for p in range(count):
        for y in range(MARGIN, height - MARGIN):
            left, right = planes[p, y, MARGIN], planes[p, y, U(width - 1 - MARGIN)]
            for x in range(MARGIN):
                planes[p, y, x], planes[p, y, U(width - 1 - x)] = left, right
        for y in range(MARGIN):
            for x in range(width):
                planes[p, y, x] = planes[p, MARGIN, x]
            for x in range(width):
                planes[p, height - 1 - y, x] = planes[p, height - 1 - MARGIN, x]


def picture_of(luma: Pixels, u: Pixels, v: Pixels, size: tuple[int, int]) -> Pixels:
    """The way back, to BGR of so many rows and columns."""
    planes = [cv2.resize(plane, size[::-1]) for plane in (luma, v ^ 128, u ^ 128)]
    return np.asarray(cv2.cvtColor(cv2.merge(planes), cv2.COLOR_YCrCb2BGR))
