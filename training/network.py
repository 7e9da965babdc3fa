"""The network in PyTorch. `stream/foreground/network.py` is its twin, and says what it is."""

from collections.abc import Iterator
from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional

from ircur.core.arrays import Array
from ircur.core.kernels.lanes import LANES
from ircur.stream.foreground.network import LEVELS, SIDES

FIRST_VARIANCE = 1.5  # The first weights have this variance, divided by the number of a layer's inputs.
FIRST_OUTPUT_SCALE = 0.1  # The last layer begins smaller by this factor, so that it first answers its bias.
FIRST_LOGIT = -2  # That bias begins here, since most cells are nothing.


class _Layer(NamedTuple):
    side: int  # Its window is so many places high and wide.
    weights: Tensor
    bias: Tensor

    def on_each_place(self, places: Tensor) -> Tensor:
        """A 1 × 1 convolution of batch × rows × columns × channels, without an activation."""
        return torch.addmm(self.bias, places.flatten(0, 2), self.weights).view(*places.shape[:3], LANES)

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

    def forward(self, features: Tensor, awake: Tensor) -> Tensor:
        """The logits. They and both arguments are batch × rows × columns × channels, on the first level.

        A place is 2 × 2 cells. The channels of the features are by the row, column and feature of its cells,
        and those of the logits by answer, row and column.
        """
        layers = self._layers()
        first = next(layers).on_each_place(features).relu() * awake
        maps = [first.permute(0, 3, 1, 2)]
        masks = [awake.permute(0, 3, 1, 2)]
        for _ in range(1, LEVELS):
            mask = functional.max_pool2d(masks[-1], kernel_size=2)
            halved = next(layers).convolved(maps[-1], mask)
            maps.append(next(layers).convolved(halved, mask))
            masks.append(mask)
        for level in reversed(range(1, LEVELS)):
            coarse = next(layers).convolved(maps[level], masks[level])
            enlarged = functional.interpolate(coarse, scale_factor=2, mode="bilinear")
            # The first level needs no mask, since no later layer looks at a place's neighbours.
            if level > 1:
                enlarged = enlarged * masks[level - 1]
            maps[level - 1] = maps[level - 1] + enlarged
        hidden = next(layers).on_each_place(maps[0].permute(0, 2, 3, 1)).relu()
        return next(layers).on_each_place(hidden)

    def exported(self) -> Array:
        """All layers in one matrix of LANES columns. Each has a row of biases, and then its weights."""
        with torch.no_grad():
            return torch.cat([torch.cat([each.bias[None], each.weights]) for each in self._layers()]).numpy()

    def load(self, exported: Array) -> None:
        heights = [1 + len(weights) for weights in self.weights]
        for layer, rows in zip(self._layers(), torch.from_numpy(exported).split(heights), strict=True):
            layer.bias.data = rows[0].clone()
            layer.weights.data = rows[1:].clone()
