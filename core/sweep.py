"""All iterations of Algorithm 1 for many rows, in one pass over memory.

Write L = C U† R as left @ right, with left = C V and right = Σ⁻¹ Wᵀ R for U = W Σ Vᵀ. Once the
iterations on the sampled block have fixed every V, a row of `left` depends only on the same row of D.
By symmetry the same holds for the columns of `right`, on Dᵀ.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ircur.core.arrays import Array
from ircur.core.kernels.decorators import kernel
from ircur.core.kernels.intrinsics import minimum, zeros

TILE = 1024  # rows whose factors stay in the L1 cache through all iterations


class Step(NamedTuple):
    """One iteration, as one row of D sees it. The matrices are len(indices) × rank."""

    indices: Array
    zeta: float
    before: Array  # factor @ before.T is L_k at the indices
    project: Array  # (D - S) @ project is the next factor
    after: Array  # next factor @ after.T is L_{k+1} at the indices


class Plan(NamedTuple):
    """Steps stacked along a first axis, for the kernel."""

    indices: Array
    zeta: Array
    before: Array
    project: Array
    after: Array


def stack(steps: Sequence[Step], dtype: type[np.floating]) -> Plan:
    indices, *numbers = zip(*steps, strict=True)
    return Plan(np.array(indices, np.intp), *(np.array(values, dtype) for values in numbers))


@kernel
def sweep(
    lines: Array,
    indices: Array,
    zeta: Array,
    before: Array,
    project: Array,
    after: Array,
    source: Array,
    target: Array,
    start: int,
    stop: int,
    squares: Array,
) -> None:
    """Take rows `start:stop` of D from the factors in `source` to those in `target` (rank × rows).

    `lines[j]` is column j of D. Unless `squares` is empty, row k of it gains the squared norms of
    D - L - S and of D over iteration k's columns.
    """
    rank = before.shape[2]
    tile = TILE // 4 if len(squares) else TILE  # the error needs every cleaned column kept
    old = zeros((rank, tile), target.dtype)
    new = zeros((rank, tile), target.dtype)
    clean = zeros((indices.shape[1] if len(squares) else 1, tile), target.dtype)
    zero = target.dtype.type(0)
    for first in range(start, stop, tile):
        count = minimum(tile, stop - first)
        for r in range(rank):
            given = source[r, first:]
            for i in range(count):
                old[r, i] = given[i]
        for k in range(len(zeta)):
            limit = zeta[k]
            new[:] = 0
            for j in range(indices.shape[1]):
                d = lines[indices[k, j], first:]
                row = j if len(squares) else 0
                weight = before[k, j, 0]
                if rank == 1 and not len(squares):  # a still scene: the usual case, in one loop
                    share = project[k, j, 0]
                    for i in range(count):
                        seen, low_rank = target.dtype.type(d[i]), old[0, i] * weight
                        new[0, i] += (low_rank if abs(seen - low_rank) > limit else seen) * share
                    continue
                for i in range(count):
                    clean[row, i] = old[0, i] * weight
                for r in range(1, rank):
                    weight = before[k, j, r]
                    for i in range(count):
                        clean[row, i] += old[r, i] * weight
                weight, energy = project[k, j, 0], zero
                for i in range(count):
                    seen, low_rank = target.dtype.type(d[i]), clean[row, i]
                    kept = low_rank if abs(seen - low_rank) > limit else seen
                    clean[row, i] = kept
                    new[0, i] += kept * weight
                    energy += seen * seen
                for r in range(1, rank):
                    weight = project[k, j, r]
                    for i in range(count):
                        new[r, i] += clean[row, i] * weight
                if len(squares):
                    squares[k, 1] += energy
            if len(squares):
                for j in range(indices.shape[1]):
                    for r in range(1, rank):
                        weight = after[k, j, r]
                        for i in range(count):
                            clean[j, i] -= new[r, i] * weight
                    weight, error = after[k, j, 0], zero
                    for i in range(count):
                        left_over = clean[j, i] - new[0, i] * weight
                        error += left_over * left_over
                    squares[k, 0] += error
            for r in range(rank):
                for i in range(count):
                    old[r, i] = new[r, i]
        for r in range(rank):
            result = target[r, first:]
            for i in range(count):
                result[i] = old[r, i]
