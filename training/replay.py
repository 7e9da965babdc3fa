"""The examples of the latest rounds, which batches are drawn from.

Even this small a network learns a thousand clips by heart. So many rounds are kept, as files that are mapped
into memory, and a run also resumes from those.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from ircur.core.arrays import Array
from ircur.core.atomic_files import replacing
from training.examples import STEPS, TILES, Example

BATCH_SIZE = 12  # A batch has so many examples. Larger ones gave no better weights.
KEPT_ROUNDS = 120  # The examples of at most so many rounds are kept, which bounds the room on the disk.


class Batch(NamedTuple):
    """The tiles of some examples, one after another. The fields are those of `Example`, in floats."""

    size: int
    tiles: Tensor  # Their numbers run on from one example to the next.
    features: Tensor
    answers: Tensor

    @classmethod
    def of(cls, examples: list[Example]) -> "Batch":
        tiles = np.concatenate([each.tiles + number * TILES**2 for number, each in enumerate(examples)])
        features = torch.from_numpy(np.concatenate([each.features for each in examples]))
        answers = torch.from_numpy(np.concatenate([each.answers for each in examples]))
        return cls(
            len(examples), torch.from_numpy(tiles), features.float().div_(STEPS), answers.float().div_(STEPS)
        )


class Replay:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._rounds: dict[int, list[Example]] = {}
        self._examples: list[Example] = []

    def store(self, number: int, examples: list[Example]) -> None:
        """Keep the examples that were generated for a round."""
        arrays = dict(zip(Example._fields, map(np.concatenate, zip(*examples, strict=True)), strict=True))
        arrays["starts"] = np.cumsum([len(each.tiles) for each in examples[:-1]])
        for name, array in arrays.items():
            with replacing(self._folder / f"{number}.{name}.npy") as draft, draft.open("wb") as file:
                np.save(file, array)

    def begin_round(self, number: int) -> None:
        """The oldest third of all rounds so far is left out, since it comes from a much worse classifier."""
        oldest = max(number + 1 - KEPT_ROUNDS, number // 3)
        self._rounds = {
            each: self._rounds.get(each) or self._read(each) for each in range(oldest, number + 1)
        }
        self._examples = [example for examples in self._rounds.values() for example in examples]
        for path in self._folder.glob(f"{oldest - 1}.*.npy"):
            path.unlink()

    def batch(self, rng: np.random.Generator) -> Batch:
        """Every other example is mirrored."""
        examples = [self._examples[each] for each in rng.integers(len(self._examples), size=BATCH_SIZE)]
        return Batch.of(examples[::2] + [each.mirrored() for each in examples[1::2]])

    def _read(self, number: int) -> list[Example]:
        def mapped(name: str) -> Array:
            return np.asarray(np.load(self._folder / f"{number}.{name}.npy", mmap_mode="r"))

        starts = mapped("starts")
        return list(map(Example, *(np.split(mapped(name), starts) for name in Example._fields)))
