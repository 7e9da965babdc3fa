"""The classifier's network, a small U-Net, on the tiles that are awake. `training/network.py` is its twin.

It works on four levels, from a half to a sixteenth of the grid. Each place on a level has 16 channels, which
are one vector. Places in sleeping tiles hold zeros and cost nothing.
"""

from functools import cache
from pathlib import Path

import numpy as np

from ircur.core.compiled import Array, inlined, kernel
from ircur.core.lanes import HALF, LANES, load, spread, store
from ircur.stream.background.tiles import first_cell
from ircur.stream.foreground.features import FEATURES
from ircur.stream.frames.arrays import Blocks, Indices
from ircur.stream.frames.layout import Layout
from ircur.stream.frames.memory import untouched

WEIGHTS = Path(__file__).with_name("weights.npy")
LEVELS, ANSWERS = 4, 4
PER_BLOCK = HALF // 2  # places of the first level
GROUP = 8  # places that are summed side by side, so that each weight is loaded once for them all


@cache
def trained_weights() -> Array:
    """For each layer in turn: a row of biases, and a row for each input. A column is a channel."""
    stored = np.load(WEIGHTS, allow_pickle=False)
    weights = untouched(stored.shape, np.float32)  # which begins where a cache line does
    weights[:] = stored
    return weights


