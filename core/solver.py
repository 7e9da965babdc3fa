"""Algorithm 1 of Cai, Hamm, Huang, Li and Wang: iterated robust CUR."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ircur.core.arrays import Array
from ircur.core.decomposition import Decomposition
from ircur.core.factor import Factor
from ircur.core.iteration import draw, iterate
from ircur.core.kernels.decorators import interruptible
from ircur.core.options import Options, check_options, checked_matrix
from ircur.core.reading import read_block
from ircur.core.starting import begin

# The full error is worked out once the block's own error is within this factor of the target.
_NEARLY_DONE = 1.5
# A singular value under this share of the one before it may stand for outliers, not for L.
_SUSPECT_GAP = 0.2
# Down to this tolerance, single precision resolves bytes far below any threshold that is reached.
_SINGLE_PRECISION_TOL = 1e-5
# A singular value under so many machine epsilons of the first is rounding error, and is not inverted.
_ROUNDING_EPSILONS = 100
# What is within so many tolerances of zero counts as zero when two ranks are compared.
_EXACT_TOLERANCES = 10


@interruptible
def decompose(
    D: ArrayLike,
    rank: int = 5,
    *,
    resample: bool = True,
    seed: int | None = 0,
    gamma: float = 0.65,
    threshold: float | None = None,
    sampling: float = 4,
    tol: float = 1e-5,
    max_iter: int = 100,
    start: Decomposition | None = None,
) -> Decomposition:
    """Split D into a low-rank part and sparse outliers, reading only sampled rows and columns.

    Args:
        D: any real 2-D array, a memmap too. It is neither copied nor changed.
        rank: the highest rank of the low-rank part.
        resample: draw new indices in each iteration (IRCUR-R), or keep the first (IRCUR-F), which is
            faster and reads less, but bears fewer outliers.
        seed: the same seed gives the same result; None draws a fresh one.
        gamma: the threshold's decay, between 0 and 1. Higher is slower and solves harder problems.
        threshold: the first threshold ζ₀, ideally twice L's largest entry. Estimated if None.
        sampling: c in the c · rank · log(n) rows and columns drawn. Higher bears more outliers.
        tol: the error at which to stop, relative to D with its outliers: lower it if they dwarf L.
        max_iter: the most iterations.
        start: an earlier result with as many rows. Its columns may have slid or changed in number.

    Raises:
        ValueError: for an impossible argument, or NaN or infinity among the entries read.
    """
    matrix = checked_matrix(D)
    options = Options(
        rank=rank,
        resample=resample,
        seed=seed,
        gamma=gamma,
        threshold=threshold,
        sampling=sampling,
        tol=tol,
        max_iter=max_iter,
        start=start,
    )
    check_options(options, matrix)
    options = replace(options, rank=min(rank, *matrix.shape))
    parts = _solve(matrix, options, highest_rank=options.rank)
    lower_rank = _rank_that_explains_more(matrix, parts, options)
    if lower_rank is None:
        return parts
    return _solve(matrix, options, highest_rank=lower_rank)


def _solve(D: Array, options: Options, highest_rank: int) -> Decomposition:
    """Iterate on the sampled block. Each factor applies the iterations to its other rows when it must."""
    rng = np.random.default_rng(options.seed)
    is_single_enough = D.dtype == np.uint8 and options.tol >= _SINGLE_PRECISION_TOL
    dtype: type[np.floating] = np.float32 if is_single_enough else np.float64

    def draw_indices() -> tuple[Array, Array]:
        rows = draw(rng, D.shape[0], options.rank, options.sampling)
        columns = draw(rng, D.shape[1], options.rank, options.sampling)
        return rows, columns

    def usable(sigma: Array) -> int:
        rounding_error = _ROUNDING_EPSILONS * np.finfo(dtype).eps * sigma[0]
        return min(highest_rank, int(np.count_nonzero(sigma > rounding_error)))

    rows, columns = draw_indices()
    beginning = begin(D, options, rows, columns)
    left = Factor(D, beginning.left, dtype)
    right = Factor(D.T, beginning.right, dtype)
    block = read_block(D, rows, columns)
    sampled_left = beginning.left[rows]
    sampled_right = beginning.right[columns]
    drawn = []
    for k in range(options.max_iter):
        if options.resample and k > 0:
            rows, columns = draw_indices()
            block = read_block(D, rows, columns)
            sampled_left = left.at(rows)
            sampled_right = right.at(columns)
        zeta = beginning.zeta * options.gamma**k
        iteration = iterate(block, rows, columns, sampled_left, sampled_right, zeta, usable)
        sampled_left = iteration.left
        sampled_right = iteration.right
        left.add(iteration.for_rows)
        right.add(iteration.for_columns)
        drawn.append((rows, columns))
        is_nearly_done = iteration.error <= _NEARLY_DONE * options.tol * np.linalg.norm(block)
        if is_nearly_done and _errors(left, right).min() <= options.tol:
            break

    # The full error is not worked out after each iteration, so an earlier one may have been good enough.
    errors = _errors(left, right)
    good_enough = np.flatnonzero(errors <= options.tol)
    converged = len(good_enough) > 0
    count = int(good_enough[0]) + 1 if converged else len(errors)
    if count < len(errors):
        left.rewind(count)
        right.rewind(count)
    rows, columns = drawn[count - 1]
    return Decomposition(
        rows=rows,
        columns=columns,
        errors=errors[:count],
        converged=converged,
        _left=left.whole(),
        _right=right.whole(),
    )


def _errors(left: Factor, right: Factor) -> Array:
    """The paper's stopping error after each iteration: ‖D - L - S‖ / ‖D‖ on the sampled rows and columns."""
    residual, size = (left.norms() + right.norms()).T
    if not np.isfinite(size).all():
        raise ValueError("D's entries are too large to square in double precision; scale D down first")
    return np.asarray(residual / np.maximum(size, np.finfo(float).tiny))


def _rank_that_explains_more(D: Array, parts: Decomposition, options: Options) -> int | None:
    """A lower rank that fits more entries of the sampled block exactly, if there is one.

    Spare components take up outliers, and the falling threshold then locks them in.
    """
    nearly_zero = _EXACT_TOLERANCES * options.tol
    sigma = np.linalg.svd(parts.U, compute_uv=False)[: options.rank]
    sigma = sigma[sigma > nearly_zero * sigma[0]]
    gaps = sigma[1:] / sigma[:-1]
    ranks_before_gaps = (np.flatnonzero(gaps <= _SUSPECT_GAP) + 1).tolist()
    if not ranks_before_gaps:
        return None
    block = read_block(D, parts.rows, parts.columns)
    largest_exact_residual = nearly_zero * np.sqrt(np.mean(parts.U**2))
    on_whole_block = replace(options, resample=False, start=None, sampling=np.inf)

    def explained(L: Array, rank: int) -> int:
        """The entries that are fitted, beyond those that so many components could fit in any matrix."""
        fitted = int(np.count_nonzero(np.abs(block - L) <= largest_exact_residual))
        degrees_of_freedom = rank * (sum(block.shape) - rank)
        return fitted - degrees_of_freedom

    best_rank = None
    # A lower rank must beat the present one, and explain over a quarter of the block.
    to_beat = max(explained(parts.U, len(sigma)), block.size // 4)
    for rank in ranks_before_gaps:
        count = explained(_solve(block, on_whole_block, highest_rank=rank).low_rank(), rank)
        if count > to_beat:
            best_rank = rank
            to_beat = count
    return best_rank
