"""Where the iterations begin: the first threshold, and the factors of a warm start."""

import math
from typing import NamedTuple

import numpy as np

from ircur.core.arrays import Array
from ircur.core.options import Options
from ircur.core.reading import read_columns

# At most so many entries of each row and column are read to tell its magnitude.
_PROBES = 32
# A warm start's fit is reweighted so many times.
_FITTING_ROUNDS = 12
# This share of the trace is added to the diagonal of the normal equations, so that they are never singular.
_RIDGE = 1e-13
# A component of a warm start is only rounding error if its singular value is under this share of the first.
_NEGLIGIBLE = 1e-10
_TINY = np.finfo(float).tiny


class Beginning(NamedTuple):
    """L₀ = left @ right.T, which is zero without a warm start, and the first threshold ζ₀."""

    left: Array
    right: Array
    zeta: float


class _Magnitudes(NamedTuple):
    """How large D - L₀ is. A row's strength is the lower quartile of its entries, which outliers spare."""

    strongest: float
    typical: float  # This is the lower quartile of the strengths.
    largest_entry: float


def begin(D: Array, options: Options, rows: Array, columns: Array) -> Beginning:
    """It reads only the sampled rows and columns."""
    left = np.zeros((D.shape[0], options.rank))
    right = np.zeros((D.shape[1], options.rank))
    if options.start is not None:
        W, sigma, _ = options.start.svd()
        kept = min(options.rank, int(np.count_nonzero(sigma > _NEGLIGIBLE * sigma[0])))
        if kept:
            left[:, :kept] = W[:, :kept]
            right[:, :kept] = _warm_right(D, W[:, :kept], rows)
    if options.threshold is not None:
        zeta = options.threshold
    elif options.rank == min(D.shape):
        # Every matrix of this shape has such a rank, so nothing is an outlier.
        zeta = np.inf
    elif D.dtype == np.uint8 and options.start is None:
        zeta = 255.0
    else:
        zeta = _first_threshold(D, left, right, rows, columns)
    return Beginning(left, right, zeta)


def _warm_right(D: Array, left: Array, rows: Array) -> Array:
    """The right factor that best explains D's sampled rows with an earlier column space."""
    pieces = [_fit_columns(left[rows], lines.astype(float)) for _, lines in read_columns(D.T, rows)]
    return np.vstack(pieces)


def _fit_columns(basis: Array, samples: Array) -> Array:
    """Coefficients (columns × rank) with basis @ coefficients.T ≈ samples, whatever their outliers.

    This is iteratively reweighted least squares, for each column of `samples` (rows × columns). An entry
    has full weight up to twice its column's median residual, and beyond that its weight falls with the
    fourth power of its residual.
    """
    rows, rank = basis.shape
    outer_products = (basis[:, :, None] * basis[:, None, :]).reshape(rows, rank * rank)
    weights = np.ones(samples.shape)
    middle = rows // 2
    for _ in range(_FITTING_ROUNDS):
        normal = (weights.T @ outer_products).reshape(-1, rank, rank)
        ridge = _RIDGE * np.einsum("jrr->j", normal) + _TINY
        normal += ridge[:, None, None] * np.eye(rank)
        moments = (weights * samples).T @ basis
        coefficients = np.linalg.solve(normal, moments[..., None])[..., 0]
        residuals = np.abs(samples - basis @ coefficients.T)
        median = np.partition(residuals, middle, axis=0)[middle]
        scale = 2 * median + _TINY
        weights = (scale / np.maximum(residuals, scale)) ** 4
    return coefficients


def _first_threshold(D: Array, left: Array, right: Array, rows: Array, columns: Array) -> float:
    """An estimate of 2 ‖L - L₀‖∞ for L₀ = left @ right.T, from the sampled rows and columns.

    The largest entry of D - L₀ may be an outlier, so it is capped by what the strongest row and the
    strongest column would give where they cross.
    """
    of_rows = _magnitudes(D, left, right, columns)
    of_columns = _magnitudes(D.T, right, left, rows)
    largest = max(of_rows.largest_entry, of_columns.largest_entry)
    typical = max(of_rows.typical, of_columns.typical)
    if typical == 0:
        return 2 * largest
    crossing = of_rows.strongest / typical * of_columns.strongest
    return min(2 * largest, 3 * max(of_rows.strongest, of_columns.strongest, crossing))


def _magnitudes(D: Array, left: Array, right: Array, columns: Array) -> _Magnitudes:
    """Those of the rows of D - left @ right.T, judged by some of the columns."""
    probes = columns[:: math.ceil(len(columns) / _PROBES)]
    quartile = len(probes) // 4
    strengths = np.empty(len(D))
    largest = 0.0
    for place, lines in read_columns(D, probes):
        sizes = np.abs(lines.T - left[place] @ right[probes].T)
        sizes.sort(axis=1)
        strengths[place] = sizes[:, quartile]
        largest = max(largest, float(sizes[:, -1].max()))
    return _Magnitudes(
        strongest=float(strengths.max()), typical=float(np.quantile(strengths, 0.25)), largest_entry=largest
    )
