"""The network in PyTorch. `stream/foreground/network.py` is its twin, and says what it is."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from ircur.core.arrays import Array
from ircur.core.kernels.lanes import LANES
from ircur.stream.foreground.network import LEVELS, SIDES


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
        """All are batch × rows × columns × channels, on the first level. The channels of the features are by
        row, column and feature of a place's cells; those of the logits by answer, row and column."""
        layers = iter(zip(SIDES, self.weights, self.biases, strict=True))

        def on_each_place(places: Tensor) -> Tensor:
            _, weights, bias = next(layers)
            return torch.addmm(bias, places.flatten(0, 2), weights).view(*places.shape[:3], LANES)

        def convolved(maps: Tensor, mask: Tensor) -> Tensor:
            side, weights, bias = next(layers)
            kernel = weights.view(side, side, LANES, LANES).permute(3, 2, 0, 1)
            kernel = kernel.contiguous(memory_format=torch.channels_last)
            return functional.conv2d(maps, kernel, bias, 4 - side, side - 2).relu_() * mask

        masks, maps = (
            [awake.permute(0, 3, 1, 2)],
            [(on_each_place(features).relu() * awake).permute(0, 3, 1, 2)],
        )
        for _ in range(1, LEVELS):
            masks.append(functional.max_pool2d(masks[-1], 2))
            maps.append(convolved(convolved(maps[-1], masks[-1]), masks[-1]))
        for level in range(LEVELS - 1, 0, -1):
            enlarged = functional.interpolate(
                convolved(maps[level], masks[level]), scale_factor=2, mode="bilinear"
            )
            maps[level - 1] = maps[level - 1] + (enlarged * masks[level - 1] if level > 1 else enlarged)
        return on_each_place(on_each_place(maps[0].permute(0, 2, 3, 1)).relu())

    def exported(self) -> Array:
        with torch.no_grad():
            return torch.cat(
                [torch.cat([b[None], w]) for b, w in zip(self.biases, self.weights, strict=True)]
            ).numpy()

    def load(self, exported: Array) -> None:
        layers = torch.from_numpy(exported).split([1 + len(each) for each in self.weights])
        for biases, weights, rows in zip(self.biases, self.weights, layers, strict=True):
            biases.data, weights.data = rows[0].clone(), rows[1:].clone()
