"""The classifier's network, a small U-Net, on the tiles that are awake. `training/network.py` is its twin.

It works on four levels, from a half to a sixteenth of the grid. Each place on a level has 16 channels, which
are one vector of 16-bit integers. Places in sleeping tiles hold zeros and cost nothing.

The maps of all levels lie under one another in one array, with zeros around each. Beside the coarser ones
there is room for a spare of each.
"""

import math
from functools import cache
from pathlib import Path
from typing import NamedTuple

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
LEVELS = 4
ANSWERS = 4  # Each cell gets a logit for an object, a shadow, a ghost and a light.
# This is the side of each layer's square of inputs. The first layer halves the grid. On the way down, one
# layer halves a level and one looks around. On the way up, one looks around. Two more give the answers.
SIDES = [2, *[2, 3] * (LEVELS - 1), *[3] * (LEVELS - 1), 1, 1]
FIRST_ANSWERING_LAYER = len(SIDES) - 2
PER_BLOCK = HALF // 2  # A block of cells has so many places on the first level.
PADDING = 4  # A row of the maps has so many places of zeros.
LARGEST_WEIGHT = 32_000  # An integer weight must fit 16 bits.
LARGEST_SUM = 65_000  # If a channel's weights add up to no more, no sum overflows 32 bits.
# These are the fields that `_awake_places` has for each place.
ROW = 0
COLUMN = 1
PLACE = 2  # This is where the place lies in the maps.
ORIGIN = 3  # This is where its first input lies, in the features or on the finer level.


class Layers(NamedTuple):
    weights: Array  # Each layer has a row, in the order that `weigh` takes.
    finishes: Array  # Each layer has a scale, a bias and a floor for each channel.


@cache
def trained_weights() -> Array:
    """Each layer in turn has a row of biases, and then a row for each input. A column is a channel."""
    return np.asarray(np.load(WEIGHTS, allow_pickle=False))


def _in_integers(weights: Array) -> Layers:
    integers = untouched((len(SIDES), 9 * LANES * LANES), np.int16)
    finishes = np.empty((len(SIDES), 3, LANES), np.float32)
    ends = np.cumsum(1 + LANES * np.square(SIDES))
    for layer, rows in enumerate(np.split(weights, ends[:-1])):
        sizes = np.abs(rows[1:]) + 1e-9
        scale = np.maximum(sizes.sum(axis=0) / LARGEST_SUM, sizes.max(axis=0) / LARGEST_WEIGHT)
        pairs = np.rint(rows[1:] / scale).reshape(-1, 2, LANES).transpose(0, 2, 1)
        integers[layer, : pairs.size] = pairs.ravel()
        # A floor of 0 is the rectifier, which the last layer lacks.
        floor = 0 if layer + 1 < len(SIDES) else -np.inf
        finishes[layer] = scale, rows[0] * ONE, np.full(LANES, floor)
    return Layers(integers, finishes)


