"""The classifier's network, a small U-Net, on the tiles that are awake. `training/network.py` is its twin.

It works on four levels, from a half to a sixteenth of the grid. Each place on a level has 16 channels, which
are one vector of 16-bit integers. Places in sleeping tiles hold zeros and cost nothing.
"""

from functools import cache
from pathlib import Path

import numpy as np

from ircur.core.arrays import Array
from ircur.core.kernels.decorators import inlined, kernel
from ircur.core.kernels.dot_products import GROUP, weigh
from ircur.core.kernels.intrinsics import empty, maximum, minimum, to_int, zeros
from ircur.core.kernels.lanes import HALF, LANES, load, store
from ircur.stream.background.tiles import first_cell
from ircur.stream.foreground.features import FEATURES, ONE
from ircur.stream.frames.arrays import Blocks, Indices
from ircur.stream.frames.layout import Layout
from ircur.stream.frames.memory import untouched

U = np.uintp
WEIGHTS = Path(__file__).with_name("weights.npy")
LEVELS, ANSWERS = 4, 4
SIDES = [2, *[2, 3] * (LEVELS - 1), *[3] * (LEVELS - 1), 1, 1]  # of each layer's square of inputs
PER_BLOCK = HALF // 2  # places of the first level
Layers = tuple[Array, Array]
Shape = tuple[int, int, int, int]


@cache
def trained_weights() -> Array:
    """For each layer in turn: a row of biases, and a row for each input. A column is a channel."""
    return np.asarray(np.load(WEIGHTS, allow_pickle=False))


def _in_integers(weights: Array) -> Layers:
    """Each layer's weights as `weigh` takes them; and each of its channels' scale, bias and floor."""
    whole, finish = untouched((len(SIDES), 9 * LANES * LANES), np.int16), []
    for number, rows in enumerate(np.split(weights, np.cumsum(1 + LANES * np.square(SIDES))[:-1])):
        sizes = np.abs(rows[1:]) + 1e-9
        scale = np.maximum(sizes.sum(axis=0) / 65_000, sizes.max(axis=0) / 32_000)  # no sum can overflow
        pairs = np.rint(rows[1:] / scale).reshape(-1, 2, LANES).transpose(0, 2, 1)
        whole[number, : pairs.size] = pairs.ravel()
        finish.append((scale, rows[0] * ONE, np.full(LANES, 0 if number + 1 < len(SIDES) else -np.inf)))
    return whole, np.array(finish, np.float32)


