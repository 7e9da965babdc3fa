"""Which of the differences between a frame and its background are objects, and what the others are."""

from typing import Self

import numpy as np

from ircur.core.arrays import Array
from ircur.core.kernels.decorators import inlined, kernel
from ircur.core.kernels.intrinsics import maximum, select
from ircur.core.kernels.lanes import LANES, Lanes, load, positive, read, write
from ircur.stream.foreground.features import FEATURES, ONE, Memory, Scales, measure
from ircur.stream.foreground.labels import GHOST, LIGHT, NOTHING, OBJECT, SHADOW, STEPS, UNDECIDED, Verdict
from ircur.stream.foreground.network import ANSWERS, Network, trained_weights
from ircur.stream.foreground.noise import Noise
from ircur.stream.foreground.voting import WORKING_PLANES, vote
from ircur.stream.frames.arrays import Blocks, CellMask, Indices, NoiseLevels, Planes, Warp
from ircur.stream.frames.memory import untouched
from ircur.stream.state.entries import Entries
from ircur.stream.state.limits import AMOUNT, SIGNED, Limits
from ircur.stream.state.model_state import Lifetime, ModelState, Part

# A glaring difference must be something. If the network has no other name for it, it is an object or a
# light, whichever the network thinks likelier.
GLARING_LEVELS = 40.0  # A difference is glaring from so many levels, ...
GLARING_TIMES = 10.0  # ... plus this multiple of its noise, ...
HELD_SECONDS = 0.15  # ... once it has held for so long, as an insect does not.
VAST = 0.04  # If this share of the view has come at once, it is no insect, and need not hold.
GLARING_LOGIT = 3.5  # A glaring object gets at least this logit.
_ALL_LANES = 2**LANES - 1


class Classifier(Part):
    def __init__(
        self,
        state: ModelState,
        all_blocks: Blocks,
        weights: Array | None = None,
        glaring_levels: float = GLARING_LEVELS,
    ) -> None:
        layout = state.layout
        self._stride = layout.stride
        self._all_blocks = all_blocks
        self._glaring_levels = glaring_levels
        self._network = Network(layout, trained_weights() if weights is None else weights)
        self._features = untouched((len(all_blocks) * FEATURES * LANES,), np.int16)
        self._voting_room = untouched((WORKING_PLANES, layout.cells), np.float32)

        def plane(name: str, dtype: type[np.generic], limits: Limits = AMOUNT) -> Array:
            blends = dtype is np.float32
            return state.plane(
                name, dtype, lifetime=Lifetime.OBJECTS, pans=True, blends=blends, limits=limits
            )

        self._memory = memory = Memory(
            labels=plane("labels", np.uint8),
            belief=plane("belief", np.uint8),
            difference=plane("difference", np.float32, SIGNED),
            still=plane("still", np.float32),
            onset=plane("onset", np.uint8),
        )
        self.verdict = Verdict(memory.labels, memory.belief, memory.difference, memory.still)
        self._remembered_blocks = np.zeros(0, np.int64)  # The memory is 0 outside these.
        state.indices("classifier", self, "_remembered_blocks")
        state.part("classifier", self)

    @property
    def is_awake(self) -> bool:
        """Whether it remembers anything, which the next frame must then bring up to date."""
        return len(self._remembered_blocks) > 0

    def classify(
        self,
        frame: Planes,
        background: Planes,
        noise: Noise,
        roi: CellMask,
        blocks: Blocks,
        scales: Scales,
        seconds: float,
    ) -> Verdict:
        """Judge the cells in some blocks. The answer is good until the next call."""
        if not (len(blocks) or self.is_awake):
            return self.verdict
        measure(
            frame=frame,
            background=background,
            noise=noise.levels,
            seen=noise.seen,
            roi=roi,
            blocks=blocks,
            stride=self._stride,
            scales=scales,
            seconds=seconds,
            memory=self._memory,
            features=self._features,
        )
        _decide(
            logits=self._network.answer(self._features, blocks),
            blocks=blocks,
            remembered_blocks=self._remembered_blocks,
            roi=roi,
            noise=noise.levels,
            stride=self._stride,
            glaring_levels=self._glaring_levels * scales.unit,
            logit_bias=scales.logit_bias,
            memory=self._memory,
        )
        self._vote(frame, background)
        self._remembered_blocks = blocks
        return self.verdict

    def forget_cells(self, cells: Indices) -> None:
        """They have been taken into the background, so whatever was believed of them is over."""
        for plane in self._memory:
            plane[cells] = 0

    def turn_around(self) -> None:
        """What held still in the frames that came backwards has not yet held still going forwards."""
        self._memory.still.fill(0)

    def carry_along(self, motion: Warp) -> None:
        self._remembered_blocks = self._all_blocks

    def take_over(self, old: Self) -> None:
        self._remembered_blocks = self._all_blocks

    def read(self, entries: Entries, prefix: str) -> None:
        self._remembered_blocks = np.intersect1d(self._remembered_blocks, self._all_blocks)

    def _vote(self, frame: Planes, background: Planes) -> None:
        vote(self._memory.labels, self._memory.belief, frame, background, self._stride, self._voting_room)


