"""What the classifier is shown of each cell. A change here needs new weights: run `make weights`.

Each feature is squashed to lie within about 1 of zero. None is a threshold: the classifier learns those.
"""

from typing import NamedTuple

from ircur.core.arrays import Array
from ircur.core.kernels.decorators import inlined, kernel
from ircur.core.kernels.dot_products import store_pairs
from ircur.core.kernels.intrinsics import maximum, minimum
from ircur.core.kernels.lanes import LANES, Lanes, fetch, read, signed, write
from ircur.stream.foreground.noise import BLACK, MOST_GAIN, colour_change, mean_around
from ircur.stream.frames.arrays import Blocks, CellMask, FloatPlane, NoiseLevels, Plane, Planes
from ircur.stream.frames.noise_kinds import COLOUR, LUMA, MEAN_LUMA, UNREST

FEATURES = 16
ONE = 512  # the integer that stands for 1, in a feature and all through the network
NOTHING, OBJECT, SHADOW, GHOST, LIGHT = range(5)  # a ghost is in the background, and no longer in the scene
UNDECIDED, STEPS = 127.5, 32.0  # a belief is the first, plus the second for each unit of the object's logit
AHEAD = 6  # blocks, by which the planes that only this step reads are fetched into the cache
RECENT_SECONDS = 0.2  # the memory of the difference, against which motion shows
STILL_LEVELS, STILL_TIMES = 8.0, 3.0  # a still cell strays from that by less than these, plus times its noise


class Scales(NamedTuple):
    unit: float  # the grey level that differences count in: less in a flat picture, or at a high sensitivity
    noise: float  # multiplies the noise: more in a frame that is noisier than usual
    eagerness: float = 0.0  # added to the logit of an object


class Verdict(NamedTuple):
    """The classifier's latest, which is also its memory. It is zero in tiles that sleep."""

    labels: Plane
    belief: Plane  # above 128 for an object
    recent: FloatPlane  # the running mean of the difference in luma
    still: FloatPlane  # seconds for which a difference has held
    onset: Plane  # the most levels by which it has changed at once: an object arrives, and light may creep


@inlined
def _squash(value: Lanes, scale: Lanes) -> Lanes:
    return value / (abs(value) + scale)


@inlined
def _slopes(plane: Array, at: int, stride: int) -> tuple[Lanes, Lanes]:
    across = read(plane, at + 1, stride) - read(plane, at - 1, stride)
    return across, read(plane, at + stride, stride) - read(plane, at - stride, stride)


@inlined
def _colour_edge(planes: Planes, at: int, stride: int, cells: int) -> Lanes:
    chroma = signed(planes)
    (a, b), (c, d) = _slopes(chroma, cells + at, stride), _slopes(chroma, 2 * cells + at, stride)
    return abs(a) + abs(b) + abs(c) + abs(d)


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
    memory: Verdict,
    features: Array,
) -> None:
    """Fill `features` (blocks × pairs of them × LANES × 2), and bring the memory up to this frame."""
    cells, unit, (labels, belief, recent, still, onset) = len(roi), scales.unit, memory
    for block, at in enumerate(blocks):
        soon = blocks[minimum(block + AHEAD, len(blocks) - 1)]
        for row in (soon, soon + stride):
            fetch(seen, row), fetch(recent, row), fetch(still, row)
            for kind in range(len(noise)):
                fetch(noise, kind * cells + row)
        luma, usual = read(frame, at, stride), read(background, at, stride)
        around, usual_around = mean_around(frame, at, stride), mean_around(background, at, stride)
        difference, colour = luma - usual, colour_change(frame, background, at, stride, cells)
        size, level = abs(difference), read(noise, LUMA * cells + at, stride) * scales.noise
        mean_level = read(noise, MEAN_LUMA * cells + at, stride) * scales.noise
        colour_level = read(noise, COLOUR * cells + at, stride) * scales.noise
        unrest = read(noise, UNREST * cells + at, stride) * scales.noise

        gain = minimum((around + BLACK) / (usual_around + BLACK), MOST_GAIN)
        across, down = _slopes(frame, at, stride)
        usual_across, usual_down = _slopes(background, at, stride)
        edge = abs(across) + abs(down) + _colour_edge(frame, at, stride, cells)
        usual_edge = abs(usual_across) + abs(usual_down) + _colour_edge(background, at, stride, cells)
        edge_change = abs(across - gain * usual_across) + abs(down - gain * usual_down)

        before, believed = read(recent, at, stride), read(belief, at, stride)
        motion = difference - before
        is_different = maximum(size + colour > 2 * (unit + level + colour_level), believed > 128)
        held = (read(still, at, stride) + seconds) * is_different
        held = held * (STILL_LEVELS * unit + STILL_TIMES * level > abs(motion))
        jolt = maximum(read(onset, at, stride) * is_different, abs(motion) - STILL_TIMES * level)
        write(still, at, stride, held)
        write(onset, at, stride, jolt)
        write(recent, at, stride, before + (motion + 1e-6) * (seconds / (seconds + RECENT_SECONDS)))

        values = (
            _squash(size, 4 * level + 2.5 * unit),
            _squash(size, 4 * unrest + 2.5 * unit),
            _squash(size, 20 * unit),
            _squash(around - usual_around, 4 * mean_level + 1.5 * unit),
            1.5 * difference / (luma + usual + 2 * BLACK),  # the same all over a shadow
            _squash(colour, 4 * colour_level + 3 * unit),
            _squash(jolt, 20 * unit),
            (edge - usual_edge) / (edge + usual_edge + 8 * unit + 2 * level),  # an object's, or a ghost's
            _squash(edge_change, 10 * unit + 4 * level),  # light keeps the texture
            _squash(usual_edge, 16 * unit),
            _squash(level, 4 * unit),
            _squash(abs(motion), 4 * level + 2.5 * unit),
            usual * (1 / 255),
            _squash(read(seen, at, stride), 2),
            believed * (1 / 255) - 0.7 * (abs(read(labels, at, stride) - SHADOW) < 0.5),
            _squash(held, 1),
        )
        store_pairs(features, block * FEATURES * LANES, values, ONE * read(roi, at, stride))
