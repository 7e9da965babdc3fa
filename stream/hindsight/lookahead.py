"""Giving an engine what only the future can tell it.

It first sees the recording's opening backwards, and so arrives at the first frame ready, with whoever is
there in its mask. Afterwards its background is compared now and then with the consensus of the frames
around the present. Where they differ and the consensus is the plainer, the model has held an object.
"""

import itertools
from collections import deque
from collections.abc import Iterable, Iterator

import cv2
import numpy as np

from ircur.stream.detector import Detector
from ircur.stream.engine import Engine
from ircur.stream.foreground.regions import extents, find, outlines, paint, room_for_runs
from ircur.stream.frames.arrays import Column, Indices, Pixels, Planes
from ircur.stream.frames.checking import YuvFrame
from ircur.stream.frames.reduction import ReducedFrame
from ircur.stream.hindsight.consensus import consensus, with_pixels
from ircur.stream.life_cycle import WARM_UP_SECONDS

OPENING_SECONDS, OPENING_BYTES = 60.0, 192 << 20  # that are played backwards, at most
DENSE_SECONDS, DENSE_STEP = 8.0, 0.1  # at its start, which teach the noise and the shadows
REACH_SECONDS, COLUMN_SECONDS = 12.0, 1.0  # on each side of the present, and between two columns
REVIEW_SECONDS = 2.0
FEWEST_COLUMNS = 5
APART_LEVELS, LEAST_CELLS, PLAINER = (
    14,
    16,
    1.5,
)  # of a region that the consensus mends; the last, of outlines
Timed = tuple[float, Pixels | YuvFrame]


def size_of(image: Pixels | YuvFrame) -> int:
    return sum(plane.nbytes for plane in image[:3]) if isinstance(image, YuvFrame) else image.nbytes


class Lookahead:
    def __init__(self, engine: Engine, frames: Iterable[Timed]) -> None:
        """`frames` is a reading of the recording of our own, with times that rise from 0."""
        self._engine, self._frames = engine, iter(frames)
        self._ahead: Iterator[Timed] | None = None
        self._columns: deque[tuple[float, Column]] = deque()
        self._reduced: ReducedFrame | None = None
        self._read_to = self._reviewed_at = -np.inf
        engine.clock.is_trusted = True

    def prepare(self, seconds: float) -> None:
        """Call it before the engine gets the frame of that time."""
        if self._ahead is None:
            opening = self._read_opening()
            self._play_backwards(opening)
            self._ahead = itertools.chain(_emptying(deque(opening)), self._frames)
        while self._read_to < seconds + REACH_SECONDS and (timed := next(self._ahead, None)):
            self._read_to = timed[0]
            if not self._columns or timed[0] - self._columns[-1][0] >= COLUMN_SECONDS - 0.01:
                self._add_column(timed)
        while self._columns and self._columns[0][0] < seconds - REACH_SECONDS:
            self._columns.popleft()
        if seconds - self._reviewed_at >= REVIEW_SECONDS:
            self._review(seconds)

    def _read_opening(self) -> list[Timed]:
        opening: list[Timed] = []
        for seconds, image in self._frames:
            room = OPENING_BYTES / size_of(image)  # frames; large ones are taken further apart
            step = DENSE_STEP if seconds < DENSE_SECONDS else COLUMN_SECONDS
            wanted = DENSE_SECONDS / DENSE_STEP + (OPENING_SECONDS - DENSE_SECONDS) / COLUMN_SECONDS
            if not opening or seconds - opening[-1][0] >= step * max(1, wanted / room) - 0.03:
                opening.append((seconds, image))
            if seconds >= OPENING_SECONDS and len(opening) >= 2 * FEWEST_COLUMNS:
                break
        return opening

    def _play_backwards(self, opening: list[Timed]) -> None:
        engine = self._engine
        for seconds, image in reversed(opening):
            engine.mask(image, -seconds, -1, None)
        if detector := engine.detector:
            detector.life.age = max(detector.life.age, WARM_UP_SECONDS)
            detector.stationary.seconds[:] = 0
            detector.tracker.turn_around()
            engine.take_figures()
        engine.last_id, engine.clock.last = 0, -DENSE_STEP / 2

    def _add_column(self, timed: Timed) -> None:
        detector, image = self._engine.detector, self._engine.as_bytes(timed[1])
        if (
            detector is None
            or (image.y if isinstance(image, YuvFrame) else image).shape[:2] != detector.layout.frame
        ):
            return
        if self._reduced is None or self._reduced.layout != detector.layout:
            self._reduced, self._columns = ReducedFrame(detector.layout), deque()
        self._reduced.load(image)
        self._columns.append((timed[0], self._reduced.unsteadied().copy()))

    def _review(self, seconds: float) -> None:
        detector, reduced, self._reviewed_at = self._engine.detector, self._reduced, seconds
        if not (
            detector
            and reduced
            and reduced.layout == detector.layout
            and len(self._columns) >= FEWEST_COLUMNS
        ):
            return
        times, columns = zip(*self._columns, strict=True)
        # The consensus can only differ where most frames do, and that is much quicker to rule out.
        luma = detector.background.luma
        differing = sum(
            (cv2.absdiff(column[: len(luma)], luma) > APART_LEVELS / 2).view(np.uint8) for column in columns
        )
        if np.count_nonzero(differing > len(columns) / 2) < LEAST_CELLS:
            return
        agreed = consensus(columns, detector.layout, int(np.abs(np.subtract(times, seconds)).argmin()))
        if len(cells := _held_objects(detector, agreed)):
            reduced.show(with_pixels(agreed, columns, detector.layout))
            detector.background.absorb(cells, reduced)


def _emptying(frames: deque[Timed]) -> Iterator[Timed]:
    while frames:
        yield frames.popleft()


def _held_objects(detector: Detector, agreed: Planes) -> Indices:
    """Where the model's background has the outline of something that the consensus lacks."""
    layout, model, square = detector.layout, detector.background.planes, np.ones((3, 3), np.uint8)
    signs = np.array([[0], [128], [128]], np.uint8)
    apart = cv2.absdiff(model.reshape(3, -1) ^ signs, agreed.reshape(3, -1) ^ signs).max(axis=0)
    watched = detector.watched.cells
    mask = cv2.morphologyEx(
        np.asarray((apart > APART_LEVELS) * watched, np.uint8).reshape(layout.grid), cv2.MORPH_OPEN, square
    ).ravel()
    mask = np.asarray(mask, np.uint8)
    runs, count = find(mask, True, layout.grid[1], room_for_runs(layout))
    borders = outlines(runs, count, layout.grid[1], mask, mask, watched, agreed, model)
    chosen = (borders["in_background"] > PLAINER * borders["in_frame"]) & (
        extents(runs, count, layout.grid[1])["area"] >= LEAST_CELLS
    )
    paint(runs, ~chosen, mask, np.uint8(0))
    return np.flatnonzero(cv2.dilate(mask.reshape(layout.grid), square, iterations=2))
