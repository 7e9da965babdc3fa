"""The sliding window, and its low-rank part by warm-started IRCUR."""

import math

import numpy as np
from numpy.typing import NDArray

from ircur.core.arrays import Array
from ircur.core.iteration import draw, iterate
from ircur.core.sweep import TILE, Plan, stack, sweep
from ircur.stream.background.least_squares import fit_each, ridge_inverse
from ircur.stream.background.overwriting import write_basis, write_columns, write_next_basis
from ircur.stream.frames.arrays import Coefficients, Column, Components, Indices, Planes
from ircur.stream.frames.memory import untouched
from ircur.stream.state.entries import Entries
from ircur.stream.state.limits import AMOUNT, AT_LEAST_ONE, BYTE, LEVEL, SIGNED, Limits
from ircur.stream.state.model_state import ModelState, Part

F = np.float32

# These are IRCUR's thresholds ζ in grey levels, one for each iteration. Objects are taken out before a frame
# enters the window, so they only catch what was missed. Lower ones would also move uneven light into S, and
# leave the background mottled.
THRESHOLDS = (60.0, 28.0)
# From those a warm start would keep a stale pixel for ever, so some refreshes begin with no outliers.
OPEN_THRESHOLDS = (255.0, 60.0, 28.0)
OPEN_EVERY = 4  # One refresh in so many does.
COMPONENT_GAP = 2.5  # A component under this multiple of the noise's singular values is noise.
FAINTEST_COMPONENT = 0.7  # One with a smaller root mean square, in grey levels, is not worth its time.
ROW_SAMPLING = 6  # This is the paper's c. It is a little above its 4, since video is noisy.
SAMPLED_RANK = 3  # Rows are drawn evenly for at most this rank. Further lights get rows of their own.
MOST_COLUMNS = 16  # A refresh costs in proportion, and more would barely lower the noise.
KEPT_LEVERAGE = 0.6  # A column with more leverage holds a light that the others lack, and does not slide out.
LEVERAGE_RIDGE = 2.0  # A light with a smaller root mean square, in grey levels, gives a column no leverage.
WEIGHT_RIDGE = 1e-6  # This is for each column, whose first weight is near 1. It only prevents a singular fit.
CANDIDATES = 2048  # The leverage of so many rows is worked out.
LIT_ROWS = 32  # Of those, so many are drawn for each component beyond the first.
_NO_ERRORS = np.zeros((0, 2))


