"""The sliding window, and its low-rank part by warm-started IRCUR."""

import math

import numpy as np
from numpy.typing import NDArray

from ircur.core.arrays import Array
from ircur.core.iteration import draw, iterate
from ircur.core.kernels.decorators import kernel
from ircur.core.kernels.intrinsics import empty, maximum, minimum
from ircur.core.sweep import TILE, Plan, stack, sweep
from ircur.stream.background.robust_fit import fit_each, ridge_inverse
from ircur.stream.frames.arrays import Coefficients, Column, Components, Indices, Planes
from ircur.stream.frames.memory import untouched

F = np.float32

# Grey levels. Objects are taken out before a frame enters the window, so these only catch what was missed.
# Lower ones would also move uneven light into S, and leave the background mottled.
THRESHOLDS = (60.0, 28.0)
# From those a warm start would keep a stale pixel for ever, so every few refreshes begin with no outliers.
OPEN_THRESHOLDS, OPEN_EVERY = (255.0, 60.0, 28.0), 4
COMPONENT_GAP = 2.5  # times the noise's singular values; under it, a component is noise
ROW_SAMPLING = 6  # the paper's c; a little above its 4, since video is noisy
MOST_COLUMNS = 16  # a refresh costs in proportion, and more would barely lower the noise
FAINTEST_COMPONENT = 0.7  # grey levels, root mean square; below it a component is not worth its time
KEPT_LEVERAGE = 0.6  # a column whose light the others hold less of than this does not slide out
LEVERAGE_RIDGE = 2.0  # grey levels, root mean square; a fainter light gives a column no leverage
WEIGHT_RIDGE = 1e-6  # for each column, whose first weight is near 1; only against a singular fit
CANDIDATES, LIT_ROWS = 2048, 32  # rows that are looked at, and of them drawn for each further component
REACH = 3  # cells around a rewritten one that tell how each light falls there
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
        self.highest_rank = min(rank, window_frames // 2)  # the other half of the window must slide
        room = self.highest_rank + (self.highest_rank > 1)  # a new light comes before the weakest one goes
        self.basis, self.next_basis = untouched((2, room, length), F)
        self.weights, self.next_weights = np.zeros((2, window_frames + 1, room), F)  # last row: this frame
        self.arrivals = np.zeros(window_frames, np.int64)  # each column's place in the order of insertion
        self.leverage = np.zeros(window_frames)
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
        return self.columns[self.arrivals.argmax(), :]

    def restart(self, column: Column) -> None:
        """A window of one column is its own decomposition."""
        self.columns[0] = column
        self.basis[0, : self._signed_from] = column[: self._signed_from]
        self.basis[0, self._signed_from :] = column[self._signed_from :].view(np.int8)
        self.weights[:] = 0
        self.weights[:, 0] = 1
        self.arrivals[:] = self.leverage[:] = 0
        self.arrivals[0] = 1
        self.rank, self.inserted, self.plan = 1, 1, None

    def next_column(self) -> Planes:
        """The oldest column that the others can stand in for, for the caller to fill with this frame."""
        kept = self.leverage > KEPT_LEVERAGE
        kept[np.argsort(self.leverage)[: (len(kept) + 1) // 2]] = False  # half of it slides, in any case
        slot = np.where(kept, self.inserted + 1, self.arrivals).argmin()
        self.inserted += 1
        self.arrivals[slot], self.leverage[slot], self.weights[slot] = self.inserted, 0, self.weights[-1]
        return self.columns[slot, :]

    def add_component(self) -> None:
        """Whatever of the newest column the others leave unexplained. It is the next refresh's warm start."""
        new, slot, signed_from = self.rank, self.arrivals.argmax(), self._signed_from
        np.dot(-self.coefficients, self.basis[:new], out=self.basis[new])
        self.basis[new, :signed_from] += self.newest[:signed_from]
        self.basis[new, signed_from:] += self.newest[signed_from:].view(np.int8)
        self.weights[:, new] = 0
        self.weights[slot, new] = self.weights[-1, new] = self.leverage[slot] = 1
        self.rank, self.plan = new + 1, None

    def lights(self) -> Planes:
        weights = self.weights[: self.filled, : self.rank]
        return spanning_lights(self.basis[: self.rank], weights, self.coefficients, self._signed_from)

    def add_lights(self, lights: Planes) -> None:
        """To a window that has just been restarted."""
        for column in lights[: self.highest_rank - 1]:
            self.next_column()[:] = column
            self.add_component()
            self.weights[-1] = self.weights[0]
        if len(lights):  # the scene as it is now stays the newest
            self.next_column()[:] = self.columns[0]

    def draw_rows(self, rng: np.random.Generator, candidates: Indices) -> Indices:
        return np.asarray(candidates[draw(rng, len(candidates), min(self.highest_rank, 3), ROW_SAMPLING)])

    def draw_lit_rows(self, rng: np.random.Generator, candidates: Indices) -> Indices:
        """Rows by their leverage: even sampling would miss a small lamp."""
        if self.rank == 1:
            return candidates[:0]
        rows = candidates[rng.integers(len(candidates), size=CANDIDATES)]
        directions = np.linalg.qr(self.basis[: self.rank].take(rows, axis=1).T)[0]
        energy = np.cumsum(directions[:, 1:].T ** 2, dtype=float)
        chosen = np.searchsorted(energy, rng.random(LIT_ROWS * (self.rank - 1)) * energy[-1])
        return np.asarray(np.sort(rows[chosen % CANDIDATES]))

    def begin_refresh(self, rng: np.random.Generator, rows: Indices) -> None:
        """Draw new columns by their leverage, and iterate on their `rows` from the last C and R."""
        order = rng.random(self.filled) - 2 * self.leverage[: self.filled]
        order[self.arrivals.argmax()] = -np.inf  # the newest always takes part
        columns = np.sort(np.argsort(order)[:MOST_COLUMNS])
        old = self.basis[: self.rank].take(rows, axis=1)
        samples = np.empty((self.filled + 1, len(rows)), F)  # the window's, then this frame's background
        samples[:-1], samples[-1] = self.columns[: self.filled].take(rows, axis=1), self.coefficients @ old
        chosen = samples[columns]
        block = chosen.T.astype(float)
        # Only a new light adds a component. One that IRCUR found by itself would as often be a shadow.
        width, left, right = min(self.highest_rank, self.rank), old.T.astype(float), fit_each(old, chosen)
        ranks = [self.rank]

        def usable(sigma: Array) -> int:
            noise = sigma[max(width, len(sigma) // 2) :][:1].sum()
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
        lights = fitted[:-1] * np.sqrt(np.mean((left[:, : self.next_rank] * scale) ** 2, axis=0))
        self.leverage[: self.filled] = (lights @ ridge_inverse(lights, LEVERAGE_RIDGE**2)).diagonal()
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
        parts = (np.uint8, start, min(stop, signed_from)), (np.int8, max(start, signed_from), stop)
        for dtype, low, high in parts:
            if low < high:
                columns = self.columns.view(dtype)
                sweep(columns, *self.plan, self.basis, self.next_basis, low, high, _NO_ERRORS)
        self.swept = stop
        if stop < length:
            return False
        self.basis, self.next_basis = self.next_basis, self.basis
        self.weights, self.next_weights = self.next_weights, self.weights
        self.rank, self.plan = self.next_rank, None
        return True

    def overwrite(self, cells: Indices, values: NDArray[np.float32], stride: int) -> None:
        """Make some cells look like `values` (planes × cells) in this frame's light, and keep every light."""
        _write_basis(self.basis[: self.rank], self.coefficients, cells, values, self._signed_from, stride)
        # A refresh under way has swept some rows already. Its weights describe the same columns.
        ours = self.weights[: self.filled, : self.rank]
        theirs = self.next_weights[: self.filled, : 0 if self.plan is None else self.next_rank].astype(float)
        change = ridge_inverse(theirs, WEIGHT_RIDGE * self.filled) @ ours
        given = self.basis[: self.rank], cells, len(values), self._signed_from
        _write_rows(*given, ours.copy(), self.columns, change.astype(F, order="C"), self.next_basis)


def spanning_lights(basis: Components, weights: Array, present: Coefficients, signed_from: int) -> Planes:
    """The columns of L that span it best together with the `present` one, as rows of bytes."""
    left_over, direction, chosen = weights.astype(float), present.astype(float), []
    for _ in range(len(basis) - 1):
        left_over -= np.outer(left_over @ direction, direction) / max(direction @ direction, 1e-12)
        chosen.append(np.linalg.norm(left_over, axis=1).argmax())
        direction = left_over[chosen[-1]].copy()
    luma, chroma = np.split(np.rint(weights[chosen] @ basis), [signed_from], axis=1)
    signed = chroma.clip(-128, 127).astype(np.int8)
    return np.hstack([luma.clip(0, 255).astype(np.uint8), signed.view(np.uint8)])


@kernel
def _write_basis(
    basis: Components,
    coefficients: Coefficients,
    cells: Indices,
    values: NDArray[np.float32],
    size: int,
    stride: int,
) -> None:
    """A plane has `size` cells. Each component gets its share of the light around a cell."""
    rank, planes = len(basis), len(values)
    around = empty((len(cells), planes, rank), F)
    for i, cell in enumerate(cells):
        for plane in range(planes):
            for r in range(rank):
                total = F(0)
                for way in (0, REACH, -REACH, REACH * stride, -REACH * stride):
                    total += basis[r, plane * size + minimum(maximum(cell + way * (rank > 1), 0), size - 1)]
                around[i, plane, r] = total / F(5)
    for i, cell in enumerate(cells):
        level = F(0)
        for r in range(rank):
            level += around[i, 0, r] * coefficients[r]
        for plane in range(planes):
            now = F(0)
            for r in range(rank):
                now += around[i, plane, r] * coefficients[r]
            for r in range(rank):
                share = (
                    around[i, 0, r] / level if level > 8 else F(r == 0) / maximum(coefficients[0], F(0.05))
                )
                basis[r, plane * size + cell] = around[i, plane, r] + (values[plane, i] - now) * share


@kernel
def _write_rows(
    basis: Components,
    cells: Indices,
    planes: int,
    size: int,
    weights: Coefficients,
    columns: Planes,
    change: Coefficients,
    next_basis: Components,
) -> None:
    """Bring the columns and the next basis into line with `basis`."""
    for plane in range(planes):
        low = F(-128) if plane else F(0)
        for j in range(len(weights)):
            for cell in cells:
                row, level = np.uintp(plane * size + cell), F(0)
                for r in range(len(basis)):
                    level += weights[j, r] * basis[r, row]
                columns[j, row] = np.int32(minimum(maximum(level, low), low + F(255)) + F(256.5)) & 255
        for k in range(len(change)):
            for cell in cells:
                row, level = np.uintp(plane * size + cell), F(0)
                for r in range(len(basis)):
                    level += change[k, r] * basis[r, row]
                next_basis[k, row] = level
