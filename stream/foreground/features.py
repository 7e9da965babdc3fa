"""What the classifier is shown of each cell. A change here needs new weights: run `make weights`.

Each feature is squashed to lie within about 1 of zero. None is a threshold: the classifier learns those.
"""

from typing import NamedTuple

from ircur.core.arrays import Array
from ircur.core.kernels.decorators import inlined, kernel
from ircur.core.kernels.dot_products import store_pairs
from ircur.core.kernels.intrinsics import maximum, minimum, select
from ircur.core.kernels.lanes import LANES, Lanes, fetch, read, signed, write
from ircur.stream.foreground.labels import SHADOW
from ircur.stream.foreground.noise import BLACK, MOST_GAIN, colour_change, mean_around
from ircur.stream.frames.arrays import Blocks, CellMask, FloatPlane, NoiseLevels, Plane, Planes
from ircur.stream.frames.noise_kinds import COLOUR, LUMA, MEAN_LUMA, UNREST

FEATURES = 16
ONE = 512  # This integer stands for 1, in a feature and all through the network.
AHEAD = 6  # The planes that only this step reads are fetched into the cache so many blocks ahead.
RECENT_SECONDS = 0.2  # This is the memory of the difference, against which motion shows.
STILL_LEVELS = 8.0  # A cell is still if it strays from that by less than so many levels, ...
STILL_TIMES = 3.0  # ... plus this multiple of its noise.


class Scales(NamedTuple):
    # Differences count in this grey level. It is less in a flat picture, or at a high sensitivity.
    unit: float
    noise: float  # This multiplies the noise. It is more in a frame that is noisier than usual.
    logit_bias: float = 0.0  # This is added to the logit of an object.


class Memory(NamedTuple):
    """What the classifier keeps of each cell for the next frame. It is 0 in the tiles that sleep."""

    labels: Plane
    belief: Plane
    difference: FloatPlane  # This is the running mean of the difference in luma.
    still: FloatPlane  # That difference has held for so many seconds.
    onset: Plane  # It has changed by at most so many levels at once. An object arrives, and light may creep.


@kernel
def measure(
    frame: Planes,
    background: Planes,
    noise: NoiseLevels,
    seen: FloatPlane,
    roi: CellMask,
    blocks: Blocks,
    stride: int,
    scales: Scales,
    seconds: float,
    memory: Memory,
    features: Array,
) -> None:
    """Fill `features` (blocks × pairs of them × LANES × 2), and bring the memory up to this frame.

    `seen` has the seconds for which the frames have borne each cell's background out.
    """
    cells = len(roi)
    unit = scales.unit
    labels, belief, recent, still, onset = memory
    for block, at in enumerate(blocks):
        soon = blocks[minimum(block + AHEAD, len(blocks) - 1)]
        for row in (soon, soon + stride):
            fetch(seen, row)
            fetch(recent, row)
            fetch(still, row)
            for kind in range(len(noise)):
                fetch(noise, kind * cells + row)

        # These are the differences from the background, and the noise of each.
        luma = read(frame, at, stride)
        usual = read(background, at, stride)
        around = mean_around(frame, at, stride)
        usual_around = mean_around(background, at, stride)
        difference = luma - usual
        size = abs(difference)
        colour = colour_change(frame, background, at, stride, cells)
        luma_noise = read(noise, LUMA * cells + at, stride) * scales.noise
        mean_noise = read(noise, MEAN_LUMA * cells + at, stride) * scales.noise
        colour_noise = read(noise, COLOUR * cells + at, stride) * scales.noise
        unrest = read(noise, UNREST * cells + at, stride) * scales.noise

        # These are the edges of both pictures, and what a change of light does not explain of them.
        gain = minimum((around + BLACK) / (usual_around + BLACK), MOST_GAIN)
        across, down = _slopes(frame, at, stride)
        usual_across, usual_down = _slopes(background, at, stride)
        edge = abs(across) + abs(down) + _colour_edge(frame, at, stride, cells)
        usual_edge = abs(usual_across) + abs(usual_down) + _colour_edge(background, at, stride, cells)
        edge_change = abs(across - gain * usual_across) + abs(down - gain * usual_down)

        # These tell how the difference has changed over time.
        recent_difference = read(recent, at, stride)
        believed = read(belief, at, stride)
        was_shadow = abs(read(labels, at, stride) - SHADOW) < 0.5
        motion = difference - recent_difference
        is_different = maximum(size + colour > 2 * (unit + luma_noise + colour_noise), believed > 128)
        is_still = STILL_LEVELS * unit + STILL_TIMES * luma_noise > abs(motion)
        still_seconds = select(is_different * is_still, read(still, at, stride) + seconds, 0)
        jolt = maximum(
            select(is_different, read(onset, at, stride), 0), abs(motion) - STILL_TIMES * luma_noise
        )
        write(still, at, stride, still_seconds)
        write(onset, at, stride, jolt)
        # The millionth keeps the mean from decaying to numbers so small that arithmetic is slow on them.
        write(
            recent, at, stride, recent_difference + (motion + 1e-6) * (seconds / (seconds + RECENT_SECONDS))
        )

        values = (
            _squash(size, 4 * luma_noise + 2.5 * unit),
            _squash(size, 4 * unrest + 2.5 * unit),
            _squash(size, 20 * unit),
            _squash(around - usual_around, 4 * mean_noise + 1.5 * unit),
            # This ratio is the same all over a shadow.
            1.5 * difference / (luma + usual + 2 * BLACK),
            _squash(colour, 4 * colour_noise + 3 * unit),
            _squash(jolt, 20 * unit),
            # An object has its edges in the frame, and a ghost in the background.
            (edge - usual_edge) / (edge + usual_edge + 8 * unit + 2 * luma_noise),
            # Light keeps the texture.
            _squash(edge_change, 10 * unit + 4 * luma_noise),
            _squash(usual_edge, 16 * unit),
            _squash(luma_noise, 4 * unit),
            _squash(abs(motion), 4 * luma_noise + 2.5 * unit),
            usual * (1 / 255),
            _squash(read(seen, at, stride), 2),
            believed * (1 / 255) - 0.7 * was_shadow,
            _squash(still_seconds, 1),
        )
        store_pairs(features, block * FEATURES * LANES, values, ONE * read(roi, at, stride))


@inlined
def _squash(value: Lanes, scale: Lanes) -> Lanes:
    """This is the softsign function. A value of `scale` gives a half."""
    return value / (abs(value) + scale)


@inlined
def _slopes(plane: Array, at: int, stride: int) -> tuple[Lanes, Lanes]:
    across = read(plane, at + 1, stride) - read(plane, at - 1, stride)
    down = read(plane, at + stride, stride) - read(plane, at - stride, stride)
    return across, down


@inlined
def _colour_edge(planes: Planes, at: int, stride: int, cells: int) -> Lanes:
    chroma = signed(planes)
    u_across, u_down = _slopes(chroma, cells + at, stride)
    v_across, v_down = _slopes(chroma, 2 * cells + at, stride)
    return abs(u_across) + abs(u_down) + abs(v_across) + abs(v_down)
