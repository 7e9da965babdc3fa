"""Reading sampled entries of a matrix of any type and layout, a bounded piece at a time."""

from collections.abc import Iterator

import numpy as np

from ircur.core.arrays import Array
from ircur.core.kernels.decorators import kernel

PIECE_ENTRIES = 1 << 20  # A piece has about so many entries, which bounds the memory that it takes.
FEWEST_PIECE_ROWS = 256  # A piece has at least so many rows, so that a kernel's call is worth its cost.
GATHERED_ROWS = 8  # So many rows are transposed together, so that both sides stay in the cache.


def finite(entries: Array) -> Array:
    """The entries as they are. Raises ValueError for NaN or infinity."""
    if entries.dtype.kind == "f" and not np.isfinite(entries).all():
        cause = "NaN" if np.isnan(entries).any() else "infinity"
        raise ValueError(f"D holds {cause}; replace such entries with finite numbers first")
    return entries


def read_block(D: Array, rows: Array, columns: Array) -> Array:
    """The entries where those rows and columns cross, as float64."""
    return finite(D[np.ix_(rows, columns)].astype(np.float64))


def read_columns(D: Array, columns: Array, rows: Array | None = None) -> Iterator[tuple[slice, Array]]:
    """Pieces of D[rows, columns], transposed, each with its place among the rows.

    Without `rows`, all are read. Bytes stay bytes, and any other type becomes float64.
    """
    total = len(D) if rows is None else len(rows)
    height = max(FEWEST_PIECE_ROWS, PIECE_ENTRIES // len(columns))
    dtype = np.uint8 if D.dtype == np.uint8 else np.float64
    can_gather = D.dtype == dtype and D.strides[1] == D.itemsize
    for first in range(0, total, height):
        place = slice(first, min(total, first + height))
        if can_gather:
            chosen = np.arange(place.start, place.stop, dtype=np.intp) if rows is None else rows[place]
            lines = np.empty((len(columns), len(chosen)), dtype)
            _gather(D, chosen, columns, lines)
        elif rows is None:
            lines = D[place].T[columns]
        else:
            lines = D.T[np.ix_(columns, rows[place])]
        yield place, finite(np.ascontiguousarray(lines, dtype))


@kernel
def _gather(D: Array, rows: Array, columns: Array, lines: Array) -> None:
    """Set lines[j, i] to D[rows[i], columns[j]]. Unsigned indices spare numba its test for negative ones."""
    whole = len(rows) - len(rows) % GATHERED_ROWS
    for first in range(0, whole, GATHERED_ROWS):
        for j in range(len(columns)):
            column = np.uintp(columns[j])
            for offset in range(GATHERED_ROWS):
                place = np.uintp(first + offset)
                lines[j, place] = D[np.uintp(rows[place]), column]
    for i in range(whole, len(rows)):
        for j in range(len(columns)):
            lines[j, i] = D[rows[i], columns[j]]
