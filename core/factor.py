"""One factor of L, whose iterations are put off until they can be done in one sweep."""

import numpy as np

from ircur.core.arrays import Array
from ircur.core.reading import read_columns
from ircur.core.sweep import Step, stack, sweep


class Factor:
    """The left factor of D's low-rank part; given Dᵀ, the right one."""

    def __init__(self, D: Array, initial: Array, dtype: type[np.floating]) -> None:
        self._D = D
        self._dtype = dtype
        self._initial = initial
        self._steps: list[Step] = []
        self.rewind(0)

    def add(self, step: Step) -> None:
        self._steps.append(step)

    def rewind(self, iterations: int) -> None:
        """Forget all but the first iterations."""
        del self._steps[iterations:]
        self._values = np.array(self._initial.T, self._dtype, order="C")
        self._squares = np.zeros((0, 2))

    def at(self, rows: Array) -> Array:
        """Some rows of the factor, after every step so far."""
        pending = self._steps[len(self._squares) :]
        if len(pending) * len(rows) > len(self._D):  # replaying costs more than doing all rows once
            self.norms()
            pending = []
        values = np.ascontiguousarray(self._values[:, rows])
        if pending:
            self._sweep(pending, values, rows, np.zeros((0, 2)))
        return values.T.astype(np.float64)

    def whole(self) -> Array:
        self.norms()
        return self._values.T.astype(np.float64)

    def norms(self) -> Array:
        """For each iteration, ‖D - L - S‖ and ‖D‖ over its sampled columns."""
        if pending := self._steps[len(self._squares) :]:
            squares = np.zeros((len(pending), 2))
            self._sweep(pending, self._values, None, squares)
            self._squares = np.vstack([self._squares, squares])
        return np.sqrt(self._squares)

    def _sweep(self, steps: list[Step], values: Array, rows: Array | None, squares: Array) -> None:
        plan = stack(steps, self._dtype)
        columns, positions = np.unique(plan.indices, return_inverse=True)
        plan = plan._replace(indices=positions.reshape(plan.indices.shape))
        for place, lines in read_columns(self._D, columns, rows):
            piece = np.ascontiguousarray(values[:, place])
            sweep(lines, *plan, piece, piece, 0, piece.shape[1], squares)
            values[:, place] = piece
