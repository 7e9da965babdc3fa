"""The ground that a moving camera has seen, in the scene's own coordinates.

The present view lies on a canvas that is half again as large. When it reaches the edge, or has zoomed, that
canvas is put away, and a new one is painted from those that overlap it. So no pan is too wide, and no zoom
too deep. Canvases that no unbroken motion joins belong to different islands.
"""

from collections.abc import Iterator
from typing import NamedTuple, Self

import cv2
import numpy as np

from ircur.core.arrays import Array
from ircur.core.kernels.decorators import kernel
from ircur.core.kernels.intrinsics import maximum, minimum
from ircur.stream.camera.flow import BACKWARDS, UNMOVED, moved_points
from ircur.stream.camera.ground import CHANNELS, RATE, SEEN, UNKNOWN
from ircur.stream.frames.arrays import Pixels, Warp
from ircur.stream.state.entries import Entries
from ircur.stream.state.limits import SIGNED
from ircur.stream.state.model_state import ModelState, Part

F = np.float32
BORDER = 0.25  # A canvas has this share of the view to spare on each side.
MOST_ZOOM = 1.25  # A view that is larger or smaller than its canvas by this factor gets a new one.
MOST_BYTES = 32 << 20  # The canvases that are put away may take so much. The oldest go first.
MOST_CANVASES = 64  # A search compares the frame with each of them.
MOST_LAYERS = 6  # A new canvas is painted from so many old ones.
ALIKE = 0.15  # A canvas replaces one whose corners all lie within this share of its width.
LONGEST_SEEN = 30.0  # Seconds. Ground that has been seen for longer is no surer.
LEAST_SEEN = 0.2  # Seconds. A canvas that was seen for less is a blur on the way to somewhere.
REPLACING_RATE = F(0.9)  # From this rate on, a cell replaces the ground. Interpolation lowers a rate of 1.
THUMBNAIL_WIDTH = 56  # A view has so many pixels across in the thumbnails that are searched.
LEAST_CORRELATION = 0.6  # From this on, two thumbnails may show the same view.
MOST_LOOK_ALIKES = 2  # Each takes a registration to check.
_NOTHING = (0, 0, 0, UNKNOWN)


class Canvas(NamedTuple):
    ground: Array  # This is rows × columns × (Y, U, V, seconds seen).
    thumbnail: Pixels
    warp: Warp  # It takes the canvas onto the present one, or onto the last one of its island.
    gain: float  # It gives the canvas that one's exposure.
    island: int


