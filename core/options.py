"""The arguments of `decompose`, and their checks. Each check raises ValueError."""

from dataclasses import dataclass
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike

from ircur.core.arrays import Array
from ircur.core.decomposition import Decomposition


@dataclass(frozen=True)
class Options:
    """`decompose` says what each means."""

    rank: int
    resample: bool
    seed: int | None
    gamma: float
    threshold: float | None
    sampling: float
    tol: float
    max_iter: int
    start: Decomposition | None


def checked_matrix(D: ArrayLike) -> Array:
    matrix = np.asarray(D)
    if matrix.dtype.kind not in "biuf":
        raise ValueError(f"D must be a dense array of real numbers, not of {matrix.dtype}")
    if matrix.ndim != 2:
        raise ValueError(f"D must be 2-D, but has shape {matrix.shape}; make each frame one column")
    if matrix.size == 0:
        raise ValueError(f"D is empty: its shape is {matrix.shape}")
    return matrix


def check_options(options: Options, D: Array) -> None:
    _check_whole("rank", options.rank, least=1)
    _check_whole("max_iter", options.max_iter, least=1)
    if options.seed is not None:
        _check_whole("seed", options.seed, least=0)
    if not _is_between(options.gamma, 0, 1):
        raise ValueError(f"gamma must be between 0 and 1, not {options.gamma!r}")
    if options.threshold is not None:
        _check_positive("threshold", options.threshold)
    _check_positive("sampling", options.sampling)
    # A tolerance of zero runs all of the iterations.
    if not _is_zero(options.tol):
        _check_positive("tol", options.tol)
    if options.start is not None:
        _check_start(options.start, D)


def _is_between(value: object, low: float, high: float) -> bool:
    return isinstance(value, Real) and low < float(value) < high


def _is_zero(value: object) -> bool:
    return isinstance(value, Real) and float(value) == 0


def _check_whole(name: str, value: object, least: int) -> None:
    if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}")


def _check_positive(name: str, value: object) -> None:
    if not _is_between(value, 0, np.inf):
        raise ValueError(f"{name} must be positive and finite, not {value!r}")


def _check_start(start: object, D: Array) -> None:
    if not isinstance(start, Decomposition):
        raise ValueError(f"start must be a result of decompose, not {type(start).__name__}")
    height = len(start._left)
    if height != len(D):
        raise ValueError(f"start has {height} rows and D has {len(D)}; a warm start needs the same rows")