class Network:
    def __init__(self, layout: Layout, weights: Array) -> None:
        # This is the size of the first level, rounded up so that every level halves it evenly.
        height, width = (math.ceil(side / 2**LEVELS) * 2 ** (LEVELS - 1) for side in layout.inner)
        self._shape = first_cell(layout), layout.stride, height, width
        self._weights, self._finishes = _in_integers(weights)
        self._maps = untouched(((2 * height + LEVELS + 1) * (width + PADDING) * LANES,), np.int16)
        self._logits = untouched((height * width // PER_BLOCK, ANSWERS, LANES), np.int16)

        # A tap is the distance from a layer's first input to another of its inputs.
        down, across = np.divmod(np.arange(9, dtype=np.int64), 3)
        self._taps_around = ((down - 1) * (width + PADDING) + across - 1) * LANES
        self._taps_of_square = self._taps_around[[4, 5, 7, 8]]
        self._taps_of_cells = 2 * np.array([0, 1, HALF, HALF + 1], np.int64)

    def answer(self, features: Array, blocks: Blocks) -> Array:
        """Return the logits (blocks × ANSWERS × LANES) in `ONE`s. They are good until the next call."""
        _run(
            features=features,
            blocks=blocks,
            shape=self._shape,
            taps_of_cells=self._taps_of_cells,
            taps_of_square=self._taps_of_square,
            taps_around=self._taps_around,
            layers=(self._weights, self._finishes),
            maps=self._maps,
            logit_pairs=self._logits.view(np.int32),
        )
        return self._logits


@kernel
def _run(
    features: Array,
    blocks: Blocks,
    shape: tuple[int, int, int, int],
    taps_of_cells: Indices,
    taps_of_square: Indices,
    taps_around: Indices,
    layers: tuple[Array, Array],
    maps: Array,
    logit_pairs: Array,
) -> None:
    """Two logits that lie side by side are one number in `logit_pairs`."""
    first, stride, height, width = shape
    awake, counts = _awake_places(blocks, first, stride, height, width)
    spare = maps[(width + PADDING) // 2 * LANES :]
    finest = awake[0, PLACE]
    _layer(layers, 0, features, awake[0, ORIGIN], taps_of_cells, out=maps, places=finest)

    for level in range(1, LEVELS):
        places = awake[level, PLACE, : counts[level]]
        origins = awake[level, ORIGIN, : counts[level]]
        _layer(layers, 2 * level - 1, maps, origins, taps_of_square, out=spare, places=places)
        _layer(layers, 2 * level, spare, places, taps_around, out=maps, places=places)

    for level in range(LEVELS - 1, 0, -1):
        places = awake[level, PLACE, : counts[level]]
        _layer(layers, FIRST_ANSWERING_LAYER - level, maps, places, taps_around, out=spare, places=places)
        rows = awake[level - 1, ROW, : counts[level - 1]]
        _add_enlarged(spare, level, rows, awake[level - 1, COLUMN], height, width, fine=maps)
        # The next frame must find zeros wherever its tiles sleep.
        for place in places:
            store(maps, place, 0)
            store(spare, place, 0)

    for layer in range(FIRST_ANSWERING_LAYER, FIRST_ANSWERING_LAYER + 2):
        _layer(layers, layer, maps, finest, taps_of_square[:1], out=maps, places=finest)

    # A place's channels are each answer for its 2×2 cells. A block wants each answer's two rows of cells.
    channel_pairs = maps.view(np.int32)
    for i in range(len(finest)):
        block, along = divmod(U(i), U(PER_BLOCK))
        for pair in range(HALF):
            answer = U(pair >> 1)
            row = pair % 2
            logit_pairs[block, answer, U(row * PER_BLOCK) + along] = channel_pairs[U(finest[i] // 2 + pair)]


@inlined
def _place(level: int, y: int, x: int, height: int, width: int) -> int:
    """Return where a place lies in the maps. `height` and `width` are the first level's."""
    rows_above = 2 * height - (2 * height >> level) + level + 1
    return ((rows_above + y) * (width + PADDING) + x + 1) * LANES


@kernel
def _awake_places(blocks: Blocks, first: int, stride: int, height: int, width: int) -> tuple[Array, Indices]:
    """Return the places that the blocks cover, as levels × fields × places; and their count on each level."""
    awake = empty((LEVELS, 4, PER_BLOCK * len(blocks)), np.int64)
    counts = zeros(LEVELS, np.int64)
    for block in range(len(blocks)):
        y, x = divmod(blocks[block] - first, stride)
        for column in range(PER_BLOCK):
            entry = U(PER_BLOCK * block + column)
            awake[0, ROW, entry] = y >> 1
            awake[0, COLUMN, entry] = (x >> 1) + column
            # A place begins two cells further on, and each cell has a pair of features side by side.
            awake[0, ORIGIN, entry] = block * FEATURES * LANES + 4 * column
    counts[0] = PER_BLOCK * len(blocks)

    for level in range(1, LEVELS):
        is_listed = zeros((height >> level, width >> level), np.uint8)
        count = 0
        for finer in range(counts[level - 1]):
            y = awake[level - 1, ROW, finer] >> 1
            x = awake[level - 1, COLUMN, finer] >> 1
            # Each is written, and only a new one is kept. A branch here would be mispredicted.
            awake[level, ROW, U(count)] = y
            awake[level, COLUMN, U(count)] = x
            awake[level, ORIGIN, U(count)] = _place(level - 1, 2 * y, 2 * x, height, width)
            count += to_int(is_listed[U(y), U(x)] ^ 1)
            is_listed[U(y), U(x)] = 1
        counts[level] = count

    for level in range(LEVELS):
        for i in range(counts[level]):
            awake[level, PLACE, i] = _place(
                level, awake[level, ROW, i], awake[level, COLUMN, i], height, width
            )
    return awake, counts


@kernel
def _layer(
    layers: tuple[Array, Array],
    layer: int,
    source: Array,
    origins: Indices,
    taps: Indices,
    out: Array,
    places: Indices,
) -> None:
    """Each place gets the weighted sum of the source at its origin plus each tap, scaled and rectified."""
    all_weights, finishes = layers
    weights = all_weights[layer]
    scale = load(finishes[layer], 0)
    bias = load(finishes[layer], LANES)
    floor = load(finishes[layer], 2 * LANES)
    # In the features a vector has one pair for each cell, and in the maps all pairs of one place.
    between_pairs = 2 * LANES if layer == 0 else 2
    sums = empty(GROUP * LANES, np.int32)
    for first in range(0, len(places), GROUP):
        weigh(source, origins, first, taps, between_pairs, weights, sums)
        for k in range(minimum(GROUP, len(places) - first)):
            store(out, places[U(first + k)], maximum(load(sums, k * LANES) * scale + bias, floor))


@inlined
def _add_enlarged(
    coarse: Array, level: int, rows: Indices, columns: Indices, height: int, width: int, fine: Array
) -> None:
    """Add a level, enlarged bilinearly, to the places in some `rows` and `columns` of the level before."""
    last_row = (height >> level) - 1
    last_column = (width >> level) - 1
    for i in range(len(rows)):
        y = rows[i] >> 1
        x = columns[i] >> 1
        # An even place lies nearer to the coarse one before its own, and an odd place to the one after.
        other_y = minimum(maximum(y + 2 * (rows[i] & 1) - 1, 0), last_row)
        other_x = minimum(maximum(x + 2 * (columns[i] & 1) - 1, 0), last_column)
        down = (other_y - y) * (width + PADDING) * LANES
        across = (other_x - x) * LANES
        nearest = _place(level, y, x, height, width)
        beside = load(coarse, nearest + across) + load(coarse, nearest + down)
        furthest = load(coarse, nearest + down + across)
        enlarged = load(coarse, nearest) * (9 / 16) + beside * (3 / 16) + furthest * (1 / 16)
        place = _place(level - 1, rows[i], columns[i], height, width)
        store(fine, place, load(fine, place) + enlarged)