@kernel
def _decide(
    logits: Array,
    blocks: Blocks,
    remembered_blocks: Blocks,
    roi: CellMask,
    noise: NoiseLevels,
    stride: int,
    glaring_levels: float,
    logit_bias: float,
    memory: Memory,
) -> None:
    """Write the labels and the beliefs. Each logit answers a question of its own, and an object wins."""
    _clear_sleeping(remembered_blocks, blocks, stride, memory)
    labels, belief, recent, still, onset = memory
    is_vast = LANES * _arrived_blocks(blocks, noise, stride, glaring_levels, memory) > VAST * len(roi)
    for block, at in enumerate(blocks):
        first = block * ANSWERS * LANES
        logit = load(logits, first) / ONE
        shadow = load(logits, first + LANES) / ONE
        ghost = load(logits, first + 2 * LANES) / ONE
        light = load(logits, first + 3 * LANES) / ONE

        # If the cell is no object, it is the surest of the others.
        stale = maximum(ghost, light)
        label = select(light > ghost, LIGHT, GHOST)
        label = select(stale > shadow, label, SHADOW)
        has_a_name = maximum(shadow, stale) > 0
        label = select(has_a_name, label, NOTHING)

        difference = read(recent, at, stride)
        least = _glaring_from(glaring_levels, noise, at, stride)
        has_held = (abs(difference) > least) * (read(still, at, stride) > HELD_SECONDS)
        has_come_at_once = select(is_vast, read(onset, at, stride) > least, 0)
        is_glaring = select(has_a_name, 0, maximum(has_held, has_come_at_once))
        is_glaring_light = is_glaring * (light > logit) * (difference > 0)
        is_glaring_object = is_glaring - is_glaring_light
        label = select(is_glaring_light, LIGHT, label)
        logit = logit + logit_bias + select(is_glaring_object, maximum(GLARING_LOGIT - logit, 0), 0)
        label = select(logit > 0, OBJECT, label)

        is_watched = read(roi, at, stride)
        write(labels, at, stride, select(is_watched, label, NOTHING))
        write(belief, at, stride, select(is_watched, maximum(UNDECIDED + STEPS * logit, 1), 0))


@inlined
def _glaring_from(glaring_levels: float, noise: NoiseLevels, at: int, stride: int) -> Lanes:
    return glaring_levels + GLARING_TIMES * read(noise, at, stride)


@inlined
def _clear_sleeping(remembered_blocks: Blocks, blocks: Blocks, stride: int, memory: Memory) -> None:
    """Clear the memory of the blocks that have gone to sleep. Both lists are in rising order."""
    labels, belief, recent, still, onset = memory
    next_awake = 0
    for at in remembered_blocks:
        while next_awake < len(blocks) and blocks[next_awake] < at:
            next_awake += 1
        if next_awake == len(blocks) or blocks[next_awake] != at:
            write(labels, at, stride, NOTHING)
            write(belief, at, stride, 0)
            write(recent, at, stride, 0)
            write(still, at, stride, 0)
            write(onset, at, stride, 0)


@inlined
def _arrived_blocks(
    blocks: Blocks, noise: NoiseLevels, stride: int, glaring_levels: float, memory: Memory
) -> int:
    """Count the blocks that were asleep, and in which every cell has changed glaringly with this frame."""
    _, belief, _, still, onset = memory
    count = 0
    for at in blocks:
        was_asleep = read(still, at, stride) + read(belief, at, stride) < 1e-6
        is_glaring = read(onset, at, stride) > _glaring_from(glaring_levels, noise, at, stride)
        count += positive(was_asleep * is_glaring) == _ALL_LANES
    return count
