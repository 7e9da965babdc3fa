"""Between a frame's planes and the panorama's ground, which has each cell's channels side by side."""

from typing import NamedTuple

import numpy as np

from ircur.core.arrays import Array
from ircur.core.kernels.decorators import kernel
from ircur.core.kernels.intrinsics import empty
from ircur.core.kernels.lanes import signed
from ircur.stream.frames.arrays import CellMask, Pixels, Planes
from ircur.stream.frames.colours import as_byte

F = np.float32
CHANNELS = 4  # They are Y, U and V, and then one of the next two.
SEEN = 3  # In the ground, this channel has the seconds for which a cell has been seen.
RATE = 3  # In a frame that is to be learned, it has the share by which the cell replaces the ground.
UNKNOWN = -1e4  # Either is this where nothing is known. No interpolation that touches it passes for known.
FEWEST_GAIN_SAMPLES = 20  # With no more than this, the last gain stands.
BLACK = F(4)  # So many grey levels are added to both sides of a ratio, so that it stays calm in the dark.
_GAIN_SAMPLES = np.s_[::7, ::7]


class LitView(NamedTuple):
    planes: Planes  # The ground in the frame's exposure. Where it is not known, this is the frame.
    known: Pixels  # This is 1 where it is known.
    gain: float  # The frame's exposure over the ground's.


def lit_like(view: Array, frame: Planes, scenery: Pixels, last_gain: float) -> LitView:
    """Bring a view of the panorama into a frame's exposure. `scenery` has the cells that show the scene."""
    known = scenery & (view[..., SEEN] >= 0)
    luma = frame[: known.size].reshape(known.shape)
    ratios = (luma[_GAIN_SAMPLES] + BLACK) / (view[_GAIN_SAMPLES][..., 0] + BLACK)
    ratios = ratios[known[_GAIN_SAMPLES] > 0]
    gain = float(np.median(ratios)) if len(ratios) > FEWEST_GAIN_SAMPLES else last_gain
    return LitView(_planes_of(view.reshape(-1, CHANNELS), gain, known.ravel(), frame), known, gain)


def interleave(planes: Planes, target: Array) -> None:
    """Write Y, U and V into the first three channels of `target`."""
    _interleave(planes, target.reshape(-1, CHANNELS))


@kernel
def _interleave(planes: Planes, cells: Array) -> None:
    chroma = signed(planes)
    size = len(cells)
    for i in range(size):
        cells[i, 0] = planes[i]
        cells[i, 1] = chroma[size + i]
        cells[i, 2] = chroma[2 * size + i]


@kernel
def _planes_of(view: Array, gain: float, known: CellMask, frame: Planes) -> Planes:
    size = len(view)
    planes = empty(3 * size, np.uint8)
    for channel in range(3):
        lowest = F(-128 if channel else 0)
        target = planes[channel * size :]
        seen = frame[channel * size :]
        for i in range(size):
            level = as_byte(view[i, channel] * F(gain), lowest)
            target[i] = level if known[i] else seen[i]
    return planes
