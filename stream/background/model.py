"""What the frame would show with nothing in it."""

import cv2
import numpy as np

from ircur.core.arrays import Array
from ircur.core.kernels.decorators import kernel
from ircur.core.kernels.intrinsics import empty, select
from ircur.stream.background.draws import Draws
from ircur.stream.background.illumination import NEUTRAL_TONE, fit_colour, fit_light, predict
from ircur.stream.background.texture import Texture
from ircur.stream.background.window import Window
from ircur.stream.camera.landmarks import Landmarks
from ircur.stream.frames.arrays import Blocks, CellMask, Column, Indices, Pixels, Planes
from ircur.stream.frames.blackout import BLACK_LEVEL, ShownArea
from ircur.stream.frames.colours import NO_COLOUR, picture_of
from ircur.stream.frames.ignoring import RegionOfInterest
from ircur.stream.frames.layout import MARGIN
from ircur.stream.frames.reduction import ReducedFrame
from ircur.stream.state.limits import AMOUNT, BYTE, FLAG, SIGNED, Limits
from ircur.stream.state.model_state import ModelState

F = np.float32
SAMPLE_POINTS = 384  # A frame's light is fitted on so many cells.


class Background:
    """The low-rank model of the empty scene, and the background that it gives for the latest frame.

    Attributes:
        planes: that background, in the frame's light. `luma` is the first of them.
        window: the columns and their decomposition. A `BackgroundSource` keeps it filled.
        texture: the luma in pixels; None while nothing finer than the cells is known.
        sample_points: cells that are drawn evenly from the picture.
        lit_rows: further cells, drawn where the lights fall.
        contrast: the grey levels between the background's darkest and brightest tenths.
    """

    def __init__(self, state: ModelState, rank: int, window_frames: int, seed: int) -> None:
        self._layout = layout = state.layout
        self.draws = Draws(state, seed)
        self.window = Window(3 * layout.cells, layout.cells, rank, window_frames)
        self.window.declare(state, "window")
        self._texture = Texture(state)
        self._knows_pixels = False
        self._tone = NEUTRAL_TONE.copy()
        self.planes = np.zeros(3 * layout.cells, np.uint8)
        self.luma = self.planes[: layout.cells]
        self.shown = ShownArea(layout)
        self.landmarks = Landmarks(state, self.luma, allowed=self.shown.cells)
        self.sample_points = np.zeros(SAMPLE_POINTS, np.int64)
        self.lit_rows = np.zeros(0, np.int64)
        self.contrast = 0.0
        above_the_margin = Limits(0, layout.cells - MARGIN * layout.stride - 1)
        state.sized_values(
            "background",
            self,
            planes=BYTE,
            sample_points=above_the_margin,
            contrast=AMOUNT,
            _tone=SIGNED,
            _knows_pixels=FLAG,
        )
        state.sized_values("shown", self.shown, cells=FLAG, share=FLAG)
        state.indices("background", self, "lit_rows")

    @property
    def texture(self) -> Texture | None:
        return self._texture if self._knows_pixels else None

    def restart(self, column: Column, lights: Planes | None, roi: RegionOfInterest) -> None:
        """Begin from one picture of the empty scene, and its cells in any other `lights`."""
        planes, pixels = np.split(column, [len(self.planes)])
        self.planes[:] = planes
        self.window.restart(self.planes)
        if lights is not None:
            self.window.add_lights(lights)
        self._texture.window.restart(pixels)
        self._knows_pixels = self._layout.factor > 1
        self.reset_tone()
        self.draw_sample_points(roi)

    def show(self, planes: Planes, roi: RegionOfInterest) -> None:
        """Stand for one frame of a moving camera, with no other lights and no texture."""
        self.planes[:] = planes
        self.window.restart(self.planes)
        self._knows_pixels = False
        self.reset_tone()
        self.draw_sample_points(roi)

    def reset_tone(self) -> None:
        self._tone[:] = NEUTRAL_TONE

    def draw_sample_points(self, roi: RegionOfInterest) -> None:
        """Choose anew all the cells that stand for the view. Call it whenever the model has changed."""
        self.shown.update(self.luma, roi)
        if len(roi.indices):
            shown = self.shown.indices(roi)
            drawn = self.draws.next().integers(len(shown), size=SAMPLE_POINTS)
            self.sample_points[:] = np.sort(shown[drawn])
            levels = np.sort(self.luma[self.sample_points])
            # A blackout has no sample points, but it is at least a tenth of the view.
            darkest = levels[SAMPLE_POINTS // 10] if self.shown.share == 1 else 0
            self.contrast = float(levels[-SAMPLE_POINTS // 10] - darkest)
            self.lit_rows = self.window.draw_lit_rows(self.draws.next(), roi.indices)
        self.landmarks.choose()

    def fit_light(self, frame: ReducedFrame, update_mask: CellMask) -> bool:
        """Fit this frame's column of R. Returns whether `planes` is now out of date everywhere."""
        return fit_light(
            basis=self.window.basis,
            coefficients=self.window.coefficients,
            luma=frame.luma,
            background=self.luma,
            sample_points=self.sample_points,
            lit_rows=self.lit_rows,
            update_mask=update_mask,
            tone=self._tone,
        )

    def fit_colour(self, frame: ReducedFrame, update_mask: CellMask) -> None:
        fit_colour(
            basis=self.window.basis,
            coefficients=self.window.coefficients,
            chroma=frame.chroma,
            sample_points=self.sample_points,
            update_mask=update_mask,
            tone=self._tone,
        )

    def predict(self, frame: ReducedFrame, blocks: Blocks) -> None:
        """Make `planes` the background in this frame's light, in some blocks."""
        predict(
            basis=self.window.basis,
            coefficients=self.window.coefficients,
            tone=self._tone,
            luma=frame.luma,
            blocks=blocks,
            stride=self._layout.stride,
            blackout=F(BLACK_LEVEL if self.shown.share < 1 else 0),
            background=self.planes,
        )

    def absorb(self, cells: Indices, frame: ReducedFrame) -> None:
        """Make some cells, in rising order, look as they do now: in `planes`, the window and the texture."""
        self._overwrite(cells, frame.column)
        if self._knows_pixels:
            frame.write_detail(frame.detail, cells)
            self._texture.absorb(cells, frame.detail)

    def put_back(self, cells: Indices, ground: Planes) -> None:
        """Make some cells look as they do in other planes, which have nothing finer."""
        self._overwrite(cells, ground)
        if self._knows_pixels:
            pixels = cv2.resize(self._layout.inside(self.luma), self._layout.detail[::-1])
            self._texture.absorb(cells, np.asarray(pixels, np.uint8))

    def brightness(self) -> float:
        """Return the mean grey level at the sample points."""
        return float(cv2.mean(self.luma.take(self.sample_points))[0])

    def newest(self) -> Column:
        """Return a copy of the latest column without objects."""
        return np.concatenate([self.window.newest, self._texture_or_flat().window.newest])

    def relit(self, frame: ReducedFrame) -> Column:
        """Return the whole background in this frame's light."""
        column = np.empty(self._layout.length, np.uint8)
        self.without_objects(frame, np.ones_like(self.luma), column)
        return column

    def without_objects(self, frame: ReducedFrame, update_mask: CellMask, column: Column) -> None:
        """Write the frame into `column`, with the background under the update mask."""
        paste(self.planes, onto=frame.column, mask=update_mask, target=column)
        if self._layout.factor > 1:
            self.pixels_without_objects(frame, update_mask, column[len(self.planes) :])

    def pixels_without_objects(self, frame: ReducedFrame, update_mask: CellMask, pixels: Array) -> None:
        """Do the same for the pixels of the luma alone."""
        picture = pixels.reshape(self._layout.detail)
        frame.write_detail(picture)
        self._texture_or_flat().cover(update_mask, self.luma, picture)

    def image(self, grey: bool) -> Pixels:
        """Return the latest frame's background, as grey or BGR of the frame's size."""
        layout = self._layout
        luma, u, v = layout.pictures(self.planes)
        if self._knows_pixels:
            luma = np.empty(layout.detail, np.uint8)
            self._texture.cover(np.ones_like(self.luma), self.luma, luma)
        if grey:
            return np.asarray(cv2.resize(luma, layout.frame[::-1]))
        return picture_of(luma, u, v, layout.frame)

    def _overwrite(self, cells: Indices, planes: Planes) -> None:
        window = self.window
        levels = _adopt(cells, planes, window.basis, window.coefficients, background=self.planes)
        window.overwrite(cells, levels, self._layout.stride)

    def _texture_or_flat(self) -> Texture:
        if not self._knows_pixels:
            self._texture.flatten(self.luma)
        return self._texture


@kernel
def paste(planes: Planes, onto: Column, mask: CellMask, target: Column) -> None:
    """Write the three planes of `onto` into `target`, but those of `planes` under the mask."""
    cells = len(mask)
    for start in range(0, 3 * cells, cells):
        # Slices let the compiler vectorise the loop.
        above = planes[start:]
        below = onto[start:]
        result = target[start:]
        for i in range(cells):
            result[i] = select(mask[i], above[i], below[i])


@kernel
def _adopt(cells: Indices, frame: Column, basis: Array, coefficients: Array, background: Planes) -> Array:
    """Copy cells of the frame into the background, and return their untoned levels, as planes × cells."""
    size = len(background) // 3
    levels = empty((3, len(cells)), F)
    for plane in range(3):
        sign_bit = NO_COLOUR if plane else 0
        for i, cell in enumerate(cells):
            row = plane * size + cell
            level = F(frame[row] ^ sign_bit) - F(background[row] ^ sign_bit)
            for component in range(len(coefficients)):
                level += basis[component, row] * coefficients[component]
            levels[plane, i] = level
            background[row] = frame[row]
    return levels