class Network:
    def __init__(self, layout: Layout, weights: Array) -> None:
        self._weights, self._first, self._stride = weights, first_cell(layout), layout.grid[1]
        self._height, self._width = (-(-side // 2**LEVELS) * 2 ** (LEVELS - 1) for side in layout.inner)
        sizes = [((self._height >> level) + 2) * ((self._width >> level) + 2) for level in range(LEVELS)]
        self._maps = tuple(untouched((2, size * LANES), np.float32) for size in sizes)
        self._logits = untouched((self._height * self._width // PER_BLOCK, ANSWERS, LANES), np.float32)

    def answer(self, features: Array, blocks: Blocks) -> Array:
        """The logits of each block (blocks × ANSWERS × LANES), valid until the next call."""
        shape = self._first, self._stride, self._height, self._width
        _run(features, blocks, *shape, self._weights, self._maps, self._logits)
        return self._logits


@kernel
def _layer(
    source: Array, origins: Indices, taps: Indices, weights: Array, row: int, target: Array, places: Indices
) -> int:
    """Each place gets the weighted sum of the source at its origin plus each tap.

    All but the last layer are rectified. Returns the next layer's row of the weights.
    """
    last, following = len(places) - 1, row + 1 + len(taps)
    floor = np.float32(0 if following < len(weights) else -np.inf)
    for i in range(0, len(places), GROUP):
        o0, o1 = origins[i], origins[min(i + 1, last)]
        o2, o3 = origins[min(i + 2, last)], origins[min(i + 3, last)]
        o4, o5 = origins[min(i + 4, last)], origins[min(i + 5, last)]
        o6, o7 = origins[min(i + 6, last)], origins[min(i + 7, last)]
        s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = load(weights, row * LANES)
        for t in range(len(taps)):
            w, tap = load(weights, (row + 1 + t) * LANES), taps[t]
            s0, s1 = s0 + w * spread(source, o0 + tap), s1 + w * spread(source, o1 + tap)
            s2, s3 = s2 + w * spread(source, o2 + tap), s3 + w * spread(source, o3 + tap)
            s4, s5 = s4 + w * spread(source, o4 + tap), s5 + w * spread(source, o5 + tap)
            s6, s7 = s6 + w * spread(source, o6 + tap), s7 + w * spread(source, o7 + tap)
        for k, total in enumerate((s0, s1, s2, s3, s4, s5, s6, s7)):
            store(target, places[min(i + k, last)], max(total, floor))
    return following


@kernel
def _taps(side: int, down: int, across: int, channel_step: int) -> Indices:
    """A square of places, around the origin if it has a middle, and the 16 channels of each."""
    taps, middle = np.empty(side * side * LANES, np.int64), (side - 1) // 2
    for i in range(len(taps)):
        y, x = divmod(i // LANES, side)
        taps[i] = (y - middle) * down + (x - middle) * across + i % LANES * channel_step
    return taps


@inlined
def _place(y: int, x: int, width: int) -> int:
    """A map has a border of zeros."""
    return ((y + 1) * (width + 2) + x + 1) * LANES


@kernel
def _coarser(ys: Indices, xs: Indices, height: int, width: int) -> tuple[Indices, Indices]:
    """The places of the next level, of that size, that cover the given ones."""
    is_known, count = np.zeros((height, width), np.bool_), 0
    rows, columns = np.empty(len(ys), np.int64), np.empty(len(ys), np.int64)
    for i in range(len(ys)):
        rows[count], columns[count] = y, x = ys[i] >> 1, xs[i] >> 1
        count += not is_known[y, x]
        is_known[y, x] = True
    return rows[:count], columns[:count]


@kernel
def _places(ys: Indices, xs: Indices, scale: int, width: int) -> Indices:
    places = np.empty(len(ys), np.int64)
    for i in range(len(ys)):
        places[i] = _place(scale * ys[i], scale * xs[i], width)
    return places


@kernel
def _add_enlarged(coarse: Array, ys: Indices, xs: Indices, height: int, width: int, fine: Array) -> None:
    """Bilinear. The size is the coarse level's."""
    for i in range(len(ys)):
        y, x = ys[i] >> 1, xs[i] >> 1
        other_y = min(max(y + 2 * (ys[i] & 1) - 1, 0), height - 1)
        other_x = min(max(x + 2 * (xs[i] & 1) - 1, 0), width - 1)
        near, far = load(coarse, _place(y, x, width)), load(coarse, _place(other_y, other_x, width))
        beside = load(coarse, _place(y, other_x, width)) + load(coarse, _place(other_y, x, width))
        place = _place(ys[i], xs[i], 2 * width)
        store(fine, place, load(fine, place) + near * (9 / 16) + beside * (3 / 16) + far * (1 / 16))


@kernel
def _clear(maps: Array, places: Indices) -> None:
    for place in places:
        for at in (place, place + maps.shape[1]):
            maps.ravel()[at : at + LANES] = 0


@kernel
def _run(
    features: Array,
    blocks: Blocks,
    first: int,
    stride: int,
    height: int,
    width: int,
    weights: Array,
    maps: tuple[Array, ...],
    logits: Array,
) -> None:
    count = PER_BLOCK * len(blocks)
    ys, xs, origins = np.empty(count, np.int64), np.empty(count, np.int64), np.empty(count, np.int64)
    for block in range(len(blocks)):
        y, x = divmod(blocks[block] - first, stride)
        for k in range(PER_BLOCK):
            i = PER_BLOCK * block + k
            ys[i], xs[i], origins[i] = y // 2, x // 2 + k, block * FEATURES * LANES + 2 * k
    zero = count - count  # no literal, since each of those would compile a kernel of its own
    one, two, three, lanes = zero + 1, zero + 2, zero + 3, zero + LANES
    top, places = maps[0][0], _places(ys, xs, one, width)
    taps = _taps(two, zero + HALF, one, lanes)
    row = _layer(features.ravel(), origins, taps, weights, zero, top, places)

    levels = [(ys, xs, places)]
    for level in range(1, LEVELS):  # down: halve, then look around
        ys, xs = _coarser(ys, xs, height >> level, width >> level)
        finer, (kept, spare) = width >> (level - 1), (maps[level][0], maps[level][1])
        places, taps = _places(ys, xs, one, width >> level), _taps(two, (finer + 2) * lanes, lanes, one)
        row = _layer(maps[level - 1][0], _places(ys, xs, two, finer), taps, weights, row, spare, places)
        taps = _taps(three, ((width >> level) + 2) * lanes, lanes, one)
        row = _layer(spare, places, taps, weights, row, kept, places)
        levels.append((ys, xs, places))

    for level in range(LEVELS - 1, 0, -1):  # up: look around, then add to the finer level
        places, kept, spare = levels[level][2], maps[level][0], maps[level][1]
        taps = _taps(three, ((width >> level) + 2) * lanes, lanes, one)
        row = _layer(kept, places, taps, weights, row, spare, places)
        ys, xs, _ = levels[level - 1]
        _add_enlarged(spare, ys, xs, height >> level, width >> level, maps[level - 1][0])
        _clear(maps[level], places)

    places, taps = levels[0][2], _taps(one, lanes, lanes, one)
    row = _layer(top, places, taps, weights, row, top, places)
    _layer(top, places, taps, weights, row, top, places)
    pairs, out = top.view(np.uint64), logits.ravel().view(np.uint64)  # of cells side by side
    for block in range(len(blocks)):
        for k in range(PER_BLOCK):
            for pair in range(HALF):
                at = np.uintp((block * HALF + pair) * PER_BLOCK + k)
                out[at] = pairs[np.uintp(places[PER_BLOCK * block] // 2 + k * HALF + pair)]
