"""How wrong the network is about a batch."""

import torch
from torch import Tensor
from torch.nn import functional

from ircur.core.kernels.lanes import LANES
from training.examples import CELLS, TILES
from training.replay import Batch

CELLS_PER_PLACE = 4  # The network answers for 2 × 2 cells at each place.
USUAL_CELLS = 600  # An example with more cells that have an answer counts for less in each of them.
SIDE_ANSWER_WEIGHT = 0.35  # Shadows, ghosts and lights count for this much, where objects count for 1.
ENTROPY_WEIGHT = 8  # The cross-entropy counts for this much, where the F-measure counts for 1.
SMOOTHING_CELLS = 3  # So many cells are added to both sides of the F-measure, to define it without objects.


def loss_of(logits: Tensor, batch: Batch) -> Tensor:
    """Weighted binary cross-entropy, plus each example's own soft Dice loss for the sake of small objects."""
    example_of_tile = batch.tiles // TILES**2

    def in_each_example(values: Tensor) -> Tensor:
        return torch.zeros(batch.size).index_add(0, example_of_tile, values.flatten(1).sum(1))

    example_weights = (1 + in_each_example(batch.answers) / USUAL_CELLS).rsqrt()
    answer_weights = torch.full([LANES], SIDE_ANSWER_WEIGHT)
    answer_weights[:CELLS_PER_PLACE] = 1
    entropies = functional.binary_cross_entropy_with_logits(logits, batch.answers, reduction="none")
    entropy = (in_each_example(entropies @ answer_weights) * example_weights).mean() / CELLS**2

    found = logits[..., :CELLS_PER_PLACE].contiguous().sigmoid()
    wanted = batch.answers[..., :CELLS_PER_PLACE].contiguous()
    overlap = in_each_example(found * wanted)
    f_measure = (2 * overlap + SMOOTHING_CELLS) / (in_each_example(found + wanted) + SMOOTHING_CELLS)
    return ENTROPY_WEIGHT * entropy + 1 - f_measure.mean()
