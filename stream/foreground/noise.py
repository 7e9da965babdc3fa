"""How much each cell differs from the background when nothing is there."""

from functools import cached_property

import cv2
import numpy as np

from ircur.core.kernels.decorators import inlined, kernel
from ircur.core.kernels.intrinsics import maximum, minimum
from ircur.core.kernels.lanes import Lanes, read, signed, write
from ircur.stream.camera.flow import furthest_way
from ircur.stream.frames.arrays import Blocks, CellMask, FloatPlane, Indices, NoiseLevels, Plane, Planes, Warp
from ircur.stream.frames.noise_kinds import COLOUR, LUMA, MEAN_LUMA, NOISE_KINDS, UNREST
from ircur.stream.state.limits import AMOUNT
from ircur.stream.state.model_state import Lifetime, ModelState

FIRST_GUESS = 2.0  # A cell that has not been seen yet is taken to have so many levels of noise.
MEMORY_SECONDS = 2.0  # This is the memory of the noise.
UNREST_SECONDS = 6.0  # The unrest has a longer one, since wind comes in gusts.
FASTEST = 0.15  # One sample has at most this weight. At a low frame rate, a few would tell the noise badly.
GROWTH = 2.0  # A difference counts up to this multiple of the noise and one level, so objects teach little.
# It counts as at least so many levels. Arithmetic is slow on what has decayed to almost nothing.
LEAST = 0.01
RESTING_SECONDS = 0.3  # A difference that has held for longer is no unrest.
TRUSTED_SECONDS = 30.0  # A background counts as seen for at most so long, and a stored one for just so long.
TRUSTED_SAMPLES = 1000  # Stored noise counts as so many samples.
# A new light leaves this share of an infrared picture's grain. If it is more, it grows back.
RELIT_NOISE = 0.25
MOST_GAIN = 3.0  # A light is taken to have at most this gain, since black has no colour or texture to scale.
BLACK = 8.0  # So many grey levels are added to both sides of a ratio, so that it stays calm in the dark.
MISPLACED = 0.04  # In a pan, this share of each edge is noise, since the edge may be a little out of place.
CORNER_DISTORTION = 5  # In the corners, a lens adds so many times that.
BLURRED = 0.015  # Motion blur adds this share of the edge for each cell that the camera has moved, ...
MOST_BLUR = 6.0  # ... up to so many cells.
_EDGE_SHARES = {LUMA: 1, MEAN_LUMA: 0.5, COLOUR: 0.2}  # Each kind of noise gets this share of that.
_AROUND = np.ones((3, 3), np.uint8)


