"""The sliding window, and its low-rank part by warm-started IRCUR."""

import math

import numpy as np

from ircur.core.compiled import Array, kernel
from ircur.core.iteration import draw, iterate
from ircur.core.sweep import TILE, Plan, stack, sweep
from ircur.stream.background.robust_fit import fit_each
from ircur.stream.frames.arrays import Coefficients, Column, Components, Indices, Planes

F = np.float32

# Grey levels. Objects are taken out before a frame enters the window, so these only catch what was missed.
# Lower ones would also move uneven light into S, and leave the background mottled.
THRESHOLDS = (60.0, 28.0)
# From those a warm start would keep a stale pixel for ever, so every few refreshes begin with no outliers.
OPEN_THRESHOLDS, OPEN_EVERY = (255.0, 60.0, 28.0), 4
COMPONENT_GAP = 2.5  # times the first singular value left out; under it, a component is noise
ROW_SAMPLING = 6  # the paper's c; a little above its 4, since video is noisy
MOST_COLUMNS = 16  # a refresh costs in proportion, and more would barely lower the noise
FAINTEST_COMPONENT = 0.7  # grey levels, root mean square; below it a component is not worth its time
COLUMNS_FOR_FULL_RANK = 8  # in fewer, a passing object would make a component of its own
_NO_ERRORS = np.zeros((0, 2))