class Panorama(Part):
    """The present canvas, and those that are put away.

    Attributes:
        pose: takes a cell of the frame to its place on the present canvas.
        gain: the frame's exposure over that canvas's.
    """

    def __init__(self, state: ModelState) -> None:
        self._layout = state.layout
        self._grid = rows, columns = state.layout.grid
        down = round(BORDER * rows)
        across = round(BORDER * columns)
        self._centred = _translation(across, down)
        self._shrink = min(1, THUMBNAIL_WIDTH / columns)
        self.ground = np.full((rows + 2 * down, columns + 2 * across, CHANNELS), _NOTHING, F)
        self.pose = self._centred.copy()
        self.gain = 1.0
        self.island = 0
        self.canvases: list[Canvas] = []
        # A canvas that is put away has half the bytes.
        self._most_canvases = min(MOST_CANVASES, MOST_BYTES // (self.ground.nbytes // 2))
        state.values("panorama", self, gain=SIGNED, island=SIGNED)
        state.sized_values("panorama", self, ground=SIGNED, pose=SIGNED)
        state.part("panorama", self)

    def move(self, motion: Warp) -> None:
        """The scene has moved so in the frame."""
        pose = self.pose @ np.linalg.inv(motion)
        self.pose[:] = pose / pose[2, 2]
        corners = _corners(self._grid, self.pose)
        zoom = (cv2.contourArea(corners.astype(F)) / self._layout.cells) ** 0.5
        is_outside = corners.min() < 0 or (corners > self._size).any()
        if is_outside or max(zoom, 1 / zoom) > MOST_ZOOM:
            self._put_away()
            self._paint_anew(self.island, self.pose, self.gain)

    def view(self, ground: Array, pose: Warp) -> Array:
        """Return what a frame with this pose should show of a canvas's ground, in that one's exposure."""
        view = cv2.warpPerspective(ground, pose, self._grid[::-1], flags=BACKWARDS, borderValue=_NOTHING)
        return np.asarray(view)

    def learn(self, frame: Array, seconds: float) -> None:
        """Blend a frame in. Its `RATE` is 1 for new ground, and 0 or less where nothing is to be learned."""
        corners = _corners(self._grid, self.pose)
        left, top = np.maximum(corners.min(axis=0), 0).astype(int).tolist()
        right, bottom = np.minimum(corners.max(axis=0) + 1, self._size).astype(int).tolist()
        warp = _translation(-left, -top) @ self.pose
        placed = cv2.warpPerspective(frame, warp, (right - left, bottom - top), borderValue=_NOTHING)
        _blend(placed, self.ground, left=left, top=top, gain=1 / self.gain, seconds=seconds)

    def lose(self) -> None:
        """Begin a new island, since the next view has no known place."""
        self._put_away()
        last_island = max([self.island, *(canvas.island for canvas in self.canvases)])
        self._paint_anew(last_island + 1, self._centred, gain=1.0)

    def look_alikes(self, luma: Pixels, elsewhere: bool) -> Iterator[tuple[Canvas, Warp]]:
        """Yield the likeliest canvases to hold a frame, each with the frame's rough pose on it.

        With `elsewhere`, only other islands are searched.
        """
        if elsewhere:
            canvases = [canvas for canvas in self.canvases if canvas.island != self.island]
        else:
            canvases = [*self.canvases, self._as_canvas(self.ground)]
        thumbnail = self._thumbnail_of(luma)
        top = thumbnail.shape[0] // 5
        left = thumbnail.shape[1] // 5
        middle = thumbnail[top : -top or None, left : -left or None]
        found = []
        for canvas in canvases:
            correlations = cv2.matchTemplate(canvas.thumbnail, middle, cv2.TM_CCOEFF_NORMED)
            _, correlation, _, (x, y) = cv2.minMaxLoc(correlations)
            pose = _translation((x - left) / self._shrink, (y - top) / self._shrink)
            found.append((correlation, canvas, pose))
        found.sort(key=lambda each: -each[0])
        for correlation, canvas, pose in found[:MOST_LOOK_ALIKES]:
            if correlation > LEAST_CORRELATION:
                yield canvas, pose

    def go_to(self, canvas: Canvas, pose: Warp, gain: float) -> None:
        """The frame has this pose and this gain on one of the look-alikes."""
        self._put_away()
        self._paint_anew(canvas.island, canvas.warp @ pose, gain / canvas.gain)

    def take_over(self, old: Self) -> None:
        frame_scaling = self._layout.warp_from(old._layout)
        scaling = self._centred @ frame_scaling @ np.linalg.inv(old._centred)
        self.ground[:] = self._warped(old.ground, scaling)
        self.pose[:] = scaling @ old.pose @ np.linalg.inv(frame_scaling)
        for canvas in old.canvases[-self._most_canvases :]:
            scaled = self._as_canvas(self._warped(canvas.ground, scaling))
            warp = scaling @ canvas.warp @ np.linalg.inv(scaling)
            self.canvases.append(scaled._replace(warp=warp, gain=canvas.gain, island=canvas.island))

    def entries(self, prefix: str) -> dict[str, Array]:
        return {
            f"{prefix}canvas{number}.{field}": np.asarray(value)
            for number, canvas in enumerate(self.canvases)
            for field, value in canvas._asdict().items()
        }

    def read(self, entries: Entries, prefix: str) -> None:
        """Read the canvases. Each field must have the shape and the type that the present canvas gives it."""
        example = self._as_canvas(self.ground)._asdict()
        for number in range(self._most_canvases):
            name = f"{prefix}canvas{number}"
            if f"{name}.ground" not in entries:
                return
            arrays = [
                entries.take_like(f"{name}.{field}", np.asarray(like), SIGNED)
                for field, like in example.items()
            ]
            self.canvases.append(Canvas._make(array if array.ndim else array.item() for array in arrays))

    @property
    def _size(self) -> tuple[int, int]:
        """The width and the height of a canvas."""
        return self.ground.shape[1], self.ground.shape[0]

    def _warped(self, ground: Array, warp: Warp) -> Array:
        return np.asarray(cv2.warpPerspective(ground.astype(F), warp, self._size, borderValue=_NOTHING))

    def _thumbnail_of(self, luma: Array) -> Pixels:
        shrunk = cv2.resize(luma, None, fx=self._shrink, fy=self._shrink, interpolation=cv2.INTER_AREA)
        return np.asarray(shrunk)

    def _as_canvas(self, ground: Array) -> Canvas:
        luma = ground[..., 0]
        is_known = ground[..., SEEN] >= 0
        mean = luma[is_known].mean() if is_known.any() else 0
        thumbnail = self._thumbnail_of(np.where(is_known, luma, mean)).clip(0, 255).astype(np.uint8)
        return Canvas(ground.astype(np.float16), thumbnail, warp=UNMOVED, gain=1.0, island=self.island)

    def _put_away(self) -> None:
        if self.ground[..., SEEN].max() > LEAST_SEEN:
            others = [canvas for canvas in self.canvases if not self._is_replaced(canvas)]
            self.canvases = [*others, self._as_canvas(self.ground)][-self._most_canvases :]

    def _is_replaced(self, canvas: Canvas) -> bool:
        """Whether the present canvas shows nearly the same ground."""
        shape = self.ground.shape[:2]
        distance = np.abs(_corners(shape, canvas.warp) - _corners(shape, UNMOVED)).max()
        return bool(canvas.island == self.island and distance <= ALIKE * shape[1])

    def _paint_anew(self, island: int, pose: Warp, gain: float) -> None:
        """Centre a new canvas on a frame that has this pose and this gain on the island's last canvas."""
        change = self._centred @ np.linalg.inv(pose)
        layers = []
        for place, canvas in enumerate(self.canvases):
            if canvas.island != island:
                continue
            warp = change @ canvas.warp
            moved = canvas._replace(warp=warp / np.linalg.norm(warp), gain=canvas.gain * gain)
            self.canvases[place] = moved
            if self._overlaps(warp):
                layers.append(moved)
        self.ground[:] = _NOTHING
        self.pose[:] = self._centred
        self.gain = 1.0
        self.island = island
        for canvas in layers[-MOST_LAYERS:]:
            layer = self._warped(canvas.ground, canvas.warp)
            _cover(layer.reshape(-1, CHANNELS), self.ground.reshape(-1, CHANNELS), canvas.gain)

    def _overlaps(self, warp: Warp) -> bool:
        """Whether a warp takes the middle of a canvas to within one canvas of the present one's middle."""
        width, height = self._size
        x, y, depth = warp @ [width / 2, height / 2, 1]
        return bool(
            abs(x - depth * width / 2) < depth * width and abs(y - depth * height / 2) < depth * height
        )


def _translation(across: float, down: float) -> Warp:
    return np.array([[1, 0, across], [0, 1, down], [0, 0, 1]], float)


def _corners(shape: tuple[int, ...], warp: Warp) -> Array:
    return moved_points(np.array([[0, 0], [1, 0], [1, 1], [0, 1]], float) * shape[::-1], warp)


@kernel
def _cover(layer: Array, ground: Array, gain: float) -> None:
    """Paint the known cells of a layer over the ground."""
    for i in range(len(layer)):
        if layer[i, SEEN] >= 0:
            for channel in range(3):
                ground[i, channel] = layer[i, channel] * F(gain)
            ground[i, SEEN] = layer[i, SEEN]


@kernel
def _blend(placed: Array, ground: Array, left: int, top: int, gain: float, seconds: float) -> None:
    """Blend a frame, which is warped already, into the ground from the cell at `left` and `top` on."""
    for y in range(len(placed)):
        frame_row = placed[y]
        ground_row = ground[top + y, left:]
        for x in range(len(frame_row)):
            rate = frame_row[x, RATE]
            if rate <= 0:
                continue
            seen = ground_row[x, SEEN]
            if seen < 0 or rate > REPLACING_RATE:
                rate = F(1)
                ground_row[x, SEEN] = 0
            else:
                # Young ground is the mean of all that has been seen of it.
                rate = maximum(rate, F(seconds) / (seen + F(2 * seconds + 1e-6)))
                ground_row[x, SEEN] = minimum(seen + F(seconds), F(LONGEST_SEEN))
            for channel in range(3):
                ground_row[x, channel] += rate * (frame_row[x, channel] * F(gain) - ground_row[x, channel])
