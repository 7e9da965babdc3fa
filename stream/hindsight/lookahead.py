"""Giving an engine what only the future can tell it.

Its first background is the empty scene of the recording's opening. It then sees the first seconds
backwards, and so arrives at the first frame ready, with whoever is there in its mask. Afterwards its
background is compared now and then with the consensus of the frames around the present.
"""

from collections import deque
from collections.abc import Callable, Iterator

import cv2
import numpy as np

from ircur.stream.background.kept_scenes import Scene
from ircur.stream.detector import Detector
from ircur.stream.engine import Engine, Result
from ircur.stream.frames.arrays import Column, Pixels
from ircur.stream.frames.checking import YuvFrame
from ircur.stream.frames.reduction import ReducedFrame
from ircur.stream.hindsight.consensus import (
    APART_LEVELS,
    LEAST_CELLS,
    consensus,
    empty_scene,
    held_objects,
    with_pixels,
)
from ircur.stream.life_cycle import WARM_UP_SECONDS

OPENING_SECONDS, OPENING_BYTES = 60.0, 192 << 20  # that its first background is taken from, at most
DENSE_SECONDS, DENSE_STEP = 1.5, 0.1  # at its start, which are played backwards to teach the noise
REACH_SECONDS, COLUMN_SECONDS = 12.0, 1.0  # on each side of the present, and between two columns
REVIEW_SECONDS = 2.0
FEWEST_COLUMNS = 5
Timed = tuple[float, Pixels | YuvFrame]  # seconds from the first frame
Reading = Callable[[Callable[[], float]], Iterator[Timed]]


def with_hindsight(engine: Engine, read: Reading, skims: bool = False) -> Iterator[tuple[Timed, Result]]:
    """Each frame of a recording, with what it holds.

    `read` starts a reading of it, and is given a function that tells the next time that is wanted. It may
    leave out the frames before that. With `skims`, not every frame is wanted while nothing changes.
    """
    lookahead, wanted = Lookahead(engine, read), [-np.inf]
    for timed in read(lambda: wanted[0]):
        lookahead.prepare(timed)
        yield timed, engine.process(timed[1], timed[0])
        wanted[0] = timed[0] + DENSE_STEP if skims and engine.is_idle else -np.inf


def size_of(image: Pixels | YuvFrame) -> int:
    return sum(plane.nbytes for plane in image[:3]) if isinstance(image, YuvFrame) else image.nbytes


class Lookahead:
    def __init__(self, engine: Engine, read: Reading) -> None:
        self._engine, self._ahead = engine, read(lambda: self._wanted)
        self._columns: deque[tuple[float, Column]] = deque()
        self._reduced: ReducedFrame | None = None
        self._wanted = self._reviewed_at = -np.inf
        engine.clock.is_trusted = True

    def prepare(self, timed: Timed) -> None:
        """Call it before the engine gets that frame."""
        seconds = timed[0]
        if self._reviewed_at == -np.inf:
            self._begin(self._read_opening() or [timed])
        self._add_column(timed)
        while self._columns and self._columns[0][0] < seconds - REACH_SECONDS:
            self._columns.popleft()
        is_new_scene = self._engine.state == "relearning" and seconds - self._reviewed_at >= DENSE_STEP
        if is_new_scene or seconds - self._reviewed_at >= REVIEW_SECONDS:
            self._reviewed_at = seconds
            self._review(seconds)

    def _read_opening(self) -> list[Timed]:
        opening: list[Timed] = []
        last: list[Timed] = []
        for seconds, image in self._ahead:
            last = [(seconds, image)] * (seconds < self._wanted)  # a short recording's very last frame counts
            if last:
                continue
            opening.append((seconds, image))
            if seconds >= OPENING_SECONDS and len(opening) >= 2 * FEWEST_COLUMNS:
                break
            step = DENSE_STEP if seconds < DENSE_SECONDS else COLUMN_SECONDS
            frames = DENSE_SECONDS / DENSE_STEP + (OPENING_SECONDS - DENSE_SECONDS) / COLUMN_SECONDS
            crowding = frames * size_of(image) / OPENING_BYTES  # large frames are taken further apart
            self._wanted = seconds + step * max(1, crowding) - 0.03
        return opening + last

    def _begin(self, opening: list[Timed]) -> None:
        engine, dense = self._engine, [each for each in opening if each[0] <= DENSE_SECONDS] or opening[:1]
        engine.mask(dense[-1][1], -dense[-1][0] - DENSE_STEP, -1, None)
        step = min(COLUMN_SECONDS, (opening[-1][0] - opening[0][0]) / (4 * FEWEST_COLUMNS))
        for place, each in enumerate(opening):
            self._add_column(each, step if place < len(opening) - 1 else 0)
        if (detector := engine.detector) and len(self._columns) >= FEWEST_COLUMNS:
            times, columns = zip(*self._columns, strict=True)
            early = max(FEWEST_COLUMNS, sum(time <= 2 * REACH_SECONDS for time in times))
            agreed = consensus(columns[:early], detector.layout, 0)
            detector.restart(Scene(empty_scene(agreed, columns, detector.layout, detector.roi.cells)))
            detector.stationary.restart(trusted=True)
        for seconds, image in reversed(dense):
            engine.mask(image, -seconds, -1, None)
        if detector := engine.detector:
            detector.life.age = max(detector.life.age, WARM_UP_SECONDS)
            detector.stationary.seconds[:] = 0
            detector.tracker.turn_around()
            engine.take_figures()
        engine.last_id, engine.clock.last = 0, -DENSE_STEP / 2

    def _add_column(self, timed: Timed, step: float = COLUMN_SECONDS) -> None:
        if self._columns and timed[0] < self._columns[-1][0] + step - 0.03:
            return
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
        """The consensus can only differ where most frames do. Mostly the past rules that out, unread."""
        detector, reduced = self._engine.detector, self._reduced
        if not (detector and reduced and reduced.layout == detector.layout):
            return
        if detector.background.window.rank > 1 or detector.background.new_light.present:
            return  # the consensus has one light
        age = detector.life.age
        while self._columns and self._columns[0][0] < seconds - age:  # of another scene
            self._columns.popleft()
        past = [column for time, column in self._columns if time <= seconds]
        if age > REACH_SECONDS and not _often_differ(past, detector, 0.25):
            return
        while (
            latest := self._columns[-1][0] if self._columns else seconds
        ) < seconds + REACH_SECONDS - COLUMN_SECONDS:
            self._wanted = latest + COLUMN_SECONDS - 0.03
            if (timed := next(self._ahead, None)) is None:
                break
            if timed[0] >= self._wanted:
                self._add_column(timed)
            if timed[0] > seconds + REACH_SECONDS:
                break
        times = np.array([time for time, _ in self._columns if time <= seconds + REACH_SECONDS])
        columns = [column for _, column in self._columns][: len(times)]
        if len(columns) < FEWEST_COLUMNS or not _often_differ(columns, detector, 0.5):
            return
        agreed = consensus(columns, detector.layout, int(np.abs(times - seconds).argmin()))
        if len(
            cells := held_objects(detector.background.planes, agreed, detector.layout, detector.roi.cells)
        ):
            reduced.show(with_pixels(agreed, columns, detector.layout))
            detector.background.absorb(cells, reduced)


def _often_differ(columns: list[Column], detector: Detector, share: float) -> bool:
    luma = detector.background.luma
    differing = sum((cv2.absdiff(each[: len(luma)], luma) > APART_LEVELS).view(np.uint8) for each in columns)
    return bool(np.count_nonzero(differing > share * len(columns)) >= LEAST_CELLS)
