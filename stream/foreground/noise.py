"""How much each cell differs from the background when nothing is there."""

from functools import cached_property

import cv2
import numpy as np

from ircur.core.kernels.decorators import inlined, kernel
from ircur.core.kernels.intrinsics import maximum, minimum
from ircur.core.kernels.lanes import Lanes, read, signed, write
from ircur.stream.camera.flow import carry_along, furthest_way
from ircur.stream.frames.arrays import Blocks, CellMask, FloatPlane, NoiseLevels, Plane, Planes, Warp
from ircur.stream.frames.layout import Layout
from ircur.stream.frames.noise_kinds import COLOUR, LUMA, MEAN_LUMA, NOISE_KINDS, UNREST

FIRST_GUESS = 2.0  # levels
MEMORY_SECONDS, UNREST_SECONDS = 2.0, 6.0
FASTEST = 0.15  # per sample: at a low frame rate, a few samples would tell the noise badly
GROWTH = 2.0  # a difference counts up to this multiple of the noise and one level: objects teach little
LEAST = 0.01  # levels; arithmetic is slow on what has decayed to almost nothing
RESTING_SECONDS = 0.3  # a difference that has held for longer is no unrest
TRUSTED_SECONDS = 30.0  # for which a stored background counts as seen
MOST_GAIN = 3.0  # that a light is taken to have; black has no colour or texture to scale
BLACK = 8.0  # levels added to both sides of a ratio, so that it stays calm in the dark
MISPLACED, BLURRED, MOST_BLUR = 0.04, 0.015, 6.0  # of an edge; the second for each of so many cells moved
_AROUND = np.ones((3, 3), np.uint8)


class Noise:
    def __init__(self, layout: Layout) -> None:
        self._grid = layout.grid
        self.levels = layout.plane(np.float32, NOISE_KINDS)
        self.seen = layout.plane(np.float32)  # seconds for which the frames have borne the background out
        self.samples = 0

    @cached_property
    def _misplaced(self) -> FloatPlane:
        """A lens distorts most in the corners."""
        down, across = np.ogrid[-1 : 1 : self._grid[0] * 1j, -1 : 1 : self._grid[1] * 1j]
        return np.asarray(MISPLACED * (1 + np.maximum(down**2 + across**2 - 1, 0) * 5), np.float32).ravel()

    def restart(self, known: NoiseLevels | None) -> None:
        self.levels[:] = FIRST_GUESS if known is None else known
        self.seen[:], self.samples = (0, 0) if known is None else (TRUSTED_SECONDS, 1000)

    def carry_along(self, motion: Warp, background: Plane, seen: FloatPlane) -> None:
        """The camera has moved. Each edge may now be a little out of place, or blurred."""
        carry_along(self.levels, self._grid, motion, FIRST_GUESS)
        edges = cv2.morphologyEx(background.reshape(self._grid), cv2.MORPH_GRADIENT, _AROUND).ravel()
        edges = edges * (
            self._misplaced + np.float32(BLURRED * min(furthest_way(motion, self._grid), MOST_BLUR))
        )
        for kind, part in (LUMA, 1), (MEAN_LUMA, 0.5), (COLOUR, 0.2):
            np.maximum(self.levels[kind], edges * np.float32(part), out=self.levels[kind])
        self.seen[:] = seen

    def learn(
        self,
        frame: Planes,
        background: Planes,
        update_mask: CellMask,
        still: FloatPlane,
        blocks: Blocks,
        seconds: float,
    ) -> None:
        """Unrest is learned under the update mask too, so that water is not held as an object."""
        self.samples += 1
        rates = (
            max(min(seconds / memory, FASTEST * MEMORY_SECONDS / memory), 1 / (self.samples + 2))
            for memory in (MEMORY_SECONDS, UNREST_SECONDS)
        )
        planes = frame, background, update_mask, still, self.levels, self.seen
        _learn(*planes, blocks, self._grid[1], seconds, *rates)


@inlined
def mean_around(plane: Planes, at: int, stride: int) -> Lanes:
    """Of each cell and its four neighbours."""
    across = read(plane, at - 1, stride) + read(plane, at + 1, stride)
    down = read(plane, at - stride, stride) + read(plane, at + stride, stride)
    return (read(plane, at, stride) + across + down) * 0.2


@inlined
def colour_change(frame: Planes, background: Planes, at: int, stride: int, cells: int) -> Lanes:
    """What a change of brightness does not explain."""
    seen, usual = signed(frame), signed(background)
    gain = minimum((read(frame, at, stride) + BLACK) / (read(background, at, stride) + BLACK), MOST_GAIN)
    u = abs(read(seen, cells + at, stride) - gain * read(usual, cells + at, stride))
    v = abs(read(seen, 2 * cells + at, stride) - gain * read(usual, 2 * cells + at, stride))
    return maximum(u, v) + 0.5 * minimum(u, v)


@inlined
def _follow(levels: NoiseLevels, at: int, stride: int, difference: Lanes, rate: Lanes) -> None:
    level = read(levels, at, stride)
    write(
        levels, at, stride, level + rate * (minimum(maximum(difference, LEAST), GROWTH * (level + 1)) - level)
    )


@kernel
def _learn(
    frame: Planes,
    background: Planes,
    update_mask: CellMask,
    still: FloatPlane,
    levels: NoiseLevels,
    seen: FloatPlane,
    blocks: Blocks,
    stride: int,
    seconds: float,
    rate: float,
    unrest_rate: float,
) -> None:
    cells = len(seen)
    for at in blocks:
        luma = abs(read(frame, at, stride) - read(background, at, stride))
        mean = abs(mean_around(frame, at, stride) - mean_around(background, at, stride))
        is_stirring = read(still, at, stride) < RESTING_SECONDS
        is_free = (1 - read(update_mask, at, stride)) * is_stirring
        colour = colour_change(frame, background, at, stride, cells)
        _follow(levels, LUMA * cells + at, stride, luma, rate * is_free)
        _follow(levels, MEAN_LUMA * cells + at, stride, mean, rate * is_free)
        _follow(levels, COLOUR * cells + at, stride, colour, rate * is_free)
        _follow(levels, UNREST * cells + at, stride, luma, unrest_rate * is_stirring)
        write(seen, at, stride, minimum(read(seen, at, stride) + seconds * is_free, TRUSTED_SECONDS))
