"""What the frame would show with nothing in it, and how frames enter the window."""

import time

import cv2
import numpy as np

from ircur.core.compiled import Array, kernel
from ircur.stream.background.illumination import NEUTRAL_TONE, fit_colour, fit_light, predict
from ircur.stream.background.new_light import NewLight
from ircur.stream.background.shake import Aligner
from ircur.stream.background.texture import EVERY, Texture
from ircur.stream.background.window import Window
from ircur.stream.frames.arrays import (
    CellMask,
    Coefficients,
    Column,
    Components,
    Indices,
    NoiseLevels,
    Pixels,
    Planes,
    Spans,
)
from ircur.stream.frames.ignoring import Watched
from ircur.stream.frames.layout import Layout
from ircur.stream.frames.reduction import ReducedFrame

F = np.float32
LONG_AGO = 1000.0  # seconds
PROBES = 384  # cells that a frame's light is fitted on
WORK_RATE = 900  # passes over a column that a second of video may spend on refreshes: no frame may be slow
SPACING = 1.0  # seconds between the window's frames
YOUNG_SPACING = 1 / 6  # until then, this share of the model's age


class Background:
    def __init__(
        self, layout: Layout, rank: int, window_frames: int, seed: int, finds_new_lights: bool
    ) -> None:
        self._layout, self._finds_new_lights = layout, finds_new_lights
        self.reseed(seed)
        self.window = Window(3 * layout.cells, layout.cells, rank, window_frames)
        self.texture = Texture(layout)
        self.aligner = Aligner(layout)
        self.tone = NEUTRAL_TONE.copy()
        self.planes = layout.plane(np.uint8, 3).ravel()
        self.luma = self.planes[: layout.cells]
        self.probes = np.zeros(PROBES, np.int64)
        self.lit_rows = self.probes[:0]
        self.new_light = NewLight(layout)
        self.contrast = 0.0  # levels between the background's darkest and brightest tenths
        self.since_light = LONG_AGO  # seconds since a light was seen that the model lacks
        self.draws = 0
        self._refreshing, self._has_a_light = 0.0, False
        self._refreshed: float | None = None
        self.since_insertion = 0.0

    def reseed(self, seed: int) -> None:
        self._bits = np.random.PCG64(seed)
        self._generator, self._seeded = np.random.Generator(self._bits), self._bits.state

    def relit(self, reduced: ReducedFrame) -> Column:
        """The whole background in this frame's light."""
        column = np.empty(self._layout.length, np.uint8)
        self.without_objects(reduced, np.ones_like(self.luma), column)
        return column

    def restart(self, column: Column, lights: Planes | None, watched: Watched) -> None:
        self.planes[:] = column[: len(self.planes)]
        self.window.restart(self.planes)
        if lights is not None:
            self.window.add_lights(lights)
        self.new_light.present = False
        self.texture.window.restart(column[len(self.planes) :])
        self.tone[:] = NEUTRAL_TONE
        self.since_insertion = 0.0
        self.draw_probes(watched)

    def newest(self) -> Column:
        """A copy of the latest column without objects."""
        return np.concatenate([self.window.newest, self.texture.window.newest])

    def draw_probes(self, watched: Watched) -> None:
        if len(watched.indices):
            self.probes[:] = np.sort(watched.indices[self._rng().integers(len(watched.indices), size=PROBES)])
            levels = np.sort(self.luma[self.probes])
            self.contrast = float(levels[-PROBES // 10] - levels[PROBES // 10])
            self.lit_rows = self.window.draw_lit_rows(self._rng(), watched.indices)
        self.aligner.choose_landmarks(self.luma, watched.cells)

    def steady(self, reduced: ReducedFrame, covered: CellMask) -> None:
        """Move the frame back onto the model, if the camera shook."""
        self.aligner.estimate(reduced.luma, self.luma, covered)
        if self.aligner.shifted:
            self.aligner.steady(reduced.planes, self.planes)

    def fit_light(self, reduced: ReducedFrame, covered: CellMask) -> bool:
        """Fit this frame's column of R. Returns whether `planes` is now out of date everywhere."""
        window = self.window
        given = reduced.luma, self.luma, self.probes, self.lit_rows, covered
        return fit_light(window.basis, window.coefficients, *given, self.tone) or self.new_light.present

    def fit_colour(self, reduced: ReducedFrame, covered: CellMask) -> None:
        fit_colour(
            self.window.basis, self.window.coefficients, reduced.chroma, self.probes, covered, self.tone
        )

    def predict(self, reduced: ReducedFrame, spans: Spans) -> None:
        """Make `planes` the background in this frame's light."""
        predict(self.window.basis, self.window.coefficients, self.tone, reduced.luma, spans, self.planes)

    def add_new_light(
        self, reduced: ReducedFrame, watched: Watched, noise: NoiseLevels, tiles: CellMask
    ) -> bool:
        if self.window.highest_rank > 1 and self._finds_new_lights:
            self.new_light.add_to(self.planes, reduced.column, noise, watched.cells, tiles)
        return self.new_light.present

    def learn(
        self,
        reduced: ReducedFrame,
        covered: CellMask,
        watched: Watched,
        seconds: float,
        age: float,
        spacing: float,
    ) -> None:
        """Add the frame to the window if it is due, and carry the refresh on."""
        window, fine = self.window, self.texture.window
        spacing = min(spacing, age * YOUNG_SPACING)
        self.since_insertion += seconds
        started, finished = time.perf_counter(), False
        light = self.new_light
        self.since_light = 0.0 if light.present else min(self.since_light + seconds, LONG_AGO)
        is_new = (light.has_settled(seconds) and window.rank <= window.highest_rank) or self._has_a_light
        self._has_a_light = False
        due = is_new or (window.plan is None and self.since_insertion >= spacing)
        if due:
            self.since_insertion, rng = 0.0, self._rng()
            column = window.next_column()
            _choose(covered, self.planes, reduced.column, column)
            if is_new:
                window.add_component()
                self.tone[:], light.steady_seconds = NEUTRAL_TONE, 0.0
                self.lit_rows = window.draw_lit_rows(rng, watched.indices)
            elif light.present:  # it is passing, and would only mottle the window
                _take_out(self.planes, light.unlit, column)
            window.begin_refresh(rng, np.concatenate([window.draw_rows(rng, watched.indices), self.lit_rows]))
            if self._layout.factor > 1 and fine.plan is None and window.inserted % EVERY == 0:
                self._detail_without_objects(reduced, covered, fine.next_column())
                self.texture.begin_refresh(rng, watched.indices)
        if not due or spacing <= 2 * seconds:  # else this frame has done its share
            finished = window.continue_refresh(
                seconds / max(seconds, spacing - 2 * seconds), WORK_RATE * seconds
            )
            fine.continue_refresh(
                seconds / spacing / (EVERY - 2), WORK_RATE * seconds / self._layout.factor**2
            )
        self._refreshing += time.perf_counter() - started
        if finished:
            self._refreshed, self._refreshing = self._refreshing, 0.0
            self.draw_probes(watched)

    def takes_a_light(self) -> bool:
        """If there is room for a component, the next `learn` makes one of the frame."""
        window = self.window
        self._has_a_light = 1 < window.highest_rank >= window.rank
        return self._has_a_light

    def take_refresh_seconds(self) -> float | None:
        """What the latest refresh took in all, once for each."""
        seconds, self._refreshed = self._refreshed, None
        return seconds

    def without_objects(self, reduced: ReducedFrame, covered: CellMask, column: Column) -> None:
        """Write the frame into `column`, with the background in the covered cells."""
        _choose(covered, self.planes, reduced.column, column)
        if self._layout.factor > 1:
            self._detail_without_objects(reduced, covered, column[len(self.planes) :])

    def absorb(self, cells: Indices, reduced: ReducedFrame) -> None:
        """Make some cells look as they do now, in the window and in the model."""
        window = self.window
        values = _adopt(cells, reduced.column, window.basis, window.coefficients, self.planes)
        window.overwrite(cells, values, self._layout.grid[1])
        if self._layout.factor > 1:
            reduced.write_detail(reduced.detail, self.aligner.warp_for_detail(), cells[0], cells[-1])
            self.texture.absorb(cells, reduced.detail)

    def image(self, grey: bool) -> Pixels:
        """The latest frame's background, as grey or BGR of the frame's size."""
        layout = self._layout
        luma, u, v = (layout.inside(plane) for plane in self.planes.reshape(3, -1))
        if layout.factor > 1:
            luma = np.empty(layout.detail, np.uint8)
            self.texture.cover(np.ones_like(self.luma), self.luma, luma)
        if grey:
            return np.asarray(cv2.resize(luma, layout.frame[::-1]))
        planes = [cv2.resize(plane, layout.frame[::-1]) for plane in (luma, v ^ 128, u ^ 128)]
        return np.asarray(cv2.cvtColor(cv2.merge(planes), cv2.COLOR_YCrCb2BGR))

    def _detail_without_objects(self, reduced: ReducedFrame, covered: CellMask, column: Column) -> None:
        pixels = column.reshape(self._layout.detail)
        reduced.write_detail(pixels, self.aligner.warp_for_detail())
        self.texture.cover(covered, self.luma, pixels)

    def _rng(self) -> np.random.Generator:
        """Each draw has a stretch of the sequence to itself, so that a checkpoint needs only their count."""
        self.draws += 1
        self._bits.state = self._seeded
        self._bits.advance(self.draws << 32)
        return self._generator


@kernel
def _choose(covered: CellMask, background: Planes, frame: Column, column: Column) -> None:
    for start in range(0, len(background), len(covered)):
        expected, seen, out = background[start:], frame[start:], column[start:]
        for i in range(len(covered)):
            out[i] = expected[i] if covered[i] else seen[i]


@kernel
def _take_out(lit: Planes, unlit: Planes, column: Planes) -> None:
    """Subtract a light."""
    for i in range(len(column)):
        sign = 128 if 3 * i >= len(column) else 0
        column[i] = min(max((column[i] ^ sign) - (lit[i] ^ sign) + (unlit[i] ^ sign), 0), 255) ^ sign


@kernel
def _adopt(
    cells: Indices, frame: Column, basis: Components, coefficients: Coefficients, background: Planes
) -> Array:
    """Copy cells of the frame into the background. Returns their values without the tone."""
    values = np.empty((3, len(cells)), F)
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
