"""What the frame would show with nothing in it, and how frames enter the window."""

import time

import cv2
import numpy as np

from ircur.core.arrays import Array
from ircur.core.kernels.decorators import kernel
from ircur.core.kernels.intrinsics import empty
from ircur.stream.background.illumination import NEUTRAL_TONE, fit_colour, fit_light, predict
from ircur.stream.background.texture import EVERY, Texture
from ircur.stream.background.window import Window
from ircur.stream.camera.shake import Aligner
from ircur.stream.frames.arrays import Blocks, CellMask, Column, Indices, Pixels, Planes
from ircur.stream.frames.blackout import BLACK_LEVEL, ShownArea
from ircur.stream.frames.ignoring import RegionOfInterest
from ircur.stream.frames.layout import Layout
from ircur.stream.frames.reduction import ReducedFrame, picture_of

F = np.float32
SAMPLE_POINTS = 384  # cells that a frame's light is fitted on
WORK_RATE = 900  # passes over a column that a second of video may spend on refreshes: no frame may be slow
SPACING = 1.0  # seconds between the window's frames
FILLING_SHARE = 0.12  # of the width: how far around a masked cell the new light is looked up
YOUNG_SPACING = 1 / 6  # until then, this share of the model's age


class Background:
    def __init__(self, layout: Layout, rank: int, window_frames: int, seed: int) -> None:
        self._layout, self.stride = layout, layout.grid[1]
        self.reseed(seed)
        self.window = Window(3 * layout.cells, layout.cells, rank, window_frames)
        self.texture = Texture(layout)
        self.aligner = Aligner(layout)
        self.shown = ShownArea(layout)
        self.tone = NEUTRAL_TONE.copy()
        self.planes = layout.plane(np.uint8, 3).ravel()
        self.luma = self.planes[: layout.cells]
        self.covered = np.zeros_like(self.planes)  # the ground under what has been mended in, or 0
        self.sample_points = np.zeros(SAMPLE_POINTS, np.int64)
        self.lit_rows = self.sample_points[:0]
        self.contrast = 0.0  # levels between the background's darkest and brightest tenths
        self.draws = 0
        self._refreshing = 0.0
        self._refreshed: float | None = None
        self.since_insertion, self.is_passing = 0.0, False

    def reseed(self, seed: int) -> None:
        self._bits = np.random.PCG64(seed)
        self._generator, self._seeded = np.random.Generator(self._bits), self._bits.state

    def relit(self, reduced: ReducedFrame) -> Column:
        """The whole background in this frame's light."""
        column = np.empty(self._layout.length, np.uint8)
        self.without_objects(reduced, np.ones_like(self.luma), column)
        return column

    def restart(self, column: Column, lights: Planes | None, roi: RegionOfInterest) -> None:
        self.planes[:] = column[: len(self.planes)]
        self.covered.fill(0)
        self.window.restart(self.planes)
        if lights is not None:
            self.window.add_lights(lights)
        self.texture.window.restart(column[len(self.planes) :])
        self.tone[:] = NEUTRAL_TONE
        self.since_insertion, self.is_passing = 0.0, False
        self.draw_sample_points(roi)

    def show(self, planes: Planes, roi: RegionOfInterest) -> None:
        """Stand for one frame of a moving camera. Until the next `restart`, it has no window or texture."""
        self.planes[:], self.tone[:], self.is_passing = planes, NEUTRAL_TONE, True
        self.covered.fill(0)
        self.window.restart(self.planes)
        self.draw_sample_points(roi)

    def newest(self) -> Column:
        """A copy of the latest column without objects."""
        if self.is_passing:
            self.texture.flatten(self.luma)
        return np.concatenate([self.window.newest, self.texture.window.newest])

    def draw_sample_points(self, roi: RegionOfInterest) -> None:
        self.shown.update(self.luma, roi)
        if len(roi.indices):
            shown = self.shown.indices(roi)
            drawn = self._rng().integers(len(shown), size=SAMPLE_POINTS)
            self.sample_points[:] = np.sort(shown[drawn])
            levels = np.sort(self.luma[self.sample_points])
            # A blackout has no sample points, but it is at least a tenth of the view.
            darkest = levels[SAMPLE_POINTS // 10] if self.shown.share == 1 else 0
            self.contrast = float(levels[-SAMPLE_POINTS // 10] - darkest)
            self.lit_rows = self.window.draw_lit_rows(self._rng(), roi.indices)
        self.aligner.choose_landmarks(self.luma, self.shown.cells)

    def steady(self, reduced: ReducedFrame, update_mask: CellMask) -> None:
        """Move the frame back onto the model, if the camera shook."""
        self.aligner.estimate(reduced.luma, self.luma, update_mask, self.shown.cells)
        if self.aligner.shifted:
            self.aligner.steady(reduced.planes, self.planes)

    def fit_light(self, reduced: ReducedFrame, update_mask: CellMask) -> bool:
        """Fit this frame's column of R. Returns whether `planes` is now out of date everywhere."""
        window = self.window
        given = reduced.luma, self.luma, self.sample_points, self.lit_rows, update_mask
        return fit_light(window.basis, window.coefficients, *given, self.tone)

    def fit_colour(self, reduced: ReducedFrame, update_mask: CellMask) -> None:
        given = reduced.chroma, self.sample_points, update_mask, self.tone
        fit_colour((self.window.basis, self.window.coefficients), *given)

    def predict(self, reduced: ReducedFrame, blocks: Blocks) -> None:
        """Make `planes` the background in this frame's light."""
        blackout = F(BLACK_LEVEL if self.shown.share < 1 else 0)
        given = self.tone, reduced.luma, blocks, self.stride, blackout, self.planes
        predict((self.window.basis, self.window.coefficients), *given)

    @property
    def has_room(self) -> bool:
        """For another component. It comes before the weakest one goes, at the end of the next refresh."""
        return 1 < self.window.highest_rank >= self.window.rank and not self.is_passing

    def add_light(self, reduced: ReducedFrame, update_mask: CellMask, roi: RegionOfInterest) -> None:
        """Make a component of what the frame has and the model lacks."""
        hidden, rng = self._lit_as_around(reduced, update_mask), self._rng()
        _choose(update_mask, hidden, reduced.column, self.window.next_column())
        self.window.add_component()
        self.tone[:], self.since_insertion = NEUTRAL_TONE, 0.0
        self.lit_rows = self.window.draw_lit_rows(rng, roi.indices)
        self._begin_refresh(rng, roi)

    def learn(
        self,
        reduced: ReducedFrame,
        update_mask: CellMask,
        roi: RegionOfInterest,
        seconds: float,
        age: float,
        spacing: float,
    ) -> None:
        """Add the frame to the window if it is due, and carry the refresh on."""
        window, fine = self.window, self.texture.window
        spacing = min(spacing, age * YOUNG_SPACING)
        self.since_insertion += seconds
        started, finished = time.perf_counter(), False
        if due := window.plan is None and self.since_insertion >= spacing:
            self.since_insertion, rng = 0.0, self._rng()
            _choose(update_mask, self.planes, reduced.column, window.next_column())
            self._begin_refresh(rng, roi)
            if self._layout.factor > 1 and fine.plan is None and window.inserted % EVERY == 0:
                self._detail_without_objects(reduced, update_mask, fine.next_column())
                self.texture.begin_refresh(rng, self.shown.indices(roi))
        if not due or spacing <= 2 * seconds:  # else this frame has done its share
            work = WORK_RATE * seconds
            finished = window.continue_refresh(seconds / max(seconds, spacing - 2 * seconds), work)
            fine.continue_refresh(seconds / spacing / (EVERY - 2), work / self._layout.factor**2)
        self._refreshing += time.perf_counter() - started
        if finished:
            self._refreshed, self._refreshing = self._refreshing, 0.0
            self.draw_sample_points(roi)

    def take_refresh_seconds(self) -> float | None:
        """What the latest refresh took in all, once for each."""
        seconds, self._refreshed = self._refreshed, None
        return seconds

    def without_objects(self, reduced: ReducedFrame, update_mask: CellMask, column: Column) -> None:
        """Write the frame into `column`, with the background under the update mask."""
        _choose(update_mask, self.planes, reduced.column, column)
        if self._layout.factor > 1:
            self._detail_without_objects(reduced, update_mask, column[len(self.planes) :])

    def absorb(self, cells: Indices, reduced: ReducedFrame) -> None:
        """Make some cells look as they do now, in the window and in the model."""
        window = self.window
        values = _adopt(cells, reduced.column, window.basis, window.coefficients, self.planes)
        window.overwrite(cells, values, self._layout.grid[1])
        if self._layout.factor > 1 and not self.is_passing:
            reduced.write_detail(reduced.detail, self.aligner.warp_for_detail(), cells[0], cells[-1])
            self.texture.absorb(cells, reduced.detail)

    def image(self, grey: bool) -> Pixels:
        """The latest frame's background, as grey or BGR of the frame's size."""
        layout = self._layout
        luma, u, v = (layout.inside(plane) for plane in self.planes.reshape(3, -1))
        if layout.factor > 1 and not self.is_passing:
            luma = np.empty(layout.detail, np.uint8)
            self.texture.cover(np.ones_like(self.luma), self.luma, luma)
        if grey:
            return np.asarray(cv2.resize(luma, layout.frame[::-1]))
        return picture_of(luma, u, v, layout.frame)

    def _begin_refresh(self, rng: np.random.Generator, roi: RegionOfInterest) -> None:
        rows = np.concatenate([self.window.draw_rows(rng, self.shown.indices(roi)), self.lit_rows])
        self.window.begin_refresh(rng, rows)

    def _lit_as_around(self, reduced: ReducedFrame, update_mask: CellMask) -> Planes:
        """The background, each cell as much brighter as the frame is in the free cells around it."""
        grid, planes = self._layout.grid, self.planes.copy()
        free, side = (update_mask ^ 1).reshape(grid), 2 * round(FILLING_SHARE * grid[1] / 2) + 1
        seen, usual = (
            cv2.boxFilter(luma.reshape(grid) * free, cv2.CV_32F, (side, side)).ravel() + 0.5
            for luma in (reduced.luma, self.luma)
        )
        planes[: len(seen)] = (self.luma * (seen / usual) + 0.5).clip(0, 255)
        return planes

    def _detail_without_objects(self, reduced: ReducedFrame, update_mask: CellMask, column: Column) -> None:
        pixels = column.reshape(self._layout.detail)
        reduced.write_detail(pixels, self.aligner.warp_for_detail())
        self.texture.cover(update_mask, self.luma, pixels)

    def _rng(self) -> np.random.Generator:
        """Each draw has a stretch of the sequence to itself, so that a checkpoint needs only their count."""
        self.draws += 1
        self._bits.state = self._seeded
        self._bits.advance(self.draws << 32)
        return self._generator


def _choose(update_mask: CellMask, background: Planes, frame: Column, column: Column) -> None:
    column[: len(background)] = frame[: len(background)]
    cv2.copyTo(background[None], np.tile(update_mask, 3)[None], column[None, : len(background)])


@kernel
def _adopt(cells: Indices, frame: Column, basis: Array, coefficients: Array, background: Planes) -> Array:
    """Copy cells of the frame into the background. Returns their values without the tone."""
    values = empty((3, len(cells)), F)
    for plane in range(3):
        for i, cell in enumerate(cells):
            row = plane * (len(background) // 3) + cell
            sign = 128 if plane else 0
            value = F(frame[row] ^ sign) - F(background[row] ^ sign)
            for r in range(len(coefficients)):
                value += basis[r, row] * coefficients[r]
            values[plane, i] = value
            background[row] = frame[row]
    return values