class Network:
    def __init__(self, layout: Layout, weights: Array) -> None:
        height, width = (-(-side // 2**LEVELS) * 2 ** (LEVELS - 1) for side in layout.inner)
        self._layers, self._shape = _in_integers(weights), (first_cell(layout), layout.grid[1], height, width)
        self._maps = untouched(((2 * height + LEVELS + 1) * (width + 4) * LANES,), np.int16)
        self._logits = untouched((height * width // PER_BLOCK, ANSWERS, LANES), np.int16)
        down, across = np.divmod(np.arange(9), 3)
        around = ((down - 1) * (width + 4) + across - 1) * LANES
        self._taps = np.concatenate(
            [2 * np.array([0, 1, HALF, HALF + 1]), around[[4, 5, 7, 8]], around], dtype=np.int64
        )

    def answer(self, features: Array, blocks: Blocks) -> Array:
        """The logits of each block (blocks × ANSWERS × LANES) in `ONE`s, valid until the next call."""
        _run(features, blocks, self._shape, self._taps, self._layers, self._maps, self._logits.view(np.int32))
        return self._logits


@inlined
def _place(level: int, y: int, x: int, height: int, width: int) -> int:
    """The levels lie under one another, with zeros around each. A spare lies beside the coarser ones."""
    return ((2 * height - (2 * height >> level) + level + 1 + y) * (width + 4) + x + 1) * LANES


@kernel
def _layer(
    layers: Layers,
    layer: int,
    source: Array,
    origins: Indices,
    taps: Indices,
    out: Array,
    places: Indices,
) -> None:
    """Each place gets the weighted sum of the source at its origin plus each tap."""
    weights, finish, sums = layers[0][layer], layers[1][layer], empty(GROUP * LANES, np.int32)
    scale, bias, floor = load(finish, 0), load(finish, LANES), load(finish, 2 * LANES)
    for first in range(0, len(places), GROUP):
        weigh(source, origins, first, taps, 2 if layer else 2 * LANES, weights, sums)
        for k in range(minimum(GROUP, len(places) - first)):
            store(out, places[U(first + k)], maximum(load(sums, k * LANES) * scale + bias, floor))


@inlined
def _add_enlarged(
    coarse: Array, level: int, ys: Indices, xs: Indices, height: int, width: int, fine: Array
) -> None:
    """Bilinear, from that level to the places of the one before."""
    rows, columns, pitch = height >> level, width >> level, (width + 4) * LANES
    for i in range(len(ys)):
        y, x = ys[i] >> 1, xs[i] >> 1
        down = (minimum(maximum(y + 2 * (ys[i] & 1) - 1, 0), rows - 1) - y) * pitch
        across = (minimum(maximum(x + 2 * (xs[i] & 1) - 1, 0), columns - 1) - x) * LANES
        at, place = _place(level, y, x, height, width), _place(level - 1, ys[i], xs[i], height, width)
        beside, far = load(coarse, at + across) + load(coarse, at + down), load(coarse, at + down + across)
        coarser = load(coarse, at) * (9 / 16) + beside * (3 / 16) + far * (1 / 16)
        store(fine, place, load(fine, place) + coarser)


@kernel
def _awake_places(blocks: Blocks, first: int, stride: int, height: int, width: int) -> tuple[Array, Indices]:
    """For each level: their rows, columns, places and origins on the level before; and their count."""
    found, counts = empty((LEVELS, 4, PER_BLOCK * len(blocks)), np.int64), zeros(LEVELS, np.int64)
    for block in range(len(blocks)):
        y, x = divmod(blocks[block] - first, stride)
        for k in range(PER_BLOCK):
            i = U(PER_BLOCK * block + k)
            found[0, 0, i], found[0, 1, i] = y >> 1, (x >> 1) + k
            found[0, 3, i] = block * FEATURES * LANES + 4 * k
    counts[0] = PER_BLOCK * len(blocks)
    for level in range(1, LEVELS):
        is_known, count = zeros((height >> level, width >> level), np.uint8), 0
        for at in range(counts[level - 1]):
            y, x = found[level - 1, 0, at] >> 1, found[level - 1, 1, at] >> 1
            found[level, 0, U(count)], found[level, 1, U(count)] = y, x
            found[level, 3, U(count)] = _place(level - 1, 2 * y, 2 * x, height, width)
            count, is_known[U(y), U(x)] = count + to_int(is_known[U(y), U(x)] ^ 1), 1
        counts[level] = count
    for level in range(LEVELS):
        for at in range(counts[level]):
            found[level, 2, at] = _place(level, found[level, 0, at], found[level, 1, at], height, width)
    return found, counts


@kernel
def _run(
    features: Array,
    blocks: Blocks,
    shape: Shape,
    taps: Indices,
    layers: Layers,
    maps: Array,
    logits: Array,
) -> None:
    """Two logits that lie side by side are one number in `logits`."""
    (first, stride, height, width), cells, square, around = shape, taps[:4], taps[4:8], taps[8:]
    found, counts = _awake_places(blocks, first, stride, height, width)
    top, spare = found[0, 2], maps[(width // 2 + 2) * LANES :]
    _layer(layers, 0, features, found[0, 3], cells, maps, top)
    for level in range(1, LEVELS):  # down: halve, then look around
        places = found[level, 2, : counts[level]]
        _layer(layers, 2 * level - 1, maps, found[level, 3, : counts[level]], square, spare, places)
        _layer(layers, 2 * level, spare, places, around, maps, places)
    for level in range(LEVELS - 1, 0, -1):  # up: look around, then add to the finer level
        places, finer = found[level, 2, : counts[level]], counts[level - 1]
        _layer(layers, 3 * LEVELS - 2 - level, maps, places, around, spare, places)
        _add_enlarged(spare, level, found[level - 1, 0, :finer], found[level - 1, 1], height, width, maps)
        for place in places:
            store(maps, place, 0)
            store(spare, place, 0)
    for number in range(3 * LEVELS - 2, 3 * LEVELS):
        _layer(layers, number, maps, top, square[:1], maps, top)
    pairs = maps.view(np.int32)
    for i in range(len(top)):
        block, k = divmod(U(i), U(PER_BLOCK))
        for pair in range(HALF):
            logits[block, U(pair >> 1), U(pair % 2 * PER_BLOCK) + k] = pairs[U(top[i] // 2 + pair)]
