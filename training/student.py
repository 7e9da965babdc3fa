"""The classifier while it is trained: it hands out what it was shown, and can be misled."""

from typing import Any, NamedTuple

import cv2
import numpy as np

from ircur.core.arrays import Array
from ircur.core.kernels.dot_products import unpaired
from ircur.core.kernels.lanes import LANES
from ircur.stream.foreground.classifier import Classifier
from ircur.stream.foreground.features import FEATURES
from ircur.stream.foreground.labels import Verdict
from ircur.stream.frames.arrays import Blocks
from ircur.stream.state.model_state import ModelState
from training.textures import field

# The classifier must be able to judge afresh, and to take back a mistake. So before these shares of the
# frames
FORGETTING = 0.02  # ... its whole memory is wiped, as at a still, ...
DOUBTING = 0.02  # ... or its belief alone is, ...
DELUDING = 0.04  # ... or it is made to believe in objects wherever something differs.


class Snapshot(NamedTuple):
    blocks: Blocks
    features: Array  # This is blocks × cells × features, in `ONE`s.


class Student(Classifier):
    def __init__(self, state: ModelState, all_blocks: Blocks, weights: Array) -> None:
        # No rule names a glaring difference for it, so that it learns to.
        super().__init__(state, all_blocks, weights, glaring_levels=np.inf)
        self._grid = state.layout.grid
        self.has_news = False  # Whether it has been shown anything since this was last cleared.

    def classify(self, *arguments: Any, **keywords: Any) -> Verdict:
        verdict = super().classify(*arguments, **keywords)
        self.has_news = self.is_awake
        return verdict

    def snapshot(self) -> Snapshot:
        """Return what it was last shown."""
        blocks = self._remembered_blocks
        return Snapshot(blocks, unpaired(self._features[: len(blocks) * FEATURES * LANES], FEATURES))

    def mislead(self, rng: np.random.Generator) -> bool:
        """Now and then, spoil the memory. Returns whether it has."""
        memory = self._memory
        draw = rng.random()
        if draw < FORGETTING:
            for plane in memory:
                plane.fill(0)
        elif draw < FORGETTING + DOUBTING:
            memory.belief.fill(0)
            memory.labels.fill(0)
        elif draw < FORGETTING + DOUBTING + DELUDING:
            # The belief is made high in random patches of about 40 cells, where the luma differs by a few
            # levels.
            differs = cv2.blur(np.abs(memory.difference).reshape(self._grid), (5, 5)) > rng.uniform(2, 10)
            patches = field(rng, 40, self._grid[0]) > 0
            memory.belief[(differs & patches).ravel()] = rng.integers(180, 256)
        else:
            return False
        return True
