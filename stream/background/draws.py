"""Random numbers that a checkpoint can go on with."""

import numpy as np

from ircur.stream.state.limits import AMOUNT
from ircur.stream.state.model_state import ModelState

STRETCH = 1 << 32  # No draw uses so many numbers.


class Draws:
    """Each draw has a stretch of the sequence to itself, so that a checkpoint needs only their count."""

    def __init__(self, state: ModelState, seed: int) -> None:
        self._count = 0
        self.reseed(seed)
        state.values("draws", self, _count=AMOUNT)

    def reseed(self, seed: int) -> None:
        self._bits = np.random.PCG64(seed)
        self._generator = np.random.Generator(self._bits)
        self._beginning = self._bits.state

    def next(self) -> np.random.Generator:
        """Return a generator that is good until the next call."""
        self._count += 1
        self._bits.state = self._beginning
        self._bits.advance(self._count * STRETCH)
        return self._generator
