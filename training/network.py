"""The network in PyTorch. `stream/foreground/network.py` is its twin, and says what it is."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from ircur.core.compiled import Array
from ircur.core.lanes import LANES
from ircur.stream.foreground.network import LEVELS

SIDES = [2, *[2, 3] * (LEVELS - 1), *[3] * (LEVELS - 1), 1, 1]  # of each layer's square of inputs


class Network(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        # As the kernels store them: a row for each input, by its row, column and channel.
        self.weights = nn.ParameterList(
            torch.randn(side * side * LANES, LANES) * (1.5 / (side * side * LANES)) ** 0.5 for side in SIDES
        )
        self.biases = nn.ParameterList(torch.zeros(LANES) for _ in SIDES)
        with torch.no_grad():
            self.weights[-1] *= 0.1
            self.biases[-1] -= 2  # most cells are nothing

    def forward(self, features: Tensor, awake: Tensor) -> Tensor:
        """From batch × FEATURES × cells × cells, to the logits of the four answers."""
        layers = iter(zip(SIDES, self.weights, self.biases, strict=True))

        def layer(maps: Tensor) -> Tensor:
            side, weights, bias = next(layers)
            kernel = weights.view(side, side, LANES, LANES).permute(3, 2, 0, 1)
            kernel = kernel.contiguous(memory_format=torch.channels_last)
            return functional.conv2d(maps, kernel, bias, stride=2 if side == 2 else 1, padding=(side - 1) // 2)

        masks = [functional.max_pool2d(awake, 2)]
        maps = [layer(features).relu_() * masks[0]]
        for _ in range(1, LEVELS):
            masks.append(functional.max_pool2d(masks[-1], 2))
            maps.append(layer(layer(maps[-1]).relu_() * masks[-1]).relu_() * masks[-1])
        for level in range(LEVELS - 1, 0, -1):
            coarse = layer(maps[level]).relu_() * masks[level]
            maps[level - 1] = maps[level - 1] + functional.interpolate(coarse, scale_factor=2, mode="bilinear")
            if level > 1:
                maps[level - 1] = maps[level - 1] * masks[level - 1]
        return functional.pixel_shuffle(layer(layer(maps[0]).relu_()), 2)

    def exported(self) -> Array:
        with torch.no_grad():
            return torch.cat([torch.cat([b[None], w]) for b, w in zip(self.biases, self.weights, strict=True)]).numpy()
