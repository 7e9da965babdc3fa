"""A table maps the entries of a file to attributes, so that no rename changes a format."""

from collections.abc import Mapping
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from ircur.core.arrays import Array
from ircur.stream.state.entries import Entries
from ircur.stream.state.limits import AMOUNT, Limits

_NUMBER_BYTES = 8


class Stored(NamedTuple):
    """Where an entry of the file lives in its owner, and the values that it may have."""

    attribute: str
    limits: Limits = AMOUNT


def capture(owner: object, table: Mapping[str, Stored]) -> dict[str, Array]:
    """Return the entries for a file. The arrays are the owner's own, not copies."""
    return {name: np.asarray(attrgetter(stored.attribute)(owner)) for name, stored in table.items()}


def restore(owner: object, table: Mapping[str, Stored], entries: Entries) -> None:
    """Fill a new owner of the same settings and size from a file."""
    for name, (attribute, limits) in table.items():
        present = attrgetter(attribute)(owner)
        if isinstance(present, np.ndarray):
            fill(present, entries.take_like(name, present, limits))
        else:
            number = entries.take(name, _NUMBER_BYTES, limits).item()
            path, _, last = attribute.rpartition(".")
            holder = attrgetter(path)(owner) if path else owner
            setattr(holder, last, type(present)(number))


def fill(target: Array, values: Array) -> None:
    """Copy in place, since steps share arrays. Pages that stay zero are not written, and take no memory."""
    if values.any() or target.any():
        target[...] = values
