"""Reading sampled entries of a matrix of any type and layout, a bounded piece at a time."""

from collections.abc import Iterator

import numpy as np

from ircur.core.arrays import Array
from ircur.core.kernels.decorators import kernel

PIECE_ENTRIES = 1 << 20


def finite(entries: Array) -> Array:
    if entries.dtype.kind == "f" and not np.isfinite(entries).all():
        cause = "NaN" if np.isnan(entries).any() else "infinity"
        raise ValueError(f"D holds {cause}; replace such entries with finite numbers first")
    return entries


def read_block(D: Array, rows: Array, columns: Array) -> Array:
    return finite(D[np.ix_(rows, columns)].astype(np.float64))


def read_columns(D: Array, columns: Array, rows: Array | None = None) -> Iterator[tuple[slice, Array]]:
    """Pieces of D[rows, columns], transposed, each with its place among the rows. Bytes stay bytes."""
    total = len(D) if rows is None else len(rows)
    height = max(256, PIECE_ENTRIES // len(columns))
    dtype = np.uint8 if D.dtype == np.uint8 else np.float64
    for first in range(0, total, height):
        place = slice(first, min(total, first + height))
        if D.dtype == dtype and D.strides[1] == D.itemsize:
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
    """A transposing copy, eight rows at a time so that both sides stay in the cache."""
    whole = len(rows) - len(rows) % 8
    for first in range(0, whole, 8):
        for j in range(len(columns)):
            column = np.uintp(columns[j])
            for i in range(8):
                lines[j, np.uintp(first + i)] = D[np.uintp(rows[np.uintp(first + i)]), column]
    for i in range(whole, len(rows)):
        for j in range(len(columns)):
            lines[j, i] = D[rows[i], columns[j]]
