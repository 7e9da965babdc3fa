"""Algorithm 1 of Cai, Hamm, Huang, Li and Wang: iterated robust CUR."""

from dataclasses import dataclass, replace
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike

from ircur.core.arrays import Array
from ircur.core.decomposition import Decomposition
from ircur.core.factor import Factor
from ircur.core.iteration import draw, iterate
from ircur.core.kernels.decorators import interruptible
from ircur.core.reading import read_block
from ircur.core.starting import first_threshold, warm_right

# The full error is worked out once the block's own error is within this factor of the target.
_NEARLY_DONE = 1.5
# A singular value under this share of the one before it may stand for outliers, not for L.
_SUSPECT_GAP = 0.2


@dataclass(frozen=True)
class _Options:
    rank: int
    resample: bool
    seed: int | None
    gamma: float
    threshold: float | None
    sampling: float
    tol: float
    max_iter: int
    start: Decomposition | None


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
    matrix = _as_matrix(D)
    options = _Options(rank, resample, seed, gamma, threshold, sampling, tol, max_iter, start)
    _check(options, matrix)
    options = replace(options, rank=min(rank, *matrix.shape))
    parts = _solve(matrix, options, options.rank)
    lower = _rank_that_explains_more(matrix, parts, options)
    return parts if lower is None else _solve(matrix, options, lower)


def _solve(D: Array, options: _Options, highest_rank: int) -> Decomposition:
    rng = np.random.default_rng(options.seed)

    def indices() -> tuple[Array, Array]:
        rows, columns = (draw(rng, size, options.rank, options.sampling) for size in D.shape)
        return rows, columns

    # Single precision resolves bytes far below any threshold that such a tolerance reaches.
    dtype: type[np.floating] = np.float32 if D.dtype == np.uint8 and options.tol >= 1e-5 else np.float64

    def usable(sigma: Array) -> int:
        return min(highest_rank, int(np.count_nonzero(sigma > 100 * np.finfo(dtype).eps * sigma[0])))

    rows, columns = indices()
    first_left, first_right, zeta = _beginning(D, options, rows, columns)
    left, right = Factor(D, first_left, dtype), Factor(D.T, first_right, dtype)
    block, at_rows, at_columns = read_block(D, rows, columns), first_left[rows], first_right[columns]
    drawn = []
    for k in range(options.max_iter):
        if options.resample and k:
            rows, columns = indices()
            block, at_rows, at_columns = read_block(D, rows, columns), left.at(rows), right.at(columns)
        done = iterate(block, rows, columns, at_rows, at_columns, zeta * options.gamma**k, usable)
        at_rows, at_columns = done.left, done.right
        left.add(done.for_rows)
        right.add(done.for_columns)
        drawn.append((rows, columns))
        nearly = done.error <= _NEARLY_DONE * options.tol * np.linalg.norm(block)
        if nearly and _errors(left, right).min() <= options.tol:
            break
    errors = _errors(left, right)
    reached = np.flatnonzero(errors <= options.tol)
    count = int(reached[0]) + 1 if len(reached) else len(errors)
    if count < len(errors):
        left.rewind(count)
        right.rewind(count)
    return Decomposition(*drawn[count - 1], errors[:count], len(reached) > 0, left.whole(), right.whole())


def _errors(left: Factor, right: Factor) -> Array:
    misfit, size = (left.norms() + right.norms()).T
    if not np.isfinite(size).all():
        raise ValueError("D's entries are too large to square in double precision; scale D down first")
    return np.asarray(misfit / np.maximum(size, np.finfo(float).tiny))


def _beginning(D: Array, options: _Options, rows: Array, columns: Array) -> tuple[Array, Array, float]:
    left, right = np.zeros((D.shape[0], options.rank)), np.zeros((D.shape[1], options.rank))
    if options.start is not None:
        W, sigma, _ = options.start.svd()
        kept = min(options.rank, int(np.count_nonzero(sigma > 1e-10 * sigma[0])))
        if kept:
            left[:, :kept] = W[:, :kept]
            right[:, :kept] = warm_right(D, W[:, :kept], rows)
    if options.threshold is not None:
        return left, right, options.threshold
    if options.rank == min(D.shape):  # every matrix of this shape has such a rank: nothing is an outlier
        return left, right, np.inf
    if D.dtype == np.uint8 and options.start is None:
        return left, right, 255.0
    return left, right, first_threshold(D, left, right, rows, columns)


def _rank_that_explains_more(D: Array, parts: Decomposition, options: _Options) -> int | None:
    """A lower rank that fits more entries of the sampled block exactly, if there is one.

    Spare components take up outliers, and the falling threshold then locks them in.
    """
    sigma = np.linalg.svd(parts.U, compute_uv=False)[: options.rank]
    sigma = sigma[sigma > 10 * options.tol * sigma[0]]
    gaps = sigma[1:] / sigma[:-1]
    if not len(gaps) or gaps.min() > _SUSPECT_GAP:
        return None
    block = read_block(D, parts.rows, parts.columns)
    exact = 10 * options.tol * np.sqrt(np.mean(parts.U**2))
    on_block = replace(options, resample=False, start=None, sampling=np.inf)

    def explained(L: Array, rank: int) -> int:
        """Entries fitted, beyond those that so many components could fit in any matrix."""
        return int(np.count_nonzero(np.abs(block - L) <= exact)) - rank * (sum(block.shape) - rank)

    best, most = None, max(block.size // 4, explained(parts.U, len(sigma)))
    for lower in (np.flatnonzero(gaps <= _SUSPECT_GAP) + 1).tolist():
        if (count := explained(_solve(block, on_block, lower).low_rank(), lower)) > most:
            best, most = lower, count
    return best


def _as_matrix(D: ArrayLike) -> Array:
    matrix = np.asarray(D)
    if matrix.dtype.kind not in "biuf":
        raise ValueError(f"D must be a dense array of real numbers, not of {matrix.dtype}")
    if matrix.ndim != 2:
        raise ValueError(f"D must be 2-D, but has shape {matrix.shape}; make each frame one column")
    if matrix.size == 0:
        raise ValueError(f"D is empty: its shape is {matrix.shape}")
    return matrix


def _check(options: _Options, D: Array) -> None:
    for name, least in (("rank", 1), ("max_iter", 1), ("seed", 0)):
        value = getattr(options, name)
        whole = isinstance(value, Integral) and not isinstance(value, bool)
        if not (whole and value >= least) and (name, value) != ("seed", None):
            raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}")
    for name, high in (("gamma", 1), ("threshold", np.inf), ("sampling", np.inf), ("tol", np.inf)):
        value = getattr(options, name)
        valid = isinstance(value, Real) and (0 < float(value) < high or (name, float(value)) == ("tol", 0))
        if not valid and (name, value) != ("threshold", None):
            wanted = "between 0 and 1" if high == 1 else "positive and finite"
            raise ValueError(f"{name} must be {wanted}, not {value!r}")
    if options.start is not None:
        if not isinstance(options.start, Decomposition):
            raise ValueError(f"start must be a result of decompose, not {type(options.start).__name__}")
        if (height := len(options.start._left)) != len(D):
            raise ValueError(f"start has {height} rows and D has {len(D)}; a warm start needs the same rows")
