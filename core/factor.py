"""One factor of L, whose iterations are put off until they can be done in one sweep."""

import numpy as np

from ircur.core.arrays import Array
from ircur.core.reading import read_columns
from ircur.core.sweep import Step, stack, sweep


class Factor:
    """The left factor of D's low-rank part, of rows × rank. Given Dᵀ, it is the right one."""

    def __init__(self, D: Array, initial: Array, dtype: type[np.floating]) -> None:
        self._D = D
        self._dtype = dtype
        self._initial = initial
        self._steps: list[Step] = []
        self.rewind(0)

    def add(self, step: Step) -> None:
        self._steps.append(step)

    def rewind(self, iterations: int) -> None:
        """Forget all but the first iterations, which are then pending again."""
        del self._steps[iterations:]
        # The factor is kept transposed, as the sweep needs it.
        self._values = np.array(self._initial.T, self._dtype, order="C")
        # This has a row of squared norms for each step that has been applied.
        self._squares = np.zeros((0, 2))

    def at(self, rows: Array) -> Array:
        """Some rows of the factor, after every step so far."""
        # Replaying the steps for each new sample would in the end cost more than applying them to all rows.
        if len(self._pending()) * len(rows) > len(self._D):
            self._catch_up()
        values = np.ascontiguousarray(self._values[:, rows])
        if pending := self._pending():
            self._sweep(pending, values, rows, squares=np.zeros((0, 2)))
        return values.T.astype(np.float64)

    def whole(self) -> Array:
        """All rows of the factor, after every step so far."""
        self._catch_up()
        return self._values.T.astype(np.float64)

    def norms(self) -> Array:
        """A row for each iteration, with ‖D - L - S‖ and ‖D‖ over its sampled columns."""
        self._catch_up()
        return np.sqrt(self._squares)

    def _pending(self) -> list[Step]:
        return self._steps[len(self._squares) :]

    def _catch_up(self) -> None:
        """Apply the pending steps to all rows."""
        if pending := self._pending():
            squares = np.zeros((len(pending), 2))
            self._sweep(pending, self._values, rows=None, squares=squares)
            self._squares = np.vstack([self._squares, squares])

    def _sweep(self, steps: list[Step], values: Array, rows: Array | None, squares: Array) -> None:
        """Apply steps in place to `values` (rank × rows), which belong to those rows of D, or to all."""
        plan = stack(steps, self._dtype)
        # Only the columns that some step samples are read, so the plan must count among those.
        columns, positions = np.unique(plan.indices, return_inverse=True)
        plan = plan._replace(indices=positions.reshape(plan.indices.shape))
        for place, lines in read_columns(self._D, columns, rows):
            piece = np.ascontiguousarray(values[:, place])
            sweep(lines, *plan, source=piece, target=piece, start=0, stop=piece.shape[1], squares=squares)
            values[:, place] = piece