class Window(Part):
    """The latest frames as columns, with their low-rank part L = C U† R.

    A refresh runs its iterations on the sampled block at once, and then sweeps the pixels into the next
    basis a stripe at a time, so that no frame waits for a whole solve.

    Attributes:
        columns: a row for each frame.
        basis: C U†, as rank × column length.
        weights: R, as a row for each frame, and a last one for the frame in hand.
        plan: what is left to sweep, while a refresh is under way.
    """

    def __init__(self, length: int, signed_from: int, rank: int, window_frames: int) -> None:
        """A column's bytes are signed from `signed_from` on. That is chroma, which light scales about 0."""
        self._signed_from = signed_from
        self.columns = np.zeros((window_frames, length), np.uint8)
        self.highest_rank = min(rank, window_frames // 2)  # The other half of the window must slide.
        # There is room for one more, since a new light comes before the weakest one goes.
        room = self.highest_rank + 1 if self.highest_rank > 1 else 1
        self.basis, self._next_basis = untouched((2, room, length), F)
        self.weights, self._next_weights = np.zeros((2, window_frames + 1, room), F)
        self.rank = self._next_rank = 1
        self._arrivals = np.zeros(window_frames, np.int64)  # This is each column's number, counted from 1.
        self._leverage = np.zeros(window_frames)
        self.inserted = 0
        self.since_insertion = 0.0  # The window's source counts these seconds.
        self.plan: Plan | None = None
        self._swept = 0

    def declare(self, state: ModelState, name: str) -> None:
        ranks = Limits(1, len(self.basis))
        state.sized_values(
            name,
            self,
            columns=BYTE,
            basis=SIGNED,
            weights=SIGNED,
            rank=ranks,
            inserted=AT_LEAST_ONE,
            since_insertion=AMOUNT,
            _next_basis=SIGNED,
            _next_weights=SIGNED,
            _next_rank=ranks,
            _arrivals=AMOUNT,
            _leverage=SIGNED,
            _swept=Limits(0, self.columns.shape[1]),
        )
        state.part(name, self)

    @property
    def coefficients(self) -> Coefficients:
        """The current frame's column of R."""
        return self.weights[-1, : self.rank]

    @property
    def filled(self) -> int:
        return min(self.inserted, len(self.columns))

    @property
    def newest(self) -> Column:
        return self.columns[self._arrivals.argmax(), :]

    def restart(self, column: Column) -> None:
        """A window of one column is its own decomposition."""
        self.columns[0] = column
        self.basis[0, : self._signed_from] = column[: self._signed_from]
        self.basis[0, self._signed_from :] = column[self._signed_from :].view(np.int8)
        self.weights[:] = 0
        self.weights[:, 0] = 1
        self._leverage[:] = 0
        self._arrivals[:] = 0
        self._arrivals[0] = 1
        self.rank = 1
        self.inserted = 1
        self.since_insertion = 0.0
        self.plan = None

    def next_column(self) -> Planes:
        """Return the oldest column that the others can stand in for. The caller fills it with this frame."""
        is_kept = self._leverage > KEPT_LEVERAGE
        weaker_half = np.argsort(self._leverage)[: (len(is_kept) + 1) // 2]
        is_kept[weaker_half] = False
        self.inserted += 1
        slot = np.where(is_kept, self.inserted, self._arrivals).argmin()
        self._arrivals[slot] = self.inserted
        self._leverage[slot] = 0
        self.weights[slot] = self.weights[-1]
        self.since_insertion = 0.0
        return self.columns[slot, :]

    def add_component(self) -> None:
        """Add what the others leave unexplained of the newest column, as the next refresh's warm start."""
        new = self.rank
        slot = self._arrivals.argmax()
        signed_from = self._signed_from
        np.dot(-self.coefficients, self.basis[:new], out=self.basis[new])
        self.basis[new, :signed_from] += self.newest[:signed_from]
        self.basis[new, signed_from:] += self.newest[signed_from:].view(np.int8)
        self.weights[:, new] = 0
        self.weights[slot, new] = 1
        self.weights[-1, new] = 1
        self._leverage[slot] = 1
        self.rank += 1
        self.plan = None

    def lights(self) -> Planes:
        """Return the scene in its other lights, one in each row."""
        weights = self.weights[: self.filled, : self.rank]
        return spanning_lights(self.basis[: self.rank], weights, self.coefficients, self._signed_from)

    def add_lights(self, lights: Planes) -> None:
        """Give them back to a window that has just been restarted."""
        for column in lights[: self.highest_rank - 1]:
            self.next_column()[:] = column
            self.add_component()
            self.weights[-1] = self.weights[0]
        if len(lights):
            # The scene as it is now stays the newest column.
            self.next_column()[:] = self.columns[0]

    def draw_rows(self, rng: np.random.Generator, candidates: Indices) -> Indices:
        """Draw rows evenly, as many as the paper asks for."""
        drawn = draw(rng, len(candidates), min(self.highest_rank, SAMPLED_RANK), ROW_SAMPLING)
        return np.asarray(candidates[drawn])

    def draw_lit_rows(self, rng: np.random.Generator, candidates: Indices) -> Indices:
        """Draw rows by their leverage on each further component. Even sampling would miss a small lamp."""
        if self.rank == 1:
            return candidates[:0]
        rows = candidates[rng.integers(len(candidates), size=CANDIDATES)]
        directions, _ = np.linalg.qr(self.basis[: self.rank].take(rows, axis=1).T)
        energy = np.cumsum(directions[:, 1:].T ** 2, dtype=float)
        chosen = np.searchsorted(energy, rng.random(LIT_ROWS * (self.rank - 1)) * energy[-1])
        return np.asarray(np.sort(rows[chosen % CANDIDATES]))

    def begin_refresh(self, rng: np.random.Generator, rows: Indices) -> None:
        """Draw new columns, and run IRCUR's iterations on their `rows`, from the last C, U and R."""
        columns = self._draw_columns(rng)
        old_basis = self.basis[: self.rank].take(rows, axis=1)
        # There is a row of samples for each column, and a last one for this frame's background.
        samples = np.empty((self.filled + 1, len(rows)), F)
        samples[:-1] = self.columns[: self.filled].take(rows, axis=1)
        samples[-1] = self.coefficients @ old_basis
        block = samples[columns].T.astype(float)
        left = old_basis.T.astype(float)
        right = fit_each(old_basis, samples[columns])

        ranks = [self.rank]

        def usable_rank(singular_values: Array) -> int:
            ranks.append(self._usable_rank(singular_values, block.size))
            return ranks[-1]

        steps = []
        for zeta in THRESHOLDS if self.inserted % OPEN_EVERY else OPEN_THRESHOLDS:
            iteration = iterate(block, rows, columns, left, right, zeta, usable_rank)
            left = iteration.left
            right = iteration.right
            steps.append(iteration.for_rows)
        if min(ranks) == 0:
            return  # The window is all black, so there is nothing to invert.

        # With this scale, the first component is a picture in grey levels, and its weights are near 1.
        scale = np.copysign(len(columns) ** -0.5, right[:, 0].sum())
        steps[-1] = steps[-1]._replace(project=right * scale)
        self._next_rank = ranks[-1]
        self._weigh_columns(left[:, : self._next_rank] * scale, samples)
        indices, zetas, *matrices = stack(steps, F)
        self.plan = Plan(
            indices, zetas, *(np.ascontiguousarray(each[..., : max(ranks)]) for each in matrices)
        )
        self._swept = 0

    def continue_refresh(self, share: float, most_work: float) -> bool:
        """Sweep a further share of the rows, and tell whether the new basis has taken over.

        `most_work` caps that share, in passes over one whole column.
        """
        if self.plan is None:
            return False
        length = self.columns.shape[1]
        share = min(share, most_work / self.plan.before.size)
        start = self._swept
        stop = min(length, start + TILE * math.ceil(share * length / TILE))
        self.basis[self.rank : self.plan.before.shape[2], start:stop] = 0
        self._sweep(self.plan, np.uint8, start, min(stop, self._signed_from))
        self._sweep(self.plan, np.int8, max(start, self._signed_from), stop)
        self._swept = stop
        if stop < length:
            return False
        self.basis, self._next_basis = self._next_basis, self.basis
        self.weights, self._next_weights = self._next_weights, self.weights
        self.rank = self._next_rank
        self.plan = None
        return True

    def overwrite(self, cells: Indices, levels: NDArray[np.float32], stride: int) -> None:
        """Make some cells look like `levels` (planes × cells) in this frame's light, and keep every light."""
        basis = self.basis[: self.rank]
        plane_size = self._signed_from
        planes = len(levels)
        weights = self.weights[: self.filled, : self.rank].copy()
        write_basis(basis, self.coefficients, cells, levels, plane_size, stride)
        write_columns(basis, cells, planes, plane_size, weights, self.columns)
        if self.plan is None:
            return
        # A refresh that is under way has swept some rows already. Its weights describe the same columns.
        next_weights = self._next_weights[: self.filled, : self._next_rank].astype(float)
        change = (ridge_inverse(next_weights, WEIGHT_RIDGE * self.filled) @ weights).astype(F, order="C")
        write_next_basis(basis, cells, planes, plane_size, change, self._next_basis)

    def entries(self, prefix: str) -> dict[str, Array]:
        if self.plan is None:
            return {}
        return {f"{prefix}plan.{name}": array for name, array in self.plan._asdict().items()}

    def read(self, entries: Entries, prefix: str) -> None:
        prefix += "plan."
        if prefix + "indices" not in entries:
            return
        most_bytes = np.dtype(F).itemsize * len(OPEN_THRESHOLDS) * MOST_COLUMNS * len(self.basis)
        before = entries.take(prefix + "before", most_bytes, SIGNED).astype(F, order="C")
        steps, columns, rank = before.shape
        if not (steps and columns and self._next_rank <= rank <= len(self.basis)):
            raise ValueError("the plan's size is out of range")
        slots = Limits(0, len(self.columns) - 1)
        self.plan = Plan(
            indices=entries.take_like(prefix + "indices", np.zeros((steps, columns), np.int64), slots).copy(),
            zeta=entries.take_like(prefix + "zeta", np.zeros(steps, F), LEVEL).copy(),
            before=before,
            project=entries.take_like(prefix + "project", before, SIGNED).copy(),
            after=entries.take_like(prefix + "after", before, SIGNED).copy(),
        )

    def _draw_columns(self, rng: np.random.Generator) -> Indices:
        """Draw columns at random, but those with a light of their own first, and always the newest."""
        order = rng.random(self.filled) - 2 * self._leverage[: self.filled]
        order[self._arrivals.argmax()] = -np.inf
        return np.sort(np.argsort(order)[:MOST_COLUMNS])

    def _usable_rank(self, singular_values: Array, block_size: int) -> int:
        """Only a new light adds a component. One that IRCUR found by itself would as often be a shadow."""
        if singular_values[0] <= 0:
            return 0
        highest = min(self.highest_rank, self.rank)
        first_of_noise = max(highest, len(singular_values) // 2)
        noise = singular_values[first_of_noise] if first_of_noise < len(singular_values) else 0.0
        least = max(COMPONENT_GAP * noise, FAINTEST_COMPONENT * math.sqrt(block_size))
        return 1 + int(np.count_nonzero(singular_values[1:highest] > least))

    def _weigh_columns(self, components: Array, samples: Array) -> None:
        """Fit the next R to the next basis, whose sampled rows are `components`, and find its leverage."""
        fitted = fit_each(np.array(components.T, F, order="C"), samples)
        self._next_weights[:] = 0
        self._next_weights[: self.filled, : self._next_rank] = fitted[:-1]
        self._next_weights[-1, : self._next_rank] = fitted[-1]
        levels = fitted[:-1] * np.sqrt(np.mean(components**2, axis=0))
        hat_matrix = levels @ ridge_inverse(levels, LEVERAGE_RIDGE**2)
        self._leverage[: self.filled] = hat_matrix.diagonal()

    def _sweep(self, plan: Plan, dtype: type[np.generic], start: int, stop: int) -> None:
        if start < stop:
            sweep(self.columns.view(dtype), *plan, self.basis, self._next_basis, start, stop, _NO_ERRORS)


def spanning_lights(basis: Components, weights: Array, present: Coefficients, signed_from: int) -> Planes:
    """Return the columns of L that span it best together with the `present` one, as rows of bytes.

    They are chosen as QR with column pivoting would: each is the furthest from the span of those before.
    """
    left_over = weights.astype(float)
    direction = present.astype(float)
    chosen = []
    for _ in range(len(basis) - 1):
        left_over -= np.outer(left_over @ direction, direction) / max(direction @ direction, 1e-12)
        furthest = np.linalg.norm(left_over, axis=1).argmax()
        chosen.append(furthest)
        direction = left_over[furthest].copy()
    luma, chroma = np.split(np.rint(weights[chosen] @ basis), [signed_from], axis=1)
    signed = chroma.clip(-128, 127).astype(np.int8)
    return np.hstack([luma.clip(0, 255).astype(np.uint8), signed.view(np.uint8)])
