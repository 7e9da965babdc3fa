"""A table maps the entries of a file to attributes, so that no rename changes a format."""

from collections.abc import Mapping
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from ircur.core.arrays import Array
from ircur.stream.checkpoint.archive import Entries

COUNT, LEVEL = 2.0**62, 1e12  # beyond any count of frames or seconds, and any weight or grey level


class Stored(NamedTuple):
    """Where an entry of the file lives in the model, and the values that it may have."""

    attribute: str
    low: float = 0
    high: float = COUNT
    nan: bool = False


def capture(owner: object, table: Mapping[str, Stored]) -> dict[str, Array]:
    """The arrays are the owner's own, not copies."""
    return {name: np.asarray(attrgetter(stored.attribute)(owner)) for name, stored in table.items()}


def restore(owner: object, table: Mapping[str, Stored], entries: Entries) -> None:
    """Fill a new owner of the same settings and size, in place, since its parts share arrays."""
    for name, (attribute, low, high, nan) in table.items():
        value = attrgetter(attribute)(owner)
        if isinstance(value, np.ndarray):
            array = entries.take_like(name, value, low, high, nan)
            if array.any() or value.any():  # pages that were never written take no memory
                value[...] = array
        else:
            path, _, last = attribute.rpartition(".")
            number = entries.take(name, 8, low, high, nan).item()
            setattr(attrgetter(path)(owner) if path else owner, last, type(value)(number))