class Window:
    """C is kept as its factor `basis` (rank × column length), and R as `weights` (window × rank).

    A refresh runs its iterations on the sampled block at once, and then sweeps the pixels into
    `next_basis` a stripe at a time, so that no frame waits for a whole solve.
    """

    def __init__(self, length: int, signed_from: int, rank: int, window_frames: int) -> None:
        """A column's bytes are signed from `signed_from` on: that is chroma, which light scales about 0."""
        self._signed_from = signed_from
        self.columns = np.zeros((window_frames, length), np.uint8)
        self.basis, self.next_basis = np.zeros((2, rank, length), F)
        self.weights, self.next_weights = np.zeros((2, window_frames + 1, rank), F)  # last row: this frame
        self.rank = self.next_rank = 1
        self.inserted = 0
        self.swept = 0
        self.plan: Plan | None = None

    @property
    def coefficients(self) -> Coefficients:
        """The current frame's column of R."""
        return self.weights[-1, : self.rank]

    @property
    def filled(self) -> int:
        return min(self.inserted, len(self.columns))

    @property
    def newest(self) -> Column:
        return self.columns[(self.inserted - 1) % len(self.columns), :]

    def restart(self, column: Column) -> None:
        """A window of one column is its own decomposition."""
        self.columns[0] = column
        self.basis[0, : self._signed_from] = column[: self._signed_from]
        self.basis[0, self._signed_from :] = column[self._signed_from :].view(np.int8)
        self.weights[:] = 0
        self.weights[:, 0] = 1
        self.rank, self.inserted, self.plan = 1, 1, None

    def next_column(self) -> Planes:
        """The window's oldest column, for the caller to fill with the current frame."""
        slot = self.inserted % len(self.columns)
        self.inserted += 1
        self.weights[slot] = self.weights[-1]
        return self.columns[slot, :]

    def draw_rows(self, rng: np.random.Generator, candidates: Indices) -> Indices:
        return np.asarray(candidates[draw(rng, len(candidates), len(self.basis), ROW_SAMPLING)])

    def begin_refresh(self, rng: np.random.Generator, rows: Indices) -> None:
        """Draw new columns, and iterate on their `rows` from the last C and R."""
        order = rng.random(self.filled)
        order[(self.inserted - 1) % len(self.columns)] = -1  # the newest always takes part
        columns = np.sort(np.argsort(order)[:MOST_COLUMNS])
        old = self.basis[: self.rank].take(rows, axis=1)
        samples = np.empty((self.filled + 1, len(rows)), F)  # the window's, then this frame's background
        samples[:-1], samples[-1] = self.columns[: self.filled].take(rows, axis=1), self.coefficients @ old
        chosen = samples[columns]
        block = chosen.T.astype(float)
        width = len(self.basis) if self.filled >= min(COLUMNS_FOR_FULL_RANK, len(self.columns)) else 1
        left = np.zeros((len(rows), max(width, self.rank)))
        left[:, : self.rank] = old.T
        right = np.zeros((len(columns), left.shape[1]))
        right[:, : self.rank] = fit_each(old, chosen)
        ranks = [self.rank]

        def usable(sigma: Array) -> int:
            noise = sigma[width] if width < len(sigma) else np.inf
            least = max(COMPONENT_GAP * noise, FAINTEST_COMPONENT * math.sqrt(block.size))
            ranks.append(1 + int(np.count_nonzero(sigma[1:width] > least)) if sigma[0] > 0 else 0)
            return ranks[-1]

        steps = []
        for zeta in THRESHOLDS if self.inserted % OPEN_EVERY else OPEN_THRESHOLDS:
            done = iterate(block, rows, columns, left, right, zeta, usable)
            left, right = done.left, done.right
            steps.append(done.for_rows)
        if min(ranks) == 0:  # all black: there is nothing to invert
            return
        # Scaled so that the first component is a picture in grey levels, with a weight near 1.
        scale = np.copysign(len(columns) ** -0.5, right[:, 0].sum())
        steps[-1] = steps[-1]._replace(project=right * scale)
        self.next_rank = ranks[-1]
        self.next_weights[:] = 0
        fitted = fit_each(np.array(left[:, : self.next_rank].T * scale, F, order="C"), samples)
        self.next_weights[: self.filled, : self.next_rank] = fitted[:-1]
        self.next_weights[-1, : self.next_rank] = fitted[-1]
        used = max(ranks)
        indices, zetas, *matrices = stack(steps, F)
        self.plan = Plan(indices, zetas, *(np.ascontiguousarray(matrix[..., :used]) for matrix in matrices))
        self.swept = 0

    def continue_refresh(self, share: float, most_work: float) -> bool:
        """Sweep a further share of the rows, and tell whether the new basis has taken over.

        `most_work` caps that, in passes over one whole column.
        """
        if self.plan is None:
            return False
        length, signed_from = self.columns.shape[1], self._signed_from
        share = min(share, most_work / self.plan.before.size)
        start, stop = self.swept, min(length, self.swept + TILE * math.ceil(share * length / TILE))
        if self.plan.before.shape[2] > self.rank:
            self.basis[self.rank : self.plan.before.shape[2], start:stop] = 0
        for dtype, low, high in (
            (np.uint8, start, min(stop, signed_from)),
            (np.int8, max(start, signed_from), stop),
        ):
            if low < high:
                sweep(
                    self.columns.view(dtype), *self.plan, self.basis, self.next_basis, low, high, _NO_ERRORS
                )
        self.swept = stop
        if stop < length:
            return False
        self.basis, self.next_basis = self.next_basis, self.basis
        self.weights, self.next_weights = self.next_weights, self.weights
        self.rank, self.plan = self.next_rank, None
        return True

    def overwrite(self, rows: Indices, values: Array) -> None:
        """Make some rows look like `values` in this frame's light, in the window and in the model."""
        now = max(float(self.weights[-1, 0]), 0.05)
        _write_rows(self.columns[: self.filled], self.weights[:, 0] / F(now), rows, values, self._signed_from)
        _write_basis(self.basis[: self.rank], rows, values, now)
        if self.plan is not None:
            _write_basis(
                self.next_basis[: self.next_rank], rows, values, max(float(self.next_weights[-1, 0]), 0.05)
            )


@kernel
def _write_basis(basis: Components, rows: Indices, values: Array, weight: float) -> None:
    for r in range(len(basis)):
        for i in range(len(rows)):
            basis[r, rows[i]] = 0 if r else values[i] / weight


@kernel
def _write_rows(window: Array, gains: Array, rows: Indices, values: Array, signed_from: int) -> None:
    for j in range(len(window)):
        for i in range(len(rows)):
            low = F(-128) if rows[i] >= signed_from else F(0)
            level = min(max(values[i] * gains[j], low), low + F(255))
            window[j, np.uintp(rows[i])] = np.int32(level + F(256.5)) & 255
