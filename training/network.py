"""The network in PyTorch. `stream/foreground/network.py` is its twin, and says what it is."""

from collections.abc import Iterator
from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional

from ircur.core.arrays import Array
from ircur.core.kernels.lanes import LANES
from ircur.stream.foreground.network import LEVELS, SIDES
from training.examples import PLACES, TILES
from training.replay import Batch

FIRST_VARIANCE = 1.5  # The first weights have this variance, divided by the number of a layer's inputs.
FIRST_OUTPUT_SCALE = 0.1  # The last layer begins smaller by this factor, so that it first answers its bias.
FIRST_LOGIT = -2  # That bias begins here, since most cells are nothing.

# This gives a tile's four places along a side from the two coarser ones that it has, and one on each side.
_ALONG_A_SIDE = torch.tensor([[1, 3, 0, 0], [0, 3, 1, 0], [0, 1, 3, 0], [0, 0, 3, 1]]) / 4
_BILINEAR = torch.kron(_ALONG_A_SIDE, _ALONG_A_SIDE)


class _Layer(NamedTuple):
    side: int  # Its window is so many places high and wide.
    weights: Tensor
    bias: Tensor

    def on_each_place(self, places: Tensor) -> Tensor:
        """A 1 × 1 convolution of places whose channels come last, without an activation."""
        return torch.addmm(self.bias, places.flatten(0, -2), self.weights).view(*places.shape[:-1], LANES)

    def convolved(self, maps: Tensor, mask: Tensor) -> Tensor:
        """A convolution and ReLU of batch × channels × rows × columns, which is zero outside the mask.

        A window of 2 halves the size, and one of 3 keeps it.
        """
        kernel = self.weights.view(self.side, self.side, LANES, LANES).permute(3, 2, 0, 1)
        kernel = kernel.contiguous(memory_format=torch.channels_last)
        if self.side == 2:
            sums = functional.conv2d(maps, kernel, self.bias, stride=2)
        else:
            sums = functional.conv2d(maps, kernel, self.bias, padding=1)
        return sums.relu_() * mask


class Network(nn.Module):
    """A U-Net with additive skip connections, which works only on the places that are awake."""

    def __init__(self) -> None:
        super().__init__()
        # The layout is that of the kernels: a row for each input, by row, column and channel.
        input_counts = [side * side * LANES for side in SIDES]
        self.weights = nn.ParameterList(
            torch.randn(inputs, LANES) * (FIRST_VARIANCE / inputs) ** 0.5 for inputs in input_counts
        )
        self.biases = nn.ParameterList(torch.zeros(LANES) for _ in SIDES)
        with torch.no_grad():
            self.weights[-1] *= FIRST_OUTPUT_SCALE
            self.biases[-1] += FIRST_LOGIT

    def _layers(self) -> Iterator[_Layer]:
        return map(_Layer, SIDES, self.weights, self.biases)

    def forward(self, batch: Batch) -> Tensor:
        """The logits, laid out as the batch's answers are.

        The first level is most of the work, and no layer looks at a place's neighbours there. So it is worked
        on as a list of the tiles that are awake, and only the coarser levels are whole pictures.
        """
        layers = self._layers()
        first = next(layers).on_each_place(batch.features).relu()
        side = PLACES // 2
        squares = first.view(-1, side, 2, side, 2 * LANES).transpose(2, 3).flatten(3)
        halved = _as_maps(next(layers).on_each_place(squares).relu(), batch)
        masks = [_as_maps(torch.ones(len(first), side, side, 1), batch)]
        maps = [next(layers).convolved(halved, masks[0])]
        for _ in range(2, LEVELS):
            masks.append(functional.max_pool2d(masks[-1], kernel_size=2))
            halved = next(layers).convolved(maps[-1], masks[-1])
            maps.append(next(layers).convolved(halved, masks[-1]))
        coarse = next(layers).convolved(maps.pop(), masks.pop())
        for finer, mask in zip(reversed(maps), reversed(masks), strict=True):
            enlarged = functional.interpolate(coarse, scale_factor=2, mode="bilinear")
            coarse = next(layers).convolved(finer + enlarged * mask, mask)
        hidden = next(layers).on_each_place(first + _enlarged_in_tiles(coarse, batch)).relu()
        return next(layers).on_each_place(hidden)

    def exported(self) -> Array:
        """All layers in one matrix of LANES columns. Each has a row of biases, and then its weights."""
        with torch.no_grad():
            return torch.cat([torch.cat([each.bias[None], each.weights]) for each in self._layers()]).numpy()


def _as_maps(tiles: Tensor, batch: Batch) -> Tensor:
    """Tiles × rows × columns × channels as batch × channels × rows × columns, with zeros where they sleep."""
    _, side, _, channels = tiles.shape
    every_tile = tiles.new_zeros(batch.size * TILES**2, side, side, channels).index_copy_(
        0, batch.tiles, tiles
    )
    by_row = every_tile.view(-1, TILES, side, side * channels).transpose(1, 2)
    return by_row.reshape(batch.size, TILES * side, TILES * side, channels).permute(0, 3, 1, 2)


def _enlarged_in_tiles(maps: Tensor, batch: Batch) -> Tensor:
    """The second level, enlarged bilinearly, in the tiles that are awake."""
    side = maps.shape[-1]
    example, row, column = torch.unravel_index(batch.tiles, (batch.size, TILES, TILES))
    ring = torch.arange(-1, PLACES // 2 + 1)
    rows = (row[:, None] * (PLACES // 2) + ring).clamp(0, side - 1) + example[:, None] * side
    columns = (column[:, None] * (PLACES // 2) + ring).clamp(0, side - 1)
    places = (rows[:, :, None] * side + columns[:, None]).flatten()
    around = maps.permute(0, 2, 3, 1).reshape(-1, LANES).index_select(0, places)
    enlarged = _BILINEAR.expand(len(rows), -1, -1).bmm(around.view(len(rows), -1, LANES))
    return enlarged.view(-1, PLACES, PLACES, LANES)