class Noise:
    """The usual differences of each cell.

    Attributes:
        levels: a plane for each kind of difference.
        seen: the seconds for which the frames have borne each cell's background out.
        samples: how often the levels have been learned from.
    """

    def __init__(self, state: ModelState) -> None:
        self._grid = state.layout.grid
        self.levels = state.plane(
            "noise",
            np.float32,
            count=NOISE_KINDS,
            fill=FIRST_GUESS,
            lifetime=Lifetime.SCENE,
            pans=True,
            blends=True,
        )
        # In a pan, the panorama knows these seconds.
        self.seen = state.plane("seen", np.float32, lifetime=Lifetime.SCENE, pans=False)
        self.samples = 0
        state.values("noise", self, samples=AMOUNT)

    def begin(self, known: NoiseLevels | None) -> None:
        """The scene has just been forgotten. The next one's noise may be `known`."""
        self.samples = 0
        if known is not None:
            self.levels[:] = known
            self.seen[:] = TRUSTED_SECONDS
            self.samples = TRUSTED_SAMPLES

    def forget_cells(self, cells: Indices) -> None:
        """They have been taken into the background, so no frame has borne that out yet."""
        self.seen[cells] = 0

    def trust_cells(self, cells: Indices) -> None:
        """Their background is known to be the empty scene."""
        self.seen[cells] = TRUSTED_SECONDS

    def relight(self) -> None:
        """A light has come on in an infrared picture, which is less grainy for it."""
        self.levels *= RELIT_NOISE

    def allow_for_a_pan(self, motion: Warp, background: Plane, seen: FloatPlane) -> None:
        """The camera has moved, so each edge may now be a little out of place, or blurred."""
        edges = cv2.morphologyEx(background.reshape(self._grid), cv2.MORPH_GRADIENT, _AROUND).ravel()
        blurred = np.float32(BLURRED * min(furthest_way(motion, self._grid), MOST_BLUR))
        errors = edges * (self._misplaced + blurred)
        for kind, share in _EDGE_SHARES.items():
            np.maximum(self.levels[kind], errors * np.float32(share), out=self.levels[kind])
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
        _learn(
            frame=frame,
            background=background,
            update_mask=update_mask,
            still=still,
            levels=self.levels,
            seen=self.seen,
            blocks=blocks,
            stride=self._grid[1],
            seconds=seconds,
            rate=self._rate(seconds, MEMORY_SECONDS),
            unrest_rate=self._rate(seconds, UNREST_SECONDS),
        )

    def _rate(self, seconds: float, memory_seconds: float) -> float:
        """Young noise is the mean of its samples, with the first guess counted as two."""
        steady_rate = min(seconds / memory_seconds, FASTEST * MEMORY_SECONDS / memory_seconds)
        return max(steady_rate, 1 / (self.samples + 2))

    @cached_property
    def _misplaced(self) -> FloatPlane:
        """This is `MISPLACED` for each cell, and more where a lens distorts."""
        down = np.linspace(-1, 1, self._grid[0])[:, None]
        across = np.linspace(-1, 1, self._grid[1])
        into_a_corner = np.maximum(down**2 + across**2 - 1, 0)
        return np.asarray(MISPLACED * (1 + into_a_corner * CORNER_DISTORTION), np.float32).ravel()


@inlined
def mean_around(plane: Planes, at: int, stride: int) -> Lanes:
    """Return the mean of each cell and its four neighbours."""
    across = read(plane, at - 1, stride) + read(plane, at + 1, stride)
    down = read(plane, at - stride, stride) + read(plane, at + stride, stride)
    return (read(plane, at, stride) + across + down) * 0.2


@inlined
def colour_change(frame: Planes, background: Planes, at: int, stride: int, cells: int) -> Lanes:
    """Return the change of colour that a change of brightness does not explain."""
    seen = signed(frame)
    usual = signed(background)
    gain = minimum((read(frame, at, stride) + BLACK) / (read(background, at, stride) + BLACK), MOST_GAIN)
    u = abs(read(seen, cells + at, stride) - gain * read(usual, cells + at, stride))
    v = abs(read(seen, 2 * cells + at, stride) - gain * read(usual, 2 * cells + at, stride))
    # This is nearly the length of (u, v), without a root.
    return maximum(u, v) + 0.5 * minimum(u, v)


@inlined
def _follow(levels: NoiseLevels, at: int, stride: int, difference: Lanes, rate: Lanes) -> None:
    level = read(levels, at, stride)
    sample = minimum(maximum(difference, LEAST), GROWTH * (level + 1))
    write(levels, at, stride, level + rate * (sample - level))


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
        colour = colour_change(frame, background, at, stride, cells)
        is_stirring = read(still, at, stride) < RESTING_SECONDS
        is_free = (1 - read(update_mask, at, stride)) * is_stirring
        _follow(levels, LUMA * cells + at, stride, luma, rate * is_free)
        _follow(levels, MEAN_LUMA * cells + at, stride, mean, rate * is_free)
        _follow(levels, COLOUR * cells + at, stride, colour, rate * is_free)
        _follow(levels, UNREST * cells + at, stride, luma, unrest_rate * is_stirring)
        write(seen, at, stride, minimum(read(seen, at, stride) + seconds * is_free, TRUSTED_SECONDS))
