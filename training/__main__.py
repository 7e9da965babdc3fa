"""Train the classifier from nothing. One process generates the next round's examples while another learns."""

import argparse
import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from ircur.core.kernels.lanes import LANES
from ircur.stream.foreground.features import FEATURES
from ircur.stream.foreground.network import WEIGHTS
from training.examples import SHAPE, STEPS, generate
from training.network import Network

CLIPS, LESSONS, BATCH = 120, 600, 12  # in a round: clips generated, and batches learned from
KEPT = 12_000  # examples; older ones come from a classifier that was much worse
RATE, COOLING = 0.002, 0.6  # of learning; and the share of the rounds over which it falls to nothing
GOING_ON = 0.2  # of that rate, from weights that are trained already; it rises to it while examples are few
USUAL_CELLS = 600  # with any answer; the cells of an example with more count for less
SIDE_ANSWERS = 0.35  # weight of shadows, ghosts and lights, beside objects


def loss_of(network: Network, batch: Tensor) -> Tensor:
    """Cross-entropy, and each example's own F-measure, so that small objects count too."""
    features, answers, awake = (
        part.float().mul_(1 / STEPS) for part in batch.split([4 * FEATURES, LANES, 1], 3)
    )
    logits = network(features, awake)
    weights = (
        awake
        * (1 + answers.sum((1, 2, 3), keepdim=True) / USUAL_CELLS).rsqrt()
        * torch.tensor([1.0] * 4 + [SIDE_ANSWERS] * 12)
    )
    entropy = ((functional.softplus(logits) - logits * answers) * weights).sum() / (4 * awake.numel())
    found, wanted = logits[..., :4].contiguous().sigmoid() * awake, answers[..., :4] * awake
    f_measure = (2 * (found * wanted).sum((1, 2, 3)) + 3) / ((found + wanted).sum((1, 2, 3)) + 3)
    return 8 * entropy + 1 - f_measure.mean()


def train(seed: int, rounds: int, path: Path, start: Path | None) -> None:
    torch.manual_seed(seed)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    rng, network, started = np.random.default_rng(seed), Network(), time.monotonic()
    rate = RATE
    if start:
        network.load(np.load(start, allow_pickle=False))
        rate *= GOING_ON
    optimisers = (
        torch.optim.Muon(network.weights, RATE, weight_decay=0.05, adjust_lr_fn="original"),
        torch.optim.Adam(network.biases, RATE),
    )
    kept, count = np.zeros((KEPT, *SHAPE), np.int8), 0
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as generator:
        coming = generator.submit(generate, seed, 0, CLIPS, network.exported())
        for number in range(rounds):
            fresh = coming.result()
            kept[(count + np.arange(len(fresh))) % KEPT] = fresh
            count, total = count + len(fresh), 0.0
            if number + 1 < rounds:
                coming = generator.submit(generate, seed, number + 1, CLIPS, network.exported())
            for lesson in range(LESSONS):
                left = 1 - (number + lesson / LESSONS) / rounds
                batch = torch.from_numpy(
                    kept[rng.integers(max(count - KEPT, count // 3), count, BATCH) % KEPT]
                )
                loss = loss_of(network, batch)
                loss.backward()
                for optimiser in optimisers:
                    optimiser.param_groups[0]["lr"] = rate * min(
                        1, left / COOLING, (number + 1) / 4 if start else 1
                    )
                    optimiser.step()
                    optimiser.zero_grad()
                total += loss.item()
            np.save(path, network.exported())
            minutes = (time.monotonic() - started) / 60
            print(
                f"round {number + 1} of {rounds}: loss {total / LESSONS:.3f}, {minutes:.1f} minutes",
                flush=True,
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Train the classifier on generated scenes.")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--rounds", type=int, default=140)
    parser.add_argument("--output", type=Path, default=WEIGHTS)
    parser.add_argument("--start", type=Path, help="weights to go on from")
    options = parser.parse_args()
    train(options.seed, options.rounds, options.output, options.start)
