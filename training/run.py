"""One run of training. While it learns from a round's examples, other processes generate the next round's."""

import hashlib
import multiprocessing
import os
import time
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch

import ircur.core
import ircur.stream
from ircur.core.arrays import Array
from ircur.core.atomic_files import replacing
from training.examples import Example, examples
from training.loss import loss_of
from training.network import Network
from training.replay import Replay

CLIPS = 100  # So many clips are generated for each round.
BATCHES = 350  # So many batches are learned from in each round.
LEARNING_RATE = 0.002
WEIGHT_DECAY = 0.05
COOLING_SHARE = 0.6  # Over this last share of the rounds, the learning rate falls to nothing.
MOST_THREADS = 4  # The layers are too small to keep more threads busy.


class Recipe(NamedTuple):
    seed: int
    rounds: int
    clips: int = CLIPS
    batches: int = BATCHES


class OtherRunError(Exception):
    """The folder holds a run that other code or another recipe has begun."""


class Run:
    """All that it has done is in its folder after each round, so a run that is stopped ends the same.

    Attributes:
        history: the weights after each round so far.
    """

    def __init__(self, recipe: Recipe, folder: Path) -> None:
        self._recipe = recipe
        self._progress = folder / "progress.pt"
        self._stamp = f"{recipe} {_digest_of_the_code()}"
        self._replay = Replay(folder)
        torch.manual_seed(recipe.seed)
        self._network = Network()
        self._optimisers = (
            torch.optim.Muon(
                self._network.weights, lr=LEARNING_RATE, weight_decay=WEIGHT_DECAY, adjust_lr_fn="original"
            ),
            torch.optim.Adam(self._network.biases, lr=LEARNING_RATE, fused=True),
        )
        self.history: list[Array] = []
        folder.mkdir(parents=True, exist_ok=True)
        if self._progress.exists():
            self._resume()

    def rounds(self, cores: int) -> Iterator[str]:
        """Do the rounds that are left, and yield a line about each."""
        torch.set_num_threads(min(max(cores // 2, 1), MOST_THREADS))
        torch.set_flush_denormal(True)
        started = time.monotonic()
        spawning = multiprocessing.get_context("spawn")
        # The generators give way to the learning, and use whatever that leaves of the cores.
        with ProcessPoolExecutor(cores, spawning, initializer=os.nice, initargs=(10,)) as pool:
            if not self.history:
                self._store(0, self._generate(pool, 0))
            for number in range(len(self.history), self._recipe.rounds):
                coming = self._generate(pool, number + 1)
                loss = self._learn(number)
                self._store(number + 1, coming)
                self.history.append(self._network.exported())
                self._save()
                minutes = (time.monotonic() - started) / 60
                yield f"round {number + 1} of {self._recipe.rounds}: loss {loss:.3f}, {minutes:.1f} minutes"

    def _generate(self, pool: Executor, number: int) -> Iterator[list[Example]]:
        seeds = [(self._recipe.seed, number, index) for index in range(self._recipe.clips)]
        return pool.map(partial(examples, weights=self._network.exported()), seeds)

    def _store(self, number: int, clips: Iterator[list[Example]]) -> None:
        self._replay.store(number, [example for clip in clips for example in clip])

    def _learn(self, number: int) -> float:
        """Return the round's mean loss. The rate is constant at first, and then falls linearly."""
        recipe = self._recipe
        self._replay.begin_round(number)
        rng = np.random.default_rng([recipe.seed, number])
        total_loss = 0.0
        for step in range(recipe.batches):
            batch = self._replay.batch(rng)
            loss = loss_of(self._network(batch), batch)
            loss.backward()
            share_left = 1 - (number + step / recipe.batches) / recipe.rounds
            for optimiser in self._optimisers:
                optimiser.param_groups[0]["lr"] = LEARNING_RATE * min(share_left / COOLING_SHARE, 1)
                optimiser.step()
                optimiser.zero_grad()
            total_loss += loss.item()
        return total_loss / recipe.batches

    def _save(self) -> None:
        progress = {
            "stamp": self._stamp,
            "history": torch.from_numpy(np.array(self.history)),
            "network": self._network.state_dict(),
            "optimisers": [each.state_dict() for each in self._optimisers],
        }
        with replacing(self._progress) as draft, draft.open("wb") as file:
            torch.save(progress, file)

    def _resume(self) -> None:
        progress = torch.load(self._progress, weights_only=True)
        if progress["stamp"] != self._stamp:
            raise OtherRunError(
                f"{self._progress.parent} holds a run of other code or other options. "
                "Delete it to begin again, or name another with --folder."
            )
        self.history = list(progress["history"].numpy())
        self._network.load_state_dict(progress["network"])
        for optimiser, state in zip(self._optimisers, progress["optimisers"], strict=True):
            optimiser.load_state_dict(state)


def _digest_of_the_code() -> str:
    """The examples depend on the product too, but not on the weights that it ships."""
    folders = Path(__file__).parent, *map(Path, (*ircur.core.__path__, *ircur.stream.__path__))
    contents = sorted(path.read_bytes() for folder in folders for path in folder.rglob("*.py"))
    return hashlib.sha256(b"".join(contents)).hexdigest()
