"""Train the classifier. One process generates the next round's examples while another learns."""

import argparse
import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from ircur.core.arrays import Array
from ircur.core.kernels.lanes import LANES
from ircur.stream.foreground.features import FEATURES
from ircur.stream.foreground.network import WEIGHTS
from training.examples import SHAPE, STEPS, generate
from training.network import Network

CLIPS = 120  # So many clips are generated for each round.
BATCHES = 600  # So many batches are learned from in each round.
BATCH_SIZE = 12  # A batch has so many examples. Larger ones gave no better weights.
KEPT = 12_000  # So many examples are kept. Older ones come from a classifier that was much worse.

LEARNING_RATE = 0.002
WEIGHT_DECAY = 0.05
COOLING_SHARE = 0.6  # Over this last share of the rounds, the learning rate falls to nothing.
FINE_TUNING_SHARE = 0.2  # Weights that are trained already get this share of the learning rate.
WARM_UP_ROUNDS = 4  # Their rate rises over so many rounds, while there are still few examples.

CELLS_PER_PLACE = 4  # The network answers for 2 × 2 cells at each place.
USUAL_CELLS = 600  # An example with more cells that have an answer counts for less in each of them.
SIDE_ANSWER_WEIGHT = 0.35  # Shadows, ghosts and lights count for this much, where objects count for 1.
ENTROPY_WEIGHT = 8  # The cross-entropy counts for this much, where the F-measure counts for 1.
SMOOTHING_CELLS = 3  # So many cells are added to both sides of the F-measure, to define it without objects.


def loss_of(network: Network, batch: Tensor) -> Tensor:
    """Weighted binary cross-entropy, plus each example's own soft Dice loss so that small objects count too.

    The batch holds signed bytes, as examples × SHAPE.
    """
    parts = batch.split([CELLS_PER_PLACE * FEATURES, LANES, 1], dim=3)
    features, answers, awake = (part.float().mul_(1 / STEPS) for part in parts)
    logits = network(features, awake)
    within_example = (1, 2, 3)

    example_weights = (1 + answers.sum(within_example, keepdim=True) / USUAL_CELLS).rsqrt()
    answer_weights = torch.full([LANES], SIDE_ANSWER_WEIGHT)
    answer_weights[:CELLS_PER_PLACE] = 1
    weights = awake * example_weights * answer_weights
    entropies = functional.softplus(logits) - logits * answers
    entropy = (entropies * weights).sum() / (CELLS_PER_PLACE * awake.numel())

    found = logits[..., :CELLS_PER_PLACE].contiguous().sigmoid() * awake
    wanted = answers[..., :CELLS_PER_PLACE] * awake
    overlap = (found * wanted).sum(within_example)
    both = (found + wanted).sum(within_example)
    f_measure = (2 * overlap + SMOOTHING_CELLS) / (both + SMOOTHING_CELLS)
    return ENTROPY_WEIGHT * entropy + 1 - f_measure.mean()


class ReplayBuffer:
    """The newest examples, in a ring."""

    def __init__(self) -> None:
        self._examples = np.zeros((KEPT, *SHAPE), np.int8)
        self._added = 0

    def add(self, examples: Array) -> None:
        numbers = self._added + np.arange(len(examples))
        self._examples[numbers % KEPT] = examples
        self._added += len(examples)

    def batch(self, rng: np.random.Generator) -> Tensor:
        """Random examples. The oldest third of all so far is left out, even while there is room for it."""
        oldest = max(self._added - KEPT, self._added // 3)
        numbers = rng.integers(oldest, self._added, BATCH_SIZE)
        return torch.from_numpy(self._examples[numbers % KEPT])


def learning_rate(rounds_done: float, rounds: int, is_fine_tuning: bool) -> float:
    """A constant rate, which decays linearly at the end."""
    share = min(1, (1 - rounds_done / rounds) / COOLING_SHARE)
    if not is_fine_tuning:
        return LEARNING_RATE * share
    warm_up = (int(rounds_done) + 1) / WARM_UP_ROUNDS
    return LEARNING_RATE * FINE_TUNING_SHARE * min(share, warm_up)


def train(seed: int, rounds: int, path: Path, start: Path | None) -> None:
    """Train from nothing, or from the weights in `start`. They are saved to `path` after each round."""
    torch.manual_seed(seed)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    rng = np.random.default_rng(seed)
    started = time.monotonic()
    network = Network()
    if start:
        network.load(np.load(start, allow_pickle=False))
    optimisers = (
        torch.optim.Muon(
            network.weights, lr=LEARNING_RATE, weight_decay=WEIGHT_DECAY, adjust_lr_fn="original"
        ),
        torch.optim.Adam(network.biases, lr=LEARNING_RATE),
    )
    examples = ReplayBuffer()
    with ProcessPoolExecutor(max_workers=1, mp_context=multiprocessing.get_context("spawn")) as generator:
        coming = generator.submit(generate, seed, 0, CLIPS, network.exported())
        for number in range(rounds):
            examples.add(coming.result())
            if number + 1 < rounds:
                coming = generator.submit(generate, seed, number + 1, CLIPS, network.exported())
            total_loss = 0.0
            for batch_number in range(BATCHES):
                loss = loss_of(network, examples.batch(rng))
                loss.backward()
                rate = learning_rate(
                    number + batch_number / BATCHES, rounds, is_fine_tuning=start is not None
                )
                for optimiser in optimisers:
                    optimiser.param_groups[0]["lr"] = rate
                    optimiser.step()
                    optimiser.zero_grad()
                total_loss += loss.item()
            np.save(path, network.exported())
            mean_loss = total_loss / BATCHES
            minutes = (time.monotonic() - started) / 60
            print(f"round {number + 1} of {rounds}: loss {mean_loss:.3f}, {minutes:.1f} minutes", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Train the classifier on generated scenes.")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--rounds", type=int, default=140)
    parser.add_argument("--output", type=Path, default=WEIGHTS)
    parser.add_argument("--start", type=Path, help="weights to go on from")
    options = parser.parse_args()
    train(options.seed, options.rounds, options.output, options.start)
