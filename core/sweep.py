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

TILE = 1024  # The factors of so many rows stay in the L1 cache through all iterations.
MEASURING_TILE = TILE // 4  # Fewer rows fit when the error is wanted, since it needs every cleaned column.


class Step(NamedTuple):
    """One iteration, as one row of D sees it. The matrices are len(indices) × rank.

    Attributes:
        indices: the sampled columns.
        zeta: the threshold beyond which a difference from L_k is an outlier.
        before: the row's factor @ before.T is L_k in those columns.
        project: the row of D - S in those columns @ project is its next factor.
        after: that next factor @ after.T is L_{k+1} in those columns.
    """

    indices: Array
    zeta: float
    before: Array
    project: Array
    after: Array


class Plan(NamedTuple):
    """Steps stacked along a first axis, for the kernel."""

    indices: Array
    zeta: Array
    before: Array
    project: Array
    after: Array


def stack(steps: Sequence[Step], dtype: type[np.floating]) -> Plan:
    indices, zeta, before, project, after = zip(*steps, strict=True)
    return Plan(
        indices=np.array(indices, np.intp),
        zeta=np.array(zeta, dtype),
        before=np.array(before, dtype),
        project=np.array(project, dtype),
        after=np.array(after, dtype),
    )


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
    D - L - S and of D over iteration k's columns. The five arguments after `lines` are a `Plan`.

    Below, k counts iterations, j sampled columns, r components and i the rows of a tile. Every innermost
    loop runs over i, so that it is vectorised.
    """
    rank = before.shape[2]
    measures_error = len(squares) > 0
    tile = MEASURING_TILE if measures_error else TILE
    # These hold the tile's factors before and after an iteration.
    old = zeros((rank, tile), target.dtype)
    new = zeros((rank, tile), target.dtype)
    # This holds D - S: every sampled column if the error is wanted, and otherwise the one in hand.
    clean = zeros((indices.shape[1] if measures_error else 1, tile), target.dtype)
    # This holds L_k. Cleaned in place, it would need masked stores, which are slow on AMD's CPUs.
    expected = zeros(tile, target.dtype)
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
                column = lines[indices[k, j], first:]
                row = j if measures_error else 0
                weight = before[k, j, 0]
                if rank == 1 and not measures_error:
                    # A still scene is the usual case, and needs only one loop.
                    share = project[k, j, 0]
                    for i in range(count):
                        seen = target.dtype.type(column[i])
                        low_rank = old[0, i] * weight
                        kept = low_rank if abs(seen - low_rank) > limit else seen
                        new[0, i] += kept * share
                    continue
                # Work out L_k in this column.
                for i in range(count):
                    expected[i] = old[0, i] * weight
                for r in range(1, rank):
                    weight = before[k, j, r]
                    for i in range(count):
                        expected[i] += old[r, i] * weight
                # Put it in the place of each outlier, and project the result onto the next factor.
                weight = project[k, j, 0]
                energy = zero
                for i in range(count):
                    seen = target.dtype.type(column[i])
                    low_rank = expected[i]
                    kept = low_rank if abs(seen - low_rank) > limit else seen
                    clean[row, i] = kept
                    new[0, i] += kept * weight
                    energy += seen * seen
                for r in range(1, rank):
                    weight = project[k, j, r]
                    for i in range(count):
                        new[r, i] += clean[row, i] * weight
                if measures_error:
                    squares[k, 1] += energy
            if measures_error:
                # Take L_{k+1} from D - S, and add up the squares of what is left.
                for j in range(indices.shape[1]):
                    for r in range(1, rank):
                        weight = after[k, j, r]
                        for i in range(count):
                            clean[j, i] -= new[r, i] * weight
                    weight = after[k, j, 0]
                    error = zero
                    for i in range(count):
                        residual = clean[j, i] - new[0, i] * weight
                        error += residual * residual
                    squares[k, 0] += error
            for r in range(rank):
                for i in range(count):
                    old[r, i] = new[r, i]
        for r in range(rank):
            result = target[r, first:]
            for i in range(count):
                result[i] = old[r, i]
