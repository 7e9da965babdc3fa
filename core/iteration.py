"""One iteration of Algorithm 1 on the block where the sampled rows and columns cross."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ircur.core.arrays import Array
from ircur.core.sweep import Step


class Iteration(NamedTuple):
    for_rows: Step
    for_columns: Step
    left: Array  # rows I of the new left factor: W Σ
    right: Array  # columns J of the new right factor, transposed: V
    error: float  # ‖D - L - S‖ on the block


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

    `usable` says how many of the singular values may be inverted; the other components are zero.
    """
    L = left @ right.T
    clean = np.where(np.abs(block - L) > zeta, L, block)
    all_W, sigma, all_Vt = np.linalg.svd(clean, full_matrices=False)
    kept = min(left.shape[1], usable(sigma))
    W_sigma, W_over_sigma, V = np.zeros(left.shape), np.zeros(left.shape), np.zeros(right.shape)
    W_sigma[:, :kept] = all_W[:, :kept] * sigma[:kept]
    W_over_sigma[:, :kept] = all_W[:, :kept] / sigma[:kept]
    V[:, :kept] = all_Vt[:kept].T
    return Iteration(
        for_rows=Step(columns, zeta, right, V, V),
        for_columns=Step(rows, zeta, left, W_over_sigma, W_sigma),
        left=W_sigma,
        right=V,
        error=float(np.linalg.norm(sigma[kept:])),
    )


def draw(rng: np.random.Generator, size: int, rank: int, sampling: float) -> Array:
    """c · r · log(n) distinct indices in ascending order, or all of them where there are no more."""
    wanted = max(rank, int(np.ceil(min(sampling * rank * np.log(max(size, 2)), size))))
    return np.sort(rng.choice(size, min(size, wanted), replace=False))
