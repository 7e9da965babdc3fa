"""How a panning camera gets its background from the panorama, and teaches it."""

import cv2
import numpy as np

from ircur.stream.background.model import Background
from ircur.stream.background.sources import Lesson
from ircur.stream.camera.flow import furthest_way
from ircur.stream.camera.ground import CHANNELS, RATE, SEEN, UNKNOWN, interleave, lit_like
from ircur.stream.camera.panning import Panning
from ircur.stream.frames.arrays import FloatPlane
from ircur.stream.frames.ignoring import RegionOfInterest
from ircur.stream.frames.layout import Layout
from ircur.stream.frames.reduction import ReducedFrame

F = np.float32
MEMORY_SECONDS = 2.0  # This is the memory of the ground.
MEMORY_CELLS = 30.0  # It also fades over so many cells of motion, since a lens shows the ground askew.
FASTEST = 0.3  # One frame replaces at most this share of the ground.
# This blurs the frame as much as two interpolations have blurred the ground.
_SOFTENING = np.array([1, 4, 1], F) / 6


class PanoramaSource:
    """The `BackgroundSource` of a camera that is panning."""

    has_room = False  # The panorama keeps one light, and follows the exposure.

    def __init__(self, layout: Layout, background: Background, panning: Panning) -> None:
        self._grid = layout.grid
        self._background = background
        self._panning = panning
        # This is the latest frame, before it was softened.
        self._cells = np.empty((*layout.grid, CHANNELS), F)

    def show(self, frame: ReducedFrame, roi: RegionOfInterest) -> FloatPlane:
        """Make the background what the panorama has under this frame, and soften the frame to match.

        Where the ground is not known, the background is the frame, so nothing is foreground. Returns the
        seconds for which each cell's background has been seen.
        """
        panorama = self._panning.panorama
        captions = self._panning.captions
        planes = frame.planes.ravel()
        interleave(planes, self._cells)
        captions.previous[:] = frame.planes[0]
        cv2.sepFilter2D(captions.previous, -1, _SOFTENING, _SOFTENING, dst=frame.planes[0])

        view = panorama.view(panorama.ground, panorama.pose)
        lit = lit_like(view, planes, captions.scenery, last_gain=panorama.gain)
        panorama.gain = lit.gain
        self._background.show(lit.planes, roi)
        return np.asarray(np.maximum(view[..., SEEN], 0) * lit.known, F).ravel()

    def learn(self, lesson: Lesson) -> None:
        way = furthest_way(self._panning.motion, self._grid)
        rate = min(lesson.seconds / MEMORY_SECONDS + way / MEMORY_CELLS, FASTEST)
        is_taken = lesson.update_mask | (lesson.labels != 0)
        rates = np.where(self._panning.captions.scenery.ravel() > is_taken, F(rate), F(UNKNOWN))
        rates[lesson.absorbed] = 1
        self._cells[..., RATE] = rates.reshape(self._grid)
        self._panning.panorama.learn(self._cells, lesson.seconds)
