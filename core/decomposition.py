"""The result of `decompose`."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ircur.core.arrays import Array


@dataclass(frozen=True, eq=False)
class Decomposition:
    """The low-rank part of a matrix, as L = C @ pinv(U) @ R. Nothing large is formed until asked for.

    Attributes:
        rows, columns: the indices I and J of the last iteration.
        errors: the paper's stopping error after each iteration.
        converged: whether the last error reached `tol`. The error falls with the threshold on any
            input, so this does not show that the matrix was of low rank.
    """

    rows: Array
    columns: Array
    errors: Array
    converged: bool
    # L is kept as _left @ _right.T, of rows × rank and columns × rank.
    _left: Array = field(repr=False)
    _right: Array = field(repr=False)

    @cached_property
    def C(self) -> Array:
        """The sampled columns of L."""
        return np.asarray(self._left @ self._right[self.columns].T)

    @cached_property
    def U(self) -> Array:
        """The entries of L where the sampled rows and columns cross."""
        return np.asarray(self._left[self.rows] @ self._right[self.columns].T)

    @cached_property
    def R(self) -> Array:
        """The sampled rows of L."""
        return np.asarray(self._left[self.rows] @ self._right.T)

    def low_rank(self) -> Array:
        """L, as a dense array of D's shape."""
        return np.asarray(self._left @ self._right.T)

    def sparse(self, D: ArrayLike) -> Array:
        """S = D - L, as a dense array. Where D is noisy, S holds that noise as well."""
        matrix = np.asarray(D)
        shape = (len(self._left), len(self._right))
        if matrix.shape != shape:
            raise ValueError(f"D has shape {matrix.shape}; pass the matrix that was decomposed, of {shape}")
        L = self.low_rank()
        np.subtract(matrix, L, out=L)
        return L

    def svd(self) -> tuple[Array, Array, Array]:
        """Algorithm 2: W, σ and Vᵀ with L = W @ diag(σ) @ Vᵀ, in the form of `numpy.linalg.svd`."""
        Q_C, R_C = np.linalg.qr(self._left)
        Q_R, R_R = np.linalg.qr(self._right)
        W_U, sigma, Vt_U = np.linalg.svd(R_C @ R_R.T)
        return Q_C @ W_U, sigma, Vt_U @ Q_R.T
