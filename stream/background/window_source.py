"""How the frames of a camera at rest enter the window."""

import time

import cv2
import numpy as np

from ircur.stream.background.model import Background, paste
from ircur.stream.background.sources import Lesson
from ircur.stream.background.texture import EVERY
from ircur.stream.frames.arrays import CellMask, Planes
from ircur.stream.frames.ignoring import RegionOfInterest
from ircur.stream.frames.layout import Layout
from ircur.stream.frames.reduction import ReducedFrame

# A second of video may spend so many passes over a column on refreshes, so that no frame is slow.
WORK_RATE = 900
FILLING_SHARE = 0.12  # A new light is looked up within this share of the width around a masked cell.


class WindowSource:
    """The `BackgroundSource` of a camera at rest."""

    def __init__(self, layout: Layout, background: Background) -> None:
        self._layout = layout
        self._background = background
        self._window = background.window
        self._spent_seconds = 0.0  # The refresh that is under way has taken so long.
        self._refresh_seconds: float | None = None

    @property
    def has_room(self) -> bool:
        """A new light comes before the weakest one goes, at the end of the next refresh."""
        return self._window.highest_rank > 1 and self._window.rank <= self._window.highest_rank

    def add_light(self, frame: ReducedFrame, update_mask: CellMask, roi: RegionOfInterest) -> None:
        """Make a component of what the frame has and the model lacks."""
        background = self._background
        rng = background.draws.next()
        filling = self._lit_as_around(frame, update_mask)
        paste(filling, onto=frame.column, mask=update_mask, target=self._window.next_column())
        self._window.add_component()
        background.reset_tone()
        background.lit_rows = self._window.draw_lit_rows(rng, roi.indices)
        self._begin_refresh(rng, roi)

    def learn(self, lesson: Lesson) -> None:
        """Add the frame to the window if that is due, and carry the refresh on."""
        seconds = lesson.due_seconds
        if not seconds:
            return
        started = time.perf_counter()
        self._window.since_insertion += seconds
        inserts = self._window.plan is None and self._window.since_insertion >= lesson.spacing
        if inserts:
            self._insert(lesson)
        # An insertion is this frame's share of the work, unless the next one is due almost at once.
        has_time = not inserts or lesson.spacing <= 2 * seconds
        has_finished = has_time and self._continue_refreshes(seconds, lesson.spacing)
        self._spent_seconds += time.perf_counter() - started
        if has_finished:
            self._refresh_seconds = self._spent_seconds
            self._spent_seconds = 0.0
            self._background.draw_sample_points(lesson.roi)

    def take_refresh_seconds(self) -> float | None:
        """Return what the latest refresh took in all, once for each."""
        seconds = self._refresh_seconds
        self._refresh_seconds = None
        return seconds

    def _insert(self, lesson: Lesson) -> None:
        background = self._background
        rng = background.draws.next()
        paste(
            background.planes, onto=lesson.frame.column, mask=lesson.held, target=self._window.next_column()
        )
        self._begin_refresh(rng, lesson.roi)
        texture = background.texture
        if texture is not None and texture.window.plan is None and self._window.inserted % EVERY == 0:
            background.pixels_without_objects(lesson.frame, lesson.held, texture.window.next_column())
            texture.begin_refresh(rng, background.shown.indices(lesson.roi))

    def _begin_refresh(self, rng: np.random.Generator, roi: RegionOfInterest) -> None:
        even_rows = self._window.draw_rows(rng, self._background.shown.indices(roi))
        self._window.begin_refresh(rng, np.concatenate([even_rows, self._background.lit_rows]))

    def _continue_refreshes(self, seconds: float, spacing: float) -> bool:
        """Pace each to end two steps before its next frame. Returns whether that of the cells has ended."""
        work = WORK_RATE * seconds
        share = seconds / max(seconds, spacing - 2 * seconds)
        has_finished = self._window.continue_refresh(share, most_work=work)
        if (texture := self._background.texture) is not None:
            share = seconds / spacing / (EVERY - 2)
            texture.window.continue_refresh(share, most_work=work / self._layout.factor**2)
        return has_finished

    def _lit_as_around(self, frame: ReducedFrame, update_mask: CellMask) -> Planes:
        """Return the background, each cell as much brighter as the frame is in the free cells around it."""
        grid = self._layout.grid
        free = (update_mask ^ 1).reshape(grid)
        side = 2 * round(FILLING_SHARE * grid[1] / 2) + 1

        def mean_around(luma: Planes) -> Planes:
            return np.ravel(cv2.boxFilter(luma.reshape(grid) * free, cv2.CV_32F, (side, side)) + 0.5)

        usual = self._background.luma
        gains = mean_around(frame.luma) / mean_around(usual)
        planes = self._background.planes.copy()
        planes[: len(usual)] = (usual * gains + 0.5).clip(0, 255)
        return planes
