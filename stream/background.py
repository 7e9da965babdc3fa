"""What the frame would show with nothing in it, and how frames enter the window."""

import time

import cv2
import numpy as np

from ircur.core.compiled import Array, kernel
from ircur.stream import tuning
from ircur.stream.alignment import Aligner
from ircur.stream.layout import MARGIN, Layout
from ircur.stream.lighting import NEUTRAL_TONE, fit_light, predict
from ircur.stream.model import Model
from ircur.stream.picture import Picture
from ircur.stream.settings import Settings

F, U = np.float32, np.uintp
PROBES = 384  # cells that a frame's light is fitted on
COLUMNS_FOR_FULL_RANK = 8  # in fewer, a passing object would make a component of its own


class Background:
    STATE = ("model", "aligner", "tone", "planes", "probes", "draws", "since_insertion")

    def __init__(self, layout: Layout, settings: Settings) -> None:
        self._layout = layout
        self._seed = settings.seed
        self.model = Model(layout, settings.rank, settings.window_frames)
        self.aligner = Aligner(layout)
        self.tone = NEUTRAL_TONE.copy()
        self.planes = layout.plane(np.uint8, 3).ravel()
        self.luma = self.planes[: layout.cells]
        self.probes = np.zeros(PROBES, np.int64)
        self.draws = 0
        self._refreshing = 0.0
        self._refreshed: float | None = None
        self.since_insertion = 0.0

    def restart(self, column: Array, watched: Array) -> None:
        self.model.restart(column)
        self.planes[:] = column[: len(self.planes)]
        self.tone[:] = NEUTRAL_TONE
        self.since_insertion = 0.0
        self.draw_probes(watched)

    def draw_probes(self, watched: Array) -> None:
        indices = np.flatnonzero(watched.view(bool))
        if len(indices):
            self.probes[:] = np.sort(indices[self._rng().integers(len(indices), size=PROBES)])
        self.aligner.choose_landmarks(self.luma, watched)

    def fit(self, picture: Picture, covered: Array) -> None:
        """Steady the picture if the camera shook, and predict `planes` for it."""
        self.aligner.estimate(picture.luma, self.luma, covered)
        if self.aligner.shifted:
            self.aligner.steady(picture.planes, self.planes)
        basis, coefficients = self.model.basis, self.model.coefficients
        uneven = fit_light(basis, coefficients, picture.luma, picture.chroma, self.probes, covered, self.tone)
        predict(basis, coefficients, self.tone, uneven, picture.luma, self.planes)

    def learn(
        self, picture: Picture, covered: Array, watched: Array, seconds: float, age: float, spacing: float
    ) -> None:
        """Add the frame to the window if it is due, and carry the refresh on."""
        model = self.model
        spacing = min(spacing, age * tuning.TIMING.young_window)
        self.since_insertion += seconds
        due = model.plan is None and self.since_insertion >= spacing
        if due:
            self.since_insertion = 0.0
            self.without_objects(picture, covered, model.next_column())
        started = time.perf_counter()
        if due:
            rank = len(model.basis) if model.filled >= min(COLUMNS_FOR_FULL_RANK, len(model.window)) else 1
            model.begin_refresh(self._rng(), np.flatnonzero(watched.view(bool)), rank)
        rested = due and spacing > 2 * seconds  # this frame has done its share
        finished = not rested and model.continue_refresh(seconds / max(seconds, spacing - 2 * seconds))
        self._refreshing += time.perf_counter() - started
        if finished:
            self._refreshed, self._refreshing = self._refreshing, 0.0
            self.draw_probes(watched)

    def take_refresh_seconds(self) -> float | None:
        """What the latest refresh took in all, once for each."""
        seconds, self._refreshed = self._refreshed, None
        return seconds

    def without_objects(self, picture: Picture, covered: Array, column: Array) -> None:
        """Write the frame into `column`, with the background in the covered cells."""
        layout = self._layout
        _choose(covered, self.planes, picture.column, column)
        if layout.factor > 1:
            detail = layout.split(column)[2].reshape(layout.detail)
            picture.write_detail(detail, self.aligner.warp_for_detail())
            _cover_detail(
                covered.reshape(layout.grid), layout.factor, self.model.basis, self.model.coefficients, detail
            )

    def absorb(self, cells: Array, picture: Picture) -> None:
        if self._layout.factor > 1:
            picture.write_detail(picture.detail, self.aligner.warp_for_detail())
        self.model.absorb(cells, picture.column, self.planes)
        self.planes.reshape(3, -1)[:, cells] = picture.planes.reshape(3, -1)[:, cells]

    def image(self, grey: bool) -> Array:
        """The latest frame's background, as grey or BGR of the frame's size."""
        layout = self._layout
        luma, u, v = (layout.inside(plane) for plane in self.planes.reshape(3, -1))
        if layout.factor > 1:
            model_luma, _, detail = layout.split(
                self.model.coefficients @ self.model.basis[: self.model.rank]
            )
            tone = cv2.resize(luma - layout.inside(model_luma), layout.detail[::-1])
            luma = (detail.reshape(layout.detail) + tone).round().clip(0, 255).astype(np.uint8)
        if grey:
            return cv2.resize(luma, layout.frame[::-1])
        planes = [cv2.resize(plane, layout.frame[::-1]) for plane in (luma, v ^ 128, u ^ 128)]
        return cv2.cvtColor(cv2.merge(planes), cv2.COLOR_YCrCb2BGR)

    def _rng(self) -> np.random.Generator:
        """A new generator for each draw, so that a checkpoint needs only their count."""
        self.draws += 1
        return np.random.default_rng([self._seed, self.draws])


@kernel
def _choose(covered: Array, background: Array, frame: Array, column: Array) -> None:
    for start in range(0, len(background), len(covered)):
        expected, seen, out = background[start:], frame[start:], column[start:]
        for i in range(len(covered)):
            out[i] = expected[i] if covered[i] else seen[i]


@kernel
def _cover_detail(covered: Array, factor: int, basis: Array, coefficients: Array, detail: Array) -> None:
    height, width = detail.shape
    rows, columns = covered.shape[0] - 2 * MARGIN, covered.shape[1] - 2 * MARGIN
    for row in range(rows):
        for column in range(columns):
            if covered[U(row + MARGIN), U(column + MARGIN)]:
                for y in range(row * factor, height if row == rows - 1 else (row + 1) * factor):
                    for x in range(
                        column * factor, width if column == columns - 1 else (column + 1) * factor
                    ):
                        level = F(0.5)
                        for r in range(len(coefficients)):
                            level += basis[r, U(3 * covered.size + y * width + x)] * coefficients[r]
                        detail[U(y), U(x)] = np.int32(min(max(level, F(0)), F(255)))
