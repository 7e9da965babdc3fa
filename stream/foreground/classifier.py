"""Which of the differences between a frame and its background are objects, and what the others are."""

import numpy as np

from ircur.core.arrays import Array
from ircur.core.kernels.decorators import kernel
from ircur.core.kernels.intrinsics import maximum, to_int
from ircur.core.kernels.lanes import LANES, load, positive, read, write
from ircur.stream.foreground import features
from ircur.stream.foreground.features import LIGHT, NOTHING, OBJECT, ONE, SHADOW, STEPS, UNDECIDED, Verdict
from ircur.stream.foreground.network import ANSWERS, Network
from ircur.stream.foreground.noise import Noise
from ircur.stream.foreground.voting import vote
from ircur.stream.frames.arrays import Blocks, CellMask, NoiseLevels, Planes
from ircur.stream.frames.layout import Layout
from ircur.stream.frames.memory import untouched

# A difference of so many levels, and times its noise, that has held so long must be something. If the network
# has no other name for it, it is an object or a light, whichever it thinks likelier.
GLARING_LEVELS, GLARING_TIMES, HELD_SECONDS, GLARING_LOGIT = 40.0, 10.0, 0.15, 3.5
VAST = 0.04  # of the view: so much that has come at once is no insect, and need not hold


class Classifier:
    def __init__(
        self, layout: Layout, weights: Array, most_blocks: int, votes: bool = True, glares: bool = True
    ) -> None:
        self._votes, self._sums = votes, untouched((5, layout.cells), np.float32)
        self._glaring_levels = GLARING_LEVELS if glares else np.inf
        self._stride, self._network = layout.grid[1], Network(layout, weights)
        self.features = untouched((most_blocks * features.FEATURES * LANES,), np.int16)
        (labels, belief, onset), (recent, still) = layout.plane(np.uint8, 3), layout.plane(np.float32, 2)
        self.memory = Verdict(labels, belief, recent, still, onset)
        self.blocks = np.zeros(0, np.int64)  # of the latest frame

    def restart(self) -> None:
        for plane in self.memory:
            plane.fill(0)

    def classify(
        self,
        frame: Planes,
        background: Planes,
        noise: Noise,
        roi: CellMask,
        blocks: Blocks,
        scales: features.Scales,
        seconds: float,
    ) -> Verdict:
        memory, stride = self.memory, self._stride
        given = frame, background, noise.levels, noise.seen, roi, blocks, stride, scales, seconds
        features.measure(*given, memory, self.features)
        logits = self._network.answer(self.features, blocks)
        levels = noise.levels, stride, self._glaring_levels * scales.unit, scales.eagerness
        _decide(logits, blocks, self.blocks, roi, *levels, memory)
        if self._votes:
            vote(memory.labels, memory.belief, frame, background, stride, self._sums)
        self.blocks = blocks
        return memory


@kernel
def _decide(
    logits: Array,
    blocks: Blocks,
    before: Blocks,
    roi: CellMask,
    noise: NoiseLevels,
    stride: int,
    glaring: float,
    eagerness: float,
    memory: Verdict,
) -> None:
    """Each of the answers is a question of its own. An object wins, and then the surest of the others."""
    (labels, belief, recent, still, onset), block = memory, 0
    for at in before:  # both are in rising order
        while block < len(blocks) and blocks[block] < at:
            block += 1
        if block == len(blocks) or blocks[block] != at:
            write(labels, at, stride, NOTHING), write(belief, at, stride, 0), write(onset, at, stride, 0)
            write(recent, at, stride, 0), write(still, at, stride, 0)
    arrived = 0
    for at in blocks:
        least = glaring + GLARING_TIMES * read(noise, at, stride)
        is_new = read(still, at, stride) + read(belief, at, stride) < 1e-6
        arrived += positive(is_new * (read(onset, at, stride) > least)) == 2**LANES - 1
    is_vast = to_int(LANES * arrived > VAST * len(roi))
    for block, at in enumerate(blocks):
        first, inside = block * ANSWERS * LANES, read(roi, at, stride)
        logit, shadow = load(logits, first) / ONE, load(logits, first + LANES) / ONE
        ghost, light = load(logits, first + 2 * LANES) / ONE, load(logits, first + 3 * LANES) / ONE
        stale = maximum(ghost, light)
        other = (maximum(shadow, stale) > 0) * (SHADOW + (stale > shadow) * (1 + (light > ghost)))
        least = glaring + GLARING_TIMES * read(noise, at, stride)
        has_held = (abs(read(recent, at, stride)) > least) * (read(still, at, stride) > HELD_SECONDS)
        is_glaring = maximum(has_held, (read(onset, at, stride) > least) * is_vast) * (other < 0.5)
        is_light = is_glaring * (light > logit) * (read(recent, at, stride) > 0)
        other, is_glaring = other + LIGHT * is_light, is_glaring - is_light
        logit = logit + eagerness + is_glaring * maximum(GLARING_LOGIT - logit, 0)
        write(labels, at, stride, (other + (logit > 0) * (OBJECT - other)) * inside)
        write(belief, at, stride, maximum(UNDECIDED + STEPS * logit, 1) * inside)
