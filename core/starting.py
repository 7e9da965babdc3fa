"""Where the iterations begin: the first threshold, and a warm start's right factor."""

import numpy as np

from ircur.core.arrays import Array
from ircur.core.reading import read_columns

_PROBES = 32  # entries of each row and column that tell its magnitude
_FITTING_ROUNDS = 12


def _fit_columns(basis: Array, samples: Array) -> Array:
    """Coefficients (columns × rank) with basis @ coefficients.T ≈ samples, whatever their outliers."""
    rank = basis.shape[1]
    products = (basis[:, :, None] * basis[:, None, :]).reshape(len(basis), -1)
    weights = np.ones(samples.shape)
    tiny = np.finfo(float).tiny
    for _ in range(_FITTING_ROUNDS):
        normal = (weights.T @ products).reshape(-1, rank, rank)
        normal += (1e-13 * np.einsum("jrr->j", normal) + tiny)[:, None, None] * np.eye(rank)
        coefficients = np.linalg.solve(normal, ((weights * samples).T @ basis)[..., None])[..., 0]
        misfit = np.abs(samples - basis @ coefficients.T)
        scale = 2 * np.partition(misfit, len(misfit) // 2, axis=0)[len(misfit) // 2] + tiny
        weights = (scale / np.maximum(misfit, scale)) ** 4
    return coefficients


def warm_right(D: Array, left: Array, rows: Array) -> Array:
    """The right factor that best explains D's sampled rows with an earlier column space."""
    return np.vstack([_fit_columns(left[rows], lines.astype(float)) for _, lines in read_columns(D.T, rows)])


def first_threshold(D: Array, left: Array, right: Array, rows: Array, columns: Array) -> float:
    """An estimate of 2 ‖L - L₀‖∞ for L₀ = left @ right.T, from the sampled rows and columns.

    The largest entry of D - L₀ may be an outlier, so it is capped by what the strongest row and the
    strongest column would give where they cross. A lower quartile tells their strength.
    """
    row_peak, row_typical, row_largest = _magnitudes(D, left, right, columns)
    column_peak, column_typical, column_largest = _magnitudes(D.T, right, left, rows)
    largest, typical = max(row_largest, column_largest), max(row_typical, column_typical)
    if typical == 0:
        return 2 * largest
    return min(2 * largest, 3 * max(row_peak, column_peak, row_peak / typical * column_peak))


def _magnitudes(D: Array, left: Array, right: Array, columns: Array) -> tuple[float, float, float]:
    columns = columns[:: -(-len(columns) // _PROBES)]
    quartile = len(columns) // 4
    strengths, largest = np.empty(len(D)), 0.0
    for place, lines in read_columns(D, columns):
        size = np.abs(lines.T - left[place] @ right[columns].T)
        size.sort(axis=1)
        strengths[place] = size[:, quartile]
        largest = max(largest, float(size[:, -1].max()))
    return float(strengths.max()), float(np.quantile(strengths, 0.25)), largest
