"""One iteration of Algorithm 1 on the block where the sampled rows and columns cross."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ircur.core.arrays import Array
from ircur.core.sweep import Step


class Iteration(NamedTuple):
    """What an iteration leaves, where W Σ Vᵀ is the truncated SVD of the block without its outliers.

    Attributes:
        for_rows: the step that takes any row of the left factor through this iteration.
        for_columns: the same for the right factor.
        left: W Σ, which is the rows I of the new left factor.
        right: V, which is the rows J of the new right factor.
        error: ‖D - L - S‖ on the block.
    """

    for_rows: Step
    for_columns: Step
    left: Array
    right: Array
    error: float


def iterate(
    block: Array,
    rows: Array,
    columns: Array,
    left: Array,
    right: Array,
    zeta: float,
    usable: Callable[[Array], int],
) -> Iteration:
    """Threshold `block` = D[I, J] against L_k = left @ right.T, then truncate its SVD.

    `left` is len(rows) × rank, and `right` is len(columns) × rank. An entry that differs from L_k by more
    than `zeta` is an outlier. `usable` is given the singular values, and says how many of them may be
    inverted; the other components are zero.
    """
    L = left @ right.T
    clean = np.where(np.abs(block - L) > zeta, L, block)
    all_W, sigma, all_Vt = np.linalg.svd(clean, full_matrices=False)
    kept = min(left.shape[1], usable(sigma))
    W_sigma = np.zeros(left.shape)
    W_over_sigma = np.zeros(left.shape)
    V = np.zeros(right.shape)
    W_sigma[:, :kept] = all_W[:, :kept] * sigma[:kept]
    W_over_sigma[:, :kept] = all_W[:, :kept] / sigma[:kept]
    V[:, :kept] = all_Vt[:kept].T
    return Iteration(
        for_rows=Step(columns, zeta, before=right, project=V, after=V),
        for_columns=Step(rows, zeta, before=left, project=W_over_sigma, after=W_sigma),
        left=W_sigma,
        right=V,
        error=float(np.linalg.norm(sigma[kept:])),
    )


def draw(rng: np.random.Generator, size: int, rank: int, sampling: float) -> Array:
    """Draw sampling · rank · log(size) distinct indices below `size`, and sort them.

    There are at least `rank` of them, unless that is more than there are.
    """
    wanted = sampling * rank * np.log(max(size, 2))
    count = int(np.ceil(min(max(wanted, rank), size)))
    return np.sort(rng.choice(size, count, replace=False))
